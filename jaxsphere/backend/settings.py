"""JAX's settings while our code runs. None of them changes for the user's own programs."""

import contextlib
from collections.abc import Iterator, Mapping

import jax

# Settings that change what a user's own function computes, and so are the caller's to choose.
_CARRIED = ("threefry_partitionable", "default_prng_impl", "default_matmul_precision")

CallersSettings = Mapping[str, bool | str | None]


@contextlib.contextmanager
def numpy_rules() -> Iterator[None]:
    """Broadcast and promote as usual while our code is traced, whatever the user's settings. Also a decorator."""
    with jax.numpy_rank_promotion("allow"), jax.numpy_dtype_promotion("standard"):
        yield


def callers_settings() -> CallersSettings:
    """What `own_settings` needs in another thread or process, which a `with` block of the caller's does not reach."""
    return {name: getattr(jax, name).value for name in _CARRIED}


@contextlib.contextmanager
def own_settings(x64: bool = True, callers: CallersSettings | None = None) -> Iterator[None]:
    """The settings under which the NumPy wrappers use JAX, in this thread alone. It serves as a decorator too.

    A user's checks are meant for their own programs: ours broadcast, mix types, move arrays and mark what is undefined
    with NaN on purpose, and would take hours without `jit`.
    """
    with (
        jax.enable_x64(x64),
        numpy_rules(),
        jax.transfer_guard("allow"),
        jax.disable_jit(False),
        jax.debug_nans(False),
        jax.debug_infs(False),
        jax.debug_key_reuse(False),
        contextlib.ExitStack() as stack,
    ):
        for name, value in (callers or {}).items():
            stack.enter_context(getattr(jax, name)(value))
        yield
