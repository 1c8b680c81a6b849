"""What `regression` returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..data.units import Units
from ..estimates.principal import halved
from ..extras import require
from ..hints import Floats, PerDataSet
from ..methods.reference import critical_value
from ..results.result import Block, Columns, Result, tidy
from ..results.tables import Table, pvalue_text
from .covariates import Formula, named

if TYPE_CHECKING:
    import pandas


class Curve(NamedTuple):
    """The fit, for predictions and plots. Its arrays have the data sets first."""

    formula: Formula
    transform: Floats  # from the formula's columns to those that were fitted, (p, p)
    base: Floats  # (data sets, k)
    coefficients: Floats  # (data sets, p, k), tangent at the base
    covariance: Floats  # (data sets, p, p), summed over the coordinates
    df: float
    doubles: bool  # the fit is to twice the angles of axes on the circle
    rows: Floats  # of the first data set, (n, k), as they were fitted
    values: Sequence[np.ndarray]  # of each variable in those rows

    def directions(self, matrix: Floats) -> Floats:
        """(data sets, n, k), for rows of the formula's matrix."""
        offsets = matrix @ self.transform @ self.coefficients
        angle = np.linalg.norm(offsets, axis=2, keepdims=True)
        means = np.cos(angle) * self.base[:, None] + np.sinc(angle / np.pi) * offsets
        return halved(means) if self.doubles else means

    def cones(self, matrix: Floats, level: float) -> Floats:
        """Their half-openings, (data sets, n), in degrees."""
        rows, tangent = matrix @ self.transform, self.base.shape[1] - 1
        variance = np.einsum("np,bpq,nq->bn", rows, self.covariance, rows).clip(min=0)
        angle = np.sqrt(critical_value(1 - level, (tangent, tangent * self.df)) * variance)
        return np.minimum(np.degrees(angle), 180) / (1 + self.doubles)


