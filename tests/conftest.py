import jax
import pytest

from jaxsphere.backend import runtime

# Compiling takes most of the suite's time, so eager calls and the tests' own `jit` go without LLVM's optimiser, except
# in test_kernels. The wrappers' programs, which users' results come from, keep XLA's defaults.
runtime._CPU_OPTIONS |= {"xla_backend_optimization_level": 3, "xla_llvm_disable_expensive_passes": False}


@pytest.fixture
def x64():
    with jax.enable_x64(True):
        yield


@pytest.fixture(autouse=True, scope="module")
def _programs(request):
    jax.config.update("jax_disable_most_optimizations", request.path.stem != "test_kernels")
    yield
    # Each compiled kernel maps memory of its own, and a process may hold only so many maps.
    jax.clear_caches()
