"""What `pairwise` returns."""

from dataclasses import dataclass, field, replace

from ..data.units import Units
from ..hints import Floats, Label
from ..results.result import Block, Columns, Result, tidy
from ..results.tables import Table, pvalue_text


@dataclass(frozen=True, eq=False)
class PairwiseResult(Result):
    """Arrays have one entry a pair, after the axes of any batch. Their angles are in degrees.

    `print` and `to_pandas()` give a row for each pair, in the data's unit.
    """

    pairs: tuple[tuple[Label, Label], ...]
    pvalues: Floats
    """Adjusted for the number of pairs."""
    unadjusted: Floats
    statistics: Floats
    angles: Floats
    """Between the two mean directions."""
    adjust: str
    differences: Floats
    """On the circle, the second mean minus the first, the short way round. Otherwise the angle between them."""
    low: Floats
    high: Floats
    """With `low`, the confidence interval of each difference by itself: it is not adjusted."""
    level: float
    signed: bool
    """Whether the differences have a sign, as they do on the circle."""
    units: Units = field(default=Units(), repr=False)

    def to_text(self, period: float | None = None) -> str:
        """Returns the printed table. With a `period`, circular data are shown in the unit that has it."""
        return str(replace(self, units=self.units.with_period(period)) if self.signed else self)

    def _blocks(self) -> list[Block]:
        title = f"Pairwise comparisons (adjustment: {self.adjust})"
        if self.pvalues.ndim > 1:
            return [[f"{title} of {len(self.pairs)} pairs on a batch of shape {self.pvalues.shape[:-1]}"]]
        effect = f"second - first ({self.units.unit})" if self.signed else "degrees apart"
        header = ["first", "second", effect, f"{100 * self.level:g}% interval", "statistic", "p", "adjusted p"]
        return [[title], Table(header, [self._row(place) for place in range(len(self.pairs))], left=2)]

    def _row(self, place: int) -> list[object]:
        difference, low, high = (self.units.span_text(a[place]) for a in (self.differences, self.low, self.high))
        pvalues = [pvalue_text(values[place]) for values in (self.unadjusted, self.pvalues)]
        return [*self.pairs[place], difference, f"{low} to {high}", f"{self.statistics[place]:.4f}", *pvalues]

    def _columns(self) -> Columns:
        columns = {
            "first": [first for first, _ in self.pairs],
            "second": [second for _, second in self.pairs],
            "difference": self.units.span(self.differences),
            "low": self.units.span(self.low),
            "high": self.units.span(self.high),
            "unit": self.units.unit,
            "statistic": self.statistics,
            "unadjusted": self.unadjusted,
            "pvalue": self.pvalues,
        }
        return tidy(columns, self.pvalues.shape[:-1], len(self.pairs))
