"""Arithmetic on vectors whose coordinates run along the first axis.

Everything is elementwise, so no device rounds a product to reduced precision. In few dimensions each coordinate is
handled as an array of its own, which lets XLA fuse whole formulas into one vectorised loop.
"""

import functools
import operator
from collections.abc import Callable
from typing import TypeVar

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import DTypeLike

from .folding import is_tile, sum_by_slices
from .fusion import in_users_program, step, stored
from .together import together

FEW = 4
"""Up to this dimension coordinates are written out. Beyond it that compiles slowly, and a scatter matrix costs more
than the rows."""

Numbers = TypeVar("Numbers", Array, np.ndarray)
"""For formulas that the NumPy wrappers use too."""


def at_least_float32(dtype: DTypeLike) -> np.dtype:
    """The type to compute in. Sixteen bits can hold neither a sum of many rows nor the steps of a search."""
    return np.dtype(np.float64 if dtype == np.float64 else np.float32)


def aligned(*vectors: Array) -> list[Array]:
    """Insert axes after the first, so that vectors broadcast over their trailing axes."""
    ndim = max(v.ndim for v in vectors)
    return [jnp.expand_dims(v, tuple(range(1, 1 + ndim - v.ndim))) for v in vectors]


def coordinatewise(function: Callable[..., Array], *vectors: Array) -> Array:
    """Apply `function`, which may use only the trailing axes, to each coordinate of the vectors."""
    if len(vectors[0]) > FEW or max(v.ndim for v in vectors) < 4:
        return function(*aligned(*vectors))
    return jnp.stack(list(map(function, *map(jnp.unstack, vectors))))


def is_by_coordinate(vectors: Array) -> bool:
    """Whether these are the rows of a tile, (k, n, g, B), with each coordinate best held as an array of its own."""
    return len(vectors) <= FEW and vectors.ndim == 4 and is_tile(vectors)


def kept(vectors: Array, *numbers: Array) -> tuple[Array, ...]:
    """The same vectors and numbers of rows. If `is_by_coordinate`, they come from one loop and are stored."""
    if not is_by_coordinate(vectors):
        return vectors, *numbers
    results = together(*jnp.unstack(vectors), *numbers)
    return jnp.stack(results[: len(vectors)]), *results[len(vectors) :]


def kept_numbers(*numbers: Array) -> tuple[Array, ...]:
    """The same for numbers of rows alone."""
    return together(*numbers) if numbers[0].ndim == 3 and is_tile(numbers[0]) else numbers


def for_many_readers(vectors: Array) -> Array:
    """The same vectors, stored now unless `kept` has done so."""
    return vectors if is_by_coordinate(vectors) else step(jnp.copy)(vectors)


def dot(a: Array, b: Array) -> Array:
    if len(a) > FEW:
        if in_users_program() and max(a.ndim, b.ndim) == 4 and (is_tile(a) or is_tile(b)):
            return step(lambda: sum_by_slices(jnp.multiply(*aligned(a, b))))()
        return jnp.multiply(*aligned(a, b)).sum(axis=0)
    return functools.reduce(operator.add, map(operator.mul, jnp.unstack(a), jnp.unstack(b)))


def safe_sqrt(square: Array) -> Array:
    """The square root, with derivative zero at zero."""
    # XLA may compute `square` anew for each `where`, and round it to zero for only one. So its stand-in is negligible.
    vanishes, stand_in = square <= 0, float(jnp.finfo(square.dtype).eps) ** 3
    return jnp.where(vanishes, 0, jnp.sqrt(jnp.where(vanishes, stand_in, square)))


def inverse_sqrt(square: Array) -> Array:
    """1/√square, in a form that XLA does not turn into `rsqrt`, which it often fails to vectorise."""
    return jnp.sqrt(square) / square


def quick_inverse_sqrt(square: Array) -> Array:
    """The same to 13 digits, within the range of float32, whose roots and quotients are four times as fast."""
    rough = inverse_sqrt(square.astype(jnp.float32)).astype(square.dtype)
    return rough if square.dtype == jnp.float32 else rough * (1.5 - 0.5 * square * rough * rough)


def norm(v: Array) -> Array:
    return safe_sqrt(dot(v, v))


def unit(v: Array) -> Array:
    """The direction of `v`; the zero vector stays zero."""
    length = norm(v)
    inverse = 1 / jnp.where(length == 0, 1, length)
    return coordinatewise(lambda c: c * inverse, v)


def tangent_part(v: Array, theta: Array) -> Array:
    """v - (v'θ)θ."""
    along = _once(dot(v, theta))
    return coordinatewise(lambda c, p: c - along * p, v, theta)


def angle_between(a: Array, b: Array) -> Array:
    """The angle between unit vectors, accurate near 0 and π."""
    return 2 * jnp.arctan2(norm(coordinatewise(jnp.subtract, a, b)), norm(coordinatewise(jnp.add, a, b)))


def angle_of_slope(t: Array) -> Array:
    """arctan t, which JAX 0.10 miscompiles for wide vectors."""
    cosine = 1 / jnp.sqrt(1 + t * t)
    return jnp.arctan2(t * cosine, cosine)


def to_pole(y: Array, pole: Array) -> Array:
    """Apply to `y` an orthogonal map that takes the first axis to `pole`: a Householder reflection, up to sign."""
    # No such map is smooth on the whole sphere. The seam avoids the equator, where the other axes lie.
    sign = jnp.where(lax.stop_gradient(pole[0]) > -0.618, 1, -1).astype(pole.dtype)
    mirror = pole + sign * np.eye(len(pole), 1, dtype=pole.dtype).reshape(-1, *[1] * sign.ndim)
    along = _once(dot(y, mirror) * (1 / (sign + pole[0])))
    return coordinatewise(lambda c, v: along * v - sign * c, y, mirror)


def turn(x: Array, start: Array, end: Array) -> Array:
    """Apply to `x` the smallest rotation that takes `start` to `end`; between exact opposites, a reflection."""
    middle = unit(coordinatewise(jnp.add, start, end))
    opposite = dot(middle, middle) == 0
    for mirror in (start, jnp.where(opposite, 0, middle)):
        x = _reflect(x, mirror)
    return x


def _once(values: Array) -> Array:
    """Keep XLA from computing a number of each row again for every coordinate that uses it."""
    return stored(values) if values.ndim == 3 and values.shape[0] > FEW else values


def _reflect(x: Array, mirror: Array) -> Array:
    along = 2 * dot(x, mirror)
    return coordinatewise(lambda c, v: c - along * v, x, mirror)
