"""Telling XLA where one loop over the data ends and the next begins. Nothing here changes a value.

Left alone, its CPU code fuses a cheap step into every step that reads it, and the merged loop is seldom vectorised.
"""

import functools
from collections.abc import Callable
from typing import ParamSpec, TypeVar, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ..tuning import target

T = TypeVar("T")
P = ParamSpec("P")

_DROPS_BARRIERS = jax.__version_info__ < (0, 12)
_TINY_BYTES = 1024
"""XLA compiles a loop that touches fewer bytes as one function, and fails if that holds a barrier."""

VECTORISED_LANES = 48
"""Below this many lanes LLVM unrolls the loop over them, and does not vectorise it."""


def stored(values: T) -> T:
    """The same arrays, computed once and written to memory. JAX 0.10 needs our compiler options for it."""
    arrays = jax.tree.leaves(values)
    is_tiny = all(array.size * array.dtype.itemsize < _TINY_BYTES for array in arrays)
    is_narrow = all(array.shape[-1:] < (VECTORISED_LANES,) for array in arrays)
    return values if is_tiny and is_narrow else lax.optimization_barrier(values)


def step(function: Callable[P, T]) -> Callable[P, T]:
    """Make a function of arrays a loop of its own, whose results are stored, in the user's programs too."""

    @functools.wraps(function)
    def apart(*arguments: P.args, **named: P.kwargs) -> T:
        if target() == "cpu" or not _DROPS_BARRIERS:
            return stored(function(*arguments, **named))
        # Without our options XLA drops barriers before it fuses. It cannot fuse across a branch.
        types = []

        def taken() -> T:
            results = function(*arguments, **named)
            types.append(jax.tree.map(jax.typeof, results))
            return results

        def never_taken() -> T:
            return cast(T, jax.tree.map(lambda result: lax.full(result.shape, 0, result.dtype), types[0]))

        return lax.cond(lax.optimization_barrier(jnp.array(True)), taken, never_taken)

    return apart


def together(*arrays: Array) -> list[Array]:
    """The same arrays, broadcast to one shape, computed in one loop and written to memory. Two must be used.

    XLA has a loop for each result, which repeats all shared work. A reduction of several operands is the exception,
    and nothing is fused across it, whatever the options. So this is such a reduction, along an axis that LLVM unrolls.
    """
    # LLVM knows that adding minus zero changes no float.
    nothing = [np.array(-0.0).astype(x.dtype) for x in arrays]
    pairs = [padded(x[None], 2, zero) for x, zero in zip(jnp.broadcast_arrays(*arrays), nothing, strict=True)]
    return lax.reduce(pairs, nothing, lambda a, b: list(map(_plus, a, b)), (0,))


def _plus(a: Array, b: Array) -> Array:
    return lax.bitwise_or(a, b) if a.dtype == bool else lax.add(a, b)


def padded(x: Array, length: int, fill: float | np.ndarray) -> Array:
    """With `fill` added along the first axis, up to this length."""
    widths = [(0, length - len(x), 0), *[(0, 0, 0)] * (x.ndim - 1)]
    return lax.pad(x, np.asarray(fill, x.dtype), widths) if length > len(x) else x


def transposed(values: Array) -> Array:
    """`values.T`, moved in memory. XLA would otherwise carry the old layout through every loop that follows."""
    return step(lambda: values.T.ravel())().reshape(values.shape[::-1])


def row_lookup(values: Array, index: Array | np.ndarray) -> Array:
    """values[index], for an index that is known to be in range."""
    return jnp.asarray(values).at[index].get(mode="promise_in_bounds", wrap_negative_indices=False)
