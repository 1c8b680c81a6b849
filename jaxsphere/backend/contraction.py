"""Products of many small matrices, which run along the last axes."""

import functools

import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from .elimination import invert
from .vectors import FEW


def contract(a: ArrayLike, b: Array, axis: int) -> Array:
    """The sum of a * b over an axis of their product. A few terms are written out, which XLA can fuse."""
    a, b = jnp.broadcast_arrays(jnp.asarray(a, b.dtype), b)
    if a.shape[axis] > FEW:
        return (a * b).sum(axis=axis)
    return functools.reduce(lax.add, map(lax.mul, jnp.unstack(a, axis=axis), jnp.unstack(b, axis=axis)))


def solve(matrix: Array, vectors: Array) -> Array:
    """A positive definite matrix's inverse, (q, q, ...), times vectors, (d, q, ...). Singular ones give no number."""
    if len(matrix) == 1:
        return vectors / matrix[0]
    return contract(invert(matrix), vectors[:, None], axis=2)
