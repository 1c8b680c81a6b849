"""Each group's sum of signed rows, for many patterns of signs at once. `bench/flips.py` times the three ways.

A statistic needs only the sums' inner products. With few coordinates the rows are added in a fused loop; with more, by
a matrix product; and with more coordinates than rows, the rows' own inner products stand in for them.
"""

import functools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from .groups import group_sum, row_sum
from .layout import Layout
from .sign_patterns import WORD, signs_of
from .together import padded

MOST_UNROLLED = 8
"""Up to this many coordinates, testing each row's bit in a fused loop beats writing signs out for a matrix product."""
FEWEST_LOOKED_UP = 512
"""With this many patterns of one data set side by side, it pays to tabulate the 256 sums of every eight rows."""
BYTES_A_RUN = 16
"""The look-ups in those tables that one loop adds up, which fill whole words."""
FOLD = 8
"""Products are added in this many slices before XLA sums them, which it would do through memory."""


class Vectors(NamedTuple):
    """The sums S_i themselves."""

    sums: Array  # (·, m, L)

    def squares(self) -> Array:
        """|S_i|², (m, L)."""
        return _dot(self.sums, self.sums)

    def along(self, weights: Array | float) -> Array:
        """The inner product of each S_i with Σ w_j S_j, (m, L)."""
        return _dot(self.sums, lax.optimization_barrier(group_sum(weights * self.sums)))


class InnerProducts(NamedTuple):
    """The same, from all S_i'S_j."""

    products: Array  # (m, m, L)

    def squares(self) -> Array:
        return jnp.diagonal(self.products).T

    def along(self, weights: Array | float) -> Array:
        return group_sum(weights * self.products)[:, 0]


Sums = Vectors | InnerProducts


def signed_sums(layout: Layout, slabs: Sequence[Array], width: int) -> Callable[[Sequence[Array]], Sums]:
    """For one data set's rows, (·, n, g, 1) a slab: the function from `width` patterns, in words by slab, to sums."""
    if len(slabs[0]) > max(layout.rows, MOST_UNROLLED):
        return _by_gram_matrix(layout, slabs)
    way = _by_product if len(slabs[0]) > MOST_UNROLLED else _by_table if width >= FEWEST_LOOKED_UP else _by_selection
    adders = list(map(way, slabs))

    def add(words: Sequence[Array]) -> Vectors:
        sums = [adder(part) for adder, part in zip(adders, lax.optimization_barrier(words), strict=True)]
        return Vectors(lax.optimization_barrier(layout.join(sums)))

    return add


def selected_sums(values: Array) -> Callable[[Array], Array]:
    """For values, (·, n, g, 1 or L): the function from words, (words, g, L), to the sums of the rows whose bit is set.

    The sums are (·, g, L).
    """
    by_word = _in_runs(values, min(values.shape[1], WORD))

    def add(words: Array) -> Array:
        words, bits = lax.optimization_barrier(words), range(by_word.shape[2])
        chosen = (jnp.where(words & np.uint32(1 << bit) != 0, by_word[:, :, bit], 0) for bit in bits)
        return row_sum(lax.optimization_barrier(functools.reduce(lax.add, chosen)))

    return add


def _by_selection(values: Array) -> Callable[[Array], Array]:
    total, flipped = lax.optimization_barrier(row_sum(values)), selected_sums(values)
    return lambda words: total - 2 * flipped(words)


