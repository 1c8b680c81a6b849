"""Ranks down the columns of a tile, (n, lanes), and the look-ups that follow them."""

import functools
from collections.abc import Iterator, Sequence

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from .fusion import padded, row_lookup, step, stored, together
from .sums import column_sums

MOST_ROWS_A_STEP = 26
"""More comparisons in one loop only take longer to compile."""

LONGEST_COUNTED = 256
"""Up to this many rows, comparing all pairs is faster than a sort."""

BAND, SHORTEST_BANDED = 7, 48
"""How far from its place a row may be in a column that is nearly in order, and the length from which that pays."""


def count_above(keys: Array, bars: Array) -> Array:
    """How many keys of its column exceed each bar."""
    keys, bars = step(lambda: [keys])() * 2 if bars is keys else step(lambda: [keys, bars])()
    return _count(keys, bars, breaks_ties=False)


def count_ahead(keys: Array) -> Array:
    """How many keys of its column exceed each key, or equal it in an earlier row. Integer keys must differ.

    Keys that are nearly in falling order are compared with their neighbours alone.
    """
    has_ties = jnp.issubdtype(keys.dtype, jnp.floating)
    keys = step(_ordered_bits if has_ties else jnp.copy)(keys)
    if len(keys) < SHORTEST_BANDED:
        return _count(keys, keys, has_ties)
    limits = np.iinfo(keys.dtype)
    around = step(
        lambda: padded(
            jnp.concatenate([jnp.full_like(keys[:BAND], limits.max), keys]), len(keys) + 3 * BAND + 1, limits.min
        )
    )()

    def neighbours(offsets: range) -> Iterator[Array]:
        return (around[BAND + offset :][: len(keys)] for offset in offsets)

    def in_band() -> Array:
        moves = [(key > keys).astype(jnp.int32) for key in neighbours(range(1, BAND + 1))]
        moves += [-(key < keys).astype(jnp.int32) for key in neighbours(range(-BAND, 0))]
        return functools.reduce(lax.add, moves, lax.broadcasted_iota(jnp.int32, keys.shape, 0))

    # If no row is out of order with these, then by a chain of them it is with none beyond the band.
    beyond = step(
        lambda: (functools.reduce(lax.max, neighbours(range(BAND + 1, 2 * BAND + 2))) > keys).astype(jnp.int32)
    )()
    return lax.cond(column_sums([beyond])[0].sum() == 0, in_band, lambda: _count(keys, keys, has_ties))


def in_order(places: Array, rows: Sequence[Array]) -> list[Array]:
    """The rows, each moved to its place."""
    order = step(places_of)(places)
    return together(*(look_up(x, order) for x in rows))


def _count(keys: Array, bars: Array, breaks_ties: bool) -> Array:
    rows = max(d for d in range(1, MOST_ROWS_A_STEP + 1) if len(keys) % d == 0)
    counter = np.dtype(f"int{8 * keys.dtype.itemsize}")
    own_row = jnp.arange(len(keys), dtype=counter)[:, None]

    def add(index: Array, count: Array) -> Array:
        # With the slicing fused into it, the loop below is not vectorised.
        chunk = step(lambda: lax.dynamic_slice_in_dim(keys, index * rows, rows, allow_negative_indices=False))()
        rows_ahead = own_row - index * rows
        heights = [bars - (rows_ahead > place) if breaks_ties else bars for place in range(rows)]
        more = (lax.convert_element_type(x, counter) for x in map(lax.gt, lax.split(chunk, [1] * rows), heights))
        # Nor is it if it overwrites its own input, which keeping the old count alive rules out.
        return stored((functools.reduce(lax.add, more, count), count))[0]

    # Two steps write to each other's input, where a loop of one would copy the count each time.
    steps, start = len(keys) // rows, jnp.zeros(bars.shape, counter)
    return lax.fori_loop(np.int32(0), np.int32(steps), add, start, unroll=2 if steps % 2 == 0 else 1).astype(jnp.int32)


def _ordered_bits(keys: Array) -> Array:
    """Integers in the order of the floats. The bits of a negative float are ordered in reverse."""
    bits = lax.bitcast_convert_type(keys, f"int{8 * keys.dtype.itemsize}")
    return jnp.where(bits < 0, -(bits & np.iinfo(bits.dtype).max), bits)


def places_of(order: Array) -> Array:
    """The place of each row in `order`, which lists the rows of each column."""
    places = jnp.zeros(order.size, jnp.int32).at[_flat(order, order.shape[1]).ravel()]
    rows = lax.broadcasted_iota(jnp.int32, order.shape, 0).ravel()
    return places.set(rows, unique_indices=True, mode="promise_in_bounds", wrap_negative_indices=False).reshape(
        order.shape
    )


def look_up(table: Array, index: Array) -> Array:
    """table[index[j, c], c] for each column c. A table of one column serves them all."""
    return row_lookup(table.ravel(), _flat(index, table.shape[1]))


def _flat(index: Array, columns: int) -> Array:
    return index * columns + jnp.arange(columns, dtype=jnp.int32)
