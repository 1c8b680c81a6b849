"""Several arrays from one loop over the data.

XLA's CPU code has a loop for each result, which reads the data and repeats all shared work. A reduction of several
operands is the exception, and also a step that nothing is fused across, whatever the compiler options. So on a CPU
`together` is such a reduction, along an axis that LLVM unrolls away. Elsewhere it is nothing at all.

Keep what feeds it below one operation for each byte read or written. In a user's program XLA hands a heavier loop to
several threads, and waking them takes longer than a tile's work.
"""

from collections.abc import Sequence
from typing import TypeVar, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir

T = TypeVar("T")

_TOGETHER = Primitive("together")
_TOGETHER.multiple_results = True


def together(*arrays: Array) -> tuple[Array, ...]:
    """The same arrays, broadcast to one shape, computed in one loop and written to memory. Two must be used."""
    return tuple(_TOGETHER.bind(*jnp.broadcast_arrays(*arrays))) if len(arrays) > 1 else arrays


def all_together(arrays: T) -> T:
    """`together` for the arrays of any pytree."""
    leaves, structure = jax.tree.flatten(arrays)
    return cast(T, jax.tree.unflatten(structure, together(*leaves)))


def padded(x: Array, length: int, fill: float | np.ndarray, axis: int = 0) -> Array:
    """With `fill` added along an axis, up to this length."""
    widths = [(0, length - x.shape[axis] if each == axis else 0, 0) for each in range(x.ndim)]
    return lax.pad(x, np.asarray(fill, x.dtype), widths) if length > x.shape[axis] else x


def _each_plus_nothing(*arrays: Array) -> list[Array]:
    if len({x.dtype for x in arrays if jnp.issubdtype(x.dtype, jnp.floating)}) > 1:
        return list(arrays)  # XLA refuses to reduce floats of two widths at once
    # LLVM knows that adding minus zero changes no float.
    nothing = [np.array(-0.0).astype(x.dtype) for x in arrays]
    pairs = [padded(lax.expand_dims(x, [0]), 2, zero) for x, zero in zip(arrays, nothing, strict=True)]
    return lax.reduce(pairs, nothing, lambda a, b: list(map(_plus, a, b)), (0,))


def _plus(a: Array, b: Array) -> Array:
    return lax.bitwise_or(a, b) if a.dtype == bool else lax.add(a, b)


def _those_not_zero(changes: Sequence[Array | ad.Zero]) -> list[Array | ad.Zero]:
    """Derivatives share a loop too, in either direction."""
    results = iter(together(*(change for change in changes if not isinstance(change, ad.Zero))))
    return [change if isinstance(change, ad.Zero) else next(results) for change in changes]


def _batched(arrays: Sequence[Array], axes: Sequence[int | None]) -> tuple[Sequence[Array], Sequence[int]]:
    first = (x[None] if axis is None else jnp.moveaxis(x, axis, 0) for x, axis in zip(arrays, axes, strict=True))
    return together(*first), [0] * len(arrays)


_TOGETHER.def_impl(lambda *arrays: arrays)
_TOGETHER.def_abstract_eval(lambda *shapes: shapes)
ad.primitive_jvps[_TOGETHER] = lambda arrays, changes: (together(*arrays), _those_not_zero(changes))
ad.primitive_transposes[_TOGETHER] = lambda changes, *_: _those_not_zero(changes)
batching.primitive_batchers[_TOGETHER] = _batched
mlir.register_lowering(_TOGETHER, lambda _, *values: values)
mlir.register_lowering(_TOGETHER, mlir.lower_fun(_each_plus_nothing), platform="cpu")
