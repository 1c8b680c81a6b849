"""The fit of a regression and the tests of its terms, on checked data."""

import functools
import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array

from ..backend.batches import Demand
from ..backend.random import Stream, group_keys
from ..estimates.slopes import Leverage, leverage_of
from ..hints import Floats
from ..methods.method import COST_OF_ROWS
from ..methods.plan import Outcome, Plan
from ..models.covariate_fit import FitPlan, Fitted, Regressors
from ..models.covariate_start import GAIN, TURNS, Grouping, Guess, Search
from ..models.covariate_wald import FlippedCovariates, flipped_covariates
from ..models.geometry import Axes, Directional
from .batch_runs import Task, run
from .covariates import Formula, orthonormal, within_clusters

_MOST_SEARCHED = 512
"""The rows on which steep slopes are looked for."""


class Problem(NamedTuple):
    """All that is known before the directions are."""

    axial: bool  # beyond the circle
    formula: Formula
    values: Sequence[np.ndarray]  # of each variable: a covariate's, (n, columns), or a factor's codes, (n,)
    basis: Floats  # (n, p), and the matrix that makes it of the formula's, (p, p)
    transform: Floats
    weights: Floats  # (n,), with a sum of one
    cluster: np.ndarray | None  # (n,), numbered from zero without gaps
    within: bool  # each cluster has a direction of its own
    leverage: Leverage
    dfs: Floats  # of each term, by Satterthwaite: one less than the rows or clusters that it rests on

    @property
    def n_clusters(self) -> int:
        return len(self.basis) if self.cluster is None else int(self.cluster.max()) + 1


def problem_of(
    formula: Formula,
    values: Sequence[np.ndarray],
    weights: Floats,
    cluster: np.ndarray | None,
    axial: bool,
    within: bool,
) -> Problem:
    matrix = formula.matrix([variable.coded(own) for variable, own in zip(formula.variables, values, strict=True)])
    if within and cluster is not None:
        formula, matrix = within_clusters(formula, matrix, weights, cluster)
    basis, transform = orthonormal(formula, matrix, weights)
    leverage = leverage_of(basis, weights, cluster)
    dfs = np.array([min(map(leverage.df, _single_effects(transform[columns]))) for columns in formula.columns])
    return Problem(axial, formula, values, basis, transform, weights, cluster, within, leverage, dfs)


def _single_effects(rows: Floats) -> list[Floats]:
    """A term's coefficients, and minus their sum: in a factor, that is the last level's."""
    return [*rows, -rows.sum(axis=0)] if len(rows) > 1 else [*rows]


class TermTests(NamedTuple):
    statistics: Floats  # (data sets, terms), as are the p-values
    pvalues: Floats
    n_resamples: int
    is_exact: bool


def fit_and_test(problem: Problem, x: Floats, n_resamples: int, seed: int) -> tuple[Fitted, TermTests]:
    """For rows, (data sets, n, k), with axes on the circle doubled. The fit's arrays have the data sets first."""
    (total, n, dim), p, keys = x.shape, problem.basis.shape[1], group_keys(seed, 1)
    length = _padded(n, total)
    plan = fit_plan(problem, length, length if problem.cluster is None else _padded(problem.n_clusters, total))
    demand = Demand(length * max(p * dim, len(TURNS)) + dim**2, COST_OF_ROWS)
    read = functools.partial(_part, _pad(x, length, 1))
    fitted = run(Task(_evaluate, plan, keys, read, total, demand), False).outcome.state

    sizes = np.array([len(columns) for columns in problem.formula.columns])
    statistics, pvalues = np.zeros((2, total, len(sizes)))
    for size in np.unique(sizes):
        terms = np.flatnonzero(sizes == size)
        test = terms_plan(problem, plan.regressors, terms, dim, n_resamples, keys[0])
        demand = Demand((length + plan.regressors.n_clusters * (1 + size**2)) * p * dim * len(terms), COST_OF_ROWS)
        outcome = run(Task(_evaluate, test, keys, functools.partial(_part, fitted.fit), total, demand), True).outcome
        statistics[:, terms], pvalues[:, terms] = outcome.statistic, outcome.pvalue
    real = slice(problem.n_clusters)
    fitted = fitted._replace(fit=fitted.fit._replace(rows=fitted.fit.rows[:, :n]))
    fitted = fitted._replace(scores=fitted.scores[..., real], agreement=fitted.agreement[:, real])
    return fitted, TermTests(statistics, pvalues, test.budget.count, test.budget.enumerated)


def fit_plan(problem: Problem, length: int, n_clusters: int) -> FitPlan:
    """With the rows and the clusters padded to these numbers."""
    cluster = None if problem.cluster is None else _pad(problem.cluster, length)
    weights, geometry = (
        np.pad(problem.weights, (0, length - len(problem.basis))),
        Axes() if problem.axial else Directional(),
    )
    regressors = Regressors(_pad(problem.basis, length), weights, cluster, n_clusters, geometry, problem.within)
    return FitPlan(regressors, _guess(problem, length))


