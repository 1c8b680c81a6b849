"""A term's test on checked data."""

import dataclasses
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from jax import Array

from ..arguments import whole_number
from ..backend.batches import Demand
from ..backend.random import Stream, group_keys
from ..backend.settings import own_settings
from ..calibration.resampler import monte_carlo_error
from ..hints import Floats, Label
from ..methods.method import COST_OF_ROWS, Method
from ..methods.plan import Outcome, Plan
from ..methods.reference import upper_tail
from ..models.comparison import compare
from ..models.design import Design
from ..models.term_plan import FlippedTerm, TermPlan, flipped_term, model_of
from ..models.terms import Term
from .batch_runs import Task, run


class DesignTest(NamedTuple):
    method: Method
    calibration: str  # "flip" or "asymptotic"
    n_resamples: int


class Verdict(NamedTuple):
    statistic: Floats  # (data sets,); NaN where it is undefined
    pvalue: Floats
    df: int
    n_resamples: int
    is_exact: bool  # no Monte Carlo error
    resampled: Floats | None  # (data sets, n_resamples), if kept

    @property
    def stderr(self) -> Floats:
        return 0 * self.pvalue if self.is_exact else monte_carlo_error(self.pvalue, self.n_resamples)


class MapOf(NamedTuple):
    """The whole map to which some places belong."""

    n_places: int
    clusters: np.ndarray  # those that are flipped anywhere. Each has one sign at all places.


def term_task(
    read: Callable[[int, int, np.ndarray], Floats],
    shape: tuple[int, int],
    design: Design,
    term: Term,
    labels: tuple[Label, ...],
    test: DesignTest,
    seed: int,
    map_of: MapOf | None = None,
) -> Task:
    """For `shape` = (data sets, k). `read(start, stop, rows)` gives those rows of some data sets."""
    (total, dim), clusters = shape, design.clusters_for(term)
    comparison, source = compare(design, term, dim, roomy=total == 1, places=map_of.n_places if map_of else 1)
    if map_of:
        members = np.searchsorted(map_of.clusters, clusters)[comparison.kinds.members]
        comparison = dataclasses.replace(comparison, kinds=dataclasses.replace(comparison.kinds, members=members))
    with own_settings():
        model = model_of(comparison, test.method, dim, labels, np.float64, data_sets=total)
    plan: Plan = TermPlan(model)
    keys = group_keys(whole_number(seed, "seed", 0), 1)
    if test.calibration == "flip":
        n_flipped = len(map_of.clusters if map_of else clusters)
        plan = flipped_term(model, dim, n_flipped, test.n_resamples, keys[0], "same" if map_of else "mixed")
    numbers = max(len(source), comparison.kinds.members.size * len(comparison.n_clusters)) * dim
    demand = Demand(numbers, COST_OF_ROWS, test.method._searches)
    return Task(_of_rows, plan, keys, lambda start, stop: read(start, stop, source), total, demand)


def _of_rows(shared: tuple[Plan, Array], number: Array, x: Any) -> Outcome:
    return shared[0].evaluate(x, Stream(shared[1], number))


def run_term(
    x: Floats, design: Design, term: Term, labels: tuple[Label, ...], test: DesignTest, seed: int, keep: bool = False
) -> Verdict:
    """Test one term in every data set of x, (data sets, n, k). With `keep`, the flips' statistics are returned too."""
    shape, df = (len(x), x.shape[2]), design.degrees_of_freedom(term, x.shape[2])
    task = term_task(
        lambda start, stop, rows: x[start:stop].take(rows, axis=1), shape, design, term, labels, test, seed
    )
    outcome, resampled, _ = run(task, keep)
    statistic = np.asarray(outcome.statistic)
    if not isinstance(task.plan, FlippedTerm):
        return Verdict(statistic, upper_tail(statistic, (df,)), df, 0, True, None)
    budget = task.plan.budget
    return Verdict(statistic, np.asarray(outcome.pvalue), df, budget.count, budget.enumerated, resampled)
