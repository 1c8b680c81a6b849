"""Confidence cones for each group's mean direction, and for the common one."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ..arguments import probability
from ..backend.runtime import compiled
from ..backend.settings import own_settings
from ..data.grouped import Data, gather, source_of
from ..data.units import Units
from ..diagnostics.axial_doubts import check_girdles
from ..diagnostics.rounding import check_histogram
from ..hints import DirectionsLike, Floats, Label, Labels, NanPolicy, PerDataSet
from ..kernels.concentration import fit_concentration
from ..methods.reference import critical_value
from ..methods.weighted_resultant import fisher_precision
from ..results.result import Block, Columns, Result, keeps_warnings, plain_text, tidy
from ..results.tables import Table
from .axes import as_axes
from .description import Description, describe
from .summary import Estimate, Summary, pooled_estimate, summarise
from .watson_fit import watson_concentration


@dataclass(frozen=True, eq=False)
class _Estimates:
    """The numbers of `Cones`, each computed when it is first read."""

    labels: tuple[Label, ...]
    sizes: tuple[int, ...]
    level: float
    directions: Floats
    """Unit vectors, (..., m, k). For axes, one end of each mean axis."""
    n_clusters: tuple[int, ...] | None
    """How many clusters each group has rows in; None if the rows were taken as independent."""
    units: Units = field(repr=False)
    _summary: Summary = field(repr=False)
    weighting: Literal["weights", "clusters"] | None = None
    """How rows counted: by given weights, each cluster once, or for None all alike."""

    @cached_property
    def angles(self) -> Floats:
        """Valid for any rotationally symmetric distribution. They allow for any clusters and weights."""
        return self._shaped(self._opening(self._summary.groups))

    @cached_property
    def common_direction(self) -> Floats:
        """The pooled mean direction, (..., k)."""
        return self._shaped(pooled_estimate(self._summary, self.sizes).directions[:, 0])

    @cached_property
    def common_angle(self) -> PerDataSet:
        """Valid if the groups do share a direction."""
        angle = self._shaped(self._opening(pooled_estimate(self._summary, self.sizes))[:, 0])
        return angle if angle.ndim else float(angle)

    @cached_property
    def resultant_lengths(self) -> Floats:
        """R̄. For axes it is that of the rows turned to one side, or on the circle of the doubled angles."""
        return self._shaped(self._summary.described.resultant)

    @cached_property
    def fisher_k(self) -> Floats:
        """Fisher's estimate of κ, from the same rows as `resultant_lengths`."""
        return self._shaped(fisher_precision(np.array(self.sizes), self._summary.described.deficit, self._dim))

    @cached_property
    def alpha95(self) -> Floats:
        """Fisher's cone, always at 95 %, which assumes FvML and independent rows."""
        n, described = np.array(self.sizes), self._summary.described
        critical = critical_value(0.05, (self._dim - 1, (self._dim - 1) * (n - 1)))
        versine = critical * described.deficit / np.maximum(described.resultant * (n - 1), 1e-100)
        angle = self.units.degrees(np.degrees(2 * np.arcsin(np.sqrt(np.minimum(versine / 2, 1)))))
        if self.units.axial:
            angle = angle / 2 if self._dim == 2 else np.minimum(angle, 90)
        return self._shaped(angle)

    @cached_property
    def concentrations(self) -> Floats:
        """The maximum-likelihood κ of `FvML`, or with `axial=True` of `DimrothWatson`."""
        described = self._summary.described
        if self._summary.sine_square is not None:
            return self._shaped(watson_concentration(self._summary.sine_square, self._dim))
        count = described.deficit.size
        padded = (
            np.resize(a, max(64, 1 << (count - 1).bit_length())) for a in (described.resultant, described.deficit)
        )
        with own_settings():
            fitted = np.array(compiled(fit_concentration, 2)(*padded, self._dim))
        return self._shaped(fitted[:count].reshape(described.deficit.shape))

    @property
    def _dim(self) -> int:
        return self.directions.shape[-1]

    def _shaped(self, values: Floats) -> Floats:
        return values.reshape(self.directions.shape[:-2] + values.shape[1:])

    def _opening(self, estimate: Estimate) -> Floats:
        """A direction that is φ off pulls on the rows as sin φ does, and an axis as sin(2φ) / 2."""
        tangent, fold = self._dim - 1, 2 if self.units.axial else 1
        sine = fold * np.sqrt(critical_value(1 - self.level, (tangent, tangent * estimate.df)) * estimate.variance)
        is_bounded = (sine < 1) & estimate.directions.any(axis=2)
        return self.units.degrees(np.where(is_bounded, np.degrees(np.arcsin(np.minimum(sine, 1))), 180.0) / fold)


