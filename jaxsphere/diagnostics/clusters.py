"""Warnings that the clusters' mean directions give rise to."""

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
    if data.axial and data.dim == 2:
        data = doubled_data(data)
    sums = [cluster_sums(x, codes)[:2] for x, codes in zip(data.samples, data.clusters or (), strict=True)]
    scattered, disagree = np.zeros((2, len(data.samples[0])), bool)
    for cell, reference in enumerate(references(design.counts)):
        first, second = _paired(sums[reference], sums[cell])
        if cell != reference and first.shape[1] > 2:
            are_alike, agree = (_on_circle if data.dim == 2 else _beyond_circle)(first, second, data.axial)
            scattered |= ~are_alike
            disagree |= ~agree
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


def _paired(first: tuple[Codes, Floats], second: tuple[Codes, Floats]) -> tuple[Floats, Floats]:
    """The directions of the clusters that two groups share, (data sets, ·, k) each."""
    _, in_first, in_second = np.intersect1d(first[0], second[0], return_indices=True)
    return _unit(first[1][:, in_first]), _unit(second[1][:, in_second])


def _on_circle(first: Floats, second: Floats, axial: bool) -> tuple[np.ndarray, np.ndarray]:
    """Whether the turns are alike, and whether their mean agrees with the difference of the groups' means."""
    before, after = first @ [1, 1j], second @ [1, 1j]
    turn, start, end = (after * before.conj()).mean(axis=1), before.mean(axis=1), after.mean(axis=1)
    clear = np.sqrt(critical_value(_BY_CHANCE, (2,)) / (2 * first.shape[1]))  # Rayleigh's test
    disagree = (np.minimum(abs(start), abs(end)) > clear) & (abs(np.angle(turn * start * end.conj())) > _DISAGREE)
    return abs(turn) > min(clear, _ALIKE_ON_CIRCLE), ~disagree


def _beyond_circle(first: Floats, second: Floats, axial: bool) -> tuple[np.ndarray, np.ndarray]:
    """Turns are alike if a cluster's two directions go together, either as they lie or about their groups' means."""
    count, dim = first.shape[1:]
    cosines = (first * second).sum(axis=2)
    together = abs((dim * cosines**2 - 1).mean(axis=1)) / (dim - 1) if axial else abs(cosines.mean(axis=1))
    lengths = np.linalg.norm(first.mean(axis=1), axis=1) * np.linalg.norm(second.mean(axis=1), axis=1)
    clear = np.sqrt(critical_value(_BY_CHANCE, (1,)) / (dim * count))
    return np.maximum(together, lengths) > min(clear, _ALIKE), np.ones(len(first), bool)


def _unit(vectors: Floats) -> Floats:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-300)