@dataclass(frozen=True, eq=False)
class RegressionResult(Result):
    """Arrays have one entry a term, after the axes of any batch. `print` gives the tests and the slopes.

    `to_pandas()` gives a row for each term, with its slope if it has just one, and `slopes_frame()` one for each slope.
    """

    terms: tuple[str, ...]
    statistics: Floats
    df: NDArray[np.intp]
    pvalues: Floats
    pvalue_stderr: Floats = field(repr=False)
    """The Monte Carlo standard errors; zero where every flip was taken."""
    slopes: dict[str, PerDataSet]
    """In degrees for each unit of a covariate: on the circle with a sign, and beyond it a rate along a great circle.

    With an interaction, "dose" is the average over the levels, and "dose | age=old" the slope at one of them.
    """
    intervals: dict[str, tuple[PerDataSet, PerDataSet]]
    """The lower and upper limit of each slope."""
    headings: dict[str, PerDataSet]
    """On the sphere, the way that each slope leads from `direction`, in degrees. 0 is towards the third axis (north, or
    a greater inclination), and 90 towards a greater longitude or declination."""
    level: float
    direction: Floats = field(repr=False)
    """The unit vector at the centre of the fit."""
    resultant_length: PerDataSet
    """R̄ of the residuals: 1 if the rows lie on the fit, and near 0 if they have nothing to do with it."""
    n: int
    n_clusters: int | None
    within: bool
    """Whether each cluster had a direction of its own. Predictions are then for an average cluster."""
    n_omitted: int
    n_resamples: int
    units: Units = field(repr=False)
    _curve: Curve = field(repr=False)

    def predict(self, covariates: Mapping[str, Any] | None = None, factors: Mapping[str, Any] | None = None) -> Floats:
        """Returns the mean directions at new values, as unit vectors, (..., n, k); with no values, at the data's own.

        A single value serves all rows. A covariate that is left out is at its mean, and a factor averaged over levels.
        """
        return self._shaped(self._curve.directions(self._matrix(covariates, factors)))

    def band(self, covariates: Mapping[str, Any] | None = None, factors: Mapping[str, Any] | None = None) -> Floats:
        """Returns how far the true mean may lie from each of `predict`'s at `level`, in degrees, (..., n)."""
        cones = self._curve.cones(self._matrix(covariates, factors), self.level)
        return self._shaped(self.units.degrees(np.minimum(cones, 90) if self.units.axial else cones))

    def slopes_frame(self) -> "pandas.DataFrame":
        """Returns a `pandas.DataFrame` with a row for each slope, in the data's unit."""
        names = list(self.slopes)
        columns = tidy({"covariate": names, **self._slope_columns(names)}, self.pvalues.shape[:-1], len(names))
        return require("pandas").DataFrame(columns)

    def _matrix(self, covariates: Any, factors: Any) -> Floats:
        formula = self._curve.formula
        if covariates is None and factors is None:
            return formula.matrix([v.coded(own) for v, own in zip(formula.variables, self._curve.values, strict=True)])
        given = (named(own, "The values", '{"dose": [1, 2]}') for own in (covariates, factors) if own is not None)
        return formula.at({name: values for own in given for name, values in own.items()})

    def _shaped(self, values: Floats) -> Floats:
        return values.reshape(self.pvalues.shape[:-1] + values.shape[1:])

    def _blocks(self) -> list[Block]:
        lines = [
            f"Regression of the mean {'axis' if self.units.axial or self.units.doubled else 'direction'}",
            f"{self.n} rows" + ("" if self.n_clusters is None else f" in {self.n_clusters} clusters"),
            f"p-values by flip: {self.n_resamples} resamples, Monte Carlo error up to {self.pvalue_stderr.max():.2g}",
        ]
        lines += ["compare = turns: each cluster has a direction of its own"] * self.within
        lines += [f"rows omitted for a missing value: {self.n_omitted}"] if self.n_omitted else []
        if self.pvalues.ndim > 1:
            rejected = self.pvalues.reshape(-1, len(self.terms)) < 0.05
            counts = list(zip(self.terms, self.df, rejected.sum(axis=0), strict=True))
            return [lines, Table(["term", "df", f"p < 0.05, of {len(rejected)} data sets"], counts)]
        centre = f"{self.units.header(len(self.direction))} at the centre: {self.units.direction_text(self.direction)}"
        lines.append(f"{centre}; R-bar about the fit: {self.resultant_length:.3f}")
        tests = zip(self.terms, self.statistics, self.df, self.pvalues, strict=True)
        rows = [[term, f"{statistic:.3f}", df, pvalue_text(pvalue)] for term, statistic, df, pvalue in tests]
        return [lines, Table(["term", "statistic", "df", "p"], rows), self._slopes_table()]

    def _slopes_table(self) -> Table:
        def row(name: str) -> list[str]:
            slope, low, high = (
                f"{self.units.span(float(value)):z.3g}" for value in (self.slopes[name], *self.intervals[name])
            )
            return [name, slope, f"{low} to {high}", *([f"{self.headings[name]:.0f}"] if self.headings else [])]

        what = f"{'slope' if len(self.direction) == 2 else 'rate'} ({self.units.unit} a unit)"
        header = ["covariate", what, f"{100 * self.level:g}% interval", *["heading"] * bool(self.headings)]
        return Table(header, list(map(row, self.slopes)))

    def _slope_columns(self, names: Sequence[str]) -> dict[str, object]:
        """NaN for a name that is no slope's."""
        none = np.full(self.pvalues.shape[:-1], np.nan)
        slopes = np.stack([self.slopes.get(name, none) for name in names], axis=-1)
        low, high = np.stack([np.array(self.intervals.get(name, (none, none))) for name in names], axis=-1)
        columns: dict[str, object] = {"slope": self.units.span(slopes), "low": self.units.span(low)}
        columns |= {"high": self.units.span(high), "unit": self.units.unit}
        if self.headings:
            columns["heading"] = np.stack([self.headings.get(name, none) for name in names], axis=-1)
        return columns

    def _columns(self) -> Columns:
        columns: dict[str, object] = {"term": list(self.terms), "statistic": self.statistics, "df": self.df.tolist()}
        columns |= {"pvalue": self.pvalues, "pvalue_stderr": self.pvalue_stderr, "n": self.n}
        return tidy(columns | self._slope_columns(self.terms), self.pvalues.shape[:-1], len(self.terms))
