"""What `factorial` returns."""

import itertools
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from ..data.units import Units
from ..estimates.cones import Cones
from ..hints import Adjustment, Floats, Label
from ..methods.catalogue import NAMED
from ..methods.method import Method
from ..results.result import Block, Columns, Result, keeps_warnings, plain_text, tidy
from ..results.tables import Table, pvalue_text
from .follow_up import By, Cells, MarginalMeans, SimpleEffects
from .pairwise_result import PairwiseResult


@dataclass(frozen=True, eq=False)
class FactorialResult(Result):
    """Arrays have one entry a term, after the axes of any batch. `print` gives the ANOVA table and the cells.

    `to_pandas()` gives a row for each term, and `cones.to_pandas()` one for each cell.
    """

    terms: tuple[str, ...]
    statistics: Floats
    df: NDArray[np.intp]
    pvalues: Floats
    pvalue_stderr: Floats = field(repr=False)
    """The Monte Carlo standard errors; zero where every flip was taken."""
    factors: tuple[str, ...]
    levels: tuple[tuple[Label, ...], ...]
    sizes: tuple[int, ...]
    """Of the cells. The last factor varies fastest."""
    cones: Cones = field(repr=False)
    """Each cell's mean direction and 95 % cone, labelled by its levels."""
    method: Method
    calibration: str
    n_resamples: tuple[int, ...]
    n_omitted: int
    n_clusters: int | None
    """None if the rows were taken as independent."""
    within: tuple[bool, ...]
    """Whether each term was tested within clusters."""
    n_compared: tuple[int, ...]
    """The clusters that count for each term: within clusters, those with rows in more than one cell."""
    units: Units = field(repr=False)
    _cells_tested: Cells = field(repr=False)

    def marginal_means(self, factor: str, by: By = None, *, level: float = 0.95) -> MarginalMeans:
        """Returns the mean direction at each level of `factor` with its cone. Other factors' cells count equally.

        With `by`, the name of another factor or a list of them, there is one for each of its levels too.
        """
        return self._cells_tested.marginal_means(factor, by, level)

    @keeps_warnings
    def simple_effects(self, factor: str, by: By, adjust: Adjustment | None = "holm") -> SimpleEffects:
        """Returns a test of `factor` at each level of `by`, with p-values adjusted for the number of levels."""
        return self._cells_tested.simple_effects(factor, by, adjust)

    @keeps_warnings
    def pairwise(
        self,
        factor: str,
        by: By = None,
        adjust: Adjustment | None = "holm",
        *,
        control: Label | None = None,
        level: float = 0.95,
        margin: float | None = None,
    ) -> PairwiseResult:
        """Returns the comparisons of each two levels of `factor`: at each level of `by`, and averaged over the rest.

        They use this result's method, clusters and flips, and are adjusted all together. See `js.pairwise`.
        """
        return self._cells_tested.pairwise(factor, by, adjust, control, level, margin)

    @property
    def n_failed(self) -> int:
        """How many data sets have NaN for their results, which only `on_failure="nan"` allows."""
        return int(np.isnan(self.pvalues).any(axis=-1).sum())

    def to_text(self, period: float | None = None) -> str:
        """Returns the printed result. With a `period`, circular data are shown in the unit that has it."""
        on_circle = self.cones.directions.shape[-1] == 2
        shown = replace(self, units=self.units.with_period(period)) if on_circle else self
        return plain_text([*shown._blocks(), *self._footer()])

    def _blocks(self) -> list[Block]:
        mean = "axes" if self.units.axial or self.units.doubled else "directions"
        lines = [f"{self.method.title} of mean {mean}: {' x '.join(self.factors)}"]
        lines += [] if str(self.method).removeprefix("axial ") in NAMED else [str(self.method)]
        lines.append(f"{sum(self.sizes)} rows" + ("" if self.n_clusters is None else f" in {self.n_clusters} clusters"))
        if self.calibration == "flip":
            error = f"Monte Carlo error up to {np.nan_to_num(self.pvalue_stderr).max():.2g}"
            lines.append(f"p-values by flip: {max(self.n_resamples)} resamples, {error}")
        lines += self.cones._weighting()
        if any(self.within):
            lines.append("terms within clusters compare turns: do the clusters turn alike from one level to another?")
        if self.n_failed:
            lines.append(f"data sets with no statistic, given as NaN: {self.n_failed}")
        if self.n_omitted:
            lines.append(f"rows omitted for a missing value: {self.n_omitted}")
        return [lines, self._terms_table(), *self._cells()]

    def _terms_table(self) -> Table:
        columns: dict[str, list[object]] = {"term": list(self.terms)}
        if self.n_clusters is not None:
            tested = zip(self.within, self.n_compared, strict=True)
            columns["tested"] = [f"{'within' if within else 'between'} {count} clusters" for within, count in tested]
        left = len(columns)
        if self.pvalues.ndim == 1:
            columns |= {"statistic": [f"{value:.3f}" for value in self.statistics], "df": list(self.df)}
            columns["p"] = list(map(pvalue_text, self.pvalues))
        else:
            rejected = self.pvalues.reshape(-1, len(self.terms)) < 0.05
            columns |= {"df": list(self.df), f"p < 0.05, of {len(rejected)} data sets": list(rejected.sum(axis=0))}
        return Table(list(columns), list(zip(*columns.values(), strict=True)), left)

    def _cells(self) -> list[Block]:
        if self.pvalues.ndim > 1:
            return []
        cones, units = self.cones, self.units
        summaries = zip(self.sizes, cones.directions, cones.resultant_lengths, cones.angles, strict=True)
        rows = [
            [*cell, n, units.direction_text(mean), units.span_text(cone), f"{length:.3f}"]
            for cell, (n, mean, length, cone) in zip(itertools.product(*self.levels), summaries, strict=True)
        ]
        header = [*self.factors, "n", units.header(cones.directions.shape[-1]), units.labelled("95% cone"), "R-bar"]
        return [Table(header, rows, len(self.factors))]

    def _columns(self) -> Columns:
        columns: dict[str, object] = {"term": list(self.terms), "statistic": self.statistics, "df": self.df.tolist()}
        columns |= {"pvalue": self.pvalues, "pvalue_stderr": self.pvalue_stderr, "n": sum(self.sizes)}
        if self.n_clusters is not None:
            columns |= {"n_clusters": list(self.n_compared), "within": list(self.within)}
        return tidy(columns, self.pvalues.shape[:-1], len(self.terms))
