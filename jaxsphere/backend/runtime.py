"""What the NumPy wrappers need of the machine: JAX's settings, compiler options, cores and memory."""

import contextlib
import functools
import os
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

import jax
import numpy as np

from .cores import core_count
from .fusion import barriers_suffice
from .memory_maps import Programs

T = TypeVar("T")

# Options of one compilation, so the user's own programs are untouched.
_CPU_OPTIONS = {
    # Sums of products would go to a library that is many times slower on these shapes.
    "xla_cpu_experimental_ynn_fusion_type": "",
    # Keep `optimization_barrier` in force during fusion; leave the cores to whole blocks, which share nothing; and do
    # not compile each scalar of a loop as a kernel of its own.
    "xla_disable_hlo_passes": "cse_barrier_expander,cpu-parallel-task-assigner,while-loop-invariant-code-motion",
    # Where XLA still has its older code generator, that one compiles in little over half the time.
    "xla_cpu_use_fusion_emitters": False,
    # LLVM takes long to read this, and the programs run as fast without it.
    "xla_llvm_enable_alias_scope_metadata": False,
    "xla_cpu_scheduler_type": "CPU_SCHEDULER_TYPE_MEMORY_OPTIMIZED",
}
# A third faster with AVX-512, but JAX 0.10 then computes `arctan` wrongly. So it is only for programs that are known to
# be free of that function, and never for one that holds a user's code.
_WIDE_VECTORS = {"xla_cpu_prefer_vector_width": 512}
# Said outright, so that a wish for wide vectors in `XLA_FLAGS` does not reach a user's function in our programs.
_SAFE_VECTORS = {"xla_cpu_prefer_vector_width": 256}
# XLA compiles a program as this many modules, side by side. Each has a cost, so there is one a core, up to its own 32.
_MODULES, _MOST_MODULES = "xla_cpu_parallel_codegen_split_count", 32
# Half the time to compile and twice the time to run, for a program that runs in milliseconds. Unoptimised code rounds
# differently in another number of modules, so that number is the same on every machine.
_UNOPTIMISED = {"xla_backend_optimization_level": 0, _MODULES: 1}
_QUICKEST_COMPILATION = 0.2  # seconds; a quicker call has made no program
_SURELY_FITS = 2**27  # bytes; JAX itself takes more, and asking for the limit costs a quick call dear
_PROGRAMS = Programs()
_ONE_PROGRAM_EACH = threading.Lock()

# Settings that change what a user's own function computes, and so are the caller's to choose.
_CARRIED = ("threefry_partitionable", "default_prng_impl", "default_matmul_precision")
CallersSettings = Mapping[str, bool | str | None]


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
        jax.numpy_rank_promotion("allow"),
        jax.numpy_dtype_promotion("standard"),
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


def _compiler_options(wide: bool, brief: bool = False) -> dict[str, Any]:
    effort = _UNOPTIMISED if brief else {_MODULES: min(core_count(), _MOST_MODULES)}
    wanted = _CPU_OPTIONS | (_WIDE_VECTORS if wide else _SAFE_VECTORS) | effort
    return {name: value for name, value in wanted.items() if name in _accepted_options()}


@functools.cache
@own_settings()
def _accepted_options() -> frozenset[str]:
    """The options that this XLA knows: they affect speed alone, and a later version may drop any of them."""

    def accepted(options: dict[str, Any]) -> bool:
        try:
            jax.jit(jax.lax.optimization_barrier, compiler_options=options).lower(np.int32(0)).compile()
        except jax.errors.JaxRuntimeError:
            return False
        return True

    if jax.default_backend() != "cpu":
        return frozenset()
    every = _CPU_OPTIONS | _WIDE_VECTORS | _UNOPTIMISED
    return frozenset(every if accepted(every) else (name for name, value in every.items() if accepted({name: value})))


def compiled(function: Callable[..., Any], *static: int, wide: bool = False, brief: bool = False) -> Callable[..., Any]:
    """`jax.jit` with this package's compiler options; `static` lists the static arguments.

    `wide` promises that it holds none of the user's code, and `brief` that it has little to compute.
    """
    with _ONE_PROGRAM_EACH:  # threads that each made their own would each compile it
        return _compiled(function, static, wide, brief)


@functools.cache
def _compiled(function: Callable[..., Any], static: tuple[int, ...], wide: bool, brief: bool) -> Callable[..., Any]:
    options = _compiler_options(wide, brief)
    program = jax.jit(barriers_suffice()(function), static_argnums=static, compiler_options=options)
    _PROGRAMS.add(program.clear_cache)  # type: ignore[attr-defined]

    @functools.wraps(program)
    def call(*arguments: Any) -> Any:
        began = time.monotonic()
        result = program(*arguments)
        if time.monotonic() - began > _QUICKEST_COMPILATION:
            _PROGRAMS.make_room()
        return result

    return call


def is_tracing() -> bool:
    """Whether a program is being traced, inside which none that is `compiled` may be called."""
    with jax.transfer_guard("allow"):
        return isinstance(jax.device_put(np.int32(0)), jax.core.Tracer)


def outside_tracing(function: Callable[[], T]) -> T:
    """`function()` now and under the wrappers' settings, even while a user's program is traced."""
    with ThreadPoolExecutor(1) as thread:  # JAX's state is a thread's own
        return thread.submit(own_settings()(function)).result()


def require_memory(size: float, what: str, mend: str) -> None:
    """Refuse at once a request for more bytes than the machine, or its container, has."""
    if size < _SURELY_FITS:
        return
    limit = 2.0**38
    if hasattr(os, "sysconf"):
        limit = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    container = Path("/sys/fs/cgroup/memory.max")
    if container.is_file() and container.read_text().strip().isdigit():
        limit = min(limit, int(container.read_text()))
    if size > 0.9 * limit:
        raise ValueError(
            f"{what} would need {size / 1e9:,.1f} GB of memory, and there is {limit / 1e9:,.1f} GB. {mend}"
        )
