"""Skew that no one place of a map can show, but all of them together do."""

import numpy as np
from scipy import special

from ..hints import Floats
from ..models.comparison import Comparison

MOST_PLACES = 512
"""About so many places, evenly spaced, are looked at."""

_BY_CHANCE = 0.001
"""How often symmetric data may pass each of the two tests of skew."""
_HARMLESS = 0.4
"""Skew γ of a statistic stretches its tail at z by about γz³/3. `examples/map_levels.py` has the levels."""
_UNEQUAL = 1.5
"""The ratio of two groups' variances from which their rows are not taken to be exchangeable."""
_ROUNDING = 1e-6


class PooledSkew:
    """Sums over places, kept for each cluster: clusters are independent, however alike the places are."""

    def __init__(self, stratum: np.ndarray) -> None:
        self._stratum, self._n_places = stratum, 0
        self._signed: Floats | float = 0.0  # skew that points one way at all places
        self._aligned, self._spread = np.zeros((2, len(stratum)))  # skew that points any way, and the variance

    def add(self, comparison: Comparison, residuals: Floats) -> None:
        """Take in some places' residuals, (places, kinds, members, width, d)."""
        kinds, residuals = comparison.kinds, residuals[np.isfinite(residuals).all(axis=(1, 2, 3, 4))]
        if not len(residuals):
            return
        fit = np.einsum("mgw,pgwd->pmd", kinds.hat, residuals.sum(axis=2))
        kind, member = np.nonzero(kinds.present)
        errors, cluster = residuals[:, kind, member] - fit[:, kinds.cells[kind]], kinds.members[kind, member]
        shares = np.einsum("quw,puwd->puqd", comparison.own[:, kind], errors).reshape(*errors.shape[:2], -1)
        signed, stratum = np.zeros((len(self._stratum), shares.shape[2])), self._stratum[cluster]
        signed[cluster] = _cubes(shares, stratum).sum(axis=0)
        self._signed += signed
        scale = 2**-1.5  # from the skewness of two halves' sums to that of the whole
        if errors.shape[2] == 1:
            # Groups pull opposite ways, so their own errors show skew far better. Their sizes say how much is left.
            pulls = comparison.own[:, kind, 0]
            squares = (pulls**2).sum(axis=0)
            shares, scale = errors[:, :, 0], scale * np.linalg.norm(pulls @ squares) / len(kind) / squares.mean() ** 1.5
        # Each half of the clusters says which way the other's skew should point. Without skew it is wrong as often.
        halves = [scale * _cubes(shares[:, half::2], stratum[half::2]) for half in (0, 1)]
        for half, (cubes, other) in enumerate((halves, halves[::-1])):
            way = other.sum(axis=1)
            way /= np.maximum(np.linalg.norm(way, axis=1, keepdims=True), _ROUNDING)
            self._aligned[cluster[half::2]] += np.einsum("puc,pc->u", cubes, way)
        self._spread[cluster] += (_standardised(errors.reshape(*errors.shape[:2], -1)) ** 2).sum(axis=(0, 2))
        self._n_places += len(shares)

    def matters(self, n_places: int) -> bool:
        """Whether the skew is beyond chance, and enough to spoil the largest statistic of so many places."""
        if not self._n_places:
            return False
        least = 3 * _HARMLESS / abs(special.ndtri(0.025 / n_places)) ** 3 * self._n_places
        is_aligned = self._aligned.sum() > least and self._is_clear(self._aligned[:, None], copies=2)
        return bool(is_aligned or (np.linalg.norm(np.sum(self._signed, 0)) > least and self._is_clear(self._signed)))

    @property
    def has_unequal_spreads(self) -> bool:
        sizes = np.bincount(self._stratum)
        variances = np.bincount(self._stratum, self._spread) / np.maximum(sizes - 1, 1)
        return bool(variances.max() > _UNEQUAL * variances.min())

    def _is_clear(self, parts: Floats | float, copies: int = 1) -> bool:
        """Whether the sum of the clusters' parts, (clusters, ·), differs from zero, by a t test.

        `copies` is how often the sum holds the same evidence.
        """
        strata = [np.asarray(parts)[self._stratum == stratum] for stratum in range(self._stratum.max() + 1)]
        strata = [part for part in strata if len(part) > 1]
        if not strata:
            return False
        variances, df = np.array([[len(part) * part.var(axis=0, ddof=1).sum(), len(part) - 1] for part in strata]).T
        df = variances.sum() ** 2 / max((variances**2 / df).sum(), 1e-300)
        return bool((np.sum(parts, 0) ** 2).sum() > special.stdtrit(df, _BY_CHANCE / 2) ** 2 * copies * variances.sum())


def _standardised(values: Floats) -> Floats:
    return values / np.sqrt(np.maximum((values**2).sum(axis=(1, 2), keepdims=True), 1e-300))


def _cubes(shares: Floats, stratum: np.ndarray) -> Floats:
    """Each cluster's part in its place's skewness, less what it took from the others by moving their mean."""
    belongs = (stratum[:, None] == np.unique(stratum)).astype(float)

    def mean(values: Floats) -> Floats:
        return (belongs / belongs.sum(axis=0)) @ (belongs.T @ values)

    shares = _standardised(shares - mean(shares))
    return shares * (shares**2 - 3 * mean(shares**2))
