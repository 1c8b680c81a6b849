"""Effect sizes: how far apart two groups are, and how much of the dispersion lies between all of them."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from ..backend.blocks import by_blocks
from ..data.grouped import Data
from ..hints import Floats
from ..models.design import one_factor
from .axes import doubled_data
from .description import Description, tangent_parts
from .distance_interval import Noise, distance_interval
from .influence import Codes, Error, Mean, cluster_sums, error_of, mean_of, mean_square_sine
from .principal import mean_axis

# In squared radians. Pairs that all differ alike have no error, and a group in one cluster an infinite one.
_VARIANCES = 1e-30, 1e6


def between_share(data: Data, described: Description) -> Floats:
    """The share of the dispersion that lies between the groups, (data sets,), from 0 to 1.

    It is (ΣR_i - R) / (n - R) in resultant lengths. For axes, the largest eigenvalue of Σxx' takes the place of R.
    """
    if data.axial:
        return by_blocks(_between_axes, data.samples)
    n = np.array(data.sizes)
    lengths = n * described.resultant
    pooled = np.einsum("bm,bmk->bk", lengths, described.directions)
    length = np.sqrt(np.einsum("bk,bk->b", pooled, pooled))
    # ΣR_i - R as a sum of squared chords, which does not cancel. Where the groups do, any centre gives it.
    centre = np.where(length[:, None] > 0, pooled / np.maximum(length, 1e-300)[:, None], described.directions[:, 0])
    chords = described.directions - centre[:, None]
    between = np.einsum("bm,bmk,bmk->b", lengths, chords, chords) / 2
    return between / (between + described.deficit @ n)


def _between_axes(samples: list[Floats]) -> Floats:
    def dispersion(x: Floats) -> Floats:
        return x.shape[1] * mean_square_sine(x, mean_axis(x))

    return np.maximum(1 - sum(map(dispersion, samples)) / dispersion(np.concatenate(samples, axis=1)), 0)


def differences(data: Data, pairs: Sequence[tuple[int, int]], level: float = 0.95) -> tuple[Floats, Floats, Floats]:
    """Each pair's difference, and its lower and upper limits: (data sets, pairs), in the degrees of a result's fields.

    On the circle it is the second group's mean less the first's, and the limits are not wrapped. Beyond it, it is the
    angle between the means. The limits allow for unequal spreads, elongation and clusters, but not for other pairs.
    """
    if data.dim > 2:
        radians = _angles(data, pairs, level)
    else:
        radians = _shifts(doubled_data(data), pairs, level) / 2 if data.axial else _shifts(data, pairs, level)
    difference, low, high = data.units.degrees(np.degrees(radians))
    return difference, low, high


def _shifts(data: Data, pairs: Sequence[tuple[int, int]], level: float) -> Floats:
    """(3, data sets, pairs) on the circle."""
    turns, clusters = [_turn(x) for x in data.samples], data.clusters

    def shift(i: int, j: int) -> tuple[Floats, Error]:
        if paired := _paired_means(data.select([i, j])):
            # Subjects may lie all round the circle, so that neither group has a mean, and still be turned alike.
            within = (paired[1] @ [1, 1j]) * (paired[0] @ [1, -1j])
            angle, influences = _turn(np.stack([within.real, within.imag], axis=-1))
            return angle, error_of([influences], None)
        angle = (turns[j][0] - turns[i][0] + np.pi) % (2 * np.pi) - np.pi
        return angle, error_of([-turns[i][1], turns[j][1]], clusters and [clusters[i], clusters[j]])

    def interval(angle: Floats, error: Error) -> Floats:
        half = np.minimum(special.stdtrit(error.df, (1 + level) / 2) * np.sqrt(error.variance), np.pi)
        return np.stack([angle, angle - half, angle + half])

    return np.stack([interval(*shift(i, j)) for i, j in pairs], axis=-1)


def _turn(x: Floats) -> tuple[Floats, Floats]:
    """The mean angle of rows on the circle, (data sets,), and their influences on it, (data sets, n, 1)."""
    direction, influences, _ = mean_of(x, axial=False)
    angle = np.arctan2(direction[:, 1], direction[:, 0])
    return angle, influences @ np.stack([-np.sin(angle), np.cos(angle)], axis=1)[..., None]


def _paired_means(two: Data) -> list[Floats] | None:
    """If the test compares two groups within clusters, each group's mean in those that have both, (data sets, ·, k)."""
    clusters = two.clusters
    if clusters is None or not one_factor(two.sizes, np.concatenate(clusters)).is_within((0,)):
        return None
    shared = np.intersect1d(clusters[0], clusters[1])

    def means(x: Floats, codes: Codes) -> Floats:
        if two.axial:
            return np.stack([mean_axis(x[:, codes == cluster]) for cluster in shared], axis=1)
        own, sums, _ = cluster_sums(x, codes)
        sums = sums[:, np.searchsorted(own, shared)]
        return sums / np.maximum(np.linalg.norm(sums, axis=2, keepdims=True), 1e-300)

    return list(map(means, two.samples, clusters))


