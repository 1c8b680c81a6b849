"""How a mean direction changes with continuous covariates, beside any factors."""

import dataclasses
from collections.abc import Iterable, Mapping
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ..arguments import probability, whole_number
from ..data.columns import check_alignment
from ..data.grouped import Compare, Data, gather, source_of
from ..data.labels import places_in
from ..data.validation import vectors
from ..estimates.axes import as_axes
from ..estimates.principal import doubled, halved
from ..estimates.slopes import Leverage, heading_of, slope_interval
from ..hints import DirectionsLike, Labels, NanPolicy
from ..methods.reference import critical_value
from ..models.covariate_fit import Fitted
from ..models.design import FEWEST_CLUSTERS
from ..results.result import keeps_warnings
from ..warning import warn
from .clustered import columns_of
from .covariates import Formula, Variable, covariate_values, formula_of, named
from .factors import TermName
from .regression_result import Curve, RegressionResult
from .regression_runs import Problem, TermTests, fit_and_test, problem_of

__all__ = ["RegressionResult", "regression"]

_UNIFORM_BY_CHANCE = 0.005
"""How often uniform rows may pass for ones that follow the fit."""
_FEWEST_DF, _FEWEST_DF_IF_EVEN = 2.5, 1.25
"""With fewer degrees of freedom, a term's test is far from its level; see `examples/regression.py`. That of a covariate
errs on the cautious side, unless a few clusters outweigh the rest."""
_WIDEST_ASIDE = 40
"""Degrees. Where the fitted means have a larger standard deviation across their main arc, levels reach 0.1."""


