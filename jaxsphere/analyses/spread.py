"""Are some groups more scattered than others?"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ..arguments import one_of
from ..data.grouped import Data
from ..diagnostics.doubts import warn_of
from ..diagnostics.weights import check_strata, check_worth, outwards
from ..estimates.axes import doubled_data
from ..estimates.description import describe
from ..hints import DirectionsLike, Floats, Labels, NanPolicy, PerDataSet
from ..kernels.chords import uniform_chord
from ..methods.plan import Outcome
from ..methods.reference import critical_value
from ..questions.cells import RowCells
from ..questions.spread import FEWEST_CELLS, FEWEST_FOR_KAPPA, EqualKappaPlan, MeanChordPlan
from ..results.result import Block, Columns, keeps_warnings, tidy
from ..results.tables import pvalue_phrase
from .asking import cells_with, checked, counted, run_plan
from .question_results import QuestionResult, pvalue_count, shared_fields

_CAUTIOUS_BELOW = 8
"""With all groups smaller, the level of the test of spreads is 0.02 to 0.035."""
_NEARLY_UNIFORM = 0.75
"""The share of the uniform distribution's mean chord above which a small group may be uniform."""


@dataclass(frozen=True, eq=False, kw_only=True)
class SpreadResult(QuestionResult):
    """`spreads`, `low` and `high` have one entry a group, after the axes of any batch; so has `to_pandas()`."""

    statistic: PerDataSet
    pvalue: PerDataSet
    df: int | tuple[PerDataSet, PerDataSet]
    """A pair for the F test, and one number for the equal-κ test's χ²."""
    method: str
    spreads: Floats
    """The typical angle between two rows of a group, in degrees: the one whose chord is their mean chord."""
    low: Floats
    high: Floats
    """With `low`, its 95 % interval."""

    def _blocks(self) -> list[Block]:
        classical = self.method == "equal-kappa"
        title = "Test of equal concentrations, for von Mises-Fisher groups" if classical else "Test of equal spreads"
        if isinstance(self.pvalue, np.ndarray):
            return [[title, pvalue_count(self.pvalue), *self._notes()], self._table({})]
        df = ", ".join(f"{round(value, 1):g}" for value in np.array(self.df, float).ravel())
        test = f"{'chi-square' if classical else 'F'} = {self.statistic:.5f}, df = {df}, {pvalue_phrase(self.pvalue)}"
        text = self.units.span_text
        columns = {
            self.units.labelled("spread"): list(map(text, self.spreads)),
            "95% interval": [f"{text(low)} to {text(high)}" for low, high in zip(self.low, self.high, strict=True)],
        }
        between = "" if self.cluster_counts is None else " from different clusters"
        meaning = f"spread is the typical angle between two of a group's rows{between}"
        return [[title, test, meaning, *self._notes()], self._table(columns)]

    def _columns(self) -> Columns:
        spans = {name: self.units.span(getattr(self, name)) for name in ("low", "high")}
        df = dict(zip(("df", "df2"), self.df if isinstance(self.df, tuple) else (self.df,), strict=False))
        columns = {**self._counts(), "spread": self.units.span(self.spreads), **spans, "unit": self.units.unit}
        columns |= {"method": self.method, "statistic": self.statistic, **df, "pvalue": self.pvalue}
        return tidy(columns, np.shape(self.pvalue), len(self.labels))


