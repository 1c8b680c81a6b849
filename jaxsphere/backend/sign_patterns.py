"""Patterns of signs, one a resample.

A pattern is held as bits, 32 rows a word, and a set bit flips its row. Patterns have numbers, which run along the last
axis, L. Pattern 0 flips nothing, so the data go through the same arithmetic as their resamples.
"""

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import DTypeLike

from .groups import row_sum
from .random import Stream

WORD = 32


def count_patterns(n_units: int) -> int:
    """How many patterns differ, where flipping every unit changes nothing."""
    return 1 << (n_units - 1)


def random_words(stream: Stream, length: int) -> Array:
    """Random patterns for `length` rows of each group that `stream` has a key for, (words, g, L)."""
    n_words = -(-length // WORD)
    pairs = jnp.stack(stream.words(stream.keys, -(-n_words // 2)), axis=1)
    return jnp.where(stream.lanes == 0, np.uint32(0), pairs.reshape(-1, *pairs.shape[2:])[:n_words])


def counted_words(numbers: Array, sizes: Array) -> Array:
    """Every pattern in turn, for 32 rows at most in groups of `sizes`, (m, 1): its number's bits, (1, m, L)."""
    rows_before = (jnp.cumsum(sizes, axis=0) - sizes).astype(jnp.uint32)
    return (numbers >> rows_before)[None]


def signs_of(words: Array, length: int, dtype: DTypeLike) -> Array:
    """The signs ±1 that words, (words, ...), hold: (length, ...)."""
    masks = (np.uint32(1) << np.arange(WORD, dtype=np.uint32)).reshape(-1, *[1] * (words.ndim - 1))
    signs = jnp.where(words[:, None] & masks != 0, -1, 1).astype(dtype)
    return signs.reshape(-1, *words.shape[1:])[:length]


def mean_signs(words: Array, sizes: Array) -> Array:
    """Each group's mean sign, (g, L), from its words, (words, g, L), and its size, (g, 1)."""
    rows_left = sizes.astype(jnp.int32) - WORD * np.arange(len(words), dtype=np.int32)[:, None, None]
    own_bits = jnp.where(
        rows_left < WORD, (1 << jnp.clip(rows_left, 0, WORD - 1).astype(jnp.uint32)) - 1, ~np.uint32(0)
    )
    flipped = lax.population_count(lax.optimization_barrier(words) & own_bits).astype(jnp.int32)
    return 1 - 2 * row_sum(flipped).astype(sizes.dtype) / sizes


def sign_matrix(key: Array, numbers: Array, n_units: int, dtype: DTypeLike, *, enumerated: bool = False) -> Array:
    """Signs ±1 of shape (n_units, L), for the patterns with these uint32 `numbers`, (L,).

    Args:
        key: two uint32 words.
        enumerated: numbers below `count_patterns(n_units)` give each pattern once, in place of random ones.
    """
    words = numbers[None] if enumerated else random_words(Stream(key.reshape(2, 1, 1), numbers), n_units)[:, 0]
    return signs_of(words, n_units, dtype)
