"""The loop of a study: submit blocks, count them in order, report progress and save."""

import collections
import sys
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np
from tqdm import tqdm

from ..arguments import probability, whole_number
from ..backend.cores import core_count
from ..backend.runtime import require_memory
from ..backend.tiles import ARRAYS_A_ROW
from ..warning import warn
from .checkpoint import Checkpoint, FilePath
from .design import Design
from .dispatch import Client, Dispatcher, Task
from .tally import Tally, empty_tally
from .worker import Part, Worker


class Finished(NamedTuple):
    tallies: list[Tally]
    statistics: np.ndarray | None  # (P, R, methods), for the one design that keeps them
    samples: tuple[np.ndarray, ...] | None  # (P, R, n_i, k) each


def run(
    designs: Sequence[Design],
    n_replications: int,
    *,
    precision: float | None = None,
    executor: Executor | Client | None = None,
    checkpoint: FilePath | None = None,
    progress: bool | None = None,
    block_size: int | None = None,
) -> Finished:
    """Blocks are counted in order, so a tally always covers the first replications and a checkpoint is one tally."""
    total = whole_number(n_replications, "n_replications", 1)
    _check_room(designs, total, checkpoint)
    precision = None if precision is None else probability(precision, "precision")
    block_size = None if block_size is None else whole_number(block_size, "block_size", 1)
    tallies = [empty_tally(len(d.alphas), len(d.poles), len(d.methods), d.histogram) for d in designs]
    dispatcher = Dispatcher(executor)
    store = None if checkpoint is None else Checkpoint(checkpoint, designs)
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

    def submissions() -> Iterator[tuple[int, Task]]:
        turn = 0
        for index, design in enumerate(designs):
            start = tallies[index].done
            if start >= total or stopped[index]:
                continue
            worker = Worker(design)
            submit, size = (
                dispatcher.submitter(worker),
                block_size or dispatcher.block_size(worker, total, bool(precision)),
            )
            while start < total and not stopped[index]:
                stop = min(start - start % size + size, total)
                yield index, submit(start, stop, turn)
                start, turn = stop, turn + 1

    kept = _Kept(total)
    pending: collections.deque[tuple[int, Task]] = collections.deque()
    source = submissions()
    done = sum(total if stop else tally.done for tally, stop in zip(tallies, stopped, strict=True))
    quiet = not (sys.stderr is not None and sys.stderr.isatty() if progress is None else progress)
    bar = tqdm(
        total=total * len(designs), initial=done, unit="rep", unit_scale=True, disable=quiet, delay=0 if progress else 2
    )
    try:
        while True:
            while len(pending) < 3 * dispatcher.slots and (task := next(source, None)):
                pending.append(task)
            if not pending:
                break
            index, future = pending[0]
            if stopped[index]:
                future.cancel()
            else:
                part = future.result()
                kept.add(part, tallies[index].done)
                tallies[index] = tallies[index].plus(part.tally)
                stopped[index] = precision is not None and tallies[index].is_precise(precision)
                bar.update(part.tally.done + stopped[index] * (total - tallies[index].done))
                if store is not None:
                    store.save(tallies, only_if_due=True)
            pending.popleft()
    finally:
        if store is not None:
            store.save(tallies)
        for _, future in pending:
            future.cancel()
        dispatcher.close()
        bar.close()
    return Finished(tallies, *kept.first(tallies[0].done))


class _Kept:
    """Statistics and samples, written in place so that they are never held twice."""

    def __init__(self, total: int) -> None:
        self._total = total
        self._arrays: list[np.ndarray] = []

    def add(self, part: Part, start: int) -> None:
        if part.statistics is None:
            return
        pieces = [part.statistics.swapaxes(1, 2), *(part.samples or ())]
        self._arrays = self._arrays or [np.empty((len(p), self._total, *p.shape[2:]), p.dtype) for p in pieces]
        for array, piece in zip(self._arrays, pieces, strict=True):
            array[:, start : start + piece.shape[1]] = piece

    def first(self, count: int) -> tuple[np.ndarray | None, tuple[np.ndarray, ...] | None]:
        arrays = [array[:, :count] for array in self._arrays]
        return arrays[0] if arrays else None, tuple(arrays[1:]) or None


def _check_room(designs: Sequence[Design], total: int, checkpoint: FilePath | None) -> None:
    for design in designs:
        itemsize, numbers = np.dtype(design.dtype).itemsize, sum(design.sizes) * design.poles.shape[-1]
        working = float(ARRAYS_A_ROW * numbers * itemsize * core_count())
        require_memory(working, f"Groups of {sum(design.sizes):,} rows", "Use js.asymptotic_power at such sizes.")
        if design.keep:
            size = (
                float(total)
                * len(design.poles)
                * itemsize
                * (len(design.methods) + numbers * (design.keep == "samples"))
            )
            require_memory(size, f"keep={design.keep!r} for {total:,} replications", "Keep less, or run fewer.")
            if checkpoint is not None:
                raise ValueError("A checkpoint holds counts alone, so it cannot go with keep. Drop one of the two.")
    if total > 4 * 10**9:
        raise ValueError(f"One seed gives up to 4e9 replications, not {total:,}. Add up studies with different seeds.")


def warn_of_failures(designs: Sequence[Design], tallies: Sequence[Tally]) -> None:
    for design, tally in zip(designs, tallies, strict=True):
        for method, failed in zip(design.methods, tally.failed.max(axis=0), strict=True):
            if failed:
                warn(
                    f"The statistic of {method} was undefined in up to {failed:,} of {tally.done:,} replications with "
                    f"sizes {design.sizes}: a group had no spread, or a function gave NaN. They are counted in "
                    "n_failed, and power is the share of the others (NaN if there are none)."
                )
