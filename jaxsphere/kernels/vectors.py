"""Arithmetic on vectors, whose coordinates run along the last axis.

Everything is elementwise, so no device rounds a product to reduced precision.
"""

import functools
from typing import TypeVar

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import DTypeLike

FEW = 4
"""Up to this dimension a sum over coordinates is written out, and a group's moments include its scatter matrix."""

Numbers = TypeVar("Numbers", Array, np.ndarray)
"""For formulas that the NumPy wrappers use too."""


def at_least_float32(dtype: DTypeLike) -> np.dtype:
    """The type to compute in. Sixteen bits can hold neither a sum of many rows nor the steps of a search."""
    return np.dtype(np.float64 if dtype == np.float64 else np.float32)


def total(values: Array, axis: int = 0) -> Array:
    """`values.sum(axis)`. A few terms are written out, so that the compiler sees one elementwise formula."""
    return functools.reduce(lax.add, jnp.unstack(values, axis=axis)) if values.shape[axis] <= FEW else values.sum(axis)


def dot(a: Array, b: Array) -> Array:
    return total(a * b, -1)


def scaled(numbers: Array | np.ndarray, vectors: Array) -> Array:
    """Each vector times its number."""
    return numbers[..., None] * vectors


def outer(a: Array, b: Array) -> Array:
    return a[..., :, None] * b[..., None, :]


def safe_sqrt(square: Array) -> Array:
    """The square root, with derivative zero at zero."""
    # XLA may compute `square` anew for each `where`, and round it to zero for only one. So its stand-in is negligible.
    vanishes, stand_in = square <= 0, float(jnp.finfo(square.dtype).eps) ** 3
    return jnp.where(vanishes, 0, jnp.sqrt(jnp.where(vanishes, stand_in, square)))


def quotient(part: Array, whole: Array) -> Array:
    """part / whole, for a part that is zero wherever the whole is. It is then zero, with a finite derivative."""
    return part / jnp.where(whole == 0, 1, whole)


def norm(v: Array) -> Array:
    return safe_sqrt(dot(v, v))


def unit(v: Array) -> Array:
    """The direction of `v`; the zero vector stays zero."""
    return quotient(v, norm(v)[..., None])


def tangent_part(v: Array, theta: Array) -> Array:
    """v - (v'θ)θ."""
    return v - scaled(dot(v, theta), theta)


def angle_between(a: Array, b: Array) -> Array:
    """The angle between unit vectors, accurate near 0 and π."""
    return 2 * jnp.arctan2(norm(a - b), norm(a + b))


def first_axis(dim: int, dtype: DTypeLike) -> Array:
    return jnp.asarray(np.eye(1, dim, dtype=dtype)[0])


def pole_mirror(pole: Array) -> tuple[Array, Array, Array]:
    """The vector v and the numbers c and s for which `to_pole` is y ↦ c (y'v) v - s y."""
    # No such map is smooth on the whole sphere. The seam avoids the equator, where the other axes lie.
    sign = jnp.where(lax.stop_gradient(pole[..., 0]) > -0.618, 1, -1).astype(pole.dtype)
    return pole + scaled(sign, first_axis(pole.shape[-1], pole.dtype)), 1 / (sign + pole[..., 0]), sign


def to_pole(y: Array, pole: Array) -> Array:
    """Apply to `y` a Householder reflection, up to sign, that swaps the first axis and `pole`."""
    mirror, factor, sign = pole_mirror(pole)
    return scaled(factor * dot(y, mirror), mirror) - scaled(sign, y)


def turn(x: Array, start: Array, end: Array) -> Array:
    """Apply to `x` the smallest rotation that takes `start` to `end`; between exact opposites, a reflection."""
    for mirror in (start, unit(start + end)):
        x = x - scaled(2 * dot(x, mirror), mirror)
    return x


def invert(matrix: Array) -> Array:
    """Of positive definite matrices, (..., k, k), by Gauss-Jordan elimination. Singular ones give NaN.

    Unlike a library's solver, that is elementwise across the matrices, which are many and small.
    """
    index = jnp.arange(matrix.shape[-1])
    floor = jnp.finfo(matrix.dtype).eps ** 0.7 * trace(matrix)

    def sweep(j: Array, a: Array) -> Array:
        pivot = jnp.where(a[..., j, j] > floor, a[..., j, j], jnp.nan)
        column = jnp.where(index == j, -1, a[..., j, :])
        rest = jnp.where((index == j)[:, None] | (index == j), 0, a)
        return rest - outer(column, column) / pivot[..., None, None]

    return -lax.fori_loop(0, len(index), sweep, matrix, unroll=len(index) <= FEW)


def trace(matrix: Array) -> Array:
    return total(total(jnp.where(np.eye(matrix.shape[-1], dtype=bool), matrix, 0), -1), -1)
