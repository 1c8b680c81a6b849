"""What is asked after a factorial: marginal means, simple effects, and comparisons of two levels."""

import dataclasses
import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arguments import probability
from ..data.grouped import Data
from ..data.units import Units
from ..estimates.marginal import marginal_cones
from ..hints import Adjustment, Floats, Label
from ..methods.method import Method
from ..results.result import Block, Columns, Result, tidy
from ..results.tables import Table, pvalue_text
from .clustered import design_of
from .design_checks import check_clusters, check_defined, doubt_clusters
from .design_runs import DesignTest, Verdict, run_term
from .factors import Factors
from .pairwise import adjusted, adjustment_of, checked_margin, compared, pairs_of
from .pairwise_result import PairwiseResult

By = str | Sequence[str] | None
"""The name of a factor, or of several."""


@dataclass(frozen=True, eq=False)
class MarginalMeans(Result):
    """Arrays have one entry a mean, after the axes of any batch. `print` and `to_pandas()` give a row for each."""

    factors: tuple[str, ...]
    labels: tuple[Label, ...]
    """The levels; tuples of them if there are several factors."""
    sizes: tuple[int, ...]
    directions: Floats
    """Unit vectors, (..., means, k)."""
    angles: Floats
    """The cones' half-openings in degrees; 180, or 90 for axes, excludes nothing."""
    level: float
    averaged_over: tuple[str, ...]
    units: Units = field(repr=False)

    def _blocks(self) -> list[Block]:
        over = f", averaged equally over {', '.join(self.averaged_over)}" if self.averaged_over else ""
        lines, units = [f"Mean directions by {', '.join(self.factors)}{over}"], self.units
        if self.angles.ndim > 1:
            return [[f"{lines[0]}, on a batch of shape {self.angles.shape[:-1]}"]]
        means = zip(self.labels, self.sizes, self.directions, self.angles, strict=True)
        rows = [
            [*_parts(label, self.factors), n, units.direction_text(mean), units.span_text(cone)]
            for label, n, mean, cone in means
        ]
        cone = units.labelled(f"{100 * self.level:g}% cone")
        return [
            lines,
            Table([*self.factors, "n", units.header(self.directions.shape[-1]), cone], rows, len(self.factors)),
        ]

    def _columns(self) -> Columns:
        columns: dict[str, object] = {"n": list(self.sizes), **self.units.coordinates(self.directions)}
        columns |= {"cone": self.units.span(self.angles), "level": self.level, "unit": self.units.unit}
        return tidy(_labelled(self.labels, self.factors, columns), self.angles.shape[:-1], len(self.labels))


@dataclass(frozen=True, eq=False)
class SimpleEffects(Result):
    """Arrays have one entry a level of `by`, after the axes of any batch. `print` and `to_pandas()` give a row each."""

    factor: str
    by: tuple[str, ...]
    labels: tuple[Label, ...]
    """The levels of `by`; tuples of them if it has several factors."""
    statistics: Floats
    df: NDArray[np.intp]
    pvalues: Floats
    """Adjusted for the number of levels."""
    unadjusted: Floats
    adjust: str
    units: Units = field(repr=False)

    def _blocks(self) -> list[Block]:
        title = f"The effect of {self.factor} at each level of {', '.join(self.by)} (adjustment: {self.adjust})"
        if self.pvalues.ndim > 1:
            return [[f"{title}, on a batch of shape {self.pvalues.shape[:-1]}"]]
        tests = zip(self.labels, self.statistics, self.df, self.unadjusted, self.pvalues, strict=True)
        rows = [[*_parts(label, self.by), f"{q:.3f}", df, *map(pvalue_text, both)] for label, q, df, *both in tests]
        return [[title], Table([*self.by, "statistic", "df", "p", "adjusted p"], rows, len(self.by))]

    def _columns(self) -> Columns:
        columns: dict[str, object] = {"statistic": self.statistics, "df": self.df.tolist()}
        columns |= {"unadjusted": self.unadjusted, "pvalue": self.pvalues}
        return tidy(_labelled(self.labels, self.by, columns), self.pvalues.shape[:-1], len(self.labels))


def _parts(label: Label, factors: Sequence[str]) -> tuple[Label, ...]:
    return label if len(factors) > 1 and isinstance(label, tuple) else (label,)


def _labelled(labels: Sequence[Label], factors: Sequence[str], columns: dict[str, object]) -> dict[str, object]:
    """The columns, after one for each factor. A factor that has the name of one of them is told apart."""
    levels = zip(factors, zip(*(_parts(label, factors) for label in labels), strict=True), strict=True)
    return {f"factor_{name}" if name in columns else name: list(own) for name, own in levels} | columns


class _Slices(NamedTuple):
    by: tuple[str, ...]
    labels: list[Label]  # one for each combination of the levels of those
    levels: tuple[Label, ...]  # of the factor
    rest: tuple[str, ...]
    cells: np.ndarray  # (combinations, the factor's levels, the levels of each of the rest)


