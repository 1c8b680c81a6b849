"""What `anova_map` returns."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ..data.places import Names, place_name
from ..data.units import Units
from ..hints import Floats, Label
from ..methods.method import Method
from ..results.result import Block, Columns, Result
from ..results.tables import Table, pvalue_text
from .regions import Region

_PLACES_SHOWN = 10
_ADJUSTMENTS = {
    "max": "family-wise, by the largest statistic",
    "cluster": "by the region that they are in",
    "fdr": "for the false discovery rate",
}
_RESAMPLES = {"flip": "flips", "permutation": "permutations", "bootstrap": "bootstrap resamples"}


@dataclass(frozen=True, eq=False)
class MapResult(Result):
    """Arrays have the shape of the map, with NaN at marked places. `print` gives the strongest places.

    `to_pandas()` gives a row for each place.
    """

    statistics: Floats
    pvalues: Floats
    """Adjusted for the number of places. With regions, that of the place's region, and 1 outside them."""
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
    calibration: str
    within: bool
    """Whether turns within clusters were tested, and not the groups' means."""
    differences: Floats = field(repr=False)
    """In degrees, as in `pairwise`. With more than two levels, the largest; for an interaction, that of differences."""
    effect_sizes: Floats | None = field(repr=False)
    """The share of the dispersion that lies between the groups, as in `anova`. None with several factors."""
    names: Names = field(repr=False)
    """The places' names along each axis, by its title."""
    regions: tuple[Region, ...] | None = field(repr=False)
    """With `adjust="cluster"`, all regions, significant or not, the heaviest first."""
    threshold: float | None
    """The statistic that a place had to pass to be in a region."""
    units: Units = field(default=Units(), repr=False)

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
            f"{sum(self.sizes)} rows{clusters}, df = {self.df}, {self.n_resamples} {_RESAMPLES[self.calibration]}",
            f"places with p < 0.05: {np.sum(self.pvalues < 0.05)} adjusted {_ADJUSTMENTS[self.adjust]}; "
            f"{np.sum(self.unadjusted < 0.05)} unadjusted",
        ]
        lines += ["compare = turns: do the clusters turn alike from one group to another?"] * self.within
        reasons, counts = np.unique(self.reasons[self.marked], return_counts=True)
        lines += [f"places not tested, for {reason}: {count}" for reason, count in zip(reasons, counts, strict=True)]
        if self.diffuse.any():
            lines.append(f"places where a group has no clear {mean}: {self.diffuse.sum()}")
        if self.n_omitted:
            lines.append(f"rows omitted for a missing value: {self.n_omitted}")
        if self.regions is None:
            return [lines, self._strongest()]
        lines.append(f"regions of neighbours with a statistic above {self.threshold:.3g}: {len(self.regions)}")
        return [lines, *([self._heaviest(self.regions)] if self.regions else []), self._strongest()]

    def _heaviest(self, regions: tuple[Region, ...]) -> Table:
        rows = [
            [number, region.peak, region.size, f"{region.mass:.1f}", pvalue_text(region.pvalue)]
            for number, region in enumerate(regions[:_PLACES_SHOWN])
        ]
        return Table(["region", "peak", "places", "mass", "adjusted p"], rows, left=2)

    def _strongest(self) -> Table:
        places = np.argsort(-self.statistics.ravel(), kind="stable")[: min(_PLACES_SHOWN, (~self.marked).sum())]
        rows = [
            [
                place_name(place, self.pvalues.shape, self.names),
                self.units.span_text(self.differences.flat[place]),
                f"{self.statistics.flat[place]:.3f}",
                pvalue_text(self.unadjusted.flat[place]),
                pvalue_text(self.pvalues.flat[place]),
            ]
            for place in places
        ]
        return Table(["place", f"difference ({self.units.unit})", "statistic", "p", "adjusted p"], rows)

    def _columns(self) -> Columns:
        columns: dict[str, np.ndarray] = {"statistic": self.statistics, "unadjusted": self.unadjusted}
        columns |= {"pvalue": self.pvalues, "diffuse": self.diffuse, "reason": self.reasons}
        columns |= {"difference": self.units.span(self.differences)}
        columns |= {"unit": np.full(self.pvalues.shape, self.units.unit)}
        columns |= {} if self.effect_sizes is None else {"effect_size": self.effect_sizes}
        if self.regions is not None:
            columns["region"] = np.full(self.pvalues.shape, -1)
            for number, region in enumerate(self.regions):
                columns["region"][region.index] = number
        places: Columns = {
            f"place_{title}" if title in columns else title: [along[i] for i in index.ravel().tolist()]
            for (title, along), index in zip(self.names.items(), np.indices(self.pvalues.shape), strict=True)
        }
        return places | {name: values.ravel().tolist() for name, values in columns.items()}
