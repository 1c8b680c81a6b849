"""How much each row, and each cluster, moves an estimate. Cones and intervals take their widths from this."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..backend.blocks import by_coordinate
from ..hints import Floats
from .description import average, mean_square, tangent_parts
from .principal import principal_axes

Codes = NDArray[np.intp]

# A slope below this means no mean at all. The floor keeps influences finite, and so long that nothing is excluded.
_LEAST_SLOPE = 1e-12


class Mean(NamedTuple):
    """A group's mean direction or axis. To first order, its error is the sum of the influences."""

    direction: Floats  # (data sets, k)
    influences: Floats  # (data sets, n, k), tangent to the direction
    slope: Floats  # (data sets,): the mean's weight in a pooled one, for each row. R̄ for directions.


def mean_of(x: Floats, axial: bool, weights: Floats | None = None) -> Mean:
    """From (data sets, n, k) rows, and any n weights. An axis is given as the end nearer the rows' plain mean."""
    x, (size, dim) = by_coordinate(x), x.shape[1:]
    mean, shares = average(x, weights), 1 / size if weights is None else (weights / weights.sum())[:, None]
    if not axial:
        length = np.linalg.norm(mean, axis=1)
        direction = mean / np.maximum(length, 1e-300)[:, None]
        slope = np.maximum(length, _LEAST_SLOPE)
        return Mean(direction, tangent_parts(x, direction) * (shares / slope[:, None, None]), slope)
    values, vectors = principal_axes(x, weights)
    axis = vectors[:, 0] * np.where((vectors[:, 0] * mean).sum(axis=1) < 0, -1, 1)[:, None]
    # An eigenvector moves along each of the others by (x'θ)(x'e) over the gap between their eigenvalues.
    gaps = np.maximum(values[:, :1] - values[:, 1:], _LEAST_SLOPE)
    moves = (axis[:, None] @ x.mT) * (vectors[:, 1:] @ x.mT) / gaps[..., None]
    slope = values[:, 0] - values[:, 1:].sum(axis=1) / (dim - 1)
    return Mean(axis, (vectors[:, 1:].mT @ moves).mT * shares, np.maximum(slope, _LEAST_SLOPE))


def mean_square_sine(x: Floats, axis: Floats, weights: Floats | None = None) -> Floats:
    """Of the rows' angles from an axis, (data sets,). It comes from the tangent parts, since 1 - t² cancels."""
    return mean_square(tangent_parts(by_coordinate(x), axis), weights)


class Error(NamedTuple):
    """The sampling error of an estimate, whose covariance is the sum of its independent shares' outer products."""

    shares: Floats  # (data sets, clusters or rows, k)
    variance: Floats  # (data sets,): that covariance's trace; infinite if a group lies in one cluster
    df: Floats  # (data sets,): the degrees of freedom of each coordinate's variance


def error_of(
    influences: Sequence[Floats], clusters: Sequence[Codes] | None, weights: Sequence[Floats] | None = None
) -> Error:
    """The error of a sum over groups, from each group's influences, (data sets, n_i, k), and cluster codes, (n_i,).

    A cluster's share is lengthened for the part that it took in its group's mean (the CR2 estimator). The degrees of
    freedom are Satterthwaite's over the groups, with the clusters that span groups as one more. So independent rows
    give Welch's interval, and complete pairs that of the paired t test. `weights` are those of the influences.
    """
    sizes = [part.shape[1] for part in influences]
    if clusters is None and weights is not None:
        clusters = np.split(np.arange(sum(sizes)), np.cumsum(sizes)[:-1])
    if clusters is None:
        strata = [part * np.sqrt(n / (n - 1)) for part, n in zip(influences, sizes, strict=True)]
        return _combined(strata, [n - 1.0 for n in sizes])
    names = np.unique(np.concatenate(clusters))
    shares = np.zeros((len(influences[0]), len(names), influences[0].shape[2]))
    weight, memberships, home = np.zeros(len(names)), np.zeros(len(names), int), np.zeros(len(names), int)
    for group, (part, codes) in enumerate(zip(influences, clusters, strict=True)):
        own, sums, counts = cluster_sums(part, codes)
        if len(own) == 1:
            return Error(shares, np.full(len(shares), np.inf), np.ones(len(shares)))
        masses = counts if weights is None else np.bincount(codes, weights[group])[own]
        places, leverage = np.searchsorted(names, own), masses / masses.sum()
        shares[:, places] += sums / np.sqrt(np.maximum(1 - leverage, _LEAST_SLOPE))[:, None]
        weight[places] += leverage
        memberships[places] += 1
        home[places] = group
    home[memberships > 1] = len(clusters)
    members = [home == stratum for stratum in np.unique(home)]
    return _combined([shares[:, chosen] for chosen in members], [_cluster_df(weight[chosen]) for chosen in members])


def cluster_sums(values: Floats, codes: Codes) -> tuple[Codes, Floats, Codes]:
    """The distinct codes, the sums of (data sets, n, k) values for each, and how many rows each has."""
    order = np.argsort(codes, kind="stable")
    own, starts, counts = np.unique(codes[order], return_index=True, return_counts=True)
    return own, np.add.reduceat(values[:, order], starts, axis=1), counts


def _cluster_df(weights: Floats) -> float:
    """One less than the number of equal clusters that would estimate a variance as well, were rows alike within one."""
    return max(float((weights**2).sum() ** 2 / (weights**4).sum()) - 1, 1)


def _combined(strata: list[Floats], df: list[float]) -> Error:
    variances = np.stack([np.einsum("buk,buk->b", part, part) for part in strata], axis=1)
    total = variances.sum(axis=1)
    fractions = np.where(total[:, None] > 0, variances / np.maximum(total, 1e-300)[:, None], 1 / len(strata))
    return Error(np.concatenate(strata, axis=1), total, 1 / (fractions**2 / df).sum(axis=1))
