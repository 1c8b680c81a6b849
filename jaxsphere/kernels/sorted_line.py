"""The function h piece by piece, from rows that stay in the order of their ranks.

With t the tangent of the turn, a row's cosine is proportional to x'θ + t x'Δ/|Δ|. So two rows change places at a t that
has a closed form, and between such places h is smooth. Arrays are (n, columns), a column for each group of each data
set, and the search's memory is each row's versine 1 - x'θ and its part along the line.
"""

from collections.abc import Sequence
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.typing import DTypeLike

from ..backend.bracketing import Reading, margin
from ..backend.folding import FIRST_FOLD, count_true, summarise
from ..backend.fusion import step
from ..backend.ordering import Pairs, fall, largest_first, next_rows, take_rows
from ..backend.ranking import TIE
from ..backend.together import all_together, padded, together
from ..backend.vectors import quick_inverse_sqrt
from .line import Line

_PADDING_VERSINE = -1e9
"""Nearer than any observation, whatever the turn."""
_TINY, _LEAST_SQUARE = 1e-30, 1e-34
_SHARE_OF_SLOPE, _SHARE_OF_DRIFT = 0.3, 0.1
"""How much of the fall of h, smooth or on average, is relied on to outweigh each earlier upward jump."""


class _Row(NamedTuple):
    """Any rows of each column, with the scores of their present ranks."""

    versine: Array
    along: Array
    score: Array


class SortedLine(NamedTuple):
    table: Array  # zero on the padding
    height: Array
    nearest: Array  # the number of the last row that is data, (1, columns)
    widest_tie: Array
    may_rise: Array  # whether h has any upward jump, in any column
    on_circle: bool

    def read(self, rows: Pairs, t: Array, again: Array) -> tuple[Pairs, Reading]:
        rows = largest_first(rows, t, again)
        # This only chooses two pairs, for which float32 will do.
        nearness = _swap_nearness(rows, tuple(map(next_rows, rows)), t, jnp.float32).astype(t.dtype)
        (value, slope), _, (ahead, behind) = summarise(self._terms(rows, t), [nearness, -nearness])
        value, slope = value / self.height, slope / (self.height * (1 + t * t))

        # A piece ends where two rows swap, or where the line passes the farthest or the nearest row.
        numbers = (ahead, ahead + 1, behind, behind + 1, jnp.zeros_like(ahead), self.nearest[0])
        swaps_next, its_partner, swapped_last, last_partner, farthest, nearest = self._take(rows, numbers)
        passes = [_pass_nearness(row, t)[0] for row in (farthest, nearest)]
        end, rise_at_end = self._edge(swaps_next, its_partner, jnp.maximum(*passes), t, 1)
        start, rise_at_start = self._edge(swapped_last, last_partner, jnp.minimum(*passes), t, -1)

        # Off the circle a sign turns smoothly as the line passes its row, which no tangent from afar can show.
        steady = t if self.on_circle else 0.5 / jnp.maximum(jnp.maximum(*map(jnp.abs, passes)), 0.5 / t)
        return rows, all_together(Reading(t, value, slope, start, end, rise_at_start, rise_at_end, steady))

    def suspect(self, rows: Pairs, last: Reading, place: Array, value: Array, root: Array) -> Array:
        """Just before the last upward jump, if such jumps could have lifted h from below zero."""
        t, decline = last.place, jnp.maximum(-_SHARE_OF_SLOPE * last.slope, _SHARE_OF_DRIFT / (root + _TINY))
        # Tied rows cross together, and neighbours show one pair.
        weight, decline, place, latest_seen = together(self.widest_tie**2 / self.height, decline, place, t + margin(t))

        def lift(when: Array, rise: Array) -> Array:
            """What is left of a rise after the fall since."""
            left = rise * weight[None] - decline[None] * jnp.maximum(place[None] - when, 0)
            return jnp.where((when > 0) & (when <= latest_seen[None]) & (left > 0), left, 0)

        # When each pair of neighbours changed places, and how much h then rose.
        closing = next_rows(rows[1]) - rows[1]
        when = (next_rows(rows[0]) - rows[0]) / jnp.where(closing > TIE, closing, jnp.inf)
        when, square = together(when, _sine_square(rows, t))
        signs, steps = together(self._signs(rows, t, square), next_rows(self.table) - self.table)
        events = [(when, steps * (next_rows(signs) - signs))]
        if self.on_circle:
            # The farthest row may have passed the antipode, and the nearest the pole.
            ends = self.nearest * jnp.arange(2, dtype=jnp.int32)[:, None]
            versine, along, scores = (take_rows(part, ends) for part in (*rows, self.table))
            events.append((along / (1 - versine), -2 * scores * jnp.sign(1 - versine)))
        total = latest = jnp.zeros_like(t)
        for when, rise in events:
            lifts = lift(when, rise)
            lifts, when = together(lifts, jnp.where(lifts > 0, when, 0))
            (more,), (later,), _ = summarise([lifts], [when])
            total, latest = total + more, jnp.maximum(latest, later)
        before = jnp.where(total > jnp.maximum(value, 0), jnp.minimum(latest, place) - margin(place), 0)
        return jnp.maximum(before, 0)

    def _terms(self, rows: Pairs, t: Array) -> list[Array]:
        """Those of Σ K S along the line, and of its derivative in the turn with the ranks held fixed."""
        if self.on_circle:
            return [self.table * self._signs(rows, t), jnp.zeros_like(rows[0])]
        along, square = together(_turned_along(rows, t), _sine_square(rows, t))
        inverse, cosine = quick_inverse_sqrt(square), 1 - rows[0] + t[None] * rows[1]
        signs = along * inverse
        return [self.table * signs, self.table * inverse * cosine * (signs * signs - 1)]

    def _signs(self, rows: Pairs, t: Array, square: Array | None = None) -> Array:
        along = _turned_along(rows, t)
        if self.on_circle:
            return jnp.sign(along)
        return along * quick_inverse_sqrt(_sine_square(rows, t) if square is None else square)

    def _take(self, rows: Pairs, numbers: Sequence[Array]) -> list[_Row]:
        index = jnp.stack(together(*(jnp.minimum(number, len(self.table) - 1) for number in numbers)))
        parts = together(*(take_rows(part, index) for part in (*rows, self.table)))
        return [_Row(*(part[i : i + 1] for part in parts)) for i in range(len(numbers))]

    def _edge(self, row: _Row, following: _Row, passing: Array, t: Array, side: int) -> tuple[Array, Array]:
        """Where the piece ends, ahead of t or for a `side` of -1 behind it; and the jump of h there, or else zero."""
        swapping = side * _swap_nearness(row[:2], following[:2], t, t.dtype)[0]
        # No piece is trusted beyond a factor of two.
        otherwise = jnp.maximum(side * passing, (1 if side > 0 else 2) / t)
        edge = t + side / jnp.maximum(swapping, otherwise)
        # Tied rows swap together, and so may many pairs on the circle. One pair then says nothing of the jump.
        if self.on_circle:
            return edge, jnp.zeros_like(t)
        gain = (following.score - row.score) * (self._signs(row[:2], edge) - self._signs(following[:2], edge))
        return edge, jnp.where((swapping > otherwise) & (self.widest_tie == 1), side * gain[0] / self.height, 0)


