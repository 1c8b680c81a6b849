"""Telling XLA where one loop over the data ends and the next begins.

Left alone, its CPU code fuses a cheap step into every step that reads it, and the merged loop is seldom vectorised.
Nothing here changes a value.
"""

import contextlib
import contextvars
import functools
from collections.abc import Callable, Iterator
from typing import ParamSpec, TypeVar, cast

import jax
import jax.numpy as jnp
from jax import Array, lax

T = TypeVar("T")
P = ParamSpec("P")

_BARRIERS_SUFFICE = contextvars.ContextVar("barriers_suffice", default=False)
_DROPS_BARRIERS = jax.__version_info__ < (0, 12)
_MERGES_LOOPS = jax.__version_info__ >= (0, 11)
_TINY_BYTES, _TINY_LANES = 1024, 48
"""XLA compiles a loop that touches fewer bytes as one function, and fails if that holds a barrier."""


def stored(values: T) -> T:
    """The same arrays, computed once and written to memory. JAX 0.10 needs the options of `runtime.compiled` for it."""
    arrays = jax.tree.leaves(values)
    is_tiny = all(array.size * array.dtype.itemsize < _TINY_BYTES for array in arrays)
    is_narrow = all(array.shape[-1:] < (_TINY_LANES,) for array in arrays)
    return values if is_tiny and is_narrow else lax.optimization_barrier(values)


def step(function: Callable[P, T]) -> Callable[P, T]:
    """Make a function of arrays a loop of its own, whose results are stored, in the user's programs too."""

    @functools.wraps(function)
    def apart(*arguments: P.args, **named: P.kwargs) -> T:
        if not (in_users_program() and _DROPS_BARRIERS):
            return stored(function(*arguments, **named))
        # Without our options XLA drops barriers before it fuses. It cannot fuse across a branch.
        types = []

        def taken() -> T:
            results = function(*arguments, **named)
            types.append(jax.tree.map(jax.typeof, results))
            return results

        def never_taken() -> T:
            return cast(T, jax.tree.map(lambda result: lax.full(result.shape, 0, result.dtype), types[0]))

        return lax.cond(_true_at_run_time(), taken, never_taken)

    return apart


def next_count(count: Array) -> Array:
    """`count + 1`, in a way that keeps the steps of every loop around it apart.

    JAX 0.12 compiles a whole loop as one function, unless it calls a library, as a sort does. That suits a loop of a
    few steps, but a search then takes twice as long to compile and to run.
    """

    def by_sorting(count: Array) -> Array:
        return lax.sort(jnp.stack([count + 1, count]))[1]

    if not _MERGES_LOOPS:
        return count + 1
    return lax.platform_dependent(count, cpu=by_sorting, default=lambda count: count + 1)


def transposed(values: Array) -> Array:
    """`values.T`, moved in memory. XLA would otherwise carry the old layout through every loop that follows."""
    return step(lambda: values.T.ravel())().reshape(values.shape[::-1])


def repeated(values: Array, shape: tuple[int, ...]) -> Array:
    """Values that broadcast to `shape`, for formulas that the user may differentiate.

    The gradient of a broadcast is a sum, which without our options goes to a slow library along with all that feeds it.
    """
    return _broadcast(values, shape) if in_users_program() else values


@functools.partial(jax.custom_jvp, nondiff_argnums=(1,))
def _broadcast(values: Array, shape: tuple[int, ...]) -> Array:
    return jnp.broadcast_to(values, shape)


@_broadcast.defjvp
def _broadcast_jvp(shape: tuple[int, ...], primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    return _broadcast(*primals, shape), step(jnp.broadcast_to)(*tangents, shape)


@contextlib.contextmanager
def barriers_suffice() -> Iterator[None]:
    """While tracing under our own options, or code too narrow to vectorise, `step` need not compile a branch."""
    token = _BARRIERS_SUFFICE.set(True)
    try:
        yield
    finally:
        _BARRIERS_SUFFICE.reset(token)


def in_users_program() -> bool:
    """Whether the code being traced holds a batch, and will be compiled without our options."""
    return not _BARRIERS_SUFFICE.get()


@jax.jit
def _true_at_run_time() -> Array:
    """On other devices a branch costs a trip to the host, so there it is a constant, which XLA folds away."""
    return lax.platform_dependent(
        cpu=lambda: lax.optimization_barrier(jnp.array(True)), default=lambda: jnp.array(True)
    )