@dataclass(frozen=True, eq=False)
class Cells:
    """A factorial's data and test, kept for further questions."""

    data: Data
    factors: Factors
    test: DesignTest
    seed: int

    def __post_init__(self) -> None:
        # A result can be pickled, and a device cannot.
        object.__setattr__(self, "data", self.data._replace(devices=None))

    def marginal_means(self, factor: str, by: By, level: float) -> MarginalMeans:
        found, data, level = self._slices(factor, by), self.data, probability(level, "level")
        table = found.cells.reshape(len(found.labels) * len(found.levels), -1)
        directions, angles = map(data.shaped, marginal_cones(data, table, level))
        labels = [(*_parts(outer, found.by), own) for outer in found.labels for own in found.levels]
        return MarginalMeans(
            factors=(*found.by, factor),
            labels=tuple(labels) if found.by else found.levels,
            sizes=tuple(np.array(data.sizes)[table].sum(axis=1).tolist()),
            directions=directions,
            angles=angles,
            level=level,
            averaged_over=found.rest,
            units=data.units,
        )

    def simple_effects(self, factor: str, by: By, adjust: Adjustment | None) -> SimpleEffects:
        found, adjustment = self._slices(factor, by), adjustment_of(adjust)
        if not found.by:
            raise ValueError(f"Simple effects need by=, one of {list(found.rest)}. The main effect is in the table.")
        slices = zip(found.labels, found.cells, strict=True)
        verdicts = [self._tested(cells, f"{factor!r} at {label!r}") for label, cells in slices]
        statistics, pvalues = map(self.data.tested, _stacked(verdicts))
        return SimpleEffects(
            factor=factor,
            by=found.by,
            labels=tuple(found.labels),
            statistics=statistics,
            df=np.array([verdict.df for verdict in verdicts]),
            pvalues=adjusted(pvalues, adjustment),
            unadjusted=pvalues,
            adjust=adjustment,
            units=self.data.units,
        )

    def pairwise(
        self, factor: str, by: By, adjust: Adjustment | None, control: Label | None, level: float, margin: float | None
    ) -> PairwiseResult:
        found, adjustment = self._slices(factor, by), adjustment_of(adjust)
        level, margin = probability(level, "level"), checked_margin(margin)
        outers, pairs, contrasts, verdicts = [], [], [], []
        slices = zip(found.labels, found.cells, strict=True)
        for (outer, cells), (i, j) in itertools.product(slices, pairs_of(found.levels, control)):
            outers.append(outer)
            pairs.append((found.levels[i], found.levels[j]))
            contrasts.append(list(zip(cells[i].ravel().tolist(), cells[j].ravel().tolist(), strict=True)))
            name = "{!r} against {!r}".format(*pairs[-1]) + f" at {outer!r}" * bool(found.by)
            verdicts.append(self._tested(cells[[i, j]], name))
        result = compared(self.data, pairs, contrasts, self._method, _stacked(verdicts), adjustment, level, margin)
        return dataclasses.replace(result, by=", ".join(found.by), by_levels=tuple(outers)) if found.by else result

    @property
    def _method(self) -> Method:
        return self.test.method._by_label(self.data.labels)

    def _tested(self, cells: np.ndarray, name: str) -> Verdict:
        """The main effect of the first axis, in these cells alone."""
        part, test = self.data.select(cells.ravel().tolist()), self.test._replace(method=self._method)
        design = design_of(part, cells.shape)
        check_clusters(design, (0,), name, part.labels, part.dim)
        verdict = run_term(np.concatenate(part.samples, axis=1), design, (0,), part.labels, test, self.seed)
        check_defined(part, verdict, name)
        doubt_clusters(design, (0,), name, test)
        return verdict

    def _slices(self, factor: str, by: By) -> _Slices:
        names, levels = self.factors
        outer = () if by is None else tuple(by) if isinstance(by, list | tuple) else (by,)
        if not all(name in names for name in (factor, *outer)) or len({factor, *outer}) <= len(outer):
            raise ValueError(
                f"Name one of the factors {list(names)}, and in by= only others; not {factor!r} with by={by!r}."
            )
        first = [names.index(name) for name in (*outer, factor)]
        cells = np.moveaxis(np.arange(len(self.data.labels)).reshape(self.factors.shape), first, range(len(first)))
        labels: list[Label] = [
            label[0] if len(label) == 1 else label for label in itertools.product(*(levels[i] for i in first[:-1]))
        ]
        rest = tuple(name for i, name in enumerate(names) if i not in first)
        by_names = tuple(names[i] for i in first[:-1])
        return _Slices(by_names, labels, levels[first[-1]], rest, cells.reshape(-1, *cells.shape[len(outer) :]))


def _stacked(verdicts: Sequence[Verdict]) -> Floats:
    """Their statistics and p-values, (2, data sets, tests)."""
    return np.stack([[verdict.statistic, verdict.pvalue] for verdict in verdicts], axis=-1)
