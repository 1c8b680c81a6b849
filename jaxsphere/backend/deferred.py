"""Code that is traced only if it comes to be lowered.

`custom_vmap` traces a function for one data set before it learns of the batch, and `platform_dependent` traces it for
every platform. Only one of these versions is compiled, and for a rank test each takes a third of a second to trace.
"""

import contextvars
from collections.abc import Callable, Sequence
from typing import Any

import jax
from jax import Array
from jax.core import ShapedArray
from jax.extend.core import Primitive
from jax.interpreters import mlir

from .meshes import is_on_mesh, varying_as, without_mesh

Flat = Callable[..., list[Array]]
Results = Sequence[jax.ShapeDtypeStruct]

_DEFERRED = Primitive("deferred")
_DEFERRED.multiple_results = True


def deferred(function: Flat, results: Results | None) -> Flat:
    """The same function, for one that closes over no tracer and returns such `results`, or None if they are not known.

    It has no rule for `vmap` or a derivative, so it belongs inside a `custom_vmap` whose arguments have no tangents.
    It never sees the arrays' mesh.
    """

    def call(*arrays: Array) -> list[Array]:
        if results is None and not is_on_mesh(arrays):
            return function(*arrays)
        context = contextvars.copy_context()
        traced_once = jax.jit(lambda *arrays: context.copy().run(function, *arrays))
        with without_mesh():
            types = _plain(results or traced_once.eval_shape(*_plain(arrays)))
        return varying_as(arrays, _DEFERRED.bind(*arrays, function=traced_once, types=types))

    return call


def _plain(arrays: Sequence[Any]) -> tuple[ShapedArray, ...]:
    return tuple(ShapedArray(array.shape, array.dtype, array.weak_type) for array in arrays)


def _run(*arrays: Array, function: Flat, types: Sequence[ShapedArray]) -> list[Array]:
    return function(*arrays)


def _lowered(context: mlir.LoweringRuleContext, *values: Any, **parameters: Any) -> Any:
    with without_mesh():
        plain = context.replace(avals_in=_plain(context.avals_in), avals_out=_plain(context.avals_out))
        return mlir.lower_fun(_run)(plain, *values, **parameters)


_DEFERRED.def_abstract_eval(lambda *_, function, types: types)
_DEFERRED.def_impl(_run)
mlir.register_lowering(_DEFERRED, _lowered)