@keeps_warnings
def regression(
    x: DirectionsLike,
    covariates: Mapping[str, ArrayLike] | None = None,
    factors: Mapping[str, Labels] | None = None,
    clusters: Labels | None = None,
    interactions: Iterable[TermName] = (),
    *,
    level: float = 0.95,
    compare: Compare | None = None,
    weights: ArrayLike | Literal["clusters"] | None = None,
    axial: bool = False,
    order: Mapping[str, Labels] | None = None,
    n_resamples: int = 9999,
    seed: int = 0,
    counts: ArrayLike | None = None,
    normalize: bool = False,
    nan_policy: NanPolicy = "raise",
) -> RegressionResult:
    """Fit a mean direction that turns steadily with each covariate, and test each term given all the others.

    On the circle the terms' angles add. Beyond it, they add in the tangent space at the centre of the fit. The p-values
    come from flipping the signs of residuals, so the rows need follow no particular distribution or share one spread.
    Where the spread changes with the terms, the tests give tight rows more weight, unless you give `weights`.

    Args:
        x: (n, k) unit vectors, (..., n, k) for a batch, or what `read_directions` returns.
        covariates: n numbers by each covariate's name, as a mapping or a data frame. An (n, c) array is one term of c
            columns: that is how a circular covariate enters, as `js.from_angles(wind, 360)`. By default, those that
            were read.
        factors: n labels by each factor's name. By default, those that were read.
        clusters: n labels of the sites or subjects. A covariate may vary between them or within them.
        interactions: such as ["dose:age"]. A term that is part of one is tested at the mean of the other covariates,
            and on average over the levels of the other factors.
        level: of the slopes' intervals and the predictions' bands.
        compare: on the circle, "turns" gives each cluster a direction of its own, and fits the changes within clusters.
            Use it for subjects that lie all round the circle. By default the rows' "means" are fitted.
        order: the levels of any factor in the order for the result; by default, sorted.

    The other arguments are those of `anova`.

    Returns:
        A test of each term, and the slopes in degrees a unit with their intervals. `print` it for the tables.

    These bearings turn through north by about 5° for each unit of dose:

    >>> import jaxsphere as js
    >>> bearings = [338, 349, 347, 358, 356, 9, 8, 19, 16, 28, 33, 32]
    >>> result = js.regression(js.from_angles(bearings, 360), {"dose": range(12)})
    >>> round(result.slopes["dose"], 1), bool(result.pvalues[0] < 0.01)
    (5.0, True)
    >>> js.to_angles(result.predict({"dose": [0, 12]}), 360).round().tolist()
    [340.0, 40.0]
    """
    level, n_resamples = probability(level, "level"), whole_number(n_resamples, "n_resamples", 1)
    options = {
        "normalize": normalize,
        "nan_policy": nan_policy,
        "counts": counts,
        "weights": weights,
        "compare": compare,
    }
    data, variables, values = _gather(x, covariates, factors, clusters, order, options)
    data = as_axes(data, axial)
    problem = _problem(data, formula_of(variables, interactions), values)
    formula, transform, doubles = problem.formula, problem.transform, data.axial and data.dim == 2
    leverage, rows = problem.leverage, doubled(data.samples[0]) if doubles else data.samples[0]
    _check_leverage(data, leverage)
    fitted, tests = fit_and_test(problem, rows, n_resamples, whole_number(seed, "seed", 0))
    _check_tests(data, problem, tests)
    _warn_if_diffuse(data, problem, fitted)
    _warn_if_curved(data, fitted)

    base, coefficients = np.asarray(fitted.fit.base), np.asarray(fitted.fit.coefficients)
    scores = leverage.restored(np.asarray(fitted.scores))
    shares = np.asarray(fitted.fit.inverse) @ scores.reshape(*scores.shape[:2], -1)  # (data sets, p, k × clusters)
    if problem.axial:
        sign = np.where(base[:, -1:] < 0, -1, 1)
        base, coefficients = sign * base, sign[:, None] * coefficients
    slopes, intervals, headings = {}, {}, {}
    for name, row in formula.slopes().items():
        row = row @ transform
        own_shares = (row @ shares).reshape(len(base), data.dim, -1).mT
        found = slope_interval(row @ coefficients, own_shares, leverage.df(row), base, level)
        slopes[name], low, high = map(data.shaped, data.units.degrees(np.degrees(found)) / (1 + doubles))
        intervals[name] = low, high
        if data.dim == 3:
            headings[name] = data.shaped(heading_of(row @ coefficients, base))
    covariance = shares @ shares.mT
    df = min(map(leverage.df, [np.eye(len(transform))[0], *transform[1:]]))
    stderr = 0 * tests.pvalues if tests.is_exact else np.sqrt(tests.pvalues * (1 - tests.pvalues) / tests.n_resamples)
    return RegressionResult(
        terms=tuple(map(formula.name, formula.terms)),
        statistics=data.shaped(tests.statistics),
        df=np.array([len(columns) * (data.dim - 1) for columns in formula.columns]),
        pvalues=data.shaped(tests.pvalues),
        pvalue_stderr=data.shaped(stderr),
        slopes=slopes,
        intervals=intervals,
        headings=headings,
        level=level,
        direction=data.shaped(halved(base) if doubles else base),
        resultant_length=data.shaped(np.asarray(fitted.agreement).sum(axis=1)),
        n=data.sizes[0],
        n_clusters=None if problem.cluster is None else problem.n_clusters,
        within=problem.within,
        n_omitted=data.n_omitted,
        n_resamples=tests.n_resamples,
        units=data.units,
        _curve=Curve(
            formula, transform, base, coefficients, covariance, df, doubles, np.asarray(fitted.fit.rows[0]), values
        ),
    )


def _problem(data: Data, formula: Formula, values: list[np.ndarray]) -> Problem:
    n, within = data.sizes[0], data.compare == "turns"
    weights = (data.weights[0] if data.weights else np.ones(n)) / n
    cluster = None if data.clusters is None else np.unique(data.clusters[0], return_inverse=True)[1]
    if within and (cluster is None or data.dim > 2):
        raise ValueError("compare='turns' is for angles on the circle that come in clusters. Leave it out.")
    return problem_of(formula, values, weights, cluster, data.axial and data.dim > 2, within)


