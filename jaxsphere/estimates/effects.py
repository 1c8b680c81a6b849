"""Effect sizes: how far apart two groups are, with intervals and tests of equivalence."""

from collections.abc import Callable, Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from ..data.grouped import Data
from ..hints import Floats
from ..models.design import one_factor
from .axes import doubled_data
from .description import tangent_parts
from .distance_interval import Noise, chance_of_shorter, distance_interval, noise_of
from .influence import Codes, Mean, cluster_sums, error_of, mean_of
from .principal import mean_axis

Contrast = Sequence[tuple[int, int]]
"""The positions of a first and a second group. After a factorial there is a pair for each cell of the other factors,
and they count equally."""

Locator = Callable[[Data], list[Mean]]
"""Finds the centre of each group, for a method that does not compare means."""


class Differences(NamedTuple):
    """(data sets, contrasts) each. Angles are in the degrees of a result's fields."""

    estimates: Floats
    low: Floats
    high: Floats
    equivalence: Floats | None  # the p-values of differences as large as the margin, if there is one


class Average(NamedTuple):
    """An estimate that rests on several groups."""

    value: Floats  # (data sets, ·)
    influences: list[Floats]  # of each group's rows or clusters, (data sets, n_i, ·)
    clusters: list[Codes] | None
    weights: list[Floats] | None


class Group(NamedTuple):
    centre: Mean
    clusters: Codes | None
    weights: Floats | None


def groups_of(data: Data, locate: Locator | None = None) -> list[Group]:
    lacking: list[Any] = [None] * len(data.samples)
    clusters, weights = data.clusters or lacking, data.weights or lacking
    means = (mean_of(x, data.axial, own) for x, own in zip(data.samples, weights, strict=True))
    return list(map(Group, means if locate is None else locate(data), clusters, weights))


def average_of(value: Floats, influences: list[Floats], groups: Sequence[Group]) -> Average:
    clusters = [group.clusters for group in groups if group.clusters is not None]
    weights = [
        np.ones(own.shape[1]) if g.weights is None else g.weights for own, g in zip(influences, groups, strict=True)
    ]
    return Average(value, influences, clusters or None, weights if any(g.weights is not None for g in groups) else None)


def differences(
    data: Data,
    contrasts: Sequence[Contrast],
    level: float = 0.95,
    margin: float | None = None,
    locate: Locator | None = None,
) -> Differences:
    """Each contrast's difference with its limits, which allow for unequal spreads, elongation and clusters.

    On the circle it is the second group's centre less the first's, and the limits are not wrapped. Beyond it, it is the
    angle between the centres. For axes on the circle, `locate` is given the doubled angles.
    """
    halves = data.axial and data.dim == 2
    data, scale = doubled_data(data) if halves else data, data.units.degrees(float(np.degrees(1))) / (1 + halves)
    bound = (margin or 1) / scale
    found = (_shifts if data.dim == 2 else _angles)(data, contrasts, level, bound, locate)
    return Differences(scale * found[0], scale * found[1], scale * found[2], None if margin is None else found[3])


def agreeing(found: Differences, pvalues: Floats, level: float, signed: bool, half_turn: float) -> Differences:
    """The same, with intervals that hold zero exactly where the unadjusted test accepts.

    A test and an interval approximate differently, and disagree near the level. There the limit on the side of zero is
    the one that the p-value implies.
    """
    estimates, low, high, _ = found
    rejects, is_negative = pvalues < 1 - level - 1e-12, estimates < 0
    ratio = special.ndtri((1 - level) / 2) / np.minimum(special.ndtri(pvalues / 2), -1e-12)
    # However near the estimate is to zero, the limit must be on the side that the test says.
    reach = np.maximum(np.abs(estimates), 1e-9) * np.where(rejects, 1 - ratio, np.minimum(1 - ratio, 0))
    reach = np.maximum(reach, np.abs(estimates) - half_turn if signed else 0)
    disagree = rejects == ((low <= 0) & (high >= 0))
    return found._replace(
        low=np.where(disagree & ~is_negative, reach, low), high=np.where(disagree & is_negative, -reach, high)
    )


