"""Sorting many short columns at once, by a network of comparisons that is the same for all of them.

XLA's CPU sort takes one column at a time and mispredicts a branch at every other step. A network has no branches, so
each SIMD lane sorts a column of its own.
"""

import functools

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from .fusion import row_lookup, step

LONGEST = 1 << 15
"""Beyond this many rows a tile of columns leaves the cache, and XLA's own sort is faster."""


def sort_columns(keys: Array) -> Array:
    """Integer keys, (n, lanes), in rising order along the first axis."""
    return _by_network(keys) if 1 < len(keys) <= LONGEST else lax.sort(keys.T, is_stable=False).T


def _by_network(keys: Array) -> Array:
    row = np.arange(len(keys), dtype=np.int32)[:, None]

    def exchange(columns: Array, partner: Array) -> Array:
        other = row_lookup(columns, partner)
        return jnp.where(partner[:, None] > row, jnp.minimum(columns, other), jnp.maximum(columns, other))

    def two_stages(columns: Array, partners: Array) -> tuple[Array, None]:
        # A stage cannot overwrite its input. Two a step pass the keys back and forth, where one would copy them.
        return exchange(step(exchange)(columns, partners[0]), partners[1]), None

    return lax.scan(two_stages, keys.reshape(len(keys), -1), jnp.asarray(_partners(len(keys))))[0].reshape(keys.shape)


@functools.lru_cache(maxsize=32)
def _partners(length: int) -> np.ndarray:
    """The row that each row meets at each stage of Batcher's merge exchange, as (stages / 2, 2, length).

    This is Algorithm 5.2.2 M of Knuth's The Art of Computer Programming. A row that rests meets itself.
    """
    row, stages = np.arange(length, dtype=np.int32), []
    powers = [1 << bit for bit in reversed(range((length - 1).bit_length()))]
    for stride in powers:
        passes = [(stride, 0), *((span - stride, stride) for span in powers if span > stride)]
        for distance, side in passes:
            lower = row[((row & stride) == side) & (row + distance < length)]
            partner = row.copy()
            partner[lower], partner[lower + distance] = lower + distance, lower
            stages.append(partner)
    return np.array(stages + [row] * (len(stages) % 2)).reshape(-1, 2, length)
