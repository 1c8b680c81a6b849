import os
import shutil
import tempfile
from pathlib import Path

import jax
import pytest

from jaxsphere.backend.cpu import options

# Compiling takes most of the suite's time, so eager calls and the tests' own `jit` go without LLVM's optimiser, except
# in test_kernels. The wrappers' programs, which users' results come from, keep XLA's defaults.
options.OPTIONS |= {"xla_backend_optimization_level": 3, "xla_llvm_disable_expensive_passes": False}

# Where there is a GPU the tests run on it, in several processes that share its memory.
os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")
HAS_GPU = jax.default_backend() == "gpu"


def pytest_configure(config):
    """Many modules need the same programs, so one run's workers and subprocesses share what they compile."""
    if "JAX_COMPILATION_CACHE_DIR" not in os.environ:
        folder = os.environ["JAX_COMPILATION_CACHE_DIR"] = tempfile.mkdtemp(prefix="jaxsphere-programs-")
        config.add_cleanup(lambda: shutil.rmtree(folder, ignore_errors=True))
    os.environ["JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS"] = "0.1"
    jax.config.update("jax_compilation_cache_dir", os.environ["JAX_COMPILATION_CACHE_DIR"])
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.1)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    slow = tuple(Path(__file__).with_name("slow.txt").read_text(encoding="utf-8").splitlines()[1:])
    for item in items:
        if item.nodeid.startswith(slow):
            item.add_marker(pytest.mark.slow)


@pytest.fixture
def x64():
    with jax.enable_x64(True):
        yield


@pytest.fixture(autouse=True, scope="module")
def _programs(request):
    jax.config.update("jax_disable_most_optimizations", request.path.stem != "test_kernels" and not HAS_GPU)
    yield
    # Each compiled kernel maps memory of its own, and a process may hold only so many maps.
    jax.clear_caches()
