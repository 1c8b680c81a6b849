"""All that cones need of the rows: each group's mean and the pooled one, with their variances."""

import functools
from typing import NamedTuple

import numpy as np

from ..backend.blocks import by_blocks
from ..data.grouped import Data
from ..hints import Floats
from .axes import doubled_data
from .description import Description, describe
from .influence import Codes, error_of, mean_of, mean_square_sine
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
    if data.axial or data.is_design:
        from_rows = functools.partial(_from_influences, axial=data.axial, clusters=data.clusters, weights=data.weights)
        return Summary(described, *by_blocks(from_rows, data.samples))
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


def _from_influences(
    samples: list[Floats], axial: bool, clusters: list[Codes] | None, weights: list[Floats] | None
) -> tuple[Estimate, Estimate, Floats | None]:
    """The fields of a `Summary` after its first."""
    means = [mean_of(x, axial, None if weights is None else weights[i]) for i, x in enumerate(samples)]
    errors = [
        error_of([mean.influences], clusters and [clusters[i]], weights and [weights[i]])
        for i, mean in enumerate(means)
    ]
    groups = Estimate(
        np.stack([mean.direction for mean in means], axis=1),
        np.stack([error.variance for error in errors], axis=1),
        np.stack([error.df for error in errors], axis=1),
    )
    common = mean_of(np.concatenate(samples, axis=1), axial, None if weights is None else np.concatenate(weights))
    masses = [x.shape[1] for x in samples] if weights is None else [part.sum() for part in weights]
    parts = [
        (mean.slope * mass / (common.slope * sum(masses)))[:, None, None] * mean.influences
        for mean, mass in zip(means, masses, strict=True)
    ]
    error = error_of(parts, clusters, weights)
    pooled = Estimate(common.direction[:, None], error.variance[:, None], error.df[:, None])
    if not axial:
        return groups, pooled, None
    squares = [
        mean_square_sine(x, means[i].direction, None if weights is None else weights[i]) for i, x in enumerate(samples)
    ]
    return groups, pooled, np.stack(squares, axis=1)


def _halved(estimate: Estimate) -> Estimate:
    return Estimate(halved(estimate.directions), estimate.variance / 4, estimate.df)
