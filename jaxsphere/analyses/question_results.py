"""What the results of the questions share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from ..data.grouped import Data
from ..data.units import Units
from ..hints import Floats, Label
from ..results.result import Block, Columns, Result, tidy
from ..results.tables import Table, pvalue_text
from .asking import cluster_counts


@dataclass(frozen=True, eq=False, kw_only=True)
class QuestionResult(Result):
    labels: tuple[Label, ...]
    sizes: tuple[int, ...]
    cluster_counts: tuple[int, ...] | None
    """How many clusters each group has rows in; None if the rows were taken as independent."""
    n_omitted: int
    units: Units = field(default=Units(), repr=False)
    weighting: Literal["weights", "clusters"] | None = None
    """How rows counted: by given weights, each cluster once, or for None as the test counts them by itself."""

    def _counts(self) -> dict[str, list[Any]]:
        clusters = {} if self.cluster_counts is None else {"clusters": list(self.cluster_counts)}
        return {"group": list(self.labels), "n": list(self.sizes), **clusters}

    def _table(self, columns: Mapping[str, Sequence[object]]) -> Table:
        """One line a group."""
        columns = {**self._counts(), **columns}
        return Table(list(columns), list(zip(*columns.values(), strict=True)))

    def _notes(self) -> list[str]:
        lines = ["rows count by their weights"] * (self.weighting == "weights")
        return lines + [f"rows omitted for a missing value: {self.n_omitted}"] * bool(self.n_omitted)


@dataclass(frozen=True, eq=False, kw_only=True)
class OneSampleResult(QuestionResult):
    """Arrays have one entry a group, after the axes of any batch. The p-values are not adjusted for their number."""

    statistics: Floats
    pvalues: Floats
    directions: Floats
    """Each group's mean direction or axis, (..., m, k)."""

    def _report(self, title: list[str], statistic: str, shown: Mapping[str, Floats], formats: Any) -> list[Block]:
        """`shown` has further columns, which `formats` turns into text."""
        if self.pvalues.ndim > 1:
            rejected = (self.pvalues < 0.05).reshape(-1, len(self.labels))
            title = [*title, f"{len(rejected)} data sets", *self._notes()]
            return [title, self._table({"p < 0.05 in": rejected.sum(axis=0).tolist()})]
        columns = {
            self.units.header(self.directions.shape[-1]): list(map(self.units.direction_text, self.directions)),
            **{name: list(map(formats, values)) for name, values in shown.items()},
            statistic: [f"{value:.4f}" for value in self.statistics],
            "p": list(map(pvalue_text, self.pvalues)),
        }
        return [[*title, *self._notes()], self._table(columns)]

    def _tidy(self, own: Mapping[str, object]) -> Columns:
        columns = {**self._counts(), **self.units.coordinates(self.directions), **own}
        columns |= {"statistic": self.statistics, "pvalue": self.pvalues}
        return tidy(columns, self.pvalues.shape[:-1], len(self.labels))


def shared_fields(data: Data) -> dict[str, Any]:
    """Those of a `QuestionResult`."""
    counts = {"sizes": data.sizes, "cluster_counts": cluster_counts(data), "n_omitted": data.n_omitted}
    weighting = None if data.weights is None else "clusters" if isinstance(data.weighting, str) else "weights"
    return {"labels": data.labels, **counts, "units": data.units, "weighting": weighting}


def pvalue_count(pvalue: Any) -> str:
    """For the report of a batch."""
    return f"{np.size(pvalue)} data sets, p < 0.05 in {np.sum(pvalue < 0.05)}"
