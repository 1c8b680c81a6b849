"""Counter-based random numbers: a draw is a function of the seed, the group, the replication and the row.

So a study's draws do not depend on how it is cut into blocks or where they run, and designs of different sizes share
their first rows. Checkpoints rely on that, so nothing here may change what is drawn. The generator is JAX's default,
Threefry-2x32 with 20 rounds (Salmon et al. 2011), written out so that it takes a counter of our own.
"""

import functools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike, DTypeLike

_ROTATIONS = (13, 15, 26, 6, 17, 29, 16, 24)

SAMPLERS, RESAMPLES = 0, 1
"""The branches of a replication's random numbers."""


def threefry(
    key: Array, a: ArrayLike, b: ArrayLike, between: Callable[[Array, Array], Sequence[Array]] | None = None
) -> tuple[Array, Array]:
    """Two random uint32 words from a key, (..., 2), and a counter of two words, all broadcast together.

    `between` sees the words after every fifth round, and must leave them as they are.
    """
    first, second = jnp.unstack(key, axis=-1)
    schedule = (first, second, first ^ second ^ np.uint32(0x1BD11BDA))
    x, y = jnp.broadcast_arrays(first + a, second + b)
    for turn in range(20):
        if between and turn and turn % 5 == 0:
            x, y = between(x, y)
        shift = np.uint32(_ROTATIONS[turn % 8])
        x = lax.add(x, y)
        y = lax.bitwise_xor(lax.bitwise_or(lax.shift_left(y, shift), lax.shift_right_logical(y, 32 - shift)), x)
        if turn % 4 == 3:
            injection = turn // 4 + 1
            x, y = x + schedule[injection % 3], y + (schedule[(injection + 1) % 3] + np.uint32(injection))
    return x, y


class Stream(NamedTuple):
    """The randomness of one replication, or of one resample."""

    keys: Array  # (m, 2): a key for each group
    number: Array  # uint32

    def branch(self, purpose: int) -> Array:
        """Fresh keys, (m, 2). No row's counter reaches the one used here."""
        return jnp.stack(threefry(self.keys, self.number, np.uint32(0xFFFFFFFF - purpose)), axis=-1)


def group_keys(seed: int, n_groups: int) -> np.ndarray:
    """(m, 2) keys from a non-negative integer of any size. A group's key does not depend on how many follow it."""
    return np.random.SeedSequence(seed).generate_state(2 * n_groups).reshape(n_groups, 2)


def as_jax_key(words: ArrayLike) -> Array:
    """A key for `jax.random`, from words of shape (..., 2)."""
    return jax.random.wrap_key_data(jnp.asarray(words), impl="threefry2x32")


def uniform(word: Array, dtype: DTypeLike) -> Array:
    """Uniform on (0, 1), ends excluded."""
    bits = 31 if dtype == jnp.float64 else 23
    return ((word >> (32 - bits)).astype(jnp.int32).astype(dtype) + 0.5) * 2.0**-bits


def word_and_sign(keys: Array, number: Array, rows: Array, dim: int, dtype: DTypeLike) -> tuple[Array, Array]:
    """For each of `rows`, (n,), with its key, (n, 2): a word for its angle, and a uniform sign, (n, dim - 1)."""
    if dim <= 3:
        word, _ = threefry(keys, number, rows)
        return word, jnp.stack(sign_of_word(word, dim, dtype), axis=-1)
    count = dim // 2 + 1
    first, second = threefry(keys[:, None], number, rows[:, None] * count + np.arange(count, dtype=np.uint32))
    # Box and Muller's normal pairs.
    radius = jnp.sqrt(-jnp.log(uniform(first[:, 1:], dtype)))
    normal = jnp.concatenate([radius * c for c in on_circle(second[:, 1:], dtype)], axis=1)[:, : dim - 1]
    return first[:, 0], normal / jnp.sqrt((normal**2).sum(axis=1, keepdims=True))


def sign_of_word(word: Array, dim: int, dtype: DTypeLike) -> Sequence[Array]:
    """Its coordinates. The word serves the angle too: the pairs (w, golden ratio × w mod 1) fill the square evenly."""
    other = word * np.uint32(0x9E3779B9)
    return [jnp.where(other >> 31, 1, -1).astype(dtype)] if dim == 2 else on_circle(other, dtype)


def on_circle(word: Array, dtype: DTypeLike) -> tuple[Array, Array]:
    """A uniform point."""
    return _cosine(word, dtype), _cosine(word - np.uint32(1 << 30), dtype)


def _cosine(word: Array, dtype: DTypeLike) -> Array:
    """cos(2π word / 2^32), folded to a sine on [-π/2, π/2], whose Taylor series is the same on every device."""
    x = math.pi / 2 - jnp.abs(lax.bitcast_convert_type(word, jnp.int32).astype(dtype)) * (math.pi * 2.0**-31)
    terms = [(-1) ** i / math.factorial(2 * i + 1) for i in range(11 if dtype == jnp.float64 else 6)]
    return x * functools.reduce(lambda series, term: series * (x * x) + term, reversed(terms))
