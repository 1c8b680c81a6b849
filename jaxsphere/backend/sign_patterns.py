"""Patterns of signs, one a resample, and sums of rows with those signs.

A pattern is held as bits, 32 rows a word, and a set bit flips its row. Patterns have numbers, and number 0 flips
nothing.
"""

import functools

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import DTypeLike

from .random import threefry

WORD = 32

_MOST_SELECTED = 9
"""Up to this many columns, testing each row's bit is faster than writing the signs out for a matrix product."""


def count_patterns(n_units: int) -> int:
    """How many patterns differ, where flipping every unit changes nothing."""
    return 1 << (n_units - 1)


def random_words(key: Array, numbers: Array, length: int) -> Array:
    """Random patterns for `length` rows, (words, L), with these numbers, (L,)."""
    n_words = -(-length // WORD)
    pairs = jnp.stack(threefry(key, numbers, jnp.arange(-(-n_words // 2), dtype=jnp.uint32)[:, None]), axis=1)
    return jnp.where(numbers == 0, np.uint32(0), pairs.reshape(-1, len(numbers))[:n_words])


def signs_of(words: Array, length: int, dtype: DTypeLike) -> Array:
    """The signs ±1 that words, (words, L), hold: (length, L)."""
    masks = np.uint32(1) << np.arange(WORD, dtype=np.uint32)[:, None]
    return jnp.where(words[:, None] & masks != 0, -1, 1).astype(dtype).reshape(-1, words.shape[1])[:length]


def signs_at(words: Array, rows: Array, dtype: DTypeLike) -> Array:
    """`signs_of` for the rows with these numbers, in their shape: (..., L)."""
    own = lax.optimization_barrier(words)[rows // WORD]  # or each word would be drawn anew for every bit
    return jnp.where(own & (1 << rows % WORD).astype(jnp.uint32)[..., None] != 0, -1, 1).astype(dtype)


def signed_sums(rows: Array, words: Array) -> Array:
    """Σ ±row, (d, L), for rows, (n, d), and patterns, (words, L)."""
    length, columns = rows.shape
    if columns > _MOST_SELECTED:
        return jnp.matmul(rows.T, signs_of(words, length, rows.dtype), precision="highest")
    by_word = jnp.pad(rows, ((0, -length % min(length, WORD)), (0, 0))).T.reshape(columns, -1, min(length, WORD), 1)
    by_word, words = lax.optimization_barrier((by_word, words))  # or each would be made anew for every bit
    chosen = (jnp.where(words & np.uint32(1 << bit) != 0, by_word[:, :, bit], 0) for bit in range(by_word.shape[2]))
    return rows.sum(axis=0)[:, None] - 2 * lax.optimization_barrier(functools.reduce(lax.add, chosen)).sum(axis=1)