def sorted_line(line: Line) -> tuple[SortedLine, Pairs]:
    """The line with its groups and data sets as columns, and its rows."""
    shape = line.along.shape[1:]
    near_versine = line.sine_square(line.along) / (1 + jnp.abs(line.cosine))
    versine = jnp.where(line.cosine > 0, near_versine, 1 - line.cosine)
    is_data = line.mask & ~jnp.isnan(versine + line.along)
    rows = together(jnp.where(is_data, versine, _PADDING_VERSINE), jnp.where(is_data, line.along, 0))

    table = jnp.where(line.mask, line.table, 0)
    may_rise = line.on_circle | (count_true((jnp.diff(table, axis=0) > 0) & line.mask[1:]) > 0)
    table = table[:, 0] if table.shape[1:] == (1, 1) else step(as_columns)(table, shape)
    height, size, widest_tie = (as_columns(values, shape) for values in (line.height, line.size, line.widest_tie))
    nearest = size.astype(jnp.int32)[None] - 1
    search = SortedLine(_padded(table, 0), height, nearest, widest_tie, may_rise, line.on_circle)
    return search, (_padded(as_columns(rows[0], shape), _PADDING_VERSINE), _padded(as_columns(rows[1], shape), 0))


def as_columns(values: Array, shape: tuple[int, ...]) -> Array:
    """(..., columns), from values that broadcast to (..., g, B)."""
    return jnp.broadcast_to(values, (*values.shape[:-2], *shape)).reshape(*values.shape[:-2], -1)


def _padded(values: Array, fill: float) -> Array:
    return padded(values, len(values) + -len(values) % FIRST_FOLD, fill)


def _turned_along(rows: Pairs, t: Array) -> Array:
    """The tangent part along the line, over the cosine of the turn."""
    versine, along = rows
    return along - t[None] * (1 - versine)


def _sine_square(rows: Pairs, t: Array) -> Array:
    """Over the squared cosine of the turn. Rounding must not make it less than its part along the line."""
    versine, along = rows
    key = versine - t[None] * along
    square, least = (t * t)[None] + key * (2 - key), _turned_along(rows, t) ** 2 + _LEAST_SQUARE
    return jnp.where(square > least, square, least)


def _swap_nearness(rows: Pairs, following: Pairs, t: Array, dtype: DTypeLike) -> Array:
    """One over the distance in t to where each row changes places with the next: positive ahead, negative behind."""
    closing, gap = (following[1] - rows[1]).astype(dtype), fall(rows, following, t).astype(dtype)
    return jnp.where(jnp.abs(closing) > TIE, -closing / (jnp.abs(gap) + _TINY), 0)


def _pass_nearness(row: _Row, t: Array) -> Array:
    """The same for where the line passes a row, and its sign turns."""
    along = _turned_along(row[:2], t)
    return (1 - row.versine) / jnp.where(along == 0, -_TINY, along)
