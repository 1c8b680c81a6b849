"""Whether the χ² distribution of a test can be trusted on these data. examples/levels.py measures the rules."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from ..backend.blocks import by_blocks
from ..data.grouped import Data
from ..estimates.description import Description
from ..hints import Floats
from ..methods.reference import critical_value
from .asymmetry import elongation, pooled
from .screening import Chosen, screened

SHOWS_SHAPE = 10
"""The fewest rows from which a check of symmetry finds most of the elongation that would matter."""
SHOWS_SPREAD = 8
"""With fewer rows, a group's spread is too uncertain for `is_miscalibrated`, and the level can reach 0.09."""

_NOMINAL = 0.05
_TRUSTED, _TRUSTED_ON_CIRCLE = (0.042, 0.06), (0.04, 0.055)
"""The predicted levels that pass for the nominal one. On the circle the prediction runs about a tenth too low."""
_AMPLE_ROWS, _FEW_DIMENSIONS, _USELESS = 25, 5, 0.01
"""Groups of this size in so few dimensions are never liberal, and get a warning only if the test is all but useless."""
_NEGLIGIBLE = 0.12
"""A relative excess in the variance of Q that takes its level to 0.06 at most. An axis ratio of 1.4 gives it."""
_ROUND, _BY_CHANCE = 0.01, 12.0
"""A covariance with a smaller excess than the first, or than the second over n, needs no check of its rows."""
_SHARE_TOGETHER, _LEAST_HARM = 0.8, 2 / 3 * _NEGLIGIBLE
"""The groups' mean excess varies less, so its bound is this share of theirs, and never above the second."""
_CLEAR, _SUSPECT = 0.001, 0.018
"""The chances that round groups are called elongated: any one of them by name, or all together."""
_WARINESS = 2.5
"""Fewer than ample rows show less of their shape, so `_SUSPECT` grows as this power of the shortfall: to 0.18 at 10."""


def is_miscalibrated(data: Data, described: Description, compared: Sequence[int]) -> np.ndarray:
    """Whether round groups of these sizes and spreads would give the paper's tests a wrong level, (data sets,).

    Q divides by spreads about the pooled direction. That direction is fitted, which makes them too small, and is
    inefficient, which makes a tight group's too large. Either matters more as the degrees of freedom grow. Q's mean and
    variance follow to first order, and a scaled χ² with those gives the level.
    """
    groups, free = list(compared), data.dim - 1
    n, resultant = np.array(data.sizes)[groups, None], described.resultant.T[groups]
    spread = _spreads(n, resultant, described.sine_square.T[groups])
    share = n * resultant
    share /= np.maximum(share.sum(axis=0), 1e-300)
    pooled_error = (share**2 * spread / n).sum(axis=0)
    # A diffuse group has much the same spread about any direction.
    sensitivity = np.clip(1 - described.sine_square.T[groups] * data.dim / free, 0, resultant**2)
    sensitivity /= np.maximum(resultant**2, 1e-300)
    gain = 1 / (1 + sensitivity * (pooled_error / spread - 2 * share / n))  # true over expected estimated spread
    leverage = _shares(gain * n / spread)

    mean = (gain * (1 - leverage)).sum(axis=0)
    variance = (gain**2 * (1 - 2 * leverage)).sum(axis=0) + (gain * leverage).sum(axis=0) ** 2
    # A group's offset is a part of its own spread, which bounds Q and thins its tail. Noise in the rest thickens it.
    weight = (1 - leverage) / (len(groups) - 1)
    offsets, noise = (weight * (1 - gain * (n - 1) / n)).sum(axis=0), (weight * (1 - leverage) / n).sum(axis=0)
    variance *= ((1 - offsets) ** 2 + noise) / (1 + 2 * offsets / free)

    critical = critical_value(_NOMINAL, ((len(groups) - 1) * free,))
    deviate = _normal_deviate(critical / (free * mean), free * mean**2 / np.maximum(variance, 1e-300))
    is_ample = n.min() >= _AMPLE_ROWS and data.dim <= _FEW_DIMENSIONS
    lowest, highest = (_USELESS, 1) if is_ample else _TRUSTED_ON_CIRCLE if data.dim == 2 else _TRUSTED
    return (deviate > -special.ndtri(lowest)) | (deviate < -special.ndtri(highest))


def elongated(data: Data, described: Description) -> tuple[np.ndarray, np.ndarray]:
    """Which groups are clearly elongated, (data sets, m), and which data sets' groups seem so together."""
    # The most precise group sets the common direction, and adds least to Q.
    n = np.array(data.sizes)[:, None]
    weights = _shares(1 - _shares(n / _spreads(n, described.resultant.T, described.sine_square.T)))
    # Signs are rounder than the tangent parts that they come from: by this factor, for Gaussian ones.
    negligible = _NEGLIGIBLE / (1 + 2 / (data.dim - 1)) ** 2
    # Groups that are too small to show their shape get a warning of their own.
    alpha = _SUSPECT * (_AMPLE_ROWS / n.min()) ** _WARINESS if SHOWS_SHAPE <= n.min() < _AMPLE_ROWS else _SUSPECT

    def check(chosen: Chosen) -> np.ndarray:
        directions = described.directions[chosen].swapaxes(0, 1)
        groups = [by_blocks(elongation, x[chosen], pole) for x, pole in zip(data.samples, directions, strict=True)]
        clear = [group.exceeds(negligible, _CLEAR / len(groups)) for group in groups]
        return np.stack([*clear, pooled(groups, weights.T[chosen]).exceeds(negligible, alpha)], axis=1)

    nothing = np.zeros((len(n) + 1, len(described.resultant)), bool).T
    flags = screened(check, _may_be_elongated(described, n, weights), nothing)
    return flags[:, :-1], flags[:, -1]


def _may_be_elongated(described: Description, n: np.ndarray, weights: Floats) -> np.ndarray:
    """False for those data sets of a batch whose covariances are plainly round. Outliers can hide a shape."""
    doubtful = described.may_have_outliers.T
    if described.anisotropy is None:
        return np.ones(doubtful.shape[1], bool)
    # Chance adds at least (k - 2) / n to a round group's anisotropy. The bounds allow for that up to k = 4.
    anisotropy = described.anisotropy.T - max(described.directions.shape[2] - 4, 0) / n
    bound = np.maximum(_ROUND, _BY_CHANCE / n)
    together = np.minimum(_SHARE_TOGETHER * (weights * bound).sum(axis=0), _LEAST_HARM)
    return (doubtful | (anisotropy > bound)).any(axis=0) | ((weights * anisotropy).sum(axis=0) > together)


def _spreads(n: np.ndarray, resultant: Floats, sine_square: Floats) -> Floats:
    """n times the mean squared error of each group's direction, (m, data sets)."""
    return np.maximum(sine_square, 1e-100) / np.maximum(resultant**2, 1e-6) * (n / (n - 1))


def _shares(weights: Floats) -> Floats:
    return weights / weights.sum(axis=0)


def _normal_deviate(ratio: Floats, df: Floats) -> Floats:
    """Wilson and Hilferty's, of a χ² over its degrees of freedom. It costs a batch far less than the tail itself."""
    variance = 2 / (9 * df)
    return (np.cbrt(ratio) - 1 + variance) / np.sqrt(variance)
