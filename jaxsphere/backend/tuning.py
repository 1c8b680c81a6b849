"""The one switch for the CPU tuning, and the one way in which it replaces plain code."""

import contextlib
import functools
import os
from collections.abc import Callable, Sequence
from typing import Any, Literal, TypeVar, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.custom_batching import custom_vmap

from .settings import numpy_rules

F = TypeVar("F", bound=Callable[..., Any])
T = TypeVar("T")

SWITCH = "JAXSPHERE_CPU_TUNING"
"""The environment variable that turns the tuning off, if it is 0 before the first call."""

FEWEST_TUNED = 8
"""A smaller batch runs the plain code."""

Target = Literal["cpu", "plain", "unknown"]
"""What a program is traced for: a CPU under our compiler options, plain code, or a user's program on any device."""

_TARGET = jax.make_user_context("unknown")


def is_switched_on() -> bool:
    return os.environ.get(SWITCH) != "0"


def target() -> Target:
    return cast(Target, _TARGET.value) if is_switched_on() else "plain"


def traced_for(target: Target) -> contextlib.AbstractContextManager[object]:
    return cast(contextlib.AbstractContextManager[object], _TARGET(target))


def by_target(tuned: Callable[..., T], plain: Callable[..., T], *arrays: Any) -> T:
    """`tuned(*arrays)` on a CPU, and `plain(*arrays)` elsewhere."""
    if target() == "unknown":
        return lax.platform_dependent(*arrays, cpu=tuned, default=plain)
    return (tuned if target() == "cpu" else plain)(*arrays)


def replaced_in_batches(tuned: Callable[..., Any]) -> Callable[[F], F]:
    """Decorate a function of one data set, so that under `vmap` a CPU runs `tuned` on the whole batch.

    `tuned` takes the same arguments, and each of their arrays has a new first axis: the batch, or one if all data sets
    share that array. Derivatives are always those of the plain function. Neither function may close over a tracer.
    """

    def decorate(plain: F) -> F:
        @functools.wraps(plain)
        def call(*arguments: Any) -> Any:
            if target() == "plain":
                return plain(*arguments)
            leaves, structure = jax.tree.flatten(arguments)

            def of_arrays(function: Callable[..., Any]) -> Callable[..., Any]:
                @numpy_rules()
                def run(*arrays: Array) -> Any:
                    given = iter(arrays)
                    return function(
                        *jax.tree.unflatten(structure, [next(given) if is_array else x for x, is_array in known])
                    )

                return run

            known = [(None, True) if isinstance(x, Array | np.ndarray | np.generic) else (x, False) for x in leaves]
            arrays = [x for x, (_, is_array) in zip(leaves, known, strict=True) if is_array]
            return _replaced(of_arrays(plain), of_arrays(tuned))(*arrays)

        return cast(F, call)

    return decorate


def _replaced(plain: Callable[..., Any], tuned: Callable[..., Any]) -> Callable[..., Any]:
    plain = jax.jit(plain)  # so that it is traced once, however many `vmap`s follow
    single = custom_vmap(plain)

    @single.def_vmap
    def rule(size: int, batched: Sequence[bool], *arrays: Array) -> tuple[Any, Any]:
        return _all_batched(_over_batch(plain, tuned, size, batched)(*arrays))

    function = jax.custom_jvp(single)
    function.defjvp(lambda primals, tangents: jax.jvp(plain, primals, tangents))
    return function


def _over_batch(
    plain: Callable[..., Any], tuned: Callable[..., Any], size: int, batched: Sequence[bool]
) -> Callable[..., Any]:
    """For arrays of which those that are `batched` have a first axis of `size`. A further `vmap` joins that axis."""
    plainly = jax.vmap(plain, tuple(0 if has else None for has in batched))

    @jax.jit  # or lowering a `custom_vmap` would trace each of its operations again
    def with_tuning(*arrays: Array) -> Any:
        return tuned(*(x if has else x[None] for x, has in zip(arrays, batched, strict=True)))

    @custom_vmap
    def over_batch(*arrays: Array) -> Any:
        is_on_mesh = not all(jax.typeof(x).sharding.mesh.empty for x in arrays)
        if is_on_mesh or jax.export.is_symbolic_dim(size) or size < FEWEST_TUNED:
            return plainly(*arrays)
        return by_target(with_tuning, plainly, *arrays)

    @over_batch.def_vmap
    def rule(outer: int, again: Sequence[bool], *arrays: Array) -> tuple[Any, Any]:
        if not all(jax.typeof(x).sharding.mesh.empty for x in arrays):
            return _all_batched(jax.vmap(plainly, tuple(0 if has else None for has in again))(*arrays))

        def joined(x: Array, has_inner: bool, has_outer: bool) -> Array:
            if not (has_inner or has_outer):
                return x
            x = jnp.expand_dims(x, [axis for axis, has in enumerate((has_outer, has_inner)) if not has])
            return jnp.broadcast_to(x, (outer, size, *x.shape[2:])).swapaxes(0, 1).reshape(size * outer, *x.shape[2:])

        either = [a or b for a, b in zip(batched, again, strict=True)]
        results = _over_batch(plain, tuned, size * outer, either)(*map(joined, arrays, batched, again))
        return _all_batched(jax.tree.map(lambda x: x.reshape(size, outer, *x.shape[1:]).swapaxes(0, 1), results))

    return over_batch


def _all_batched(results: T) -> tuple[T, Any]:
    return results, jax.tree.map(lambda _: True, results)