def _by_table(values: Array) -> Callable[[Array], Array]:
    """Coordinates are paired as complex numbers, so that one look-up fetches two."""
    dim, length, n_groups, _ = values.shape
    run = min(-(-length // 8), BYTES_A_RUN)
    by_byte = _in_runs(padded(values, dim + dim % 2, 0), 8 * run).reshape(dim + dim % 2, -1, 8, n_groups, 1)
    byte_signs = 1 - 2 * (np.arange(256) >> np.arange(8)[:, None] & 1).astype(values.dtype)
    sums_of_byte = functools.reduce(lax.add, (by_byte[:, :, bit] * byte_signs[bit] for bit in range(8)))
    table = lax.complex(sums_of_byte[::2], sums_of_byte[1::2])  # (pairs, bytes, g, 256)
    starts = np.arange(0, table.size, 256, dtype=np.int32).reshape(len(table), -1, run, n_groups, 1)
    table, runs, words_a_run = lax.optimization_barrier(table.ravel()), starts.shape[1], -(-run // 4)

    def add(words: Array) -> Array:
        by_run = lax.optimization_barrier(padded(words, runs * words_a_run, 0)).reshape(runs, -1, *words.shape[1:])
        chosen = ((by_run[:, byte // 4] >> 8 * (byte % 4) & 255).astype(jnp.int32) for byte in range(run))
        places = (starts[:, :, byte] + pattern for byte, pattern in enumerate(chosen))
        found = (table.at[place].get(mode="promise_in_bounds", wrap_negative_indices=False) for place in places)
        pairs = lax.optimization_barrier(functools.reduce(lax.add, found))
        return row_sum(jnp.stack([(jnp.real, jnp.imag)[c % 2](pairs[c // 2]) for c in range(dim)]))

    return add


def _by_product(values: Array) -> Callable[[Array], Array]:
    matrices = lax.optimization_barrier(values[..., 0].transpose(2, 0, 1))

    def add(words: Array) -> Array:
        signs = signs_of(words, values.shape[1], values.dtype).swapaxes(0, 1)
        return jnp.matmul(matrices, signs, precision="highest").swapaxes(0, 1)

    return add


def _by_gram_matrix(layout: Layout, slabs: Sequence[Array]) -> Callable[[Sequence[Array]], InnerProducts]:
    """S_i'S_j = ε_i' X_i X_j' ε_j, for each pair of slabs in one product."""
    rows = [x[..., 0] for x in slabs]
    grams = lax.optimization_barrier(
        [[jnp.einsum("kng,kph->hngp", a, b, precision="highest") for b in rows] for a in rows]
    )

    def add(words: Sequence[Array]) -> InnerProducts:
        signs = [signs_of(part, n, rows[0].dtype) for part, n in zip(words, layout.lengths, strict=True)]

        def block(a: int, b: int) -> Array:
            """(g of a, g of b, L)."""
            halves = jnp.einsum("hngp,hpl->hngl", grams[a][b], signs[b].swapaxes(0, 1), precision="highest")
            return jnp.stack([_dot(half, signs[a]) for half in halves], axis=1)

        upper = {(a, b): block(a, b) for b in range(len(rows)) for a in range(b + 1)}
        by_slab = [
            layout.join([upper[a, b] if a <= b else upper[b, a].swapaxes(0, 1) for b in range(len(rows))])
            for a in range(len(rows))
        ]
        return InnerProducts(layout.join([part.swapaxes(0, 1) for part in by_slab]))

    return add


def _in_runs(values: Array, length: int) -> Array:
    """(·, n, g, L) as (·, runs, length, g, L), padded with zeros."""
    whole = padded(values, values.shape[1] + -values.shape[1] % length, 0, axis=1)
    return lax.optimization_barrier(whole.reshape(len(values), -1, length, *values.shape[2:]))


def _dot(a: Array, b: Array) -> Array:
    """The sum of products along the first axis."""
    run = len(a) // FOLD
    if run < 2:
        return functools.reduce(lax.add, (a[c] * b[c] for c in range(len(a))))
    folded = functools.reduce(lax.add, (a[at : at + run] * b[at : at + run] for at in range(0, FOLD * run, run)))
    rest = (a[c] * b[c] for c in range(FOLD * run, len(a)))
    return functools.reduce(lax.add, rest, lax.optimization_barrier(folded).sum(axis=0))
