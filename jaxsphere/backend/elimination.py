"""Inverses of many small positive definite matrices, vectorised across them."""

import jax.numpy as jnp
from jax import Array, lax


def invert(matrix: Array) -> Array:
    """Invert (k, k, ...) by Gauss-Jordan elimination. A matrix that is singular up to rounding gives NaN."""
    dim = len(matrix)
    floor = jnp.finfo(matrix.dtype).eps ** 0.7 * jnp.trace(matrix)
    index = jnp.arange(dim).reshape(dim, *[1] * (matrix.ndim - 2))

    def sweep(j: Array, a: Array) -> Array:
        pivot = jnp.where(a[j, j] > floor, a[j, j], jnp.nan)
        column = jnp.where(index == j, -1, a[j])
        rest = jnp.where((index == j)[:, None] | (index == j), 0, a)
        return rest - column[:, None] * column / pivot

    return -lax.fori_loop(0, dim, sweep, matrix)
