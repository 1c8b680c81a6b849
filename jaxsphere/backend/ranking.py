"""Ranks of distances along the first axis, and the scores that they select.

Rank 1 is the observation farthest from θ, as x'θ orders them. An observation occupies the interval (`below`, `upto`]
of ranks, which is wider than one among ties. A CPU ranks short samples by counting comparisons and longer ones by a
sorting network, both across replications. Other devices sort. `bench/tuning.py` measures the lengths again.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from .counting import count_above, count_long, count_short
from .folding import count_true
from .fusion import step
from .groups import row_sum
from .lanes import in_lanes
from .network import row_lookup, sort_columns, suits_network
from .ordering import Pairs, falling_order, row_numbers, take_rows
from .together import together
from .vectors import safe_sqrt

T = TypeVar("T")

TIE = 1e-13
"""Angles this close are equal: wide enough for the rounding of a rotation, and far below any measurement."""

LONGEST_COUNTED = 48
"""Counting on whole keys beats the network up to this length."""
LONGEST_COUNTED_SHORT = 256
"""Counting on keys of 16 bits does up to this one."""
_LONGEST_COUNTED_ALONE = 512
"""For a few columns counting is about as fast as a sort up to this length, and compiles sooner."""
_LONGEST_PACKED = 1 << 16
_KEY_BITS, _SIGN_BITS = 28, 12


class Positions(NamedTuple):
    below: Array
    upto: Array | None  # None where ties are not looked for
    widest_tie: Array  # the most rows of each column that share a rank


def _with_widest_tie(below: Array, upto: Array) -> Positions:
    return Positions(below, upto, step(jnp.subtract)(upto, below).max(axis=0))


def _untied(below: Array) -> Positions:
    return Positions(below, None, jnp.ones(below.shape[1:], jnp.int32))


def positions(distance: Array, mask: Array) -> Positions:
    """Exact ranks of distances, (n, g, B). Padding ranks after the data."""
    return in_lanes(_positions, distance, mask)


def _positions(distance: Array, mask: Array) -> Positions:
    @step
    def keys() -> Array:
        # A NaN ranks with the padding, so that it holds up no other column.
        return jnp.where(mask & (distance >= 0), distance, -1 - row_numbers(distance).astype(distance.dtype))

    key = keys()

    def count(key: Array) -> Positions:
        farther, nearer = count_above(key, lambda _: key + TIE), count_above(-key, lambda _: TIE - key)
        return _with_widest_tie(farther, len(key) - nearer)

    if len(key) <= (LONGEST_COUNTED if suits_network(key.shape) else _LONGEST_COUNTED_ALONE):
        return _by_platform(count, _sort_with_ties, key)
    return _by_platform(_network_with_ties, _sort_with_ties, key) if suits_network(key.shape) else _sort_with_ties(key)


def untied_positions(square: Array, mask: Array, on_circle: bool) -> Positions:
    """Ranks of continuous data, from any increasing function of the distance that runs like its square from 0 to 4.

    Keys are cut to 16 bits, or to what the row's index leaves of 32, and equal ones go by row, which is a fair coin.
    On the circle a swap of two ranks can move the line search's crossing, so counted keys keep all their bits.
    """
    if len(square) > _LONGEST_PACKED:
        return positions(jnp.sqrt(square), mask)
    key = _integer_keys(square, mask)
    if len(key) > LONGEST_COUNTED_SHORT:
        return _untied(_sort_packed(key))
    return _untied(_by_platform(count_long if on_circle else count_short, _sort_packed, key))


def soft_positions(distance: Array, mask: Array, temperature: Array) -> Positions:
    """Ranks with each comparison replaced by a logistic curve, `temperature` standard deviations wide."""
    size = mask.astype(distance.dtype).sum(axis=0, keepdims=True)
    centred = jnp.where(mask, distance - row_sum(jnp.where(mask, distance, 0))[None] / size, 0)
    width = temperature * safe_sqrt(row_sum(centred**2)[None] / size) + TIE
    farther = jnp.where(mask[:, None], jax.nn.sigmoid((distance[:, None] - distance[None]) / width[None]), 0)
    # Each near tie widens the interval, so that exact ties get their average score in the limit.
    middle, half = farther.sum(axis=0), jnp.maximum(2 * (farther * (1 - farther)).sum(axis=0), 0.5)
    return Positions(middle - half, middle + half, jnp.ones(distance.shape[1:], jnp.int32))


def scores_at(table: Array, where: Positions, mask: Array) -> Array:
    """Each observation's score: the mean of `table`, (n, g, 1 or B), over its interval of ranks."""
    below, upto, widest_tie = where

    def single() -> Array:
        return jnp.where(mask, _look_up(table, below), 0)

    if upto is None:
        return single()

    def averaged() -> Array:
        before = jnp.cumsum(table, axis=0) - table

        def integral(rank: Array) -> Array:
            index = jnp.clip(jnp.floor(rank).astype(jnp.int32), 0, len(table) - 1)
            part = (rank - index.astype(rank.dtype)).astype(table.dtype)
            return _look_up(before, index) + part * _look_up(table, index)

        return jnp.where(mask, (integral(upto) - integral(below)) / (upto - below).astype(table.dtype), 0)

    if not jnp.issubdtype(below.dtype, jnp.integer):
        return averaged()

    def mixed() -> Array:
        # Differences of a running total lose digits, which only ties need pay for.
        return jnp.where(upto - below == 1, single(), averaged())

    return lax.cond(count_true(widest_tie > 1) > 0, mixed, single) if suits_network(below.shape) else mixed()


def scored_sum(table: Array, where: Positions, values: Array, mask: Array) -> Array:
    """Σ score × value over the rows."""
    return row_sum(step(jnp.multiply)(scores_at(table, where, mask), values))


