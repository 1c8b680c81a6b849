"""How well a regression's coefficients are known: intervals for slopes, and bands for predictions."""

from typing import NamedTuple

import numpy as np
from scipy import special

from ..hints import Floats
from .distance_interval import distance_interval, noise_of
from .influence import Codes, Error, cluster_sums

_FLAT = 1e-4
"""Radians. Slopes live in a flat space, so they are scaled to angles this small for `distance_interval`."""


class Leverage(NamedTuple):
    """What the design alone says about each cluster. An independent row is a cluster of its own."""

    largest: Floats  # (clusters,): at one, the cluster alone determines a coefficient
    rows: Floats  # WX, (n, p): each row's part in each coefficient
    cluster: Codes | None
    roots: Floats | None  # (I - X_u'W X_u)^(-1/2), (clusters, p, p); None for independent rows

    def restored(self, scores: Floats) -> Floats:
        """Scores, (data sets, p, k, clusters), lengthened for each cluster's part in the fit (the CR2 estimator)."""
        if self.roots is None:
            return scores * (1 / np.sqrt(1 - self.largest))
        return np.moveaxis(self.roots @ np.moveaxis(scores, -1, 1), 1, -1)

    def df(self, row: Floats) -> float:
        """Satterthwaite's, for a combination of coefficients: one less than the equal clusters that it rests on.

        Clusters are taken to differ as much as the rows within one do.
        """
        own = self.rows @ (row / np.abs(row).max())  # or its fourth powers could overflow
        parts: np.ndarray = own**2
        if self.cluster is not None:
            parts = np.bincount(self.cluster, parts) + np.bincount(self.cluster, own) ** 2
        return max(min(float(parts.sum() ** 2 / (parts**2).sum()) - 1, len(self.rows) - len(row)), 1)


def leverage_of(basis: Floats, weights: Floats, cluster: Codes | None) -> Leverage:
    rows, weighted = basis * np.sqrt(weights)[:, None], basis * weights[:, None]
    if cluster is None:
        return Leverage(np.einsum("np,np->n", rows, rows), weighted, None, None)
    values, vectors = np.linalg.eigh(cluster_sums((rows[:, :, None] * rows[:, None])[None], cluster)[1][0])
    roots = vectors / np.sqrt(np.maximum(1 - values, 1e-12))[:, None] @ vectors.mT
    return Leverage(values[:, -1], weighted, cluster, roots)


def slope_interval(slope: Floats, shares: Floats, df: float, base: Floats, level: float) -> Floats:
    """A slope with its limits, (3, data sets), in radians. On the circle it has a sign; beyond, it is a rate.

    Args:
        slope: (data sets, k), tangent at `base`.
        shares: the clusters' of its error, (data sets, clusters, k).
    """
    variance = np.einsum("buk,buk->b", shares, shares)
    if slope.shape[1] == 2:
        signed = base[:, 0] * slope[:, 1] - base[:, 1] * slope[:, 0]
        half = special.stdtrit(df, (1 + level) / 2) * np.sqrt(variance)
        return np.stack([signed, signed - half, signed + half])
    rate = np.linalg.norm(slope, axis=1)
    scale = _FLAT / np.maximum(np.sqrt(variance), _FLAT * rate + 1e-100) / 100
    error = Error(shares * scale[:, None, None], variance * scale**2, np.full(len(rate), df))
    return np.stack([rate, *np.divide(distance_interval(rate * scale, noise_of(error, slope), level), scale)])


def heading_of(slope: Floats, base: Floats) -> Floats:
    """On the sphere, in degrees: 0 is towards the third axis, and 90 the way in which the azimuth grows."""
    azimuth = np.arctan2(base[:, 1], base[:, 0])
    east = np.stack([-np.sin(azimuth), np.cos(azimuth), 0 * azimuth], axis=1)
    return np.degrees(np.arctan2((slope * east).sum(axis=1), (slope * np.cross(base, east)).sum(axis=1))) % 360
