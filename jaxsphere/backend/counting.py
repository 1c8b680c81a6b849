"""Ranking short columns by counting comparisons, which a CPU vectorises across the columns."""

import functools
from collections.abc import Callable

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from .fusion import step, stored

MOST_ROWS_A_STEP = 26
"""More comparisons in one loop only take longer to compile."""


def count_above(key: Array, bar: Callable[[Array], Array]) -> Array:
    """How many keys of its column exceed each bar. `bar` is told the first row of the keys it is about to meet."""
    rows = max(d for d in range(1, MOST_ROWS_A_STEP + 1) if len(key) % d == 0)
    counter = jnp.int16 if key.dtype == jnp.int16 else jnp.int32

    def add(index: Array, count: Array) -> Array:
        # With the slicing fused into it, the loop below is not vectorised.
        chunk = step(lambda: lax.dynamic_slice_in_dim(key, index * rows, rows, allow_negative_indices=False))()
        height = bar(index * rows)
        more = (lax.convert_element_type(lax.gt(row, height), counter) for row in lax.split(chunk, [1] * rows))
        # Nor is it if it overwrites its own input, which keeping the old count alive rules out.
        return stored((functools.reduce(lax.add, more, count), count))[0]

    # Two steps write to each other's input, where a loop of one would copy the count each time.
    steps, start = len(key) // rows, jnp.zeros(key.shape, counter)
    return lax.fori_loop(np.int32(0), np.int32(steps), add, start, unroll=2 if steps % 2 == 0 else 1).astype(jnp.int32)


def count_long(key: Array) -> Array:
    """The number of larger keys, for distinct keys of 32 bits."""
    key = stored(key)
    return count_above(key, lambda _: key)


def count_short(key: Array) -> Array:
    """The same from the leading 16 of a key's 28 bits, twice as fast. Equal keys go by row."""
    short = stored(((key >> 12) - (1 << 15)).astype(jnp.int16))
    row = jnp.arange(len(key), dtype=jnp.int32).reshape(-1, *[1] * (key.ndim - 1))
    return count_above(short, lambda first: short - stored((row < first).astype(jnp.int16)))
