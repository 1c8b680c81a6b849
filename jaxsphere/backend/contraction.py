"""Products of many small matrices, which run along the last axes."""

import functools
from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

from .elimination import invert
from .fusion import stored
from .vectors import FEW

MOST_STORED = 2**20
"""The numbers that are worth writing to memory before they are summed."""
MOST_DENSE = 2**13
"""Up to this many entries, a matrix of mostly zeros adds rows faster than XLA's loop over them."""
MOST_WRITTEN_OUT = 24
"""The entries of a formula's largest argument, beyond which writing it out costs more to compile than it saves."""


def contract(a: ArrayLike, b: Array, axis: int) -> Array:
    """The sum of a * b over an axis of their product. A few terms are written out, which XLA can fuse."""
    a, b = jnp.broadcast_arrays(jnp.asarray(a, b.dtype), b)
    if a.shape[axis] > FEW:
        return (a * b).sum(axis=axis)
    return functools.reduce(lax.add, map(lax.mul, jnp.unstack(a, axis=axis), jnp.unstack(b, axis=axis)))


def leading_sum(values: Array, axes: int) -> Array:
    """The sum over the first `axes` axes. Fused with the step before it, that step would not be vectorised."""
    if values.size > MOST_STORED:
        return values.sum(axis=tuple(range(axes)))
    return stored(values).reshape(-1, *values.shape[axes:]).sum(axis=0)


def solve(matrix: Array, vectors: Array) -> Array:
    """A positive definite matrix's inverse, (q, q, ...), times vectors, (d, q, ...). Singular ones give no number."""
    if len(matrix) == 1:
        return vectors / matrix[0]
    return contract(invert(matrix), vectors[:, None], axis=2)


def trace_of_quotient(matrix: Array, other: Array) -> Array:
    """tr(matrix⁻¹ other), for a positive definite and a symmetric matrix, each (q, q, ...)."""
    if len(matrix) == 1:
        return other[0, 0] / matrix[0, 0]
    return contract(1, contract(invert(matrix), other, axis=0), axis=0)


def linear_map(function: Callable[..., Array], rows: Array, *parameters: Array) -> Array:
    """`function(rows, *parameters)`, for one that is linear in rows, (k, n, g, B). A small matrix is found once."""
    dim = len(rows)
    if dim > FEW:
        return function(rows, *parameters)
    matrix = stored(function(jnp.eye(dim, dtype=rows.dtype)[:, :, None, None], *stored(parameters)))
    return contract(matrix[:, :, None], stored(rows), axis=1)


def weighted_sums(values: Array, weights: ArrayLike, places: ArrayLike, n_places: int) -> Array:
    """(·, n_places, B): values, (·, n, B), each times its weight and added at its place. Both of those are (n,)."""
    weights = jnp.asarray(weights)
    if len(weights) * n_places <= MOST_DENSE:
        matrix = jnp.where(jnp.arange(n_places)[:, None] == places, weights, 0)
        return jnp.einsum(
            "cpn,cnb->cpb", jnp.broadcast_to(matrix, (len(values), *matrix.shape)), values, precision="highest"
        )
    return jnp.moveaxis(jax.ops.segment_sum(jnp.moveaxis(values * weights[:, None], 1, 0), places, n_places), 0, 1)


def written_out(formula: Callable[..., tuple[Array, ...]], *arrays: ArrayLike) -> tuple[Array, ...]:
    """`formula(*arrays)`, for one that only adds, multiplies and rearranges, and leaves the last two axes alone.

    Where the other axes are short, it runs on NumPy arrays whose entries are JAX arrays. XLA then sees arithmetic on
    one shape, which it fuses into one loop, in place of slices and sums that it would each write to memory.
    """
    wholes = [jnp.asarray(array) for array in arrays]
    if max(np.prod(whole.shape[:-2]) for whole in wholes) > MOST_WRITTEN_OUT:
        return formula(*wholes)
    return tuple(map(_joined, formula(*map(_entries, wholes))))


def _entries(whole: Array) -> np.ndarray:
    entries = np.empty((*whole.shape[:-2], 1, 1), object)
    for index in np.ndindex(whole.shape[:-2]):
        entries[*index, 0, 0] = whole[index]
    return entries


def _joined(entries: Array) -> Array:
    stacked = jnp.stack(list(entries.ravel()))
    return stacked.reshape(*entries.shape[:-2], *stacked.shape[1:])
