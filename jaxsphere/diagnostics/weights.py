"""Warnings of weights that are very uneven, or that go with what is tested, as those of a stratified survey do.

The tests take each row as drawn at random, with its weight. Where each stratum gave a fixed number of rows instead, the
differences between the strata add nothing to the error of a mean, yet the tests count them as noise.
"""

from collections.abc import Callable

import numpy as np

from ..data.grouped import Data
from ..estimates.description import average, tangent_parts
from ..estimates.influence import cluster_sums
from ..hints import Floats
from ..methods.reference import upper_tail
from .doubts import warn_of

_BY_CHANCE = 0.002
"""How often unrelated weights pass for related ones."""
_LEAST_SHARE = 0.1
"""Of the variance. Less than this between strata leaves a level of about 0.04."""
_BEYOND_DOUBT = 0.001
"""A p-value of uniformity that the weights cannot account for."""
_LEAST_WORTH, _MOST_LOST = 8, 3
"""Weights that make a group worth fewer rows, from this many times as many, take a level to 0.02."""

Measure = Callable[[Floats, Floats], Floats]
"""What a test looks at, (data sets, n, ·), from a group's rows and their weighted mean, (data sets, 1, k)."""


def sideways(x: Floats, mean: Floats) -> Floats:
    return tangent_parts(x, mean[:, 0] / np.maximum(np.linalg.norm(mean, axis=2), 1e-300))


def anywhere(x: Floats, mean: Floats) -> Floats:
    return x


def outwards(x: Floats, mean: Floats) -> Floats:
    return np.linalg.norm(x - mean, axis=2, keepdims=True)


def check_worth(data: Data, counts: Floats, worth: Floats, pvalues: Floats) -> None:
    """For a comparison of groups of so many rows or clusters, which are worth so many of equal weight."""
    warn_of(
        data,
        (worth < np.minimum(_LEAST_WORTH, counts / _MOST_LOST)) & (pvalues > 0.05)[:, None],
        f"{{group}} has a few {data.independent} that outweigh all its others{{others}}, so the p-value may be too "
        "large. Cap the largest weights, as with weights=np.minimum(w, 2 * np.median(w)).",
    )


def check_strata(data: Data, measure: Measure, pvalues: Floats) -> None:
    """For a p-value of each data set, or of each of its groups."""
    if not isinstance(data.weighting, np.ndarray) or data.weights is None:
        return
    related = _against_weights(data, measure, data.clusters)
    flagged = _each(related) if np.ndim(pvalues) == 2 else _together(related)
    what, does = data.independent, "scatter more or less" if measure is outwards else "lie elsewhere"
    warn_of(
        data,
        flagged & (np.reshape(pvalues, (len(flagged), -1)) > 0.05),
        f"{{group}} has heavy {what} that {does} than its light ones{{others}}. If each kind, or stratum, had a fixed "
        f"number of {what}, the p-value is too large. Then deal each group's {what} at random into 8 or more sets that "
        "all have the same mix of strata, and pass those sets as clusters.",
    )


def check_weights_of_uniformity(data: Data, pvalues: Floats) -> None:
    """Its null distributions are those of rows that are uniform whatever their weights, so no clusters mend them."""
    weights, clusters = data.weights, data.clusters
    if not isinstance(data.weighting, np.ndarray) or weights is None:
        return
    flagged = _each(_against_weights(data, anywhere, clusters))
    if clusters is not None and any(map(_varies_within, weights, clusters)):
        flagged |= _each(_against_weights(data, anywhere, None))
    warn_of(
        data,
        flagged & (pvalues > _BEYOND_DOUBT),
        "{group} has heavy rows that lie elsewhere than its light ones{others}, so its p-value may be too large or too "
        f"small. With such weights, take only a p-value below {_BEYOND_DOUBT} as evidence against uniformity.",
    )


def _varies_within(weights: Floats, codes: np.ndarray) -> bool:
    return len(np.unique(np.stack([weights, codes]), axis=1).T) > len(np.unique(codes))


def _against_weights(data: Data, measure: Measure, clusters: list[np.ndarray] | None) -> Floats:
    """`_trend` of each group's rows, or of its clusters' means: (2, data sets, m)."""
    found = []
    for place, (x, weights) in enumerate(zip(data.samples, data.weights or (), strict=True)):
        values = measure(x, average(x, weights)[:, None])
        if clusters is not None:
            _, masses, counts = cluster_sums(weights[None, :, None], clusters[place])
            values = cluster_sums(values * weights[:, None], clusters[place])[1] / masses
            weights = masses.ravel() / counts
        found.append(_trend(values, weights, max(values.shape[2] - (measure is sideways), 1)))
    return np.stack(found, axis=2)


def _trend(values: Floats, weights: Floats, df: int) -> Floats:
    """The p-value of a trend with the log weights, and its share of the variance that the weighted mean seems to have.

    Heavy rows may be tighter than light ones, so the trend's variance comes from each row's own residual.
    """
    excess = np.log(weights) - np.log(weights).mean()
    if np.ptp(excess) < 1e-6 or len(weights) < 4:
        return np.stack([np.full(len(values), np.nan), np.zeros(len(values))])
    centre = values.mean(axis=1, keepdims=True)
    trend = excess @ (values - centre)
    variance = ((values - centre) ** 2).sum(axis=2) @ excess**2
    pvalue = upper_tail(df * (trend**2).sum(axis=1) / np.maximum(variance, 1e-300), (df,))
    slopes, offsets = trend / (excess @ excess), excess - np.average(excess, weights=weights)
    between = (slopes**2).sum(axis=1) * (offsets**2 @ weights**2)
    total = ((values - average(values, weights)[:, None]) ** 2).sum(axis=2) @ weights**2
    return np.stack([pvalue, between / np.maximum(total, 1e-300)])


def _each(related: Floats) -> np.ndarray:
    return (related[0] < _BY_CHANCE) & (related[1] > _LEAST_SHARE)


def _together(related: Floats) -> np.ndarray:
    """The same by Fisher's way to combine the p-values of those groups whose weights vary."""
    pvalues, shares = related
    count = max(np.isfinite(pvalues[0]).sum(), 1)
    joint = upper_tail(-2 * np.nansum(np.log(np.maximum(pvalues, 1e-300)), axis=1), (2 * count,))
    return (joint < _BY_CHANCE)[:, None] & (shares > _LEAST_SHARE)
