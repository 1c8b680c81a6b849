"""Comparisons of every pair of groups, after a rejection."""

import dataclasses
import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arguments import one_of
from ..methods.method import Method, by_group
from ..methods.parametric import Parametric
from ..methods.rank import Rank
from ..methods.resampled import Resampled, calibrated
from .anova import conclude, parts_of
from .coordinates import degrees_between
from .data import gather
from .description import describe
from .doubts import check_assumptions, check_directions
from .tables import table

_ALIASES = {"bh": "benjamini-hochberg", "fdr_bh": "benjamini-hochberg", None: "none"}


@dataclass(frozen=True, eq=False)
class PairwiseResult:
    """Arrays have one entry a pair, after the axes of any batch."""

    pairs: tuple[tuple[Any, Any], ...]
    pvalues: np.ndarray
    """Adjusted for the number of pairs."""
    unadjusted: np.ndarray
    statistics: np.ndarray
    angles: np.ndarray
    """Degrees between the two mean directions."""
    adjust: str

    def __str__(self) -> str:
        title = f"Pairwise comparisons (adjustment: {self.adjust})"
        if self.pvalues.ndim > 1:
            return f"{title} of {len(self.pairs)} pairs on a batch of shape {self.pvalues.shape[:-1]}"
        rows = zip(self.pairs, self.angles, self.statistics, self.unadjusted, self.pvalues, strict=True)
        cells = (
            [*pair, f"{angle:.2f}", f"{q:.4f}", f"{p:.3g}", f"{adjusted:.3g}"] for pair, angle, q, p, adjusted in rows
        )
        return (
            f"{title}\n\n{table(['group', 'against', 'degrees apart', 'statistic', 'p', 'adjusted p'], cells, left=2)}"
        )


def pairwise(
    x: Any,
    groups: Any = None,
    method: Method | str = "pseudo-fvml",
    adjust: str | None = "holm",
    *,
    calibration: str | None = None,
    n_resamples: int = 9999,
    seed: int = 0,
    counts: Any = None,
    normalize: bool = False,
    nan_policy: str = "raise",
) -> PairwiseResult:
    """Test each pair of groups by itself, and adjust the p-values. Other arguments are those of `anova`.

    Args:
        adjust: "holm" or "bonferroni", which bound the chance of any false rejection; "benjamini-hochberg" (or "bh"),
            which bounds their expected share; or "none".
    """
    adjust = _ALIASES.get(adjust, adjust)
    one_of(adjust, "adjust", ("holm", "bonferroni", "benjamini-hochberg", "none"))
    test = calibrated(method, calibration, n_resamples)
    data = gather(x, groups, normalize, nan_policy, counts)
    described = describe(data)
    check_directions(data, described)
    check_assumptions(data, described, *parts_of(test))
    test = _by_label(test, data.labels)
    pairs, results = list(itertools.combinations(range(len(data.labels)), 2)), []
    for pair in pairs:
        two = data._replace(samples=[data.samples[i] for i in pair], labels=tuple(data.labels[i] for i in pair))
        results.append(conclude(two, describe(two), test, seed))
    unadjusted = np.stack([result.pvalue for result in results], axis=-1)
    return PairwiseResult(
        pairs=tuple((data.labels[i], data.labels[j]) for i, j in pairs),
        pvalues=adjusted(unadjusted, str(adjust)),
        unadjusted=unadjusted,
        statistics=np.stack([result.statistic for result in results], axis=-1),
        angles=data.shaped(degrees_between(*(described.directions[:, side] for side in np.transpose(pairs)))),
        adjust=str(adjust),
    )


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


def _by_label(test: Method, labels: tuple[Any, ...]) -> Method:
    """Tie scores or laws that were given by position to their labels, so that each pair takes its own."""
    if isinstance(test, Resampled):
        return dataclasses.replace(test, method=_by_label(test.method, labels))
    name = "scores" if isinstance(test, Rank) else "laws" if isinstance(test, Parametric) else None
    if name is None or not isinstance(getattr(test, name), tuple):
        return test
    items = by_group(getattr(test, name), len(labels), labels, name)
    return dataclasses.replace(test, **{name: dict(zip(labels, items, strict=True))})
