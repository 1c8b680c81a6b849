"""Do the groups differ in any way?"""

import math
from collections import Counter
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ..calibration.resampler import monte_carlo_error
from ..data.grouped import Data
from ..diagnostics.weights import anywhere, check_strata, check_worth
from ..hints import DirectionsLike, Labels, NanPolicy, PerDataSet
from ..kernels.moments import is_constant
from ..questions.cells import RowCells
from ..questions.distribution import blocks_of, energy_plan
from ..results.result import Block, Columns, keeps_warnings, tidy
from ..results.tables import pvalue_phrase
from ..warning import warn
from .asking import cells_with, checked, resample_count, run_plan
from .question_results import QuestionResult, pvalue_count, shared_fields


@dataclass(frozen=True, eq=False, kw_only=True)
class DistributionResult(QuestionResult):
    """Numbers are Python floats for one data set, and arrays for a batch."""

    statistic: PerDataSet
    """The dispersion of chords between groups over that within them. Like F, it is near one if the groups are alike."""
    pvalue: PerDataSet
    n_resamples: int
    pvalue_stderr: PerDataSet
    """The Monte Carlo standard error of the p-value."""

    def _blocks(self) -> list[Block]:
        is_batch = isinstance(self.pvalue, np.ndarray)
        lines = [
            "Energy test of equal distributions" + ", for axes" * (self.units.axial or self.units.doubled),
            pvalue_count(self.pvalue)
            if is_batch
            else f"statistic = {self.statistic:.5f}, {pvalue_phrase(float(self.pvalue))}",
            f"p-value by permutation{'' if self.cluster_counts is None else ' that keeps clusters whole'}: "
            f"{self.n_resamples} resamples, Monte Carlo error {np.max(self.pvalue_stderr):.2g}",
        ]
        return [[*lines, *self._notes()], self._table({})]

    def _columns(self) -> Columns:
        columns = {"n_groups": len(self.sizes), "n": sum(self.sizes), "statistic": self.statistic}
        columns |= {"pvalue": self.pvalue, "n_resamples": self.n_resamples, "pvalue_stderr": self.pvalue_stderr}
        return tidy(columns, np.shape(self.pvalue))


@keeps_warnings
def distribution_test(
    x: DirectionsLike,
    groups: Labels | None = None,
    *,
    clusters: Labels | None = None,
    weights: ArrayLike | Literal["clusters"] | None = None,
    axial: bool = False,
    order: Labels | None = None,
    n_resamples: int = 9999,
    seed: int = 0,
    counts: ArrayLike | None = None,
    normalize: bool = False,
    nan_policy: NanPolicy = "raise",
) -> DistributionResult:
    """Test whether groups come from one distribution, against any difference: of direction, spread, shape or modes.

    It asks whether rows lie closer to those of their own group than to the others, and permutes the rows for its
    p-value. With `clusters`, each counts once, and its rows move together: among the groups that it has rows in if
    those are several, and otherwise among all. The arguments are those of `anova`.

    Returns:
        The statistic and p-value. To learn what differs, use `anova` and `spread_test`.

    Two groups with two modes each, and no mean direction:

    >>> import jaxsphere as js
    >>> two_modes = [-12, -8, -5, -2, 0, 3, 6, 11, 170, 173, 177, 180, 182, 185, 189, 193]
    >>> x = js.from_angles(two_modes + [angle + 70 for angle in two_modes], period=360)
    >>> js.distribution_test(x, ["a"] * 16 + ["b"] * 16, n_resamples=999).pvalue < 0.01
    True
    """
    data = checked(x, groups, 2, clusters, weights, axial, order, counts, normalize, nan_policy)
    cells, n_resamples = cells_with(data, 2, "test of distributions"), resample_count(n_resamples)
    rows = np.concatenate(data.samples, axis=1)
    for data_set in np.flatnonzero(is_constant(rows.var(axis=1).sum(axis=1)))[:1]:
        raise ValueError(f"All rows{data.where(data_set)} are the same direction. Check the column that was read.")
    _check_permutations(data, cells)
    outcome = run_plan(energy_plan(cells, data.axial, n_resamples), rows, data, seed).outcome
    pvalue = np.asarray(outcome.pvalue)
    check_worth(data, cells.counts, cells.worth, pvalue)
    check_strata(data, anywhere, pvalue)
    return DistributionResult(
        **shared_fields(data),
        statistic=data.shaped(outcome.statistic),
        pvalue=data.shaped(pvalue),
        n_resamples=n_resamples,
        pvalue_stderr=data.shaped(monte_carlo_error(pvalue, n_resamples)),
    )


def _check_permutations(data: Data, cells: RowCells) -> None:
    """Refuse groups that no permutation mixes, and warn if there are too few permutations to reject."""
    blocks = np.unique(blocks_of(cells), return_inverse=True)[1]
    table = np.zeros((blocks.max() + 1, cells.n_groups), np.intp)
    np.add.at(table, (blocks, cells.group), 1)
    reached = np.arange(cells.n_groups) == 0
    for _ in data.labels:
        reached = table[table[:, reached].any(axis=1)].any(axis=0)
    if not reached.all():
        first, other = (
            [label for label, r in zip(data.labels, side, strict=True) if r] for side in (reached, ~reached)
        )
        raise ValueError(
            f"Groups {first} are compared within clusters, but share none with {other}, so no permutation mixes the "
            "two sets. Test groups that share clusters, or groups that share none, at a time."
        )
    ways = sum(math.lgamma(row.sum() + 1) - sum(math.lgamma(n + 1) for n in row) for row in table[:64])
    # Swapping two groups that lie alike in all blocks changes no statistic.
    ways -= sum(math.lgamma(n + 1) for n in Counter(map(bytes, np.ascontiguousarray(table.T))).values())
    if len(table) <= 64 and ways < math.log(20):
        what = data.independent
        warn(
            f"So few {what} can be dealt to the groups in only {math.exp(ways):.0f} distinct ways, so p cannot fall "
            f"below about {math.exp(-ways):.2g} however much the groups differ. Only more {what} can show a difference."
        )
