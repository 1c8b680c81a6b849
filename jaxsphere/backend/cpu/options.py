"""Options of XLA's CPU compiler. They hold for one compilation, so the user's own programs are untouched."""

import functools
from typing import Any

import jax
import numpy as np

from ..cores import core_count
from ..settings import own_settings

OPTIONS = {
    # Sums of products would go to a library that is many times slower on these shapes.
    "xla_cpu_experimental_ynn_fusion_type": "",
    # Keep `optimization_barrier` in force during fusion; leave the cores to whole tiles, which share nothing; and do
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


def compiler_options(trusted: bool, brief: bool) -> dict[str, Any]:
    effort = _UNOPTIMISED if brief else {_MODULES: min(core_count(), _MOST_MODULES)}
    wanted = OPTIONS | (_WIDE_VECTORS if trusted else _SAFE_VECTORS) | effort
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

    every = OPTIONS | _WIDE_VECTORS | _UNOPTIMISED
    return frozenset(every if accepted(every) else (name for name, value in every.items() if accepted({name: value})))
