"""The loop of a study: submit blocks, count them in order, report progress and save."""

import collections
import math
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np

from ..arguments import probability, whole_number
from ..backend.cores import core_count
from ..backend.devices import local_devices, require_memory
from ..progress import progress_bar
from ..warning import warn
from .checkpoint import Checkpoint, FilePath
from .dispatch import Client, Dispatcher, Pending
from .scenario import Scenario
from .tally import Tally, empty_tally
from .worker import CHECK_EVERY, Finished, Worker

_ARRAYS_A_ROW = 12
"""About how many arrays as large as the draws a replication holds at once."""

_MOST_REPLICATIONS = 4 * 10**9


class Tallies(NamedTuple):
    tallies: list[Tally]
    kept: list[np.ndarray]  # (P, R, ...) each, for the one scenario that keeps any: see `Finished`


def run(
    scenarios: Sequence[Scenario],
    n_replications: int,
    *,
    precision: float | None = None,
    executor: Executor | Client | None = None,
    checkpoint: FilePath | None = None,
    progress: bool | None = None,
    block_size: int | None = None,
) -> Tallies:
    """Blocks are counted in order, so a tally always covers the first replications and a checkpoint is one tally."""
    total = whole_number(n_replications, "n_replications", 1)
    _check_room(scenarios, total, checkpoint)
    precision = None if precision is None else probability(precision, "precision")
    block_size = None if block_size is None else whole_number(block_size, "block_size", 1)
    tallies = [empty_tally(len(d.alphas), len(d.poles), d.n_tests, d.histogram) for d in scenarios]
    dispatcher = Dispatcher(executor)
    store = None if checkpoint is None else Checkpoint(checkpoint, scenarios)
    if store is not None:
        saved = store.load(tallies)
        if max(tally.done for tally in saved) <= total:
            tallies = saved
        else:
            warn(
                f"{store.path} holds more than the {total:,} replications asked for, and only their totals. It is left "
                f"as it is while these are computed anew; ask for {max(t.done for t in saved):,} to use it."
            )
            store = None
    stopped = [tally.is_precise(precision) for tally in tallies]
    if store is not None and not all(stop or t.done >= total for t, stop in zip(tallies, stopped, strict=True)):
        store.check_writable()

    workers: collections.deque[Worker] = collections.deque(maxlen=3 * dispatcher.slots + 1)

    def submissions() -> Iterator[tuple[int, Pending]]:
        turn = 0
        for index, scenario in enumerate(scenarios):
            start = tallies[index].done
            if start >= total or stopped[index]:
                continue
            request = min(math.ceil((total - start) / len(local_devices())), block_size or total)
            workers.append(worker := Worker(scenario, request, precision is not None))
            submit, size = (
                dispatcher.submitter(worker),
                block_size or dispatcher.block_size(worker, total, bool(precision)),
            )
            while start < total and not stopped[index]:
                stop = min(start - start % size + size, total)
                yield index, submit(start, stop, turn)
                start, turn = stop, turn + 1

    kept = _Kept(total)
    pending: collections.deque[tuple[int, Pending]] = collections.deque()
    source = submissions()
    done = sum(total if stop else tally.done for tally, stop in zip(tallies, stopped, strict=True))
    bar = progress_bar(total * len(scenarios), "rep", progress, done)
    try:
        while True:
            while len(pending) < 3 * dispatcher.slots and (task := next(source, None)):
                pending.append(task)
            if not pending:
                break
            index, future = pending[0]
            if stopped[index]:
                future.cancel()
            for part in () if stopped[index] else future.result():
                kept.add(part, tallies[index].done)
                tally = tallies[index] = tallies[index].plus(part.tally)
                stopped[index] = precision is not None and tally.done % CHECK_EVERY == 0 and tally.is_precise(precision)
                bar.update(part.tally.done + stopped[index] * (total - tally.done))
                if stopped[index]:
                    break
            if store is not None:
                store.save(tallies, only_if_due=True)
            pending.popleft()
    finally:
        if store is not None:
            store.save(tallies)
        for _, future in pending:
            future.cancel()
        for worker in workers:
            worker.cancel()
        dispatcher.close()
        bar.close()
    return Tallies(tallies, kept.first(tallies[0].done))


class _Kept:
    """What `keep=` asks for, written in place so that they are never held twice."""

    def __init__(self, total: int) -> None:
        self._total = total
        self._arrays: list[np.ndarray] = []

    def add(self, part: Finished, start: int) -> None:
        self._arrays = self._arrays or [np.empty((x.shape[1], self._total, *x.shape[2:]), x.dtype) for x in part.kept]
        for array, x in zip(self._arrays, part.kept, strict=True):
            array[:, start : start + len(x)] = x.swapaxes(0, 1)

    def first(self, count: int) -> list[np.ndarray]:
        return [array[:, :count] for array in self._arrays]


def _check_room(scenarios: Sequence[Scenario], total: int, checkpoint: FilePath | None) -> None:
    for scenario in scenarios:
        itemsize, numbers = np.dtype(scenario.dtype).itemsize, sum(scenario.sizes) * scenario.poles.shape[-1]
        working = float(_ARRAYS_A_ROW * numbers * itemsize * core_count())
        require_memory(working, f"Groups of {sum(scenario.sizes):,} rows", "Use js.asymptotic_power at such sizes.")
        if scenario.keep:
            size = (
                float(total)
                * len(scenario.poles)
                * itemsize
                * (len(scenario.methods) + numbers * (scenario.keep == "samples"))
            )
            require_memory(size, f"keep={scenario.keep!r} for {total:,} replications", "Keep less, or run fewer.")
            if checkpoint is not None:
                raise ValueError("A checkpoint holds counts alone, so it cannot go with keep. Drop one of the two.")
    if total > _MOST_REPLICATIONS:
        raise ValueError(f"One seed gives up to 4e9 replications, not {total:,}. Add up studies with different seeds.")


def warn_of_failures(scenarios: Sequence[Scenario], tallies: Sequence[Tally]) -> None:
    for scenario, tally in zip(scenarios, tallies, strict=True):
        for method, failed in zip(scenario.methods, tally.failed.max(axis=0), strict=True):
            if failed:
                warn(
                    f"The statistic of {method} was undefined in up to {failed:,} of {tally.done:,} replications with "
                    f"sizes {scenario.sizes}: a group had no spread, or a function gave NaN. They are counted in "
                    "n_failed, and power is the share of the others (NaN if there are none)."
                )