@dataclass(frozen=True, eq=False)
class Cones(_Estimates, Result):
    """Mean directions and their cones. Angles are half-openings in degrees; 180, or 90 for axes, excludes nothing.

    Arrays have one entry a group, after the axes of any batch. Each is computed when it is first read.
    """

    # They are fields too, for `dataclasses.asdict` and `repr`.
    angles: Floats = field(init=False)
    common_direction: Floats = field(init=False)
    common_angle: PerDataSet = field(init=False)
    resultant_lengths: Floats = field(init=False)
    fisher_k: Floats = field(init=False)
    alpha95: Floats = field(init=False)

    def to_text(self, period: float | None = None) -> str:
        """Returns the printed table. With a `period`, circular data are shown in the unit that has it."""
        return plain_text([*self._blocks(period), *self._footer()])

    def _weighting(self) -> list[str]:
        """A line on how rows counted, if not alike."""
        lines = {"weights": ["rows count by their weights"], "clusters": ["each cluster counts once"], None: []}
        return lines[self.weighting]

    def _blocks(self, period: float | None = None) -> list[Block]:
        counts: dict[str, tuple[object, ...]] = {"group": self.labels, "n": self.sizes}
        counts |= {} if self.n_clusters is None else {"clusters": self.n_clusters}
        if self.directions.ndim > 2:
            return [Table(list(counts), list(zip(*counts.values(), strict=True)))]
        units = self.units.with_period(period) if self._dim == 2 else self.units
        mean, cone = units.header(self._dim), units.labelled(f"{100 * self.level:g}% cone")
        columns = {
            **counts,
            mean: [units.direction_text(direction) for direction in self.directions],
            "Watson kappa" if units.axial else "concentration": [f"{kappa:.4g}" for kappa in self.concentrations],
            cone: [units.span_text(angle) for angle in self.angles],
        }
        # Beside a cone that allows for clusters or weights, Fisher's would invite the error of ignoring them.
        if self.n_clusters is None and self.weighting is None:
            columns["Fisher k"] = [f"{k:.4g}" for k in self.fisher_k]
            columns[units.labelled("alpha95")] = [units.span_text(angle) for angle in self.alpha95]
        columns["R-bar"] = [f"{length:.3f}" for length in self.resultant_lengths]
        rows: list[tuple[object, ...]] = list(zip(*columns.values(), strict=True))
        if len(rows) > 1:
            pooled = {"group": "(pooled)", "n": sum(self.sizes), mean: units.direction_text(self.common_direction)}
            pooled[cone] = units.span_text(float(self.common_angle))
            rows.append(tuple(pooled.get(name, "") for name in columns))
        return [Table(list(columns), rows)]

    def _columns(self) -> Columns:
        columns: dict[str, object] = {"group": list(self.labels), "n": list(self.sizes)}
        columns |= {} if self.n_clusters is None else {"n_clusters": list(self.n_clusters)}
        columns |= self.units.coordinates(self.directions)
        columns |= {"cone": self.units.span(self.angles), "level": self.level, "concentration": self.concentrations}
        columns |= {"resultant_length": self.resultant_lengths, "fisher_k": self.fisher_k}
        columns |= {"alpha95": self.units.span(self.alpha95), "unit": self.units.unit}
        return tidy(columns, self.directions.shape[:-2], len(self.labels))


@keeps_warnings
def confidence_cones(
    x: DirectionsLike,
    groups: Labels | None = None,
    level: float = 0.95,
    *,
    clusters: Labels | None = None,
    axial: bool = False,
    order: Labels | None = None,
    counts: ArrayLike | None = None,
    weights: ArrayLike | Literal["clusters"] | None = None,
    normalize: bool = False,
    nan_policy: NanPolicy = "raise",
) -> Cones:
    """Mean directions with confidence cones, beside Fisher's k and α95. Arguments are as for `anova`, or one group.

    A cone has sin² = F B / ((n-1) R̄²), where B is the mean squared sine about the group's mean, and F the `level`
    quantile of the F distribution with k-1 and (k-1)(n-1) degrees of freedom. With `clusters`, the variance comes from
    the clusters' sums, and their number takes the place of n. With `weights`, the means are weighted, and a few heavy
    rows widen the cone. With `axial`, the cones are about the mean axes.

    Returns:
        The `Cones`, which print as a table.

    >>> import jaxsphere as js
    >>> cones = js.confidence_cones(js.from_angles([5, 190, 15, 200, 25], period=360), axial=True)
    >>> round(float(js.to_angles(cones.directions[0], 360)), 1), round(float(cones.angles[0]), 1)
    (15.0, 10.2)
    """
    columns = {"clusters": getattr(source_of(x), "clusters", None) if clusters is None else clusters}
    data = gather(x, groups, normalize, nan_policy, counts, fewest=1, order=order, columns=columns, weights=weights)
    data = as_axes(data, axial)
    check_histogram(data)
    described = describe(data)
    if data.axial:
        check_girdles(data)
    cones = cones_of(data, described, probability(level, "level"))
    if cones.n_clusters is not None and 1 in cones.n_clusters:
        raise ValueError(
            f"Group {data.labels[cones.n_clusters.index(1)]!r} lies in one cluster, and a cone needs at least two to "
            "tell how clusters vary. Remove the group, or leave out clusters= for the cone of that one cluster."
        )
    return cones


def cones_of(data: Data, described: Description, level: float) -> Cones:
    summary, clusters = summarise(data, described), data.clusters
    n_clusters = None if clusters is None else tuple(len(np.unique(codes)) for codes in clusters)
    directions = data.shaped(summary.groups.directions)
    weighting: Literal["weights", "clusters"] = "clusters" if isinstance(data.weighting, str) else "weights"
    used = None if data.weights is None else weighting
    return Cones(data.labels, data.sizes, level, directions, n_clusters, data.units, summary, used)