def _gather(
    x: Any, covariates: Any, factors: Any, clusters: Any, order: Any, options: Mapping[str, Any]
) -> tuple[Data, list[Variable], list[np.ndarray]]:
    """The rows as one group, and each variable with its values in those rows."""
    source = source_of(x)
    if isinstance(x, Mapping):
        raise TypeError("With covariates, x must be one (n, k) array, and each covariate one number a row.")
    covariates = getattr(source, "covariates", {}) if covariates is None else covariates
    covariates = named(covariates, "covariates", '{"dose": dose}')
    if factors is None:
        factors = {name: labels for name, labels in getattr(source, "factors", {}).items() if name not in covariates}
    factors = named(factors, "factors", '{"age": age}')
    if not covariates:
        raise ValueError("covariates is empty. Give at least one, or for factors alone use js.factorial.")
    if both := covariates.keys() & factors.keys():
        raise ValueError(f"{both.pop()!r} is both a covariate and a factor. Give it as one of them.")
    if not (order is None or (isinstance(order, Mapping) and order.keys() <= factors.keys())):
        raise ValueError(f"order must map some of the factors {list(factors)} to lists of their levels, not {order!r}.")
    n = vectors(source.x if source else x, "x").shape[-2]
    check_alignment({"x": x, "clusters": clusters} | {f"covariates[{name!r}]": own for name, own in covariates.items()})
    numbers = {name: covariate_values(name, own, n) for name, own in covariates.items()}
    # A row that lacks a number is incomplete, as one that lacks a label is.
    gaps = {f"covariate {name!r}": 0 * own.sum(axis=1) for name, own in numbers.items() if np.isnan(own).any()}
    columns = gaps | {f"factor {name!r}": labels for name, labels in factors.items()} | columns_of(x, clusters)
    rows = dataclasses.replace(x, groups=None) if source else x
    data = gather(rows, None, fewest=1, columns=columns, **options)
    if len(data.samples) > 1:
        raise TypeError("With covariates, x must be one (n, k) array, and each covariate one number a row.")

    values: list[np.ndarray] = [own[data.rows[0]] for own in numbers.values()]
    variables = [Variable(name, None, own.mean(axis=0)) for name, own in zip(numbers, values, strict=True)]
    for name, own in zip(numbers, values, strict=True):
        if (np.ptp(own, axis=0) <= 1e-12 * np.abs(own).max(axis=0)).any():
            raise ValueError(f"Covariate {name!r} is constant, so it can have no slope. Leave it out.")
    for name in factors:
        present, codes = np.unique(data.codes(f"factor {name!r}")[0], return_inverse=True)
        labels = [data.columns[f"factor {name!r}"].labels[place] for place in present]
        if len(labels) < 2:
            raise ValueError(f"Factor {name!r} has only one level, {labels[0]!r}. Leave it out.")
        places = places_in(order[name], labels) if order and name in order else list(range(len(labels)))
        variables.append(Variable(name, tuple(labels[place] for place in places), np.zeros(len(labels) - 1)))
        values.append(np.argsort(places)[codes])
    return data, variables, values


def _check_leverage(data: Data, leverage: Leverage) -> None:
    """Refuse a model with a coefficient whose error nothing shows."""
    worst = leverage.largest.argmax()
    if leverage.largest[worst] < 1 - 1e-8:
        return
    if data.clusters is None:
        who, fix = f"Row {data.rows[0][worst]}", "Remove that row, or merge its level with another."
    else:
        who = f"Cluster {data.columns['clusters'].labels[np.unique(data.clusters[0])[worst]]!r}"
        fix = "Give sites or subjects in clusters= only, not as a factor; and leave out terms if clusters are few."
    raise ValueError(
        f"{who} alone determines a part of the model, so nothing shows how well that is known. Each level of a factor "
        f"and each slope needs at least two. {fix}"
    )


