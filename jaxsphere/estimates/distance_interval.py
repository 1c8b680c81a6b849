"""An interval for the angle between two means beyond the circle.

Noise only ever adds to a small angle, so the estimate ± its error would exclude zero too often and cover too seldom.
The squared angle has nearly a non-central χ² law instead, and the interval holds each true angle under which the
observed one is not extreme. Near zero only a long angle counts as extreme. So the interval starts at zero just when an
F test accepts, is never empty, and has its level at every true angle.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from ..hints import Floats
from ..methods.reference import critical_value

# Between these true angles, in standard errors, the tails go from all on one side to equal. Any choice keeps the
# level. The first is the shortest upper limit there can be, which for one coordinate would be 1.96.
_ONE_SIDED, _TWO_SIDED = 2.0, 4.0
_HALVINGS = 32
# A ratio of normal quantiles is taken no nearer their zero than this tail.
_WIDEST_TAIL = 0.25


class Noise(NamedTuple):
    """The covariance V of a difference of means, in the tangent space. All arrays have one shape."""

    trace: Floats
    along: Floats  # V's variance along the difference
    dims: Floats  # tr(V)² / tr(V²): k-1 for round noise, and fewer for elongated
    df: Floats  # of one coordinate's variance


def distance_interval(observed: Floats, noise: Noise, level: float) -> tuple[Floats, Floats]:
    """The limits for an angle of at most π/2, in radians. The upper one may pass π/2."""
    alpha = 1 - level
    # What estimating V adds to the critical values: an F law for a χ² at zero, and a t law for a normal far from it.
    tail = min(alpha, _WIDEST_TAIL)
    threshold = critical_value(tail, (noise.dims, noise.dims * noise.df)) * noise.dims
    near = _normal_score(threshold, noise.dims, np.zeros_like(threshold)) / -special.ndtri(tail)
    far = special.stdtrit(noise.df, alpha / 2) / special.ndtri(alpha / 2)

    def is_short(angle: Floats) -> np.ndarray:
        """Whether each of two true angles, (2, ...), lies below its limit: the lower and the upper."""
        # The scale that matches the observed square's variance, 2 tr(V²) + 4 angle² along.
        weight = 2 * angle**2 / (noise.trace + 2 * angle**2)
        scale = (1 - weight) * noise.trace / noise.dims + weight * noise.along
        # Noise across the difference lengthens it less as the sphere curves, and at a right angle not at all.
        acute = np.minimum(angle, np.pi / 2)
        added = noise.along + (noise.trace - noise.along) * acute / np.tan(acute)
        score = _normal_score(observed**2 / scale, np.maximum(added / scale, 1), angle**2 / scale)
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


def _normal_score(value: Floats, df: Floats, noncentrality: Floats) -> Floats:
    """The normal quantile of a non-central χ² probability, by Sankaran's power transformation."""
    mean, half_variance = df + noncentrality, df + 2 * noncentrality
    power = 1 - 2 / 3 * mean * (df + 3 * noncentrality) / half_variance**2
    spread = half_variance / mean**2
    bend = (power - 1) * (1 - 3 * power)
    centre = 1 + power * spread * (power - 1 - (2 - power) * bend * spread / 2)
    return ((value / mean) ** power - centre) / (power * np.sqrt(2 * spread) * (1 + bend * spread / 2))
