"""What `anova_map` returns."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ..data.places import place_name
from ..hints import Floats, Label
from ..methods.method import Method
from ..results.result import Block, Columns, Result
from ..results.tables import Table, pvalue_text

_PLACES_SHOWN = 10
_ADJUSTMENTS = {"max": "family-wise, by the largest statistic", "fdr": "for the false discovery rate"}


@dataclass(frozen=True, eq=False)
class MapResult(Result):
    """Arrays have the shape of the map, with NaN at marked places. `print` gives the strongest places.

    `to_pandas()` gives a row for each place.
    """

    statistics: Floats
    pvalues: Floats
    """Adjusted for the number of places."""
    unadjusted: Floats
    reasons: NDArray[np.str_] = field(repr=False)
    """Why a place was not tested; empty if it was."""
    diffuse: NDArray[np.bool_] = field(repr=False)
    """Places where a group lies so near uniform that it has no clear direction, and the test says little."""
    df: int
    adjust: str
    term: str | None
    """The term that was mapped, if there were factors."""
    labels: tuple[Label, ...]
    sizes: tuple[int, ...]
    n_clusters: int | None
    n_omitted: int
    """Rows that were missing everywhere, or had no label."""
    n_resamples: int
    method: Method

    @property
    def marked(self) -> NDArray[np.bool_]:
        """The places that could not be tested."""
        return self.reasons != ""

    def _blocks(self) -> list[Block]:
        mean = "axis" if self.method._is_axial else "direction"
        subject = f"a common mean {mean}" if self.term is None else self.term
        clusters = "" if self.n_clusters is None else f" in {self.n_clusters} clusters"
        lines = [
            f"{self.method.title} of {subject} at {self.pvalues.size} places",
            f"{sum(self.sizes)} rows{clusters}, df = {self.df}, {self.n_resamples} flips",
            f"places with p < 0.05: {np.sum(self.pvalues < 0.05)} adjusted {_ADJUSTMENTS[self.adjust]}; "
            f"{np.sum(self.unadjusted < 0.05)} unadjusted",
        ]
        reasons, counts = np.unique(self.reasons[self.marked], return_counts=True)
        lines += [f"places not tested, for {reason}: {count}" for reason, count in zip(reasons, counts, strict=True)]
        if self.diffuse.any():
            lines.append(f"places where a group has no clear {mean}: {self.diffuse.sum()}")
        if self.n_omitted:
            lines.append(f"rows omitted for a missing value: {self.n_omitted}")
        return [lines, self._strongest()]

    def _strongest(self) -> Table:
        places = np.argsort(-self.statistics.ravel(), kind="stable")[: min(_PLACES_SHOWN, (~self.marked).sum())]
        rows = [
            [
                place_name(place, self.pvalues.shape),
                f"{self.statistics.flat[place]:.3f}",
                pvalue_text(self.unadjusted.flat[place]),
                pvalue_text(self.pvalues.flat[place]),
            ]
            for place in places
        ]
        return Table(["place", "statistic", "p", "adjusted p"], rows)

    def _columns(self) -> Columns:
        shape = self.pvalues.shape
        names = ["place"] if len(shape) == 1 else [f"place_{axis}" for axis in range(len(shape))]
        columns: dict[str, np.ndarray] = dict(zip(names, np.indices(shape), strict=True))
        columns |= {"statistic": self.statistics, "unadjusted": self.unadjusted, "pvalue": self.pvalues}
        columns |= {"diffuse": self.diffuse, "reason": self.reasons}
        return {name: values.ravel().tolist() for name, values in columns.items()}
