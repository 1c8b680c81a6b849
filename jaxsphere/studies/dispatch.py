"""Where blocks run: on threads that keep every local core and device busy, or on the user's executor."""

import importlib.util
import math
import pickle
from collections.abc import Callable
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from typing import Any

import jax

from ..backend.runtime import core_count
from ..extras import require
from .worker import Part, Worker, run_pickled


class Dispatcher:
    """Submits ranges of replications. Scheduling and retries are the executor's business."""

    def __init__(self, executor: Any) -> None:
        self._is_own = executor is None
        self.executor: Executor
        if executor is None:
            devices = jax.local_devices()
            # One XLA call on a tile keeps one core busy; an accelerator needs a second call queued behind the first.
            self.slots = core_count() if devices[0].platform == "cpu" else 2 * len(devices)
            self.executor = ThreadPoolExecutor(self.slots, "jaxsphere")
        elif isinstance(executor, Executor):
            _refuse_fork(executor)
            self.executor, self.slots = executor, getattr(executor, "_max_workers", 64)
        elif hasattr(executor, "get_executor") and hasattr(executor, "nthreads"):
            # An adaptive cluster has no workers until tasks wait for them.
            self.executor, self.slots = executor.get_executor(pure=False), max(sum(executor.nthreads().values()), 16)
        else:
            raise TypeError(
                f"executor must be a dask.distributed.Client or a concurrent.futures.Executor, not {executor!r}."
            )

    def block_size(self, worker: Worker, n_replications: int, fixed: bool) -> int:
        """Replications a task: a few for each slot, and long enough to pay for a journey to another process.

        A `fixed` size depends on the design alone, so that an early stop falls at the same count wherever it runs.
        """
        width, capacity = worker.shape(jax.local_devices()[0])
        if fixed:
            return width * min(capacity, math.ceil(1024 / width))
        longest = capacity * (1 if isinstance(self.executor, ThreadPoolExecutor) else 32)
        return width * min(longest, math.ceil(n_replications / (width * self.slots * (1 if self._is_own else 4))))

    def submitter(self, worker: Worker) -> Callable[[int, int, int], "Future[Part]"]:
        if isinstance(self.executor, ThreadPoolExecutor):
            return lambda *task: self.executor.submit(worker.run, *task)
        dumps = require("cloudpickle", "dask").dumps if importlib.util.find_spec("cloudpickle") else pickle.dumps
        try:
            payload = dumps(worker)
        except (pickle.PicklingError, AttributeError, TypeError) as error:
            raise TypeError(
                f"This study cannot be sent to other processes: {error}. Define its functions at the top of a module, "
                "or install cloudpickle."
            ) from error
        return lambda *task: self.executor.submit(run_pickled, payload, *task)

    def close(self) -> None:
        if self._is_own:
            self.executor.shutdown(wait=False, cancel_futures=True)


def _refuse_fork(executor: Executor) -> None:
    context = getattr(executor, "_mp_context", None)
    if isinstance(executor, ProcessPoolExecutor) and context is not None and context.get_start_method() == "fork":
        raise ValueError(
            "This ProcessPoolExecutor forks, and JAX deadlocks in a forked process. Create it with "
            'mp_context=multiprocessing.get_context("spawn").'
        )
