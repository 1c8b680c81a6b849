"""All that cones need of the rows: each group's mean and the pooled one, with their variances."""

from typing import NamedTuple

import numpy as np

from ..hints import Floats
from .axes import doubled_data
from .data import Data
from .description import Description, describe
from .influence import error_of, mean_of, mean_square_sine
from .principal import halved


class Estimate(NamedTuple):
    """Mean directions, (data sets, ·, k), and how well they are known."""

    directions: Floats
    variance: Floats  # (data sets, ·): the expected squared error, in radians
    df: Floats  # of each coordinate's variance; (data sets, ·), or (·,) where the sizes alone decide


class Summary(NamedTuple):
    described: Description  # of the oriented rows, for axes; on the circle, of the doubled angles
    groups: Estimate
    pooled: Estimate | None  # None for independent directions, whose pooled mean follows from the groups'
    sine_square: Floats | None = None  # for axes, (data sets, m): the mean squared sine about each mean axis


def summarise(data: Data, described: Description) -> Summary:
    """Independent directions need no further pass over their rows."""
    if data.axial and data.dim == 2:
        doubled = doubled_data(data)
        summary = summarise(doubled, describe(doubled))
        groups, pooled = _halved(summary.groups), _halved(pooled_estimate(summary, data.sizes))
        return Summary(summary.described, groups, pooled, summary.described.deficit / 2)
    if data.axial or data.clusters is not None:
        return _from_influences(data, described)
    df = np.array(data.sizes) - 1.0
    variance = described.sine_square / np.maximum(df * described.resultant**2, 1e-100)
    return Summary(described, Estimate(described.directions, variance, df), None)


def pooled_estimate(summary: Summary, sizes: tuple[int, ...]) -> Estimate:
    """The pooled mean, (data sets, 1, k), with Satterthwaite's degrees of freedom."""
    if summary.pooled is not None:
        return summary.pooled
    n, described = np.array(sizes), summary.described
    resultant = ((n * described.resultant)[..., None] * described.directions).sum(axis=1, keepdims=True)
    length = np.maximum(np.linalg.norm(resultant, axis=2), 1e-100)
    variances = n * n * described.sine_square / (n - 1)
    total = np.maximum(variances.sum(axis=1, keepdims=True), 1e-100)
    df = 1 / np.maximum(((variances / total) ** 2 / (n - 1)).sum(axis=1, keepdims=True), 1 / n.sum())
    return Estimate(resultant / length[..., None], total / length**2, df)


def _from_influences(data: Data, described: Description) -> Summary:
    means, clusters = [mean_of(x, data.axial) for x in data.samples], data.clusters
    errors = [error_of([mean.influences], clusters and [clusters[i]]) for i, mean in enumerate(means)]
    groups = Estimate(
        np.stack([mean.direction for mean in means], axis=1),
        np.stack([error.variance for error in errors], axis=1),
        np.stack([error.df for error in errors], axis=1),
    )
    pooled = mean_of(np.concatenate(data.samples, axis=1), data.axial)
    weights = [mean.slope * n / (pooled.slope * sum(data.sizes)) for mean, n in zip(means, data.sizes, strict=True)]
    error = error_of([w[:, None, None] * mean.influences for w, mean in zip(weights, means, strict=True)], clusters)
    summary = Summary(
        described, groups, Estimate(pooled.direction[:, None], error.variance[:, None], error.df[:, None])
    )
    if not data.axial:
        return summary
    squares = [mean_square_sine(x, mean.direction) for x, mean in zip(data.samples, means, strict=True)]
    return summary._replace(sine_square=np.stack(squares, axis=1))


def _halved(estimate: Estimate) -> Estimate:
    return Estimate(halved(estimate.directions), estimate.variance / 4, estimate.df)