def untied_scored_sum(table: Array, square: Array, signs: Array, mask: Array, on_circle: bool) -> Array:
    """`scored_sum` for `untied_positions`, of values from -1 to 1.

    Sorted with the values in their low bits, the keys meet the table row by row, and nothing is looked up.
    """
    if len(square) <= (LONGEST_COUNTED if on_circle else LONGEST_COUNTED_SHORT) or len(square) > _LONGEST_PACKED:
        return scored_sum(table, untied_positions(square, mask, on_circle), signs, mask)
    bits = 2 if on_circle else _SIGN_BITS
    scale, cut = (1 << (bits - 1)) - 1, max(_KEY_BITS + bits - 32, 0)

    @step
    def packed() -> Array:
        farthest_first = ((1 << _KEY_BITS) - 1 - _integer_keys(square, mask)).astype(jnp.uint32)
        level = (jnp.where(mask, signs, 0) * scale + (scale + 0.5)).astype(jnp.int32)
        return (farthest_first >> cut << bits) | level.astype(jnp.uint32)

    @step
    def terms(keys: Array) -> Array:
        return table * ((keys & ((1 << bits) - 1)).astype(jnp.int32) - scale).astype(table.dtype)

    return row_sum(terms(sort_columns(packed()))) / scale


def _integer_keys(square: Array, mask: Array) -> Array:
    # The bits of a positive float are ordered as it is. Between 2^-30 and 4, 28 of them vary.
    bits = lax.bitcast_convert_type(jnp.clip(square.astype(jnp.float32), 2.0**-29, 3.999), jnp.int32)
    return jnp.where(mask, bits - ((127 - 30) << 23), 1 << 12)


def _look_up(table: Array, index: Array) -> Array:
    return take_rows(table, jnp.minimum(index, len(table) - 1))


def _by_platform(on_cpu: Callable[[Array], T], elsewhere: Callable[[Array], T], key: Array) -> T:
    return lax.platform_dependent(key, cpu=on_cpu, default=elsewhere)


def _sort_packed(key: Array) -> Array:
    """One operand sorts several times faster than two, so the row's index rides in the key's low bits."""
    index_bits = max((len(key) - 1).bit_length(), 4)

    @step
    def packed() -> Array:
        farthest_first = ((1 << _KEY_BITS) - 1 - key).astype(jnp.uint32)
        return (farthest_first >> (index_bits - 4) << index_bits) | row_numbers(key).astype(jnp.uint32)

    return _inverse((sort_columns(packed()) & ((1 << index_bits) - 1)).astype(jnp.int32))


def _inverse(order: Array) -> Array:
    """The place of each row in `order`, which lists the rows of each column."""
    return _scattered(row_numbers(order), order)


def _scattered(values: Array, order: Array) -> Array:
    """Return values from sorted order to the order of the rows."""
    columns = math.prod(order.shape[1:])
    flat = order * columns + jnp.arange(columns, dtype=jnp.int32).reshape(1, *order.shape[1:])
    placed = jnp.zeros(order.size, values.dtype).at[flat.ravel()]
    restored = placed.set(values.ravel(), unique_indices=True, mode="promise_in_bounds", wrap_negative_indices=False)
    return restored.reshape(order.shape)


def _ends_of_runs(ordered: Array) -> tuple[Array, Array]:
    """Of sorted rows: `below` where a run of ties starts, and otherwise 0; `upto` where one ends, and otherwise n."""
    apart, edge = jnp.abs(jnp.diff(ordered, axis=0)) > TIE, jnp.ones((1, *ordered.shape[1:]), bool)
    starts, ends, row = jnp.concatenate([edge, apart]), jnp.concatenate([apart, edge]), row_numbers(ordered)
    return jnp.where(starts, row, 0), jnp.where(ends, row + 1, len(row))


def _sort_with_ties(key: Array) -> Positions:
    operands = [jnp.moveaxis(values, 0, -1) for values in (-key, row_numbers(key))]
    ordered, order = (jnp.moveaxis(values, -1, 0) for values in lax.sort(operands, num_keys=1, is_stable=False))
    starts, ends = _ends_of_runs(ordered)
    return _with_widest_tie(_scattered(lax.cummax(starts), order), _scattered(lax.cummin(ends, reverse=True), order))


def _network_with_ties(key: Array) -> Positions:
    ordered, order = falling_order(key.reshape(len(key), -1))
    place = _inverse(order)

    def tied() -> Positions:
        below, upto = _spread_over_runs(*_ends_of_runs(ordered))
        return _with_widest_tie(*together(take_rows(below, place), take_rows(upto, place)))

    has_ties = count_true(ordered[:-1] - ordered[1:] <= TIE) > 0
    below, upto, widest_tie = lax.cond(has_ties, tied, lambda: _untied(place)._replace(upto=place + 1))
    return Positions(below.reshape(key.shape), upto.reshape(key.shape), widest_tie.reshape(key.shape[1:]))


def _spread_over_runs(starts: Array, ends: Array) -> Pairs:
    """The running maximum of `starts`, and from the other end the running minimum of `ends`, in doubling steps."""
    row = np.arange(len(starts), dtype=np.int32)
    reach = 1 << np.arange((len(row) - 1).bit_length(), dtype=np.int32)[:, None]

    def spread(runs: Pairs, others: Pairs) -> tuple[Pairs, None]:
        earlier, later = map(row_lookup, runs, together(*others))
        return together(jnp.maximum(runs[0], earlier), jnp.minimum(runs[1], later)), None

    runs: Pairs = (starts, ends)
    others: Pairs = (jnp.asarray(np.maximum(row - reach, 0)), jnp.asarray(np.minimum(row + reach, row[-1])))
    return lax.scan(spread, runs, others)[0]
