"""Moments in few dimensions, from one pass over the rows, with each coordinate an array of its own."""

import itertools
from collections.abc import Sequence

import jax.numpy as jnp
from jax import Array

from .sums import sums_along_rows


def with_scatter(x: Array, size: Array | int) -> tuple[Array, ...]:
    """The fields of `Moments` for a batch of rows, (B, n, k), read where they lie. The first row is the anchor."""
    coordinates, sizes = jnp.unstack(x, axis=2), jnp.asarray(size, x.dtype)
    anchor = [c[:, :1] for c in coordinates]
    y = [c - first for c, first in zip(coordinates, anchor, strict=True)]
    if not isinstance(size, int) or size < x.shape[1]:
        y = [jnp.where(jnp.arange(x.shape[1]) < sizes[..., None], c, 0) for c in y]
    sums, anchor = sums_along_rows(powers(y), anchor)
    offset, spread, scatter = from_powers([total / sizes for total in sums], len(y))
    return jnp.broadcast_to(jnp.stack(anchor), offset.shape).T, offset.T, spread, scatter.T


def powers(y: Sequence[Array]) -> list[Array]:
    """The coordinates, and then their products."""
    return [*y, *(a * b for a, b in itertools.combinations_with_replacement(y, 2))]


def from_powers(means: Sequence[Array], dim: int) -> tuple[Array, Array, Array]:
    """The offset, (k, ...), the spread and the scatter, (k, k, ...), from the means of `powers`."""
    pairs = itertools.combinations_with_replacement(range(dim), 2)
    upper = {(i, j): mean - means[i] * means[j] for (i, j), mean in zip(pairs, means[dim:], strict=True)}
    scatter = jnp.stack([upper[min(i, j), max(i, j)] for i in range(dim) for j in range(dim)])
    spread = sum((upper[i, i] for i in range(1, dim)), upper[0, 0])
    return jnp.stack(means[:dim]), spread, scatter.reshape(dim, dim, *spread.shape)
