"""What `pairwise` returns."""

from dataclasses import dataclass, field, replace

from ..data.units import Units
from ..hints import Floats, Label
from ..results.result import Block, Columns, Result, plain_text, tidy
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
    """On the circle, the second centre minus the first, the short way round. Otherwise the angle between them."""
    low: Floats
    high: Floats
    """With `low`, the confidence interval of each difference by itself: it is not adjusted."""
    level: float
    signed: bool
    """Whether the differences have a sign, as they do on the circle."""
    units: Units = field(default=Units(), repr=False)
    centres: str = "means"
    """What the differences compare: "means", or the centres that a rank or parametric "method" tests."""
    margin: float | None = None
    equivalence_pvalues: Floats | None = None
    """With a `margin`: small where the difference is clearly less than that. Adjusted as `pvalues` are."""
    equivalence_unadjusted: Floats | None = field(default=None, repr=False)
    by: str | None = None
    """After a factorial, the factor within whose levels the pairs were compared."""
    by_levels: tuple[Label, ...] = ()
    """Its level for each pair."""

    def to_text(self, period: float | None = None) -> str:
        """Returns the printed table. With a `period`, circular data are shown in the unit that has it."""
        shown = replace(self, units=self.units.with_period(period)) if self.signed else self
        return plain_text([*shown._blocks(), *self._footer()])

    def _blocks(self) -> list[Block]:
        title = f"Pairwise comparisons (adjustment: {self.adjust})"
        if self.pvalues.ndim > 1:
            return [[f"{title} of {len(self.pairs)} pairs on a batch of shape {self.pvalues.shape[:-1]}"]]
        effect = f"second - first ({self.units.unit})" if self.signed else "degrees apart"
        header = ["first", "second", effect, f"{100 * self.level:g}% interval", "statistic", "p", "adjusted p"]
        header = [*([] if self.by is None else [self.by]), *header, *["equivalence p"] * (self.margin is not None)]
        lines = [title]
        if self.centres != "means":
            lines.append("differences between the centres that the test compares, which need not be the means")
        if self.margin is not None:
            margin = f"{self.units.span_text(self.margin)} {self.units.unit}"
            lines.append(f"a small equivalence p, adjusted likewise, shows a difference of less than {margin}")
        return [lines, Table(header, list(map(self._row, range(len(self.pairs)))), 2 + (self.by is not None))]

    def _row(self, place: int) -> list[object]:
        difference, low, high = (self.units.span_text(a[place]) for a in (self.differences, self.low, self.high))
        kinds = (self.unadjusted, self.pvalues, self.equivalence_pvalues)
        pvalues = [pvalue_text(values[place]) for values in kinds if values is not None]
        labels = *self.by_levels[place : place + 1], *self.pairs[place]
        return [*labels, difference, f"{low} to {high}", f"{self.statistics[place]:.4f}", *pvalues]

    def _columns(self) -> Columns:
        columns: dict[str, object] = {} if self.by is None else {"by": list(self.by_levels)}
        columns |= {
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
        if self.margin is not None:
            columns |= {"margin": self.units.span(self.margin), "equivalence_pvalue": self.equivalence_pvalues}
        return tidy(columns, self.pvalues.shape[:-1], len(self.pairs))
