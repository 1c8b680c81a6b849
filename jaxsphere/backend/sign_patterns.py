"""Patterns of signs, one a resample, and the sums that they give.

A pattern is held as bits, 32 rows a word, and a set bit flips its row. Patterns have numbers, which run along the last
axis, L. Pattern 0 flips nothing, so the data go through the same arithmetic as their resamples.
"""

import functools
from collections.abc import Callable

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import DTypeLike

from .random import Stream

WORD = 32
MOST_UNROLLED = 16
"""Up to this many numbers a row, testing its bit in a fused loop beats writing the signs out for a matrix product."""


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


def unpacked(words: Array, length: int) -> Array:
    """The bits of words, (words, ...), as booleans, (length, ...)."""
    masks = (np.uint32(1) << np.arange(WORD, dtype=np.uint32)).reshape(-1, *[1] * (words.ndim - 1))
    return ((words[:, None] & masks) != 0).reshape(-1, *words.shape[1:])[:length]


def sign_matrix(key: Array, numbers: Array, n_units: int, dtype: DTypeLike, *, enumerated: bool = False) -> Array:
    """Signs ±1 of shape (n_units, L), for the patterns with these uint32 `numbers`, (L,).

    Args:
        key: two uint32 words.
        enumerated: numbers below `count_patterns(n_units)` give each pattern once, in place of random ones.
    """
    words = numbers[None] if enumerated else random_words(Stream(key.reshape(2, 1, 1), numbers), n_units)[:, 0]
    return jnp.where(unpacked(words, n_units), -1, 1).astype(dtype)


def selected_sums(values: Array) -> Callable[[Array], Array]:
    """For values, (·, n, g, 1 or L): the function from words, (words, g, L), to the sums of the rows whose bit is set.

    The sums are (·, g, L).
    """
    length = values.shape[1]
    if len(values) > MOST_UNROLLED and values.shape[-1] == 1:

        def product(words: Array) -> Array:
            bits = unpacked(lax.optimization_barrier(words), length).astype(values.dtype)
            return jnp.einsum("kng,ngl->gkl", values[..., 0], bits, precision="highest").swapaxes(0, 1)

        return product
    rows = min(length, WORD)
    padded = jnp.pad(values, ((0, 0), (0, -length % rows), (0, 0), (0, 0)))
    by_word = lax.optimization_barrier(padded.reshape(len(values), -1, rows, *values.shape[2:]))

    def fused(words: Array) -> Array:
        words = lax.optimization_barrier(words)
        chosen = (jnp.where(words & np.uint32(1 << bit) != 0, by_word[:, :, bit], 0) for bit in range(rows))
        return lax.optimization_barrier(functools.reduce(lax.add, chosen)).sum(axis=1)

    return fused
