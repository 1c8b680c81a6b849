"""Products and solves of the linear model. Small ones are elementwise, since a batch holds thousands of them."""

import math

import jax.numpy as jnp
from jax import Array
from jax.scipy.linalg import cho_solve
from jax.typing import ArrayLike

from ..kernels.vectors import FEW, invert, total, trace
from .comparison import Kinds


def product(matrix: ArrayLike, values: Array, axes: int = 1) -> Array:
    """`tensordot`: the sum over the last `axes` axes of the matrix and the first of the values."""
    length = math.prod(values.shape[:axes])
    matrix, values = jnp.asarray(matrix).reshape(-1, length), values.reshape(length, *values.shape[axes:])
    if length > FEW:
        return jnp.tensordot(matrix, values, 1, precision="highest")
    return total(matrix.reshape(*matrix.shape, *[1] * (values.ndim - 1)) * values, 1)


def solve(matrix: Array, vectors: Array) -> Array:
    """The inverse of positive definite matrices, (..., q, q), times vectors, (..., q, d). NaN if singular."""
    if matrix.shape[-1] == 1:
        return vectors / matrix
    if matrix.shape[-1] <= FEW:
        return total(invert(matrix)[..., None] * vectors[..., None, :, :], -2)
    factor = jnp.linalg.cholesky(matrix)
    least_pivot = jnp.diagonal(factor, axis1=-2, axis2=-1).min(axis=-1) ** 2
    is_regular = least_pivot > jnp.finfo(matrix.dtype).eps ** 0.7 * trace(matrix)
    return jnp.where(is_regular[..., None, None], cho_solve((factor, True), vectors), jnp.nan)


def shares(matrices: ArrayLike, values: Array) -> Array:
    """Its kind's matrix, (·, kinds, width), times each cluster's values, (kinds, members, width, d)."""
    return total(jnp.asarray(matrices)[:, :, None, :, None] * values, 3)


def less_fit(kinds: Kinds, values: Array, fit: Array) -> Array:
    """Each cluster's values less the fit, (m, d), of their cells."""
    return values - kinds.present[..., None, None] * fit[kinds.cells][:, None]
