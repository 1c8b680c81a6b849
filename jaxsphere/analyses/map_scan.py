"""Going through the places of a map a tile at a time, with the same flips at all of them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..data.grouped import Data
from ..data.places import Places
from ..hints import Floats
from ..models.design import Design
from ..models.term_plan import FlippedTerm
from ..models.terms import Term
from ..progress import progress_bar
from .batch_runs import Task, in_parts
from .design_runs import DesignTest, MapOf, term_task

Indices = NDArray[np.intp]

_FEWEST_TOGETHER = 256


class Scan(NamedTuple):
    statistics: Floats  # (places,), as are the next three; NaN where there is none
    pvalues: Floats  # not adjusted
    was_run: NDArray[np.bool_]
    diffuse: NDArray[np.bool_]
    maxima: Floats  # of each flip, over all places
    df: int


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

    map_of = MapOf(max(len(complete) + len(partial), 1), flipped)

    def task_for(chosen: Indices, kept: NDArray[np.bool_]) -> Task:
        def read(start: int, stop: int, source: Indices) -> Floats:
            return places.read(chosen[start:stop], rows[kept][source])

        return term_task(read, (len(chosen), dim), part_with(kept), term, data.labels, test, seed, map_of)

    def part_with(kept: NDArray[np.bool_]) -> Design:
        return Design(design.levels, design.cells[kept], design.clusters[kept])

    def tasks() -> Iterator[tuple[Indices, Task]]:
        yield complete, whole
        for kept, alike in _by_pattern(usable, partial):
            if part_with(kept).can_test(term, dim):
                # A few places go one at a time, so that all such patterns share their compiled programs.
                few = alike[:, None] if len(alike) < _FEWEST_TOGETHER else [alike]
                yield from ((chosen, task_for(chosen, kept)) for chosen in few)

    whole = task_for(complete, np.ones(len(rows), bool))
    assert isinstance(whole.plan, FlippedTerm)
    (statistics, pvalues), (was_run, is_diffuse) = np.full((2, total), np.nan), np.zeros((2, total), bool)
    maxima = np.zeros(whole.plan.budget.count)
    with progress_bar(len(complete) + len(partial), "place", progress) as bar:
        for waiting, task in tasks():
            for outcome, _, largest in in_parts(task, keep=False):
                done, waiting = np.split(waiting, [len(outcome.statistic)])
                statistics[done], pvalues[done], is_diffuse[done] = outcome.statistic, outcome.pvalue, outcome.diffuse
                was_run[done], maxima = True, np.maximum(maxima, np.asarray(largest))
                bar.update(len(done))
    return Scan(statistics, pvalues, was_run, is_diffuse, maxima, design.degrees_of_freedom(term, dim))


def _by_pattern(usable: NDArray[np.bool_], places: Indices) -> Iterator[tuple[NDArray[np.bool_], Indices]]:
    """Each set of rows that some of these places have, with those places."""
    alike: dict[bytes, list[int]] = {}
    for place in places:
        alike.setdefault(usable[place].tobytes(), []).append(place)
    return ((usable[members[0]], np.array(members)) for members in alike.values())
