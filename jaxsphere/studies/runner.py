"""The loop of a study: submit blocks, count them in order, report progress and save."""

import collections
import contextlib
import math
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np
from tqdm import tqdm

from ..arguments import probability, whole_number
from ..backend.cores import core_count
from ..backend.devices import local_devices, require_memory
from ..progress import progress_bar
from ..warning import warn
from .checkpoint import Checkpoint, FilePath
from .dispatch import Client, Dispatcher, Pending, explaining_losses
from .pieces import no_counts
from .scenario import Scenario
from .tally import Tally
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
    tallies, kept = list(map(no_counts, scenarios)), _Kept(total)
    with contextlib.closing(Dispatcher(executor)) as dispatcher:
        store, saved = _resumed(checkpoint, scenarios, tallies, total)
        owners = [piece.owner for piece in store.pieces] if store else range(len(scenarios))
        reached = [0] * len(scenarios)
        for owner, tally in zip(owners, saved, strict=True):
            reached[owner] = max(reached[owner], tally.done)
        missing = sum(reached[owner] - tally.done for owner, tally in zip(owners, saved, strict=True))
        with (
            progress_bar(total * len(scenarios) + missing, "rep", progress, sum(reached)) as bar,
            explaining_losses(store and store.path),
        ):
            loop = _Loop(dispatcher, store, bar, kept, block_size)
            if store is not None:
                # What a grid has gained first catches up with the saved counts. From there all go on together.
                loop.advance([piece.of(scenarios) for piece in store.pieces], saved, [reached[i] for i in owners])
                tallies = store.join(saved)
            loop.advance(scenarios, tallies, [total] * len(scenarios), precision)
    return Tallies(tallies, kept.first(tallies[0].done))


def _resumed(
    path: FilePath | None, scenarios: Sequence[Scenario], empty: list[Tally], total: int
) -> tuple[Checkpoint | None, list[Tally]]:
    """The checkpoint, if there is one to use, and the tallies of its pieces."""
    if path is None:
        return None, empty
    store = Checkpoint(path, scenarios)
    saved = store.load(empty)
    if (most := max(tally.done for tally in saved)) <= total:
        return store, saved
    warn(
        f"{store.path} holds more than the {total:,} replications asked for, and only their totals. It is left as it "
        f"is while these are computed anew; ask for {most:,} to use it."
    )
    return None, empty


class _Loop(NamedTuple):
    dispatcher: Dispatcher
    store: Checkpoint | None
    bar: tqdm
    kept: "_Kept"
    block_size: int | None

    def advance(
        self, scenarios: Sequence[Scenario], tallies: list[Tally], totals: list[int], precision: float | None = None
    ) -> None:
        """Bring each tally, in place, to its total or to the precision."""
        stopped = [t.done >= total or t.is_precise(precision) for t, total in zip(tallies, totals, strict=True)]
        self.bar.update(sum(totals[i] - tallies[i].done for i, stop in enumerate(stopped) if stop))
        if self.store is not None and not all(stopped):
            self.store.check_writable()
        workers: collections.deque[Worker] = collections.deque(maxlen=3 * self.dispatcher.slots + 1)

        def submissions() -> Iterator[tuple[int, Pending]]:
            turn = 0
            for index, (scenario, total) in enumerate(zip(scenarios, totals, strict=True)):
                if stopped[index]:
                    continue
                start = tallies[index].done
                request = min(math.ceil((total - start) / len(local_devices())), self.block_size or total)
                workers.append(worker := Worker(scenario, request, precision is not None))
                submit = self.dispatcher.submitter(worker)
                size = self.block_size or self.dispatcher.block_size(worker, total, bool(precision))
                while start < total and not stopped[index]:
                    stop = min(start - start % size + size, total)
                    yield index, submit(start, stop, turn)
                    start, turn = stop, turn + 1

        def add(index: int, parts: list[Finished]) -> None:
            for part in parts:
                self.kept.add(part, tallies[index].done)
                tally = tallies[index] = tallies[index].plus(part.tally)
                stopped[index] = precision is not None and tally.done % CHECK_EVERY == 0 and tally.is_precise(precision)
                self.bar.update(part.tally.done + stopped[index] * (totals[index] - tally.done))
                if stopped[index]:
                    return

        pending: collections.deque[tuple[int, Pending]] = collections.deque()
        source = submissions()
        try:
            while True:
                while len(pending) < 3 * self.dispatcher.slots and (task := next(source, None)):
                    pending.append(task)
                if not pending:
                    break
                index, future = pending[0]
                if stopped[index]:
                    pending.popleft()[1].cancel()
                elif (parts := self.dispatcher.finished(future)) is not None:
                    add(index, parts)
                    pending.popleft()
                if self.store is not None:
                    self.store.save(tallies, only_if_due=True)
        finally:
            if self.store is not None:
                self.store.save(tallies)
            for worker in workers:
                worker.cancel()
            # A cluster that is gone cannot be told, and its error would hide the one that ended the study.
            with contextlib.suppress(Exception):
                for _, future in pending:
                    future.cancel()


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
                * (scenario.n_tests * (3 if scenario.keep == "pvalues" else 1) + numbers * (scenario.keep == "samples"))
            )
            require_memory(size, f"keep={scenario.keep!r} for {total:,} replications", "Keep less, or run fewer.")
            if checkpoint is not None:
                raise ValueError("A checkpoint holds counts alone, so it cannot go with keep. Drop one of the two.")
    if total > _MOST_REPLICATIONS:
        raise ValueError(f"One seed gives up to 4e9 replications, not {total:,}. Add up studies with different seeds.")


def warn_of_failures(scenarios: Sequence[Scenario], tallies: Sequence[Tally]) -> None:
    for scenario, tally in zip(scenarios, tallies, strict=True):
        by_method = tally.failed.reshape(len(scenario.poles), len(scenario.methods), -1).max(axis=(0, 2))
        sizes = f"{scenario.population.n_clusters} clusters" if scenario.population else f"sizes {scenario.sizes}"
        for method, failed in zip(scenario.methods, by_method, strict=True):
            if failed:
                warn(
                    f"The statistic of {method} was undefined in up to {failed:,} of {tally.done:,} replications with "
                    f"{sizes}: a group had no spread, or a function gave NaN. They are counted in "
                    "n_failed, and power is the share of the others (NaN if there are none)."
                )
