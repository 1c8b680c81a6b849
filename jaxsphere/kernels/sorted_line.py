"""The function h piece by piece, from rows that stay in the order of their ranks.

With t the tangent of the turn, a row's cosine is proportional to x'θ + t x'Δ/|Δ|. So two rows change places at a t that
has a closed form, and between such places h is smooth. Arrays are (n, columns), a column for each group of each data
set, and the search's memory is each row's versine 1 - x'θ and its part along the line.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from ..backend.bracketing import Reading, margin
from ..backend.fusion import step
from ..backend.ordering import largest_first, take_rows
from ..backend.ranking import TIE
from ..backend.vectors import inverse_sqrt
from .line import Line

_PADDING_VERSINE = -1e9
"""Nearer than any observation, whatever the turn."""
_TINY, _LEAST_SQUARE = 1e-30, 1e-34
_SHARE_OF_SLOPE, _SHARE_OF_DRIFT = 0.3, 0.1
"""How much of the fall of h, smooth or on average, is relied on to outweigh each earlier upward jump."""


class SortedLine(NamedTuple):
    table: Array  # zero on the padding
    height: Array
    nearest: Array  # the number of the last row that is data, (1, columns)
    widest_tie: Array
    on_circle: bool

    def read(self, rows: Array, t: Array, again: Array) -> tuple[Array, Reading]:
        rows, falls = largest_first(rows, t, again)
        value, slope = self._value_and_slope(rows, t)
        swaps, passes = step(_swap_nearness)(rows, falls), step(self._pass_nearness)(rows, t)
        ahead = jnp.maximum(swaps.max(axis=0), jnp.maximum(*passes))
        behind = jnp.minimum(swaps.min(axis=0), jnp.minimum(*passes))
        # No piece is trusted beyond a factor of two.
        start, end = t - t / jnp.maximum(-behind * t, 2), t + t / jnp.maximum(ahead * t, 1)
        # Off the circle a sign turns smoothly as the line passes its row, which no tangent from afar can show.
        steady = t if self.on_circle else 0.5 / jnp.maximum(jnp.maximum(*jnp.abs(passes)), 0.5 / t)
        return rows, Reading(t, value / self.height, slope / self.height, start, end, steady)

    def suspect(self, rows: Array, last: Reading, place: Array, value: Array, root: Array) -> Array:
        """Just before the last upward jump, if such jumps could have lifted h from below zero."""
        t = last.place
        fall = jnp.maximum(-_SHARE_OF_SLOPE * last.slope, _SHARE_OF_DRIFT / (root + _TINY))
        signs = self._signs(rows, t)

        @step
        def swaps() -> tuple[Array, Array]:
            """When each pair of neighbours changed places, and how much h then rose."""
            closing = jnp.diff(rows[1], axis=0)
            when = jnp.diff(rows[0], axis=0) / jnp.where(closing > TIE, closing, jnp.inf)
            return when, jnp.diff(self.table, axis=0) * jnp.diff(signs, axis=0)

        def lift(when: Array, rise: Array) -> Array:
            """What is left of a rise after the fall since. Tied rows cross together, and neighbours show one pair."""
            rise = rise * (self.widest_tie**2 / self.height)[None] - fall[None] * jnp.maximum(place[None] - when, 0)
            return jnp.where((when > 0) & (when <= t[None] + margin(t)[None]), jnp.maximum(rise, 0), 0)

        events = [swaps()]
        if self.on_circle:
            # The farthest row may have passed the antipode, and the nearest the pole.
            (versine, along), scores = self._ends(rows), _ends(self.table, self.nearest)
            events.append((along / (1 - versine), -2 * scores * jnp.sign(1 - versine)))
        total = latest = jnp.zeros_like(t)
        for when, rise in events:
            lifts = step(lift)(when, rise)
            total += lifts.sum(axis=0)
            latest = jnp.maximum(latest, step(jnp.where)(lifts > 0, when, 0).max(axis=0))
        before = jnp.where(total > jnp.maximum(value, 0), jnp.minimum(latest, place) - margin(place), 0)
        return jnp.maximum(before, 0)

    def _value_and_slope(self, rows: Array, t: Array) -> tuple[Array, Array]:
        """Σ K S along the line, and its derivative in t with the ranks held fixed."""
        if self.on_circle:
            return step(lambda: self.table * self._signs(rows, t))().sum(axis=0), jnp.zeros_like(t)
        inverse = _inverse_sine(rows, t)

        @step
        def terms() -> tuple[Array, Array]:
            versine, along = rows
            bend = _across(rows) * (1 - versine + t[None] * along)
            return self.table * _turned_along(rows, t) * inverse, self.table * inverse * inverse * bend * inverse

        values, bends = terms()
        return values.sum(axis=0), -bends.sum(axis=0)

    def _signs(self, rows: Array, t: Array) -> Array:
        along = _turned_along(rows, t)
        return jnp.sign(along) if self.on_circle else along * _inverse_sine(rows, t)

    def _ends(self, rows: Array) -> Array:
        return jnp.stack([_ends(part, self.nearest) for part in rows])

    def _pass_nearness(self, rows: Array, t: Array) -> Array:
        """One over the distance in t to where the line passes the farthest row, and the nearest: their signs turn."""
        ends = self._ends(rows)
        along = _turned_along(ends, t)
        return (1 - ends[0]) / jnp.where(along == 0, -_TINY, along)


def sorted_line(line: Line) -> tuple[SortedLine, Array]:
    """The line with its groups and data sets as columns, and its rows, (2, n, columns)."""
    shape = line.along.shape[1:]

    @step
    def rows() -> tuple[Array, Array]:
        near_versine = line.sine_square(line.along) / (1 + jnp.abs(line.cosine))
        versine = jnp.where(line.cosine > 0, near_versine, 1 - line.cosine)
        is_data = line.mask & ~jnp.isnan(versine + line.along)
        return jnp.where(is_data, versine, _PADDING_VERSINE), jnp.where(is_data, line.along, 0)

    table = jnp.where(line.mask, line.table, 0)
    table = table[:, 0] if table.shape[1:] == (1, 1) else step(as_columns)(table, shape)
    height, size, widest_tie = (as_columns(values, shape) for values in (line.height, line.size, line.widest_tie))
    search = SortedLine(table, height, size.astype(jnp.int32)[None] - 1, widest_tie, line.on_circle)
    return search, as_columns(jnp.stack(rows()), shape)


def as_columns(values: Array, shape: tuple[int, ...]) -> Array:
    """(..., columns), from values that broadcast to (..., g, B)."""
    return jnp.broadcast_to(values, (*values.shape[:-2], *shape)).reshape(*values.shape[:-2], -1)


def _turned_along(rows: Array, t: Array) -> Array:
    """The tangent part along the line, over the cosine of the turn."""
    versine, along = rows
    return along - t[None] * (1 - versine)


def _across(rows: Array) -> Array:
    versine, along = rows
    square = versine * (2 - versine) - along * along
    return jnp.where(square > 0, square, 0)


def _inverse_sine(rows: Array, t: Array) -> Array:
    square = step(lambda: _turned_along(rows, t) ** 2 + _across(rows) * (1 + t * t)[None])()
    return step(lambda: inverse_sqrt(square + _LEAST_SQUARE))()


def _swap_nearness(rows: Array, falls: Array) -> Array:
    """One over the distance in t to where each row changes places with the next: positive ahead, negative behind."""
    closing = jnp.diff(rows[1], axis=0)
    return jnp.where(jnp.abs(closing) > TIE, -closing / (falls + _TINY), 0)


def _ends(values: Array, nearest: Array) -> Array:
    """The first row and the last that is data, (2, columns)."""
    return take_rows(values, nearest * jnp.arange(2, dtype=jnp.int32)[:, None])