def _shifts(data: Data, contrasts: Sequence[Contrast], level: float, bound: float, locate: Locator | None) -> Floats:
    """On the circle: the difference, its limits and the p-value of equivalence, (4, data sets, contrasts)."""
    groups = groups_of(data, locate)

    def shift(i: int, j: int) -> tuple[Floats, list[Floats], list[Group]]:
        if paired := _paired(data.select([i, j])):
            return _paired_turn(paired, locate)
        (first, before), (second, after) = as_angle(groups[i].centre), as_angle(groups[j].centre)
        return second - first, [-before, after], [groups[i], groups[j]]

    def interval(contrast: Contrast) -> Floats:
        angles, influences, members = zip(*(shift(i, j) for i, j in contrast), strict=True)
        angle, parts = _wrapped(mean_angle(np.stack(angles))), [own / len(angles) for own in chain(*influences)]
        _, variance, df = error_of(*average_of(angle, parts, list(chain(*members)))[1:])
        half = np.minimum(special.stdtrit(df, (1 + level) / 2) * np.sqrt(variance), np.pi)
        beyond = (np.abs(angle) - bound) / np.sqrt(np.maximum(variance, 1e-300))
        return np.stack([angle, angle - half, angle + half, special.stdtr(df, beyond)])

    return np.stack(list(map(interval, contrasts)), axis=-1)


def as_angle(centre: Mean) -> tuple[Floats, Floats]:
    """A centre on the circle as an angle, (data sets,), and the rows' influences on that, (data sets, n, 1)."""
    angle = np.arctan2(centre.direction[:, 1], centre.direction[:, 0])
    return angle, centre.influences @ np.stack([-np.sin(angle), np.cos(angle)], axis=1)[..., None]


def mean_angle(angles: Floats) -> Floats:
    """The plain average along the first axis, of angles taken within half a turn of their mean direction."""
    centre = np.angle(np.exp(1j * angles).sum(axis=0))
    return centre + _wrapped(angles - centre).mean(axis=0)


def _wrapped(angles: Floats) -> Floats:
    return (angles + np.pi) % (2 * np.pi) - np.pi


def _paired_turn(two: Data, locate: Locator | None) -> tuple[Floats, list[Floats], list[Group]]:
    """Subjects may lie all round the circle, so that neither group has a mean, and still be turned alike."""

    def as_rows(points: np.ndarray) -> Floats:
        return np.stack([points.real, points.imag], axis=-1)

    within = (two.samples[1] @ [1, 1j]) * (two.samples[0] @ [1, -1j])
    turns, _ = groups_of(two._replace(samples=[as_rows(within)] * 2))
    angle, influences = as_angle(turns.centre)
    if locate is None:
        return angle, [influences], [turns]
    # As in the test, each subject's two rows lie either side of one direction.
    halves = np.exp(0.5j * _wrapped(np.angle(within) - angle[:, None]))
    centres = locate(two._replace(samples=[as_rows(halves.conj()), as_rows(halves)]))
    (first, before), (second, after) = map(as_angle, centres)
    return angle + second - first, [after - before], [turns]


def _paired(two: Data) -> Data | None:
    """If the test compares two groups within clusters: each group's mean in those that have both, as its rows."""
    clusters = two.clusters
    if (
        clusters is None
        or two.compare == "means"
        or not one_factor(two.sizes, np.concatenate(clusters)).is_within((0,))
    ):
        return None
    shared, weights = np.intersect1d(clusters[0], clusters[1]), two.weights or list(map(np.ones, two.sizes))

    def means(x: Floats, codes: Codes, weights: Floats) -> Floats:
        if two.axial:
            return np.stack([mean_axis(x[:, codes == own], weights[codes == own]) for own in shared], axis=1)
        own, sums, _ = cluster_sums(x * weights[:, None], codes)
        return _unit(sums[:, np.searchsorted(own, shared)])

    # A pair's precision is that of a difference. Without weights, or with weights="clusters", all count alike.
    precision = 1 / sum(1 / np.bincount(codes, own)[shared] for codes, own in zip(clusters, weights, strict=True))
    return two._replace(
        samples=list(map(means, two.samples, clusters, weights)),
        rows=(np.arange(len(shared)),) * 2,
        columns={"clusters": two.columns["clusters"]._replace(codes=shared)},
        weighting=np.asarray(precision) if isinstance(two.weighting, np.ndarray) and two.weights else None,
    )


