"""Keeping a `custom_jvp` rule in force.

Once a `scan` has been differentiated, JAX forgets the rules in its body. A second derivative would then go through a
line search, and silently be zero. JAX never looks inside a primitive, so such a function is sealed in one.
"""

import functools
from collections.abc import Callable, Sequence
from typing import ParamSpec, TypeVar, cast

import jax
from jax import Array
from jax.extend.core import ClosedJaxpr, Primitive, jaxpr_as_fun
from jax.interpreters import ad, batching, mlir

P = ParamSpec("P")
T = TypeVar("T")

_SEALED = Primitive("sealed")
_SEALED.multiple_results = True


def sealed(function: Callable[P, T]) -> Callable[P, T]:
    """The same function of pytrees of arrays, for one that closes over no tracer."""

    def call(*arguments: P.args, **named: P.kwargs) -> T:
        program, shapes = jax.make_jaxpr(function, return_shape=True)(*arguments, **named)
        results = _SEALED.bind(*jax.tree.leaves((arguments, named)), program=program)
        return cast(T, jax.tree.unflatten(jax.tree.structure(shapes), results))

    return call


def _run(*arrays: Array, program: ClosedJaxpr) -> Sequence[Array]:
    return cast(Sequence[Array], jaxpr_as_fun(program)(*arrays))


def _batched(
    arrays: Sequence[Array], axes: Sequence[int | None], program: ClosedJaxpr
) -> tuple[Sequence[Array], list[int]]:
    results = sealed(jax.vmap(functools.partial(_run, program=program), tuple(axes)))(*arrays)
    return results, [0] * len(results)


def _derivative(
    arrays: Sequence[Array], changes: Sequence[Array | ad.Zero], program: ClosedJaxpr
) -> tuple[Sequence[Array], Sequence[Array]]:
    """Only the arrays that change are differentiated, so that a rule can tell which they are."""
    moving = {place: change for place, change in enumerate(changes) if not isinstance(change, ad.Zero)}

    def of_moving(moved: dict[int, Array]) -> Sequence[Array]:
        return _run(*(moved.get(place, array) for place, array in enumerate(arrays)), program=program)

    results, slopes = jax.jvp(of_moving, ({place: arrays[place] for place in moving},), (moving,))
    return results, slopes


_SEALED.def_impl(_run)
_SEALED.def_abstract_eval(lambda *_, program: program.out_avals)
batching.primitive_batchers[_SEALED] = _batched
ad.primitive_jvps[_SEALED] = _derivative
mlir.register_lowering(_SEALED, mlir.lower_fun(_run))
