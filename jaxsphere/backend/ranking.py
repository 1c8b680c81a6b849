"""Ranks of distances along the first axis, and the scores that they select.

Rank 1 is the observation farthest from θ, as x'θ orders them. An observation occupies the interval (`below`, `upto`]
of ranks, which is wider than one among ties. On a CPU, short samples are ranked by counting comparisons, which
vectorises across replications and beats XLA's sort several times over. Long samples, and other devices, sort.
"""

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from .groups import row_sum
from .vectors import safe_sqrt

TIE = 1e-13
"""Angles this close are equal: wide enough for the rounding of a rotation, and far below any measurement."""

_LONGEST_COUNTED = 512
_LONGEST_PACKED = 1 << 16


class Positions(NamedTuple):
    below: Array
    upto: Array | None  # None where ties are not looked for


def positions(distance: Array, mask: Array) -> Positions:
    """Exact ranks. Padding ranks after the data."""
    key = jnp.where(mask, lax.stop_gradient(distance), -1)

    def count(key: Array) -> Positions:
        return Positions(_count_above(key, lambda _: key + TIE), len(key) - _count_above(-key, lambda _: TIE - key))

    return _by_platform(count, _sort_with_ties, key)


def untied_positions(square: Array, mask: Array, dim: int) -> Positions:
    """Ranks of continuous data, from any increasing function of the distance that runs like its square from 0 to 4.

    Keys are cut to 16 bits, or to what the row's index leaves of 32, and equal ones go by row, which is a fair coin.
    On the circle a swap of two ranks can move the line search's crossing, so counted keys keep all their bits.
    """
    if len(square) > _LONGEST_PACKED:
        return positions(jnp.sqrt(square), mask)
    # The bits of a positive float are ordered as it is. Between 2^-30 and 4, 28 of them vary.
    bits = lax.bitcast_convert_type(jnp.clip(square.astype(jnp.float32), 2.0**-29, 3.999), jnp.int32)
    key = jnp.where(mask, bits - ((127 - 30) << 23), 1 << 12)
    return Positions(_by_platform(_count_short if dim > 2 else _count_long, _sort_packed, key), None)


def soft_positions(distance: Array, mask: Array, temperature: Array) -> Positions:
    """Ranks with each comparison replaced by a logistic curve, `temperature` standard deviations wide."""
    size = mask.sum(axis=0)
    centred = jnp.where(mask, distance - row_sum(jnp.where(mask, distance, 0)) / size, 0)
    width = temperature * safe_sqrt(row_sum(centred**2) / size) + TIE
    farther = jnp.where(mask[:, None], jax.nn.sigmoid((distance[:, None] - distance) / width), 0)
    # Each near tie widens the interval, so that exact ties get their average score in the limit.
    middle, half = farther.sum(axis=0), jnp.maximum(2 * (farther * (1 - farther)).sum(axis=0), 0.5)
    return Positions(middle - half, middle + half)


def scores_at(table: Array, where: Positions, mask: Array) -> Array:
    """Each observation's score: the mean of `table`, (n, g, 1 or B), over its interval of ranks."""
    below, upto = where
    if upto is None:
        return jnp.where(mask, _look_up(table, below), 0)
    before = jnp.cumsum(table, axis=0) - table

    def integral(rank: Array) -> Array:
        index = jnp.clip(jnp.floor(rank).astype(jnp.int32), 0, len(table) - 1)
        return _look_up(before, index) + (rank - index).astype(table.dtype) * _look_up(table, index)

    width = upto - below
    scores = (integral(upto) - integral(below)) / width.astype(table.dtype)
    if jnp.issubdtype(width.dtype, jnp.integer):
        # Differences of a running total lose digits, which only ties need pay for.
        scores = jnp.where(width == 1, _look_up(table, below), scores)
    return jnp.where(mask, scores, 0)