def _angles(data: Data, contrasts: Sequence[Contrast], level: float, bound: float, locate: Locator | None) -> Floats:
    """As `_shifts`, beyond the circle."""
    groups = groups_of(data, locate)

    def ends(i: int, j: int) -> list[Group]:
        paired = _paired(data.select([i, j]))
        return groups_of(_together(paired) if locate else paired, locate) if paired else [groups[i], groups[j]]

    def separation(contrast: Contrast) -> tuple[np.ndarray, ...]:
        sides = zip(*(ends(i, j) for i, j in contrast), strict=True)
        return _separation(*(mean_direction(side, data.axial) for side in sides))

    is_obtuse, acute, *fields = (np.stack(column, axis=-1) for column in zip(*map(separation, contrasts), strict=True))
    noise = Noise(*fields)
    low, high = distance_interval(acute, noise, level)
    if data.axial:
        return np.stack([acute, low, np.minimum(high, np.pi / 2), chance_of_shorter(acute, bound, noise)])
    # Noise only ever takes from an angle near 180°, so an obtuse one is measured from the antipode.
    found = np.where(is_obtuse, np.pi - np.stack([acute, high, low]), np.stack([acute, low, high]))
    return np.stack([*found, chance_of_shorter(found[0], bound, noise)])


def _together(two: Data) -> Data:
    """Pairs, each turned so that its middle lies at their common one. Scores, unlike sums, do not cancel a subject."""
    first, second = two.samples
    if two.axial:
        second = second * np.where((first * second).sum(axis=2, keepdims=True) < 0, -1, 1)
    middles = _unit(first + second)
    common = mean_of(middles, two.axial).direction[:, None]
    facing = np.where(two.axial & ((middles * common).sum(axis=2, keepdims=True) < 0), -1, 1)
    rows = facing * np.stack([first, second])
    for mirror in (middles, _unit(facing * middles + common)):
        rows = rows - 2 * (rows * mirror).sum(axis=-1, keepdims=True) * mirror
    return two._replace(samples=list(rows))


def mean_direction(groups: Sequence[Group], axial: bool) -> Average:
    """Of some groups' centres, which count equally."""
    directions = np.stack([group.centre.direction for group in groups])
    signs = np.where(axial & ((directions * directions[0]).sum(axis=2, keepdims=True) < 0), -1, 1)
    total = (signs * directions).sum(axis=0)
    direction, length = _unit(total), np.maximum(np.linalg.norm(total, axis=1, keepdims=True), 1e-12)
    influences = [
        tangent_parts(group.centre.influences, direction) * (sign / length)[..., None]
        for sign, group in zip(signs, groups, strict=True)
    ]
    return average_of(direction, influences, groups)


def _unit(vectors: Floats) -> Floats:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-300)


def _separation(first: Average, second: Average) -> tuple[np.ndarray, ...]:
    """Whether the means are over 90° apart, the angle to the second's nearer end, and the fields of its `Noise`."""
    cosine = (first.value * second.value).sum(axis=1)
    sign = np.where(cosine < 0, -1.0, 1.0)[:, None]
    start, end = first.value, sign * second.value
    line = tangent_parts((end - start)[:, None], start)[:, 0]
    # Carry the second group's influences along the great circle, so that a cluster's two parts can be subtracted.
    bend = ((start + end) / (1 + np.abs(cosine))[:, None])[:, None]
    carried = [sign[..., None] * (own - (own @ start[..., None]) * bend) for own in second.influences]
    clusters = first.clusters and second.clusters and first.clusters + second.clusters
    weights = first.weights and second.weights and first.weights + second.weights
    error = error_of([*(-own for own in first.influences), *carried], clusters, weights)
    return cosine < 0, np.arctan2(np.linalg.norm(line, axis=1), np.abs(cosine)), *noise_of(error, line)
