"""Going through the places of a map a chunk at a time, with the same flips at all of them."""

import dataclasses
import sys
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from tqdm import tqdm

from ..data.grouped import Data
from ..data.places import Places
from ..designs import programs
from ..designs.comparison import Design
from ..designs.terms import Term
from ..hints import Floats
from .design_runs import DesignTest, Runner, in_rounds, runner_of

Indices = NDArray[np.intp]


class Scan(NamedTuple):
    statistics: Floats  # (places,), as are the next three; NaN where there is none
    extreme: Indices  # how many flips reached the statistic
    was_run: NDArray[np.bool_]
    diffuse: NDArray[np.bool_]
    maxima: Floats  # of each flip, over all places
    df: int


class _Chunk(NamedTuple):
    places: Indices
    rows: Indices  # the user's, cell after cell
    runner: Runner


def scan(
    places: Places,
    data: Data,
    design: Design,
    term: Term,
    test: DesignTest,
    seed: int,
    omit: bool,
    progress: bool | None,
) -> Scan:
    """Test the places that have all their rows, and with `omit` those that have enough. `data` has the rows' labels."""
    rows, total, dim = np.concatenate(data.rows), len(places.x), places.x.shape[2]
    usable = places.usable[:, rows]
    complete = np.flatnonzero(usable.all(axis=1))
    partial = np.flatnonzero(usable.any(axis=1) & ~usable.all(axis=1) & omit)
    # A cluster has one sign at all places, whichever others are there.
    flipped = np.flatnonzero(design.counts.any(axis=1)) if len(partial) else design.clusters_for(term)

    def runner_for(part: Design, n_places: int) -> Runner:
        comparison = part.compare(term, roomy=n_places == 1, places=max(len(complete) + len(partial), 1))
        members = np.searchsorted(flipped, part.clusters_for(term))[comparison.kinds.members]
        comparison = dataclasses.replace(comparison, kinds=dataclasses.replace(comparison.kinds, members=members))
        runner = runner_of(comparison, test, (n_places, len(part.cells), dim), data.labels, len(flipped), seed)
        # Float32 is twice as fast, and its rounding far below the Monte Carlo error. But it could break the ties of
        # enumerated flips, or lose the smallest variance of several contrasts.
        is_safe = len(comparison.contrast) == 1 and not runner.flips.enumerated
        return runner._replace(flips=dataclasses.replace(runner.flips, dtype="float32")) if is_safe else runner

    def chunks() -> Iterator[_Chunk]:
        yield from (_Chunk(complete[i : i + whole.width], rows, whole) for i in range(0, len(complete), whole.width))
        for kept, alike in _by_pattern(usable, partial):
            part = Design(design.levels, design.cells[kept], design.clusters[kept])
            if part.can_test(term, dim):
                # One place at a time, so that all patterns share a few compiled programs.
                runner = runner_for(part, 1)
                yield from (_Chunk(place, rows[kept], runner) for place in alike[:, None])

    def run(chunk: _Chunk) -> tuple[Indices, programs.Tally]:
        return chunk.places, chunk.runner(programs.tallies, places.read(chunk.places, chunk.rows))

    whole = runner_for(design, max(len(complete), 2))
    was_run, is_unclear, maxima = np.zeros(total, bool), np.zeros(total, bool), np.zeros(whole.flips.count)
    found = Scan(np.full(total, np.nan), np.zeros(total, np.intp), was_run, is_unclear, maxima, whole.df)
    with progress_bar(len(complete) + len(partial), "place", progress) as bar:
        for chosen, tally in in_rounds(run, chunks()):
            found.statistics[chosen] = tally.statistic[: len(chosen)]
            found.extreme[chosen] = tally.extreme[: len(chosen)]
            found.was_run[chosen], found.diffuse[chosen] = True, tally.diffuse[: len(chosen)]
            np.maximum(found.maxima, tally.maxima[: len(found.maxima)], out=found.maxima)
            bar.update(len(chosen))
    return found


def progress_bar(total: int, unit: str, progress: bool | None) -> tqdm:
    """By default, shown on a terminal after two seconds."""
    shown = sys.stderr is not None and sys.stderr.isatty() if progress is None else progress
    return tqdm(total=total, unit=unit, unit_scale=True, disable=not shown, delay=0 if progress else 2)


def _by_pattern(usable: NDArray[np.bool_], places: Indices) -> Iterator[tuple[NDArray[np.bool_], Indices]]:
    """Each set of rows that some of these places have, with those places."""
    alike: dict[bytes, list[int]] = {}
    for place in places:
        alike.setdefault(usable[place].tobytes(), []).append(place)
    return ((usable[members[0]], np.array(members)) for members in alike.values())