@keeps_warnings
def spread_test(
    x: DirectionsLike,
    groups: Labels | None = None,
    method: Literal["spread", "equal-kappa"] = "spread",
    *,
    clusters: Labels | None = None,
    weights: ArrayLike | Literal["clusters"] | None = None,
    axial: bool = False,
    order: Labels | None = None,
    counts: ArrayLike | None = None,
    normalize: bool = False,
    nan_policy: NanPolicy = "raise",
) -> SpreadResult:
    """Test whether groups are equally scattered, wherever each of them points.

    Args:
        method: "spread" compares the mean chords between each group's rows, by an F test on their jackknife
            pseudo-values. It suits heavy tails, and groups with no mean direction. "equal-kappa" is the classical
            test, as in R's `equal.kappa.test`, which needs independent von Mises-Fisher rows.
        clusters: n labels of the sites or subjects. Each cluster then counts once, and the spread is that between rows
            of different clusters. A label means the same cluster in every group.

    The other arguments are those of `anova`. The time grows with the square of the rows.

    Returns:
        The statistic and p-value, and each group's spread with its 95 % interval.

    >>> import jaxsphere as js
    >>> x = js.from_angles([-9, -6, -4, -1, 2, 3, 7, 8, 40, 65, 80, 90, 100, 110, 135, 150], period=360)
    >>> result = js.spread_test(x, ["tight"] * 8 + ["wide"] * 8)
    >>> result.spreads.round().tolist(), result.pvalue < 0.01
    ([7.0, 42.0], True)
    """
    one_of(method, "method", ("spread", "equal-kappa"))
    data = checked(x, groups, 2, clusters, weights, axial, order, counts, normalize, nan_policy)
    describe(data)  # which refuses a group with no spread
    cells = cells_with(data, FEWEST_CELLS, "test of spreads")
    classical = _equal_kappa(data) if method == "equal-kappa" else None
    outcome = run_plan(MeanChordPlan(cells, data.axial), np.concatenate(data.samples, axis=1), data).outcome
    chords, errors, df = outcome.location
    _check_spreads(data, cells, chords, np.asarray(outcome.pvalue), classical)
    reach = np.exp(np.sqrt(critical_value(0.05, (1, np.maximum(cells.worth - 1, 1)))) * errors / chords)
    return SpreadResult(
        **shared_fields(data),
        statistic=data.shaped((classical or outcome).statistic),
        pvalue=data.shaped((classical or outcome).pvalue),
        df=len(data.labels) - 1 if classical else (data.shaped(df[:, 0]), data.shaped(df[:, 1])),
        method=method,
        spreads=_degrees(data, chords),
        low=_degrees(data, chords / reach),
        high=_degrees(data, chords * reach),
    )


def _degrees(data: Data, chords: Floats) -> Floats:
    angles = np.degrees(np.arcsin(np.minimum(chords / 2, 1))) * (1 if data.axial else 2)
    return data.shaped(data.units.degrees(angles))


def _check_spreads(data: Data, cells: RowCells, chords: Floats, pvalue: Floats, classical: Outcome | None) -> None:
    counts, share = cells.worth, chords / uniform_chord(data.dim, data.axial)
    # This is the energy statistic of `uniformity_test`, and about its 1 % point.
    is_uniform = ((counts - (counts - 1) * share < 1 + 4 / np.sqrt(data.dim)) & (share > _NEARLY_UNIFORM)).all(axis=1)
    warn_of(
        data,
        is_uniform,
        "Every group is scattered about as widely as uniform data. There the test of spreads is unreliable: too "
        "cautious for groups of one size, and too bold for unequal ones. Use js.distribution_test instead.",
    )
    if classical is not None:
        warn_of(
            data,
            (np.asarray(classical.pvalue) <= 0.05) & (pvalue > 0.05),
            "The equal-kappa test finds a difference that the default test of spreads does not. It holds for von "
            "Mises-Fisher data alone: with heavier tails, up to half of its tests of equal groups come out "
            "significant. Use method='spread'.",
        )
        return
    what = counted(data)
    warn_of(
        data,
        (counts.max() < _CAUTIOUS_BELOW) & (pvalue > 0.05) & ~is_uniform,
        f"Every group has fewer than {_CAUTIOUS_BELOW} {what}. There the test of spreads is too cautious, and misses "
        "even a spread twice as large as another. Its large p-value is no sign of equal spreads: report their "
        "intervals.",
    )
    check_worth(data, cells.counts, cells.worth, pvalue)
    check_strata(data, outwards, pvalue)


def _equal_kappa(data: Data) -> Outcome:
    refused = {
        "rows in clusters": data.clusters is not None,
        "weights": data.weights is not None,
        "axes beyond the circle": data.axial and data.dim > 2,
    }
    if given := [what for what, is_given in refused.items() if is_given]:
        raise ValueError(f"The equal-kappa test cannot take {given[0]}. Use method='spread'.")
    data = doubled_data(data) if data.axial else data
    cells = cells_with(data, FEWEST_FOR_KAPPA if data.dim == 2 else FEWEST_CELLS, "equal-kappa test")
    return run_plan(EqualKappaPlan(cells), np.concatenate(data.samples, axis=1), data).outcome
