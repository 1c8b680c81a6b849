"""A check of the assumption that most tests here make."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from ..data.grouped import Data, gather
from ..data.units import Units
from ..diagnostics.asymmetry import elongation, scatter_statistic, shape_parameters, skewness_statistic
from ..estimates.axes import as_axes, doubled_data
from ..estimates.description import describe, of_each_group
from ..estimates.influence import Codes
from ..hints import DirectionsLike, Floats, Label, Labels, NanPolicy
from ..methods.reference import critical_value, upper_tail
from ..models.design import FEWEST_CLUSTERS
from ..results.result import Block, Columns, Result, keeps_warnings, tidy
from ..results.tables import SMALLEST_PVALUE, Table, pvalue_text
from ..warning import warn
from .clustered import columns_of


@dataclass(frozen=True, eq=False)
class SymmetryResult(Result):
    """`statistic` and `pvalue` have one entry a group, after the axes of any batch."""

    statistic: Floats
    pvalue: Floats
    df: int
    labels: tuple[Label, ...]
    sizes: tuple[int, ...]
    units: Units = field(default=Units(), repr=False)

    def _blocks(self) -> Sequence[Block]:
        title = f"Test of rotational symmetry (chi-square, df = {self.df})"
        if self.pvalue.ndim > 1:
            return [[f"{title} on a batch of shape {self.pvalue.shape[:-1]}"]]
        rows = zip(self.labels, self.sizes, self.statistic, self.pvalue, strict=True)
        cells = [[label, n, f"{q:.4g}", pvalue_text(p)] for label, n, q, p in rows]
        return [[title], Table(["group", "n", "statistic", "p"], cells)]

    def _columns(self) -> Columns:
        columns = {
            "group": list(self.labels),
            "n": list(self.sizes),
            "statistic": self.statistic,
            "df": self.df,
            "pvalue": self.pvalue,
        }
        return tidy(columns, self.pvalue.shape[:-1], len(self.labels))


@keeps_warnings
def symmetry_test(
    x: DirectionsLike,
    groups: Labels | None = None,
    *,
    clusters: Labels | None = None,
    axial: bool = False,
    order: Labels | None = None,
    counts: ArrayLike | None = None,
    normalize: bool = False,
    nan_policy: NanPolicy = "raise",
) -> SymmetryResult:
    """Test each group for rotational symmetry about its own, estimated, mean direction.

    On the circle it detects skewness (Pewsey 2002), and on the sphere elongation (García-Portugués, Paindaveine and
    Verdebout 2020). In more dimensions that statistic is freed of the bias that estimating the direction gives it, so a
    group may have fewer rows than dimensions. The arguments are those of `anova`; one group will do. With `clusters`,
    on the circle or the sphere, the variance comes from the clusters' sums.

    Returns:
        A `SymmetryResult`, with each group's χ² statistic and p-value. A small group has little power to show anything.

    >>> import jaxsphere as js
    >>> along_a_meridian = js.from_dec_inc([0, 1, -1] * 7, range(10, 73, 3))
    >>> bool(js.symmetry_test(along_a_meridian).pvalue[0] < 0.001)
    True
    """
    data = gather(x, groups, normalize, nan_policy, counts, fewest=1, order=order, columns=columns_of(x, clusters))
    data = as_axes(data, axial)
    if data.axial and data.dim == 2:
        data = doubled_data(data)
    if data.clusters is None:
        measure = {2: skewness_statistic, 3: scatter_statistic}.get(data.dim, _unbiased_statistic)
        statistic = of_each_group(measure, data, describe(data))
    else:
        statistic = _clustered_statistics(data, data.clusters)
    df = shape_parameters(data.dim)
    return SymmetryResult(
        data.shaped(statistic), data.shaped(upper_tail(statistic, (df,))), df, data.labels, data.sizes, data.units
    )


def _clustered_statistics(data: Data, clusters: list[Codes]) -> Floats:
    if data.dim > 3:
        raise ValueError(
            "symmetry_test takes clusters only on the circle and the sphere. Test one row of each cluster, or the "
            "clusters' mean directions, and leave clusters out."
        )
    fewest = min(len(np.unique(codes)) for codes in clusters)
    if fewest < FEWEST_CLUSTERS:
        warn(
            f"A group has only {fewest} cluster{'s' * (fewest > 1)}, too few to show any lack of symmetry, so its "
            f"p-value says little. It takes at least {FEWEST_CLUSTERS}."
        )
    measure, directions = skewness_statistic if data.dim == 2 else scatter_statistic, describe(data).directions
    return np.stack([measure(x, directions[:, i], clusters[i]) for i, x in enumerate(data.samples)], axis=1)


def _unbiased_statistic(x: Floats, direction: Floats) -> Floats:
    """The elongation on the scale of χ²: the value that has its p-value."""
    pvalue = np.maximum(elongation(x, direction).pvalue, SMALLEST_PVALUE)
    return critical_value(pvalue, (shape_parameters(x.shape[2]),))
