"""How far one group is from rotational symmetry. Rows are (data sets, n, k), and directions (data sets, k)."""

from typing import NamedTuple

import numpy as np
from scipy import special

from ..backend.blocks import by_coordinate
from ..estimates.description import tangent_parts
from ..estimates.influence import Codes, cluster_sums
from ..hints import Floats
from ..kernels.polar import TIE

_MEDIAN_STEPS = 3
"""Weiszfeld steps from the mean towards the median. Three undo the pull of 10 % of outliers."""
_BIAS = 6.0
"""What centring leaves in few dimensions: simulated round groups have a mean score of this over (n-2)(k-1)²."""


class Elongation(NamedTuple):
    """Evidence that the signs' covariance S is not isotropic."""

    excess: Floats  # an unbiased estimate of (k-1) tr S² - 1, which is zero for a round group
    score: Floats  # the same in its standard deviations under symmetry
    skewness: Floats  # of the score under symmetry

    @property
    def pvalue(self) -> Floats:
        """From the χ² distribution that has the score's first three moments."""
        df = 8 / self.skewness**2
        return special.chdtrc(df, np.maximum(df + self.score * np.sqrt(2 * df), 0))

    def exceeds(self, negligible: float, alpha: float) -> np.ndarray:
        """Where the excess is both more than `negligible` and significant."""
        matters = self.excess > negligible
        matters[matters] = Elongation(*(field[matters] for field in self)).pvalue < alpha
        return matters


def shape_parameters(dim: int) -> int:
    """How many numbers describe a group's elongation, or on the circle its skewness."""
    return max((dim - 2) * (dim + 1) // 2, 1)


def elongation(x: Floats, direction: Floats) -> Elongation:
    """A U-statistic of the cosines between signs, which holds for any number of rows and dimensions.

    Taking signs about an estimated centre turns each one a little away from all others. In many dimensions that alone
    would look like elongation, so the cosines are U-centred (Székely and Rizzo 2014). It takes four rows.
    """
    tangent, free = tangent_parts(by_coordinate(x), direction), x.shape[2] - 1
    for _ in range(_MEDIAN_STEPS):
        weights = _inverse_lengths(tangent)
        tangent -= (weights / np.maximum(weights.sum(axis=1, keepdims=True), 1))[:, None] @ tangent
    signs, has_sign = _signs(tangent)
    count = has_sign.sum(axis=1)
    n = np.maximum(count, 4)

    with_others = (signs @ np.einsum("bnk->bk", signs)[..., None])[..., 0] - has_sign  # each row's sum of cosines
    total = with_others.sum(axis=1)
    centred = _squared_cosines(signs) - n - 2 * (with_others**2).sum(axis=1) / (n - 2) + total**2 / ((n - 1) * (n - 2))
    variance = np.maximum(1 - total / (n * (n - 1)), TIE)
    excess = free * centred / (n * (n - 3) * variance**2) - 1

    # Of the n(n-3)/2 free cosines and the shape's parameters, whichever are fewer make the distribution skew.
    cosines = n * (n - 3) / 2
    deviation = np.sqrt(2 / cosines * (free - 1) / (free + 2))
    excess = np.where(count >= 4, excess - deviation * _BIAS / ((n - 2) * free**2), 0)
    return Elongation(excess, excess / deviation, np.sqrt(8 / cosines) + np.sqrt(8 / shape_parameters(free + 1)))


def pooled(groups: list[Elongation], weights: Floats) -> Elongation:
    """The evidence of several groups together. `weights` is (data sets, m)."""
    excess, score, skewness = (np.stack(column, axis=1) for column in zip(*groups, strict=True))
    unit = weights / np.linalg.norm(weights, axis=1, keepdims=True)
    mean = (weights * excess).sum(axis=1) / weights.sum(axis=1)
    return Elongation(mean, (unit * score).sum(axis=1), (unit**3 * skewness).sum(axis=1))


def scatter_statistic(x: Floats, direction: Floats, clusters: Codes | None = None) -> Floats:
    """García-Portugués, Paindaveine and Verdebout's (2020) χ², which needs many more rows than dimensions."""
    dim = x.shape[2]
    signs, has_sign = _signs(tangent_parts(by_coordinate(x), direction))
    if clusters is not None:
        excess = signs[..., None] * signs[:, :, None]
        tangent_space = np.eye(dim) - direction[:, :, None] * direction[:, None]
        excess -= has_sign[..., None, None] * tangent_space[:, None] / (dim - 1)
        return shape_parameters(dim) * _squared_sum(excess.reshape(*has_sign.shape, -1), clusters)
    n = np.maximum(has_sign.sum(axis=1), 1)
    return n * (dim * dim - 1) / 2 * np.maximum(_squared_cosines(signs) / n**2 - 1 / (dim - 1), 0)


def skewness_statistic(x: Floats, direction: Floats, clusters: Codes | None = None) -> Floats:
    """Pewsey's (2002) χ² on the circle: the squared mean of sin 2α over its variance, allowing for the direction."""
    angle = np.angle((x @ [1, 1j]) * (direction @ [1, -1j])[:, None])
    sine, versine = np.sin(angle), 2 * np.sin(angle / 2) ** 2
    # sin 2α - 2 sin α mean(cos 2α) / mean(cos α), halved and written so that it does not cancel. Σ sin α is zero.
    slope = (2 * sine**2 - versine).mean(axis=1) / np.maximum(1 - versine.mean(axis=1), 1e-12)
    return _squared_sum((sine * (slope[:, None] - versine))[..., None], clusters)


def _squared_sum(influences: Floats, clusters: Codes | None) -> Floats:
    """The squared length of the rows' sum, over the sum of the squared lengths of its independent parts."""
    parts = influences if clusters is None else cluster_sums(influences, clusters)[1]
    return (parts.sum(axis=1) ** 2).sum(axis=1) / np.maximum((parts**2).sum(axis=(1, 2)), 1e-300)


def _inverse_lengths(tangent: Floats) -> Floats:
    """Zero for a row at the centre, which has no sign."""
    length = np.sqrt(np.einsum("bnk,bnk->bn", tangent, tangent))
    return 1 / np.where(length > TIE, length, np.inf)


def _signs(tangent: Floats) -> tuple[Floats, np.ndarray]:
    inverse = _inverse_lengths(tangent)
    return tangent * inverse[..., None], inverse > 0


def _squared_cosines(signs: Floats) -> Floats:
    """Σ (s_j's_l)² over all j and l, from the smaller of the two Gram matrices."""
    gram = signs.mT @ signs if signs.shape[2] < signs.shape[1] else signs @ signs.mT
    return np.einsum("bij,bij->b", gram, gram)