def terms_plan(
    problem: Problem,
    regressors: Regressors,
    terms: np.ndarray,
    dim: int,
    n_resamples: int,
    key: np.ndarray,
    settled_above: float | None = None,
) -> FlippedCovariates:
    """The tests of the terms with these numbers, which have equally many columns."""
    columns = problem.formula.columns
    contrasts = np.linalg.qr(np.stack([problem.transform[columns[term]].T for term in terms]))[0].mT
    is_weighted, dfs = bool(np.ptp(problem.weights) > 0), problem.dfs[terms]
    return flipped_covariates(
        regressors, contrasts, dfs, is_weighted, dim, problem.n_clusters, n_resamples, key, settled_above
    )


def _evaluate(shared: tuple[Plan, Array], number: Array, data: Any) -> Outcome:
    return shared[0].evaluate(data, Stream(shared[1], number))


def _part(arrays: Any, start: int, stop: int) -> Any:
    return jax.tree.map(lambda array: array[start:stop], arrays)


def _guess(problem: Problem, length: int) -> Guess:
    formula, n = problem.formula, len(problem.basis)
    is_factor = [variable.levels is not None for variable in formula.variables]

    def grouping(variables: Sequence[int], by_cluster: bool = False, rows: np.ndarray | None = None) -> Grouping:
        rows = np.minimum(np.arange(length), n - 1) if rows is None else rows
        codes = problem.cluster[rows] if by_cluster and problem.cluster is not None else np.zeros(len(rows), np.intp)
        for own in (problem.values[i][rows] for i in variables if is_factor[i]):
            codes = np.unique(codes * (own.max() + 1) + own, return_inverse=True)[1]
        return Grouping(codes, int(codes.max()) + 1)

    cells, columns, groups = grouping(range(len(is_factor)), problem.within), [], []
    row_of_cell = np.zeros(cells.count, np.intp)
    row_of_cell[cells.codes[:n]] = np.arange(n)
    of_factors = [(1, grouping((), by_cluster=True))] if problem.within else []
    for term in formula.terms:
        covariates = [formula.variables[i].coded(problem.values[i]).T for i in term if not is_factor[i]]
        if not covariates:
            of_factors.append((len(term), grouping(term)))
            continue
        for parts in itertools.product(*covariates):
            columns.append(functools.reduce(np.multiply, parts))
            groups.append(grouping(term, rows=row_of_cell).codes)
    search = _search(problem, _pad(np.array(columns), length, 1), cells, np.array(groups))
    factors = tuple(own for size, own in of_factors if size == 1) or (cells,)
    return Guess(search, factors, tuple(own for size, own in of_factors if size > 1))


def _search(problem: Problem, values: Floats, cells: Grouping, groups: np.ndarray) -> Search:
    length = values.shape[1]
    sample = np.sort(np.random.default_rng(0).choice(length, min(length, _MOST_SEARCHED), replace=False))
    slopes = np.array([_trial_slopes(own[sample], np.ptp(own)) for own in values])
    gains = np.array([_least_gains(own[: len(problem.basis)], problem) for own in values])
    return Search(values, sample, cells, Grouping(groups, int(groups.max()) + 1), slopes, gains)


def _trial_slopes(sampled: Floats, extent: float) -> Floats:
    """Over half a turn from one value to the next cannot be told from less, the other way round, and is not tried."""
    gaps, slopes = np.diff(np.sort(sampled)), 2 * np.pi * TURNS / extent
    gaps = gaps[gaps > 1e-9 * extent]
    return np.where(np.abs(slopes) * (np.median(gaps) if len(gaps) else extent) <= np.pi, slopes, 0)


def _least_gains(values: Floats, problem: Problem) -> Floats:
    """What each trial slope must bring."""
    if problem.cluster is None:
        return GAIN
    if problem.within:  # each cluster's own direction adds its noise
        return GAIN * np.sqrt(problem.n_clusters)
    # A cluster that keeps one value fits a slope by chance as one row does, however many it has.
    sums = np.bincount(problem.cluster, values - values.mean())
    return GAIN * max((sums**2).sum() / (len(values) * values.var()), 1)


def _padded(size: int, data_sets: int) -> int:
    """A length that like data sets share, and with it their compiled programs."""
    step = 1 << max(size.bit_length() - 5, 0) if data_sets > 1 or size > 1024 else max(1 << size.bit_length(), 64)
    return size + -size % step


def _pad(values: np.ndarray, length: int, axis: int = 0) -> np.ndarray:
    """With copies of the last."""
    return np.concatenate([values, values.take(np.full(length - values.shape[axis], -1), axis)], axis)
