"""Telling XLA where one loop over the data ends and the next begins.

Left alone, its CPU code fuses a cheap step into every step that reads it, and the merged loop is seldom vectorised.
Nothing here changes a value.
"""

import contextlib
import contextvars
import functools
from collections.abc import Callable, Iterator
from typing import ParamSpec, TypeVar

import jax
import jax.numpy as jnp
from jax import Array, lax

T = TypeVar("T")
P = ParamSpec("P")

_IN_USERS_PROGRAM = contextvars.ContextVar("in_users_program", default=False)


def stored(values: T) -> T:
    """The same arrays, computed once and written to memory. It holds under the options of `runtime.compiled`."""
    return lax.optimization_barrier(values)


def step(function: Callable[P, T]) -> Callable[P, T]:
    """Make a function of arrays a loop of its own, whose results are stored, in the user's programs too."""

    @functools.wraps(function)
    def apart(*arguments: P.args, **named: P.kwargs) -> T:
        if not _IN_USERS_PROGRAM.get():
            return stored(function(*arguments, **named))
        # Without our options, JAX 0.10 drops barriers before it fuses. It cannot fuse across a branch.
        body = jax.jit(lambda: function(*arguments, **named))
        return lax.cond(_true_at_run_time(), body, lambda: jax.tree.map(jnp.zeros_like, body.eval_shape()))

    return apart


@contextlib.contextmanager
def in_users_program() -> Iterator[None]:
    """Trace code that the user's own `jit` will compile, with no options of ours."""
    token = _IN_USERS_PROGRAM.set(True)
    try:
        yield
    finally:
        _IN_USERS_PROGRAM.reset(token)


def _true_at_run_time() -> Array:
    """On other devices a branch costs a trip to the host, so there it is a constant, which XLA folds away."""
    return lax.platform_dependent(cpu=lambda: stored(jnp.array(True)), default=lambda: jnp.array(True))