def _check_tests(data: Data, problem: Problem, tests: TermTests) -> None:
    formula, noun = problem.formula, "rows" if problem.cluster is None else "clusters"
    for term, columns, statistics in zip(formula.terms, formula.columns, tests.statistics.T, strict=True):
        if np.isnan(statistics).any() or (problem.n_clusters - 1) * (data.dim - 1) < len(columns):
            raise ValueError(
                f"The statistic of {formula.name(term)!r} is undefined{data.where(np.isnan(statistics).argmax())}: the "
                f"{noun} are too few for it, or show no variation to test against. Check for repeated rows or coarse "
                "rounding, or leave out terms."
            )
    if problem.n_clusters < FEWEST_CLUSTERS:
        warn(
            f"{problem.n_clusters} {noun} are too few for any p-value to reach 0.05: the least possible is "
            f"{2.0 ** (1 - problem.n_clusters):.4g}. It takes at least {FEWEST_CLUSTERS}."
        )
        return
    if tests.n_resamples < 19:
        warn(f"{tests.n_resamples} resamples are too few for any p-value to reach 0.05. Use n_resamples=9999.")
    sizes = problem.weights if problem.cluster is None else np.bincount(problem.cluster, problem.weights)
    is_uneven = sizes.max() > 2 * sizes.mean()
    for term, df in zip(formula.terms, problem.dfs, strict=True):
        has_levels = any(formula.variables[i].levels for i in term)
        if df >= (_FEWEST_DF if has_levels or is_uneven else _FEWEST_DF_IF_EVEN):
            continue
        fix = "If a covariate has a few extreme values, use its logarithm or its ranks."
        fix = f"Merge any level that has few {noun} with another. {fix}" if has_levels else fix
        if is_uneven and problem.cluster is None:
            fix = "Cap the largest weights, as with weights=np.minimum(w, 2 * np.median(w))."
        elif is_uneven:
            fix = "To count each cluster once, pass weights='clusters'."
        warn(
            f"The effect of {formula.name(term)!r} rests on only about {df + 1:.0f} of the {problem.n_clusters} "
            f"{noun}, so its p-value and interval may be wrong. {fix}"
        )


def _warn_if_diffuse(data: Data, problem: Problem, fitted: Fitted) -> None:
    """As Rayleigh's test of the residuals, with a degree of freedom for each number that was fitted."""
    parts = np.asarray(fitted.agreement)
    sizes = problem.weights if problem.cluster is None else np.bincount(problem.cluster, problem.weights)
    length = parts.sum(axis=1)
    variance = ((parts - length[:, None] * sizes) ** 2).sum(axis=1) * len(sizes) / (len(sizes) - 1)
    df, by_chance = 1 + problem.basis.shape[1] * (data.dim - 1), 0.0
    if problem.within:
        # A cluster's own direction gives even uniform rows a resultant of about √(π Σw² / 4).
        by_chance = np.sqrt(np.pi / 4 * np.bincount(np.asarray(problem.cluster), problem.weights**2)).sum()
    is_diffuse = (length - by_chance).clip(min=0) ** 2 < critical_value(_UNIFORM_BY_CHANCE, (df,)) * variance
    if is_diffuse.any():
        fix = "" if data.axial else " If the rows are axes, or have two opposite modes, pass axial=True."
        if problem.cluster is not None and data.dim == 2 and not problem.within:
            fix += " If the covariates vary within clusters that each have their own direction, pass compare='turns'."
        warn(
            f"The rows scatter so widely about the fit{data.where(is_diffuse.argmax())} (R-bar = "
            f"{length[is_diffuse][0]:.2f}) that they may have no mean direction. Slopes can then fit by chance, and "
            f"p-values be too small: do not report them.{fix}",
            data.shaped(is_diffuse) if data.batch_shape else None,
        )


def _warn_if_curved(data: Data, fitted: Fitted) -> None:
    """The tests allow for the curvature along one arc, of any length. Means that cover a hemisphere lie on none."""
    if data.dim == 2:
        return
    aside = np.degrees(np.linalg.svd(np.asarray(fitted.fit.coefficients), compute_uv=False)[:, 1])
    is_curved = aside > _WIDEST_ASIDE
    if is_curved.any():
        warn(
            f"The fitted means{data.where(is_curved.argmax())} spread over much of the sphere, in more than one "
            "direction. Effects that wide do not simply add, and the p-values of weak terms may be too small. Fit a "
            "narrower range of a covariate, or one level of a factor, at a time.",
            data.shaped(is_curved) if data.batch_shape else None,
        )
