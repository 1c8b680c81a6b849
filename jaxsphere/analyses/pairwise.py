"""Comparisons of pairs of groups, after a rejection."""

import itertools
from collections.abc import Hashable
from typing import get_args

import numpy as np
from numpy.typing import ArrayLike

from ..arguments import one_of, probability
from ..calibration.resampled import calibrated
from ..data.coordinates import degrees_between
from ..data.grouped import Data, gather
from ..estimates.axes import for_axes
from ..estimates.description import describe
from ..estimates.effects import differences
from ..hints import (
    Adjustment,
    Calibration,
    DirectionsLike,
    FalseDiscoveryRate,
    Floats,
    Label,
    Labels,
    MethodName,
    NanPolicy,
)
from ..methods.method import Method
from .anova import analyse, check_groups
from .anova_result import AnovaResult
from .clustered import columns_of
from .conclusion import conclude
from .design_checks import design_test
from .pairwise_result import PairwiseResult

_ALIASES = {**dict.fromkeys(get_args(FalseDiscoveryRate), "benjamini-hochberg"), None: "none"}


def pairwise(
    x: DirectionsLike,
    groups: Labels | None = None,
    method: Method | MethodName = "pseudo-fvml",
    adjust: Adjustment | None = "holm",
    *,
    control: Label | None = None,
    level: float = 0.95,
    clusters: Labels | None = None,
    axial: bool = False,
    order: Labels | None = None,
    calibration: Calibration | None = None,
    n_resamples: int = 9999,
    seed: int = 0,
    counts: ArrayLike | None = None,
    normalize: bool = False,
    nan_policy: NanPolicy = "raise",
) -> PairwiseResult:
    """Test each pair of groups by itself, adjust the p-values, and say by how much each pair differs.

    The arguments that are not listed are those of `anova`.

    Args:
        adjust: "holm" or "bonferroni", which bound the chance of any false rejection; "fdr" (or "bh"), Benjamini and
            Hochberg's rule, which bounds their expected share; or "none".
        control: the label of a group. Only the pairs with it are tested and adjusted for, and it is first in each.
        level: of the intervals, which are the same for every `method` and are not adjusted.

    Returns:
        The pairs, with their p-values and their differences in degrees. `print` it for a table.

    Which treatment turns the birds? The magnet does, by 24° to 56° clockwise; darkness may or may not:

    >>> import jaxsphere as js
    >>> sham = [350, 355, 0, 5, 10, 340, 20, 330, 30, 0]
    >>> x = js.from_angles(sham + [a + 40 for a in sham] + [a - 5 for a in sham], period=360)
    >>> result = js.pairwise(x, ["sham"] * 10 + ["magnet"] * 10 + ["dark"] * 10, control="sham")
    >>> result.pairs
    (('sham', 'dark'), ('sham', 'magnet'))
    >>> result.low.round().tolist(), result.high.round().tolist(), (result.pvalues < 0.05).tolist()
    ([-22.0, 23.0], [12.0, 57.0], [False, True])
    """
    one_of(adjust, "adjust", (*get_args(Adjustment), None))
    adjustment, level = _ALIASES.get(adjust, str(adjust)), probability(level, "level")
    data = gather(x, groups, normalize, nan_policy, counts, order=order, columns=columns_of(x, clusters))
    test = (calibrated if data.clusters is None else design_test)(method, calibration, n_resamples)
    data, test = for_axes(data, test, axial)
    pairs = _pairs(data.labels, control)
    results = _test_pairs(data, pairs, test._by_label(data.labels), seed)
    unadjusted = np.stack([result.pvalue for result in results], axis=-1)
    estimates, low, high = map(data.shaped, differences(data, pairs, level))
    return PairwiseResult(
        pairs=tuple((data.labels[i], data.labels[j]) for i, j in pairs),
        pvalues=adjusted(unadjusted, adjustment),
        unadjusted=unadjusted,
        statistics=np.stack([result.statistic for result in results], axis=-1),
        angles=np.stack([_between_means(result) for result in results], axis=-1),
        adjust=adjustment,
        differences=estimates,
        low=low,
        high=high,
        level=level,
        signed=data.dim == 2,
        units=data.units,
    )


def _pairs(labels: tuple[Label, ...], control: Label | None) -> list[tuple[int, int]]:
    if control is None:
        return list(itertools.combinations(range(len(labels)), 2))
    if not isinstance(control, Hashable):
        raise TypeError(f"control must be the label of one group, not {control!r}. The groups are {list(labels)}.")
    # The reader gives labels as text, and a dose of 0 is still a dose of 0.
    wanted = control if control in labels else str(control)
    if wanted not in labels:
        raise ValueError(f"control names {control!r}, which is no group. Use one of {list(labels)}.")
    first = labels.index(wanted)
    return [(first, other) for other in range(len(labels)) if other != first]


def _test_pairs(data: Data, pairs: list[tuple[int, int]], test: Method, seed: int) -> list[AnovaResult]:
    """Independent groups are doubted once. With clusters each pair is a design of its own, with its own doubts."""
    if data.clusters is not None:
        return [analyse(data.select(pair), test, seed) for pair in pairs]
    check_groups(data, describe(data), test, pairs)
    return [conclude(two, describe(two), test, seed) for two in map(data.select, pairs)]


def _between_means(result: AnovaResult) -> Floats:
    means = result.cones.directions
    angle = degrees_between(means[..., 0, :], means[..., 1, :])
    return result.units.degrees(np.minimum(angle, 180 - angle) if result.units.axial else angle)


def adjusted(pvalues: np.ndarray, adjust: str) -> np.ndarray:
    """Adjust along the last axis."""
    count = pvalues.shape[-1]
    if adjust in ("none", "bonferroni"):
        return np.minimum(pvalues * (count if adjust == "bonferroni" else 1), 1)
    order = np.argsort(pvalues, axis=-1)
    ordered, rank = np.take_along_axis(pvalues, order, axis=-1), np.arange(1, count + 1)
    if adjust == "holm":
        ordered = np.maximum.accumulate(ordered * (count + 1 - rank), axis=-1)
    else:
        ordered = np.minimum.accumulate((ordered * count / rank)[..., ::-1], axis=-1)[..., ::-1]
    return np.minimum(np.take_along_axis(ordered, np.argsort(order, axis=-1), axis=-1), 1)
