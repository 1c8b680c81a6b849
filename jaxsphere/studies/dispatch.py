"""Where blocks run: on threads that keep every local core and device busy, or on the user's executor."""

import functools
import importlib.util
import math
import pickle
from collections.abc import Callable
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from typing import Any, Protocol

from ..backend.batches import thread_count
from ..backend.devices import local_devices
from ..extras import require
from .environment import environment
from .worker import CHECK_EVERY, Finished, Worker, run_pickled


class Client(Protocol):
    """What is used of a `dask.distributed.Client`."""

    def submit(self, *arguments: Any, **options: Any) -> Any: ...

    def nthreads(self) -> Any: ...


class Pending(Protocol):
    """A future, of Python's or of Dask's."""

    def result(self) -> list[Finished]: ...

    def cancel(self) -> object: ...


class Dispatcher:
    """Submits ranges of replications. Scheduling and retries are the executor's business."""

    def __init__(self, executor: Executor | Client | None) -> None:
        self._own: Executor | None = None
        if executor is None:
            executor = self._own = ThreadPoolExecutor(thread_count(local_devices()), "jaxsphere")
        self._is_local = isinstance(executor, ThreadPoolExecutor)
        self._submit: Callable[..., Pending]
        # Dask's futures are used as they are: its Executor logs a traceback for one that ends as it is cancelled.
        client: Any = getattr(executor, "_client", executor)
        if hasattr(client, "submit") and hasattr(client, "nthreads"):
            self._submit = functools.partial(client.submit, **{"pure": False, **getattr(executor, "_kwargs", {})})
            # An adaptive cluster has no workers until tasks wait for them.
            self.slots = max(sum(client.nthreads().values()), 16)
        elif isinstance(executor, Executor):
            _refuse_fork(executor)
            self._submit, self.slots = executor.submit, getattr(executor, "_max_workers", 64)
        else:
            raise TypeError(
                f"executor must be a dask.distributed.Client or a concurrent.futures.Executor, not {executor!r}."
            )

    def block_size(self, worker: Worker, n_replications: int, may_stop: bool) -> int:
        """Replications a task: a few for each slot, and long enough to pay for a journey to another process."""
        width, capacity = worker.tiling(local_devices()[0])
        if may_stop:
            return width * min(capacity, math.ceil(CHECK_EVERY / width))
        longest = capacity * (1 if self._is_local else 32)
        return width * min(longest, math.ceil(n_replications / (width * self.slots * (1 if self._own else 4))))

    def submitter(self, worker: Worker) -> Callable[[int, int, int], Pending]:
        if self._is_local:
            return lambda *task: self._submit(worker.run, *task)
        dumps = require("cloudpickle", "dask").dumps if importlib.util.find_spec("cloudpickle") else pickle.dumps
        try:
            payload = dumps(worker)
        except (pickle.PicklingError, AttributeError, TypeError) as error:
            raise TypeError(
                f"This study cannot be sent to other processes: {error}. Define its functions at the top of a module, "
                "or install cloudpickle."
            ) from error
        return lambda *task: self._submit(run_pickled, environment(), payload, *task)

    def close(self) -> None:
        if self._own is not None:
            self._own.shutdown(wait=False, cancel_futures=True)


def _refuse_fork(executor: Executor) -> None:
    context = getattr(executor, "_mp_context", None)
    if isinstance(executor, ProcessPoolExecutor) and context is not None and context.get_start_method() == "fork":
        raise ValueError(
            "This ProcessPoolExecutor forks, and JAX deadlocks in a forked process. Create it with "
            'mp_context=multiprocessing.get_context("spawn").'
        )
