"""Counter-based random numbers: a draw is a function of the seed, the group, the replication and the row.

So a study's draws do not depend on how it is cut into blocks or where they run, and designs of different sizes share
their first rows. The generator is JAX's default, Threefry-2x32 with 20 rounds (Salmon et al. 2011), written out
because XLA then fuses it into the code that uses it, where `jax.random` runs a loop over memory on a CPU.
"""

import functools
import math
from collections.abc import Container
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import DTypeLike

from .folding import is_tile
from .fusion import stored
from .layout import Layout
from .logarithm import minus_log
from .together import together
from .vectors import unit

_ROTATIONS = (13, 15, 26, 6, 17, 29, 16, 24)
NEW_LOOPS = (5, 10, 15)
"""The rounds at which a tile's words start a new loop. Each round waits for the one before, and a CPU works on several
rows at once only if the loop is short. `bench/tuning.py` measures it again."""


def threefry(key: tuple[Array, Array], a: Array, b: Array, new_loops: Container[int] = ()) -> tuple[Array, Array]:
    """Two random uint32 words from a key of two words and a counter of two, all broadcast together."""
    schedule = (key[0], key[1], key[0] ^ key[1] ^ np.uint32(0x1BD11BDA))
    a, b = jnp.broadcast_arrays(a + key[0], b + key[1])
    for turn in range(20):
        if turn in new_loops:
            a, b = together(a, b)
        shift = np.uint32(_ROTATIONS[turn % 8])
        a = lax.add(a, b)
        b = lax.bitwise_xor(lax.bitwise_or(lax.shift_left(b, shift), lax.shift_right_logical(b, 32 - shift)), a)
        if turn % 4 == 3:
            injection = turn // 4 + 1
            a, b = a + schedule[injection % 3], b + (schedule[(injection + 1) % 3] + np.uint32(injection))
    return a, b


class Stream(NamedTuple):
    """The randomness of a batch of replications."""

    keys: Array  # (2, m, 1 or B): a key for each group
    lanes: Array  # (B,): the number of each replication

    def words(self, keys: Array, length: int, count: int | None = None) -> tuple[Array, Array]:
        """Two (length, g, B) arrays for the groups of `keys`; with `count`, two (count, length, g, B) arrays."""
        counter = jnp.arange(length * (count or 1), dtype=jnp.uint32)
        counter = counter[:, None, None] if count is None else counter.reshape(length, count).T[:, :, None, None]
        new_loops = NEW_LOOPS if is_tile(self.lanes[None]) else ()
        return threefry((keys[0], keys[1]), self.lanes, counter, new_loops)

    def branch(self, purpose: int) -> Array:
        """Fresh keys, (2, m, B), for each group and replication. No row's counter reaches the one used here."""
        return jnp.stack(threefry((self.keys[0], self.keys[1]), self.lanes, jnp.uint32(0xFFFFFFFF - purpose)))

    def polar_draws(self, layout: Layout, dim: int, dtype: DTypeLike) -> list[tuple[Array, Array]]:
        """For each slab: a random word for each row's angle, (n, g, B), and a uniform sign, (dim - 1, n, g, B)."""
        if dim <= 3:
            return [(word, _sign_of_word(word, dim, dtype)) for word in map(stored, self._first_words(layout))]
        slabs = zip(layout.split(self.keys), layout.lengths, strict=True)
        return [_word_and_sign(*stored(self.words(keys, n, dim // 2 + 1)), dim, dtype) for keys, n in slabs]

    def _first_words(self, layout: Layout) -> list[Array]:
        """Each slab's first `words`. Their loops are slow to compile, so the slabs of a tile share them."""
        slabs = list(zip(layout.split(self.keys), layout.lengths, strict=True))
        if len(slabs) == 1 or self.keys.shape[2] > 1 or not is_tile(self.lanes[None]):
            return [self.words(keys, n)[0] for keys, n in slabs]
        keys = jnp.concatenate([jnp.tile(keys, (1, n, 1)) for keys, n in slabs], axis=1)
        rows = [np.repeat(np.arange(n, dtype=np.uint32), len(group)) for group, n in zip(*layout, strict=True)]
        words, _ = threefry((keys[0], keys[1]), self.lanes, jnp.asarray(np.concatenate(rows))[:, None], NEW_LOOPS)
        parts = jnp.split(words, np.cumsum(list(map(len, rows)))[:-1])
        return [part.reshape(n, -1, len(self.lanes)) for part, n in zip(parts, layout.lengths, strict=True)]


def group_keys(seed: int, n_groups: int) -> np.ndarray:
    """(2, m, 1) keys from a non-negative integer of any size. A group's key does not depend on how many follow it."""
    return np.random.SeedSequence(seed).generate_state(2 * n_groups).reshape(n_groups, 2).T[:, :, None]


def uniform(word: Array, dtype: DTypeLike) -> Array:
    """Uniform on (0, 1), ends excluded."""
    bits = 31 if dtype == jnp.float64 else 23
    return ((word >> (32 - bits)).astype(jnp.int32).astype(dtype) + 0.5) * 2.0**-bits


def _sign_of_word(word: Array, dim: int, dtype: DTypeLike) -> Array:
    """The word serves the angle too: the pairs (w, golden ratio × w mod 1) fill the square evenly, 2^32 of them."""
    other = word * np.uint32(0x9E3779B9)
    return jnp.where(other >> 31, 1, -1).astype(dtype)[None] if dim == 2 else jnp.stack(_circle(other, dtype))


def _word_and_sign(first: Array, second: Array, dim: int, dtype: DTypeLike) -> tuple[Array, Array]:
    """The sign comes from Box and Muller's normal pairs."""
    radius = stored(jnp.sqrt(minus_log(uniform(first[1:], dtype))))
    normal = jnp.concatenate(stored([radius * c for c in _circle(second[1:], dtype)]))
    return first[0], unit(normal[: dim - 1])


def _circle(word: Array, dtype: DTypeLike) -> tuple[Array, Array]:
    """A uniform point on the circle."""
    return _cosine(word, dtype), _cosine(word - np.uint32(1 << 30), dtype)


def _cosine(word: Array, dtype: DTypeLike) -> Array:
    """cos(2π word / 2^32), folded to a sine on [-π/2, π/2], where its Taylor series is cheaper than `jnp.sin`."""
    x = math.pi / 2 - jnp.abs(lax.bitcast_convert_type(word, jnp.int32).astype(dtype)) * (math.pi * 2.0**-31)
    terms = [(-1) ** i / math.factorial(2 * i + 1) for i in range(11 if dtype == jnp.float64 else 6)]
    return x * functools.reduce(lambda series, term: series * (x * x) + term, reversed(terms))
