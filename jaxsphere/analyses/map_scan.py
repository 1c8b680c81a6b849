"""Going through the places of a map a tile at a time, with the same resamples at all of them."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..data.grouped import Data
from ..data.places import Places
from ..hints import Floats
from ..models.comparison import compare
from ..models.design import Design
from ..models.map_plans import blocks_of, bootstrapped_term, permuted_term, strata_of
from ..models.term_plan import FlippedTerm
from ..models.terms import Term
from ..progress import progress_bar
from .batch_runs import Task, in_parts
from .design_runs import DesignTest, MapOf, term_task
from .map_skew import MOST_PLACES, PooledSkew

Indices = NDArray[np.intp]

_FEWEST_TOGETHER = 256


class MapTest(NamedTuple):
    design: Design
    term: Term
    test: DesignTest  # with flips
    calibration: str  # "flip", "permutation" or "bootstrap"
    seed: int
    threshold: float | None  # the statistic that a place must pass to be in a region, if regions are wanted


class Scan(NamedTuple):
    statistics: Floats  # (places,), as are the next three; NaN where there is none
    pvalues: Floats  # not adjusted
    was_run: NDArray[np.bool_]
    diffuse: NDArray[np.bool_]
    maxima: Floats  # of each resample, over all places
    passing: Any  # the resamples' statistics above the threshold: a sparse array, (places, resamples)
    skew: PooledSkew


def scan(places: Places, data: Data, wanted: MapTest, omit: bool, progress: bool | None) -> Scan:
    """Test the places that have all their rows, and with `omit` those that have enough. `data` has the rows' labels."""
    design, term, test, calibration, seed, threshold = wanted
    rows, total, dim = np.concatenate(data.rows), len(places.x), places.x.shape[2]
    usable = places.usable[:, rows]
    complete = np.flatnonzero(usable.all(axis=1))
    partial = np.flatnonzero(usable.any(axis=1) & ~usable.all(axis=1) & omit)
    # A cluster has one sign at all places, whichever others are there.
    flipped = np.flatnonzero(design.counts.any(axis=1)) if len(partial) else design.clusters_for(term)
    map_of, stratum = MapOf(max(len(complete) + len(partial), 1), flipped), strata_of(design.counts[flipped])

    def task_for(chosen: Indices, kept: NDArray[np.bool_]) -> Task:
        def read(start: int, stop: int, source: Indices) -> Floats:
            return places.read(chosen[start:stop], rows[kept][source])

        part = part_with(kept)
        task = term_task(read, (len(chosen), dim), part, term, data.labels, test, seed, map_of)
        plan: Any = task.plan
        assert isinstance(plan, FlippedTerm)
        if calibration == "permutation":
            source, blocks = compare(part, term, dim, roomy=len(chosen) == 1).source, blocks_of(part, term)
            plan = permuted_term(plan.model, blocks, source, np.flatnonzero(kept), dim, test.n_resamples, plan.key)
        elif calibration == "bootstrap":
            plan = bootstrapped_term(plan.model, stratum, dim, test.n_resamples, plan.key)
        return task._replace(plan=plan, keeps_state=True, above=threshold)

    def part_with(kept: NDArray[np.bool_]) -> Design:
        weights = None if design.weights is None else design.weights[kept]
        return replace(design, cells=design.cells[kept], clusters=design.clusters[kept], weights=weights)

    def tasks() -> Iterator[tuple[Indices, Any]]:
        yield complete, whole
        for kept, alike in _by_pattern(usable, partial):
            if part_with(kept).can_test(term, dim):
                # A few places go one at a time, so that all such patterns share their compiled programs.
                few = alike[:, None] if len(alike) < _FEWEST_TOGETHER else [alike]
                yield from ((chosen, task_for(chosen, kept)) for chosen in few)

    whole: Any = task_for(complete, np.ones(len(rows), bool))
    (statistics, pvalues), (was_run, is_diffuse) = np.full((2, total), np.nan), np.zeros((2, total), bool)
    maxima, passing, skew = np.zeros(whole.plan.budget.count), [], PooledSkew(stratum)
    is_sampled = np.zeros(total, bool)
    is_sampled[np.concatenate([complete, partial])[:: max(map_of.n_places // MOST_PLACES, 1)]] = True
    with progress_bar(len(complete) + len(partial), "place", progress) as bar:
        for waiting, task in tasks():
            for outcome, above, largest in in_parts(task, keep=False):
                done, waiting = np.split(waiting, [len(outcome.statistic)])
                statistics[done], pvalues[done], is_diffuse[done] = outcome.statistic, outcome.pvalue, outcome.diffuse
                was_run[done], maxima = True, np.maximum(maxima, np.asarray(largest))
                passing.append((done, above))
                skew.add(task.plan.model.comparison, outcome.state.residuals[is_sampled[done]])
                bar.update(len(done))
    joined = _by_place(passing, total) if passing and threshold is not None else None
    return Scan(statistics, pvalues, was_run, is_diffuse, maxima, joined, skew)


def _by_pattern(usable: NDArray[np.bool_], places: Indices) -> Iterator[tuple[NDArray[np.bool_], Indices]]:
    """Each set of rows that some of these places have, with those places."""
    alike: dict[bytes, list[int]] = {}
    for place in places:
        alike.setdefault(usable[place].tobytes(), []).append(place)
    return ((usable[members[0]], np.array(members)) for members in alike.values())


def _by_place(parts: list[tuple[Indices, Any]], total: int) -> Any:
    """One sparse array with a row for each place, from some places and their rows."""
    from scipy import sparse

    done, arrays = np.concatenate([done for done, _ in parts]), [array for _, array in parts]
    # The last row is empty, and stands for the places that were not run.
    joined = sparse.vstack([*arrays, sparse.csr_array((1, arrays[0].shape[1]), dtype=arrays[0].dtype)], format="csr")
    row = np.full(total, len(done))
    row[done] = np.arange(len(done))
    return joined[row]
