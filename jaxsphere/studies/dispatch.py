"""Where blocks run: on threads that keep every local core and device busy, or on the user's executor."""

import contextlib
import functools
import importlib.util
import math
import pickle
import time
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor, ProcessPoolExecutor, ThreadPoolExecutor
from typing import Any, Protocol

import jax

from ..backend.batches import thread_count
from ..backend.devices import local_devices
from ..extras import require
from ..warning import warn
from .environment import environment
from .worker import CHECK_EVERY, Finished, Worker, run_pickled

_LOOK_EVERY, _PATIENCE = 1.0, 60.0
"""Seconds between two counts of a Dask cluster's workers, and without any worker before the user is told."""

_FEWEST_SLOTS = 16
"""An adaptive cluster has no workers until tasks wait for them."""

_LOSSES = ("KilledWorker", "CommClosedError", "ClosedClientError")
"""Dask's errors for a worker or scheduler that is gone, by name, since Dask may not be installed."""


class Client(Protocol):
    """What is used of a `dask.distributed.Client`."""

    def submit(self, *arguments: Any, **options: Any) -> Any: ...

    def nthreads(self) -> Any: ...


class Pending(Protocol):
    """A future, of Python's or of Dask's."""

    def result(self, timeout: float | None = None) -> list[Finished]: ...

    def done(self) -> bool: ...

    def cancel(self) -> object: ...


class Dispatcher:
    """Submits ranges of replications. Scheduling and retries are the executor's business."""

    def __init__(self, executor: Executor | Client | None) -> None:
        self._own: Executor | None = None
        self._cluster: Client | None = None
        if executor is None:
            executor = self._own = ThreadPoolExecutor(thread_count(local_devices()), "jaxsphere")
        self._is_local = isinstance(executor, ThreadPoolExecutor)
        self._submit: Callable[..., Pending]
        # Dask's futures are used as they are: its Executor logs a traceback for one that ends as it is cancelled.
        client: Any = getattr(executor, "_client", executor)
        if hasattr(client, "submit") and hasattr(client, "nthreads"):
            self._submit = functools.partial(client.submit, **{"pure": False, **getattr(executor, "_kwargs", {})})
            self._cluster, self._looked, self._staffed = client, -math.inf, time.monotonic()
            self._count_workers()
        elif isinstance(executor, Executor):
            _refuse_fork(executor)
            self._submit, self.slots = executor.submit, getattr(executor, "_max_workers", 64)
        else:
            raise TypeError(
                f"executor must be a dask.distributed.Client or a concurrent.futures.Executor, not {executor!r}."
            )

    def _count_workers(self) -> None:
        """Workers come and go, and the number of tasks in flight follows them."""
        if self._cluster is None or (now := time.monotonic()) < self._looked + _LOOK_EVERY:
            return
        threads = sum(self._cluster.nthreads().values())
        self.slots, self._looked = max(threads, _FEWEST_SLOTS), now
        if threads:
            self._staffed = now
        elif now > self._staffed + _PATIENCE:
            self._staffed = math.inf
            warn(
                f"The Dask cluster has had no worker for {_PATIENCE:g} seconds, so the study is waiting. It goes on "
                "when one joins: start one with `dask worker ADDRESS`. Ctrl-C stops it, and saves any checkpoint."
            )

    def finished(self, task: Pending) -> list[Finished] | None:
        """The task's result; or None if it takes a while, so that the caller can give new workers their tasks."""
        self._count_workers()
        if self._cluster is not None:
            with contextlib.suppress(TimeoutError):
                return task.result(_LOOK_EVERY)
            if not task.done():
                return None
        return task.result()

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


@contextlib.contextmanager
def explaining_losses(checkpoint: object) -> Iterator[None]:
    """Turn an executor's error for a process that is gone into a plain message."""
    try:
        yield
    except Exception as error:
        if not (isinstance(error, BrokenExecutor | CancelledError) or type(error).__name__ in _LOSSES):
            raise
        saved = f"The counts so far are in {checkpoint}: run the study again with that checkpoint to resume."
        raise BrokenExecutor(
            "A worker was killed or the cluster was shut down, so the study has stopped. If workers ran out of memory, "
            "give them more, or pass a smaller block_size. "
            + (saved if checkpoint else "Nothing was saved; pass checkpoint='study.ckpt' to resume after such a fault.")
        ) from error


def refuse_several_processes(executor: object) -> None:
    if executor is None and jax.process_count() > 1:
        raise ValueError(
            f"This is one of {jax.process_count()} processes under jax.distributed, each of which would compute the "
            "whole study. To share it among machines, start Dask workers instead and pass "
            "executor=dask.distributed.Client(address). To run it in this process alone, pass "
            "executor=concurrent.futures.ThreadPoolExecutor()."
        )


def _refuse_fork(executor: Executor) -> None:
    context = getattr(executor, "_mp_context", None)
    if isinstance(executor, ProcessPoolExecutor) and context is not None and context.get_start_method() == "fork":
        raise ValueError(
            "This ProcessPoolExecutor forks, and JAX deadlocks in a forked process. Create it with "
            'mp_context=multiprocessing.get_context("spawn").'
        )
