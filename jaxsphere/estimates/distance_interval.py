"""An interval for the angle between two means beyond the circle.

Noise only ever adds to a small angle, so the estimate ± its error would exclude zero too often and cover too seldom.
The squared angle has nearly a non-central χ² distribution instead, and the interval holds each true angle under which
the observed one is not extreme. Near zero only a long angle counts as extreme. So the interval starts at zero just when
an F test accepts, is never empty, and has its level at every true angle.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from ..hints import Floats
from ..methods.reference import critical_value
from .influence import Error

# Between these true angles, in standard errors, the tails go from all on one side to equal. Any choice keeps the
# level. The first is the shortest upper limit there can be, which for one coordinate would be 1.96.
_ONE_SIDED, _TWO_SIDED = 2.0, 4.0
_HALVINGS = 32
# A ratio of normal quantiles is taken no nearer their zero than this tail.
_WIDEST_TAIL = 0.25
# In squared radians. Pairs that all differ alike have no error, and a group in one cluster an infinite one.
_VARIANCES = 1e-30, 1e6


class Noise(NamedTuple):
    """The covariance V of a difference of means, in the tangent space. All arrays have one shape."""

    trace: Floats
    along: Floats  # V's variance along the difference
    dims: Floats  # tr(V)² / tr(V²): k-1 for round noise, and fewer for elongated
    df: Floats  # of one coordinate's variance


def noise_of(error: Error, line: Floats) -> Noise:
    """For a difference that points along `line`, (data sets, k)."""
    shares, variance, df = error
    trace, dims, square = np.clip(variance, *_VARIANCES), _dimensions(shares, df), (line**2).sum(axis=1)
    along = ((shares @ line[..., None]) ** 2).sum(axis=(1, 2)) / np.maximum(square, 1e-300)
    # Equal means leave no line to measure along, and a group in one cluster no variance.
    along = np.where((square > 0) & np.isfinite(variance), np.clip(along, *_VARIANCES), trace / dims)
    return Noise(trace, along, dims, df)


def _dimensions(shares: Floats, df: Floats) -> Floats:
    """tr(V)² / tr(V²), less the elongation that chance gives an estimated V (the correction of Huynh and Feldt)."""
    count, dim = shares.shape[1:]
    gram = shares.mT @ shares if dim < count else shares @ shares.mT
    raw = np.trace(gram, axis1=1, axis2=2) ** 2 / np.maximum((gram**2).sum(axis=(1, 2)), 1e-300)
    return np.clip(((df + 1) * raw - 2) / np.maximum(df - raw, 1e-9), 1, dim - 1)


def distance_interval(observed: Floats, noise: Noise, level: float) -> tuple[Floats, Floats]:
    """The limits for an angle of at most π/2, in radians. The upper one may pass π/2."""
    alpha = 1 - level
    # What estimating V adds to the critical values: F in place of χ² at zero, and t in place of a normal far from it.
    tail = min(alpha, _WIDEST_TAIL)
    threshold = critical_value(tail, (noise.dims, noise.dims * noise.df)) * noise.dims
    near = _normal_score(threshold, noise.dims, np.zeros_like(threshold)) / -special.ndtri(tail)
    far = special.stdtrit(noise.df, alpha / 2) / special.ndtri(alpha / 2)

    def is_short(angle: Floats) -> np.ndarray:
        """Whether each of two true angles, (2, ...), lies below its limit: the lower and the upper."""
        score, weight, scale = _score(observed, angle, noise)
        score /= (1 - weight) * near + weight * far
        short_tail = alpha / 2 * np.clip((angle / np.sqrt(scale) - _ONE_SIDED) / (_TWO_SIDED - _ONE_SIDED), 0, 1)
        return np.stack([score[0] > special.ndtri(level + short_tail[0]), score[1] >= special.ndtri(short_tail[1])])

    reach = np.minimum(observed + 4 * far * (_TWO_SIDED - special.ndtri(alpha / 2)) * np.sqrt(noise.trace), np.pi)
    limits = np.zeros((2, *observed.shape))
    for halving in range(1, _HALVINGS + 1):
        trial = limits + reach / 2**halving
        limits = np.where(is_short(trial), trial, limits)
    # In many dimensions noise can make up most of the observed angle. The interval is to hold it all the same.
    return np.minimum(limits[0], observed), np.maximum(limits[1], observed)


def chance_of_shorter(observed: Floats, angle: float, noise: Noise) -> Floats:
    """The chance of an angle no longer than the observed one, were the true one `angle`. Both are in radians."""
    return special.stdtr(noise.df, _score(observed, np.full_like(observed, angle), noise)[0])


def _score(observed: Floats, angle: Floats, noise: Noise) -> tuple[Floats, Floats, Floats]:
    """The observed angle as a normal score under a true one; how far that is from zero, 0 to 1; and its variance."""
    # The scale that matches the observed square's variance, 2 tr(V²) + 4 angle² along.
    weight = 2 * angle**2 / (noise.trace + 2 * angle**2)
    scale = (1 - weight) * noise.trace / noise.dims + weight * noise.along
    # Noise across the difference lengthens it less as the sphere curves, and at a right angle not at all.
    acute = np.minimum(angle, np.pi / 2)
    added = noise.along + (noise.trace - noise.along) * acute / np.tan(acute)
    return _normal_score(observed**2 / scale, np.maximum(added / scale, 1), angle**2 / scale), weight, scale


def _normal_score(value: Floats, df: Floats, noncentrality: Floats) -> Floats:
    """The normal quantile of a non-central χ² probability, by Sankaran's power transformation."""
    mean, half_variance = df + noncentrality, df + 2 * noncentrality
    power = 1 - 2 / 3 * mean * (df + 3 * noncentrality) / half_variance**2
    spread = half_variance / mean**2
    bend = (power - 1) * (1 - 3 * power)
    centre = 1 + power * spread * (power - 1 - (2 - power) * bend * spread / 2)
    return ((value / mean) ** power - centre) / (power * np.sqrt(2 * spread) * (1 + bend * spread / 2))