def _angles(data: Data, pairs: Sequence[tuple[int, int]], level: float) -> Floats:
    """(3, data sets, pairs) beyond the circle."""
    means, clusters = [mean_of(x, data.axial) for x in data.samples], data.clusters

    def separation(i: int, j: int) -> tuple[np.ndarray, ...]:
        if paired := _paired_means(data.select([i, j])):
            first, second = (mean_of(x, data.axial) for x in paired)
            return _separation(first, second, [np.arange(x.shape[1]) for x in paired])
        return _separation(means[i], means[j], clusters and [clusters[i], clusters[j]])

    columns = zip(*(separation(i, j) for i, j in pairs), strict=True)
    is_obtuse, acute, *noise = (np.stack(column, axis=-1) for column in columns)
    low, high = distance_interval(acute, Noise(*noise), level)
    if data.axial:
        return np.stack([acute, low, np.minimum(high, np.pi / 2)])
    # Noise only ever takes from an angle near 180°, so an obtuse one is measured from the antipode.
    return np.where(is_obtuse, np.pi - np.stack([acute, high, low]), np.stack([acute, low, high]))


def _separation(first: Mean, second: Mean, clusters: list[Codes] | None) -> tuple[np.ndarray, ...]:
    """Whether the means are over 90° apart, the angle to the second's nearer end, and the fields of its `Noise`."""
    cosine = (first.direction * second.direction).sum(axis=1)
    sign = np.where(cosine < 0, -1.0, 1.0)[:, None]
    start, end, influences = first.direction, sign * second.direction, sign[..., None] * second.influences
    line = tangent_parts((end - start)[:, None], start)[:, 0]
    sine = np.linalg.norm(line, axis=1)
    # Carry the second group's influences along the great circle, so that a cluster's two parts can be subtracted.
    carried = influences - (influences @ start[..., None]) * ((start + end) / (1 + np.abs(cosine))[:, None])[:, None]
    shares, variance, df = error_of([-first.influences, carried], clusters)
    trace, dims = np.clip(variance, *_VARIANCES), _dimensions(shares, df)
    along = ((shares @ line[..., None]) ** 2).sum(axis=(1, 2)) / np.maximum(sine**2, 1e-300)
    # Equal means leave no line to measure along, and a group in one cluster no variance.
    along = np.where((sine > 0) & np.isfinite(variance), np.clip(along, *_VARIANCES), trace / dims)
    return cosine < 0, np.arctan2(sine, np.abs(cosine)), trace, along, dims, df


def _dimensions(shares: Floats, df: Floats) -> Floats:
    """tr(V)² / tr(V²), less the elongation that chance gives an estimated V (the correction of Huynh and Feldt)."""
    count, dim = shares.shape[1:]
    gram = shares.mT @ shares if dim < count else shares @ shares.mT
    raw = np.trace(gram, axis1=1, axis2=2) ** 2 / np.maximum((gram**2).sum(axis=(1, 2)), 1e-300)
    return np.clip(((df + 1) * raw - 2) / np.maximum(df - raw, 1e-9), 1, dim - 1)
