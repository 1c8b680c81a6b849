"""Warnings that the clusters' mean directions give rise to."""

import functools

import numpy as np

from ..data.grouped import Data
from ..estimates.axes import doubled_data
from ..estimates.description import tangent_parts
from ..estimates.influence import Codes, cluster_sums
from ..hints import Floats
from ..methods.reference import critical_value
from ..models.design import Design, references
from .doubts import warn_of

_BY_CHANCE = 0.02
"""How often chance alone passes for a direction, a common turn, or a trend with the clusters' sizes."""
_MAY_HAVE_MEAN = 0.05
"""Where no group reaches this p-value against uniformity, means are no alternative to turns."""
_UNEVEN = 0.2
"""Sizes with a smaller coefficient of variation weigh the clusters nearly alike."""
_ALIKE_ON_CIRCLE, _ALIKE = 0.4, 0.25
"""Turns with a larger mean resultant length are alike, even if they are too few to make that significant."""
_DISAGREE = np.radians(45)


def check_sizes_against_directions(data: Data) -> None:
    """Where large clusters point elsewhere than small ones, the mean of the rows is not the mean of the clusters."""
    statistic, df = np.zeros(len(data.samples[0])), 0
    for x, codes in zip(data.samples, data.clusters or (), strict=False):
        _, sums, counts = cluster_sums(x, codes)
        if len(counts) > 2 and counts.std() > _UNEVEN * counts.mean():
            means, excess = sums / counts[:, None], counts - counts.mean()
            deviations = tangent_parts(means, _unit(means.sum(axis=1)))
            variance = np.maximum((deviations**2).sum(axis=(1, 2)), 1e-100) / ((len(counts) - 1) * (data.dim - 1))
            statistic += ((excess @ deviations) ** 2).sum(axis=1) / (excess @ excess * variance)
            df += data.dim - 1
    if df:
        warn_of(
            data,
            statistic > critical_value(_BY_CHANCE, (df,)),
            "Large clusters point in other directions than small ones. Each row counts once, so the groups' means "
            "lean towards their large clusters and may differ for that reason alone. To count each cluster once, "
            "pass weights='clusters'.",
        )


def check_turns(data: Data, design: Design) -> None:
    """Warn where a test of turns within clusters may be mistaken for one of the groups' mean directions."""
    are_alike, have_means, disagree = _turns(data, design)
    scattered = ~are_alike & have_means
    choice = (
        "To compare the groups' mean directions instead, pass compare='means'. If you do mean turns, pass "
        "compare='turns'."
    )
    warn_of(
        data,
        scattered,
        "The clusters share no clear turn from one group to another, so this test of turns within clusters has little "
        f"power, even if the groups' mean directions differ. {choice}",
    )
    warn_of(
        data,
        disagree & ~scattered,
        "The mean turn within clusters, which is what was tested, is over 45° from the difference between the groups' "
        f"mean directions. {choice}",
    )


def turn_alike(data: Data, design: Design) -> bool:
    """Whether, in most data sets, the clusters share their turns from group to group."""
    return bool(_turns(data, design)[0].mean() > 0.5)


def _turns(data: Data, design: Design) -> np.ndarray:
    """(3, data sets): whether the turns are alike, whether any group has a mean, and whether the two disagree."""
    if data.axial and data.dim == 2:
        data = doubled_data(data)
    sums = [cluster_sums(x, codes)[:2] for x, codes in zip(data.samples, data.clusters or (), strict=True)]
    linked = [(reference, cell) for cell, reference in enumerate(references(design.counts)) if cell != reference]
    pairs = [_paired(sums[i], sums[j]) for i, j in linked]
    measure = _on_circle if data.dim == 2 else functools.partial(_beyond_circle, axial=data.axial)
    found = [measure(*pair) for pair in pairs if pair[0].shape[1] > 2]
    if not found:
        return np.broadcast_to([[True], [False], [False]], (3, len(data.samples[0])))
    likeness, have_means, disagree = np.stack(found, axis=1)
    return np.stack([likeness.mean(axis=0) > 1, have_means.any(axis=0), disagree.any(axis=0)])


def _paired(first: tuple[Codes, Floats], second: tuple[Codes, Floats]) -> tuple[Floats, Floats]:
    """The directions of the clusters that two groups share, (data sets, ·, k) each."""
    _, in_first, in_second = np.intersect1d(first[0], second[0], return_indices=True)
    return _unit(first[1][:, in_first]), _unit(second[1][:, in_second])


def _on_circle(first: Floats, second: Floats) -> tuple[Floats, np.ndarray, np.ndarray]:
    """How alike the turns are, where one is enough; whether a group has a mean; and whether means and turns differ."""
    before, after = first @ [1, 1j], second @ [1, 1j]
    turn, start, end = (after * before.conj()).mean(axis=1), before.mean(axis=1), after.mean(axis=1)
    clear = np.sqrt(critical_value(_BY_CHANCE, (2,)) / (2 * first.shape[1]))  # Rayleigh's test
    disagree = (np.minimum(abs(start), abs(end)) > clear) & (abs(np.angle(turn * start * end.conj())) > _DISAGREE)
    return abs(turn) / min(clear, _ALIKE_ON_CIRCLE), _has_mean(first) | _has_mean(second), disagree


def _beyond_circle(first: Floats, second: Floats, axial: bool) -> tuple[Floats, np.ndarray, np.ndarray]:
    """The same. Turns are alike if a cluster's two directions go together, or both groups are tight."""
    count, dim = first.shape[1:]
    cosines = (first * second).sum(axis=2)
    together = abs((dim * cosines**2 - 1).mean(axis=1)) / (dim - 1) if axial else abs(cosines.mean(axis=1))
    lengths = np.linalg.norm(first.mean(axis=1), axis=1) * np.linalg.norm(second.mean(axis=1), axis=1)
    clear = np.sqrt(critical_value(_BY_CHANCE, (1,)) / (dim * count))
    likeness = np.maximum(together, lengths) / min(clear, _ALIKE)
    return likeness, _has_mean(first) | _has_mean(second), np.zeros(len(first), bool)


def _has_mean(x: Floats) -> np.ndarray:
    """By Rayleigh's test."""
    count, dim = x.shape[1:]
    return dim * count * (x.mean(axis=1) ** 2).sum(axis=1) > critical_value(_MAY_HAVE_MEAN, (dim,))


def _unit(vectors: Floats) -> Floats:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-300)