def _look_up(table: Array, index: Array) -> Array:
    _, groups, lanes = table.shape
    column = jnp.arange(groups * lanes, dtype=jnp.int32).reshape(groups, lanes)
    flat = jnp.minimum(index, len(table) - 1) * (groups * lanes) + column
    return table.ravel().at[flat].get(mode="promise_in_bounds", wrap_negative_indices=False)


def _by_platform(count: Callable[[Array], Any], sort: Callable[[Array], Any], key: Array) -> Any:
    counted = len(key) <= _LONGEST_COUNTED * (3 if key.dtype == jnp.int32 else 1)
    return lax.platform_dependent(key, cpu=count, default=sort) if counted else sort(key)


def _count_above(key: Array, bar: Callable[[Array], Array]) -> Array:
    """How many keys of its column exceed each bar. `bar` is told the first row of the keys it is about to meet."""
    rows = max(d for d in range(1, 27) if len(key) % d == 0)
    counter = jnp.int16 if key.dtype == jnp.int16 else jnp.int32

    def add(index: Array, count: Array) -> Array:
        # With the slicing fused into it, the loop below is not vectorised.
        chunk = lax.optimization_barrier(
            lax.dynamic_slice_in_dim(key, index * rows, rows, allow_negative_indices=False)
        )
        height = bar(index * rows)
        more = (lax.convert_element_type(lax.gt(row, height), counter) for row in lax.split(chunk, [1] * rows))
        # Nor is it if it overwrites its own input, which keeping the old count alive rules out.
        return lax.optimization_barrier((functools.reduce(lax.add, more, count), count))[0]

    return lax.fori_loop(0, len(key) // rows, add, jnp.zeros(key.shape, counter)).astype(jnp.int32)


def _count_long(key: Array) -> Array:
    key = lax.optimization_barrier(key)
    return _count_above(key, lambda _: key)


def _count_short(key: Array) -> Array:
    short = lax.optimization_barrier(((key >> 12) - (1 << 15)).astype(jnp.int16))
    row = jnp.arange(len(key), dtype=jnp.int16).reshape(-1, *[1] * (key.ndim - 1))
    return _count_above(short, lambda first: short - lax.optimization_barrier((row < first).astype(jnp.int16)))


def _unsort(values: Array, order: Array) -> Array:
    """Return values from sorted order to the order of the rows. Rows run along the last axis."""
    lanes = math.prod(order.shape[:-1])
    flat = order + order.shape[-1] * jnp.arange(lanes, dtype=jnp.int32).reshape(*order.shape[:-1], 1)
    placed = jnp.zeros(order.size, values.dtype).at[flat.ravel()]
    restored = placed.set(values.ravel(), unique_indices=True, mode="promise_in_bounds", wrap_negative_indices=False)
    return jnp.moveaxis(restored.reshape(order.shape), -1, 0)


def _sort_packed(key: Array) -> Array:
    """One operand sorts several times faster than two, so the row's index rides in the key's low bits."""
    index_bits = max((len(key) - 1).bit_length(), 4)
    key = jnp.moveaxis((1 << 28) - 1 - key, 0, -1).astype(jnp.uint32)
    row = lax.broadcasted_iota(jnp.uint32, key.shape, key.ndim - 1)
    packed = lax.sort((key >> (index_bits - 4) << index_bits) | row, is_stable=False)
    return _unsort(row.astype(jnp.int32), (packed & ((1 << index_bits) - 1)).astype(jnp.int32))


def _sort_with_ties(key: Array) -> Positions:
    key = jnp.moveaxis(-key, 0, -1)
    last, length = key.ndim - 1, key.shape[-1]
    row = lax.broadcasted_iota(jnp.int32, key.shape, last)
    ordered, order = lax.sort((key, row), num_keys=1, is_stable=False)
    gap = jnp.diff(ordered) > TIE
    edge = jnp.ones_like(key[..., :1], bool)
    below = lax.cummax(jnp.where(jnp.concatenate([edge, gap], last), row, 0), last)
    upto = lax.cummin(jnp.where(jnp.concatenate([gap, edge], last), row + 1, length), last, reverse=True)
    return Positions(_unsort(below, order), _unsort(upto, order))
