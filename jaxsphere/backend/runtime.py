"""Compiling the wrappers' programs."""

import functools
import threading
import time
from collections.abc import Callable
from typing import Any, TypeVar, cast

import jax
import numpy as np

from .cpu.options import compiler_options
from .devices import local_devices
from .memory_maps import Programs
from .tuning import Target, is_switched_on, traced_for

T = TypeVar("T")

_QUICKEST_COMPILATION = 0.2  # seconds; a quicker call has made no program
_PROGRAMS = Programs()
_ONE_PROGRAM_EACH = threading.Lock()


class Program:
    """`jax.jit` of a function, for one kind of device."""

    def __init__(self, function: Callable[..., Any], static: tuple[int, ...], target: Target, **effort: bool) -> None:
        @functools.wraps(function)
        def for_target(*arguments: Any) -> Any:
            # By default an accelerator rounds the factors of a user's matrix product, and a CPU does not.
            with traced_for(target), jax.default_matmul_precision(jax.default_matmul_precision.value or "highest"):
                return function(*arguments)

        options = compiler_options(**effort) if target == "cpu" else None
        self.jitted = cast(Any, jax.jit(for_target, static_argnums=static, compiler_options=options))
        self._memory: dict[object, int] = {}
        _PROGRAMS.add(self.jitted.clear_cache)
        _PROGRAMS.add(self._memory.clear)

    def __call__(self, *arguments: Any) -> Any:
        return self._with_room(lambda: self.jitted(*arguments))

    def memory(self, *arguments: Any) -> int:
        """The bytes that a call holds at its peak. It compiles the program, which the call then finds."""
        leaves, structure = jax.tree.flatten(arguments)
        key = (
            structure,
            *(x if callable(x) or isinstance(x, int) else (np.shape(x), getattr(x, "dtype", type(x))) for x in leaves),
        )
        if (size := self._memory.get(key)) is None:
            sizes = self._with_room(lambda: self.jitted.lower(*arguments).compile().memory_analysis())
            parts = ("temp_size_in_bytes", "argument_size_in_bytes", "output_size_in_bytes")
            size = self._memory[key] = sum(getattr(sizes, part, 0) for part in parts)
        return size

    @staticmethod
    def _with_room(action: Callable[[], T]) -> T:
        began = time.monotonic()
        result = action()
        if time.monotonic() - began > _QUICKEST_COMPILATION:
            _PROGRAMS.make_room()
        return result


def compiled(function: Callable[..., Any], *static: int, trusted: bool = False, brief: bool = False) -> Program:
    """The function's program for the default device; `static` lists the static arguments.

    `trusted` promises that it holds none of the user's code, and `brief` that it has little to compute.
    """
    is_tuned = is_switched_on() and local_devices()[0].platform == "cpu"
    with _ONE_PROGRAM_EACH:  # threads that each made their own would each compile it
        return _program(function, static, "cpu" if is_tuned else "plain", trusted=trusted, brief=brief)


_program = functools.cache(Program)


def is_tracing() -> bool:
    """Whether a program is being traced, inside which none that is `compiled` may be called."""
    with jax.transfer_guard("allow"):
        return isinstance(jax.device_put(np.int32(0)), jax.core.Tracer)
