"""Comparisons of pairs of groups, after a rejection."""

import dataclasses
import itertools
import numbers
from collections.abc import Hashable, Sequence
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from ..arguments import one_of, probability
from ..calibration.resampled import calibrated
from ..data.coordinates import degrees_between
from ..data.grouped import Compare, Data, gather
from ..diagnostics.rounding import allowing_for_ties
from ..estimates.axes import for_axes
from ..estimates.description import describe
from ..estimates.effects import Contrast, agreeing, differences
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
from ..results.result import keeps_warnings
from .anova import analyse, check_groups
from .anova_result import AnovaResult
from .clustered import columns_of, design_of
from .conclusion import conclude, parts_of
from .design_checks import check_compare, design_test
from .method_centres import locator
from .pairwise_result import PairwiseResult

_ALIASES = {**dict.fromkeys(get_args(FalseDiscoveryRate), "benjamini-hochberg"), None: "none"}


@keeps_warnings
def pairwise(
    x: DirectionsLike,
    groups: Labels | None = None,
    method: Method | MethodName = "pseudo-fvml",
    adjust: Adjustment | None = "holm",
    *,
    control: Label | None = None,
    level: float = 0.95,
    margin: float | None = None,
    clusters: Labels | None = None,
    compare: Compare | None = None,
    weights: ArrayLike | Literal["clusters"] | None = None,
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
        level: of the intervals, which are not adjusted. With a rank or parametric test, the differences and intervals
            are those of the centres that it compares; with any other, those of the mean directions.
        margin: in degrees, the largest difference that would not matter. A small `equivalence_pvalues` shows that a
            pair differs by less.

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
    adjustment, level = adjustment_of(adjust), probability(level, "level")
    options: dict[str, Any] = {"weights": weights, "compare": compare}
    data = gather(x, groups, normalize, nan_policy, counts, order=order, columns=columns_of(x, clusters), **options)
    if compare == "turns":
        check_compare(design_of(data), [(0,)])
    test = (design_test if data.is_design else calibrated)(method, calibration, n_resamples)
    data, test = for_axes(data, test, axial)
    pairs, margin = pairs_of(data.labels, control), checked_margin(margin)
    test = allowing_for_ties(data, test._by_label(data.labels))
    results = _test_pairs(data, pairs, test, seed)
    tests = np.stack([np.reshape([result.statistic, result.pvalue], (2, -1)) for result in results], axis=-1)
    labels = [(data.labels[i], data.labels[j]) for i, j in pairs]
    result = compared(data, labels, [[pair] for pair in pairs], parts_of(test)[0], tests, adjustment, level, margin)
    return dataclasses.replace(result, angles=np.stack([_between_means(two) for two in results], axis=-1))


def compared(
    data: Data,
    pairs: Sequence[tuple[Label, Label]],
    contrasts: Sequence[Contrast],
    method: Method,
    tests: Floats,
    adjust: str,
    level: float,
    margin: float | None,
) -> PairwiseResult:
    """Join the tests' statistics and p-values, (2, data sets, pairs), with the differences that the method sees."""
    (statistics, pvalues), locate = tests, locator(data, method)
    found = differences(data, contrasts, level, margin, locate)
    if locate is not None:
        found = agreeing(found, pvalues, level, data.dim == 2, data.units.degrees(180.0) / (1 + data.axial))
    equivalence = None if found.equivalence is None else data.tested(found.equivalence)
    return PairwiseResult(
        pairs=tuple(pairs),
        pvalues=data.tested(adjusted(pvalues, adjust)),
        unadjusted=data.tested(pvalues),
        statistics=data.tested(statistics),
        angles=data.tested(np.abs(found.estimates)),
        adjust=adjust,
        differences=data.tested(found.estimates),
        low=data.tested(found.low),
        high=data.tested(found.high),
        level=level,
        signed=data.dim == 2,
        units=data.units,
        centres="means" if locate is None else "method",
        margin=margin,
        equivalence_pvalues=None if equivalence is None else adjusted(equivalence, adjust),
        equivalence_unadjusted=equivalence,
    )


def adjustment_of(adjust: Adjustment | None) -> str:
    one_of(adjust, "adjust", (*get_args(Adjustment), None))
    return _ALIASES.get(adjust, str(adjust))


def checked_margin(margin: float | None) -> float | None:
    if margin is not None and (isinstance(margin, bool) or not isinstance(margin, numbers.Real) or not 0 < margin < 90):
        raise ValueError(
            f"margin must be one angle in degrees, between 0 and 90, not {margin!r}. An hour of the day is 15."
        )
    return None if margin is None else float(margin)


def pairs_of(labels: tuple[Label, ...], control: Label | None) -> list[tuple[int, int]]:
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
    """Independent groups are checked once. With clusters or weights each pair is a design, with its own warnings."""
    if data.is_design:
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
