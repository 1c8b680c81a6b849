"""What `anova` returns."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ..data.units import Units
from ..estimates.cones import Cones
from ..hints import Floats, Label, PerDataSet
from ..methods.catalogue import NAMED
from ..methods.location import is_given
from ..methods.method import Method
from ..results.result import Block, Columns, Result, plain_text, tidy
from ..results.tables import pvalue_phrase


@dataclass(frozen=True, eq=False)
class AnovaResult(Result):
    """Numbers are Python floats for one data set, and arrays for a batch. `print` gives a report.

    `to_pandas()` gives the test in one row, and `cones.to_pandas()` the groups.
    """

    statistic: PerDataSet
    pvalue: PerDataSet
    df: int | tuple[int, ...] | None
    """A number for a χ² test, a pair for an F test, None for a user's test that gives its own p-value."""
    location: Floats
    """The common direction that the test used, (..., k)."""
    labels: tuple[Label, ...]
    sizes: tuple[int, ...]
    method: Method
    calibration: str
    cones: Cones = field(repr=False)
    """Each group's mean direction, concentration and 95 % cone."""
    n_omitted: int
    n_resamples: int
    n_degenerate: int | NDArray[np.intp]
    """Resamples whose statistic was undefined."""
    pvalue_stderr: PerDataSet
    """The Monte Carlo standard error of a resampled p-value; otherwise zero."""
    null_distribution: Floats | None = field(repr=False)
    """The resampled statistics, (..., n_resamples), NaN where degenerate."""
    n_clusters: int | None = field(default=None, kw_only=True)
    """How many clusters the rows lie in; None if the rows were taken as independent."""
    effect_size: PerDataSet = field(default=np.nan, kw_only=True)
    """The share of the dispersion that lies between the groups, from 0 to 1, like η² in ordinary ANOVA."""
    units: Units = field(default=Units(), kw_only=True, repr=False)

    @property
    def n_failed(self) -> int:
        """How many data sets have NaN for their statistic and p-value, which only `on_failure="nan"` allows."""
        return int(np.isnan(self.pvalue).sum())

    def to_text(self, period: float | None = None) -> str:
        """Returns the printed result. With a `period`, circular data are shown in the unit that has it."""
        return plain_text([*self._blocks(period), *self._footer()])

    def _blocks(self, period: float | None = None) -> list[Block]:
        return [self._summary(), *self.cones._blocks(period), *self._note_on_spreads()]

    def _note_on_spreads(self) -> list[Block]:
        lengths = self.cones.resultant_lengths
        is_alike = (1 - lengths).max() < 4 * (1 - lengths).min() and lengths.min() > lengths.max() / 3
        if lengths.ndim > 1 or is_alike:
            return []
        return [
            [
                "Note: the groups' spreads differ widely, which this test does not ask about.",
                "spread_test compares them, and uniformity_test asks whether each group has a direction.",
            ]
        ]

    def _summary(self) -> list[str]:
        name, has_title = str(self.method), self.method.title != Method.title
        mean = "axis" if self.units.axial or self.units.doubled else "direction"
        lines = [f"{self.method.title if has_title else name} of a common mean {mean}"]
        if has_title and name.removeprefix("axial ") not in NAMED:
            lines.append(name)
        if is_given(getattr(getattr(self.method, "method", self.method), "location", "mean")):
            lines.append(f"assumes that a common {mean}, if there is one, is the given location; that is not tested")
            lines.append("to test whether the data point there, use js.direction_test")
        df = "" if self.df is None else f", df = {self.df}"
        if isinstance(self.pvalue, np.ndarray):
            lines.append(f"{self.pvalue.size} data sets{df}, p < 0.05 in {np.sum(self.pvalue < 0.05)}")
        else:
            lines.append(f"statistic = {self.statistic:.5f}{df}, {pvalue_phrase(self.pvalue)}")
        if self.n_resamples and not np.any(np.greater(self.pvalue_stderr, 0)) and np.any(self.pvalue < 1):
            lines.append(f"p-value by {self.calibration}: every pattern taken, so no Monte Carlo error")
        elif self.n_resamples:
            lines.append(
                f"p-value by {self.calibration}: {self.n_resamples} resamples, {np.sum(self.n_degenerate)} degenerate, "
                f"Monte Carlo error {np.nan_to_num(self.pvalue_stderr).max():.2g}"
            )
        if np.ndim(self.effect_size) == 0 and np.isfinite(self.effect_size):
            lines.append(f"share of dispersion between groups = {self.effect_size:.3f}")
        if self.n_clusters is not None:
            lines.append(f"{sum(self.sizes)} rows in {self.n_clusters} clusters")
        lines += self.cones._weighting()
        if self.n_failed:
            lines.append(f"data sets with no statistic, given as NaN: {self.n_failed}")
        if self.n_omitted:
            lines.append(f"rows omitted for a missing value: {self.n_omitted}")
        return lines

    def _columns(self) -> Columns:
        df = self.df if isinstance(self.df, tuple) else (self.df,)
        columns: dict[str, object] = {"method": str(self.method), "calibration": self.calibration}
        columns |= {"n_groups": len(self.sizes), "n": sum(self.sizes)}
        columns |= {} if self.n_clusters is None else {"n_clusters": self.n_clusters}
        columns |= {"statistic": self.statistic, **dict(zip(("df", "df2"), df, strict=False)), "pvalue": self.pvalue}
        columns |= {"n_resamples": self.n_resamples, "pvalue_stderr": self.pvalue_stderr} if self.n_resamples else {}
        return tidy(columns | {"effect_size": self.effect_size}, np.shape(self.pvalue))
