"""The palaeomagnetic reversal test."""

import dataclasses
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ..calibration.resampled import Resampled, calibrated
from ..data.coordinates import degrees_between
from ..data.grouped import Data, gather
from ..data.labels import places_in
from ..estimates.cones import Cones, cones_of
from ..estimates.description import describe
from ..estimates.influence import cluster_sums
from ..hints import Calibration, DirectionsLike, Label, Labels, MethodName, NanPolicy
from ..methods.method import Method
from ..results.result import Block, Columns, keeps_warnings
from ..warning import warn
from .anova import analyse
from .anova_result import AnovaResult
from .clustered import columns_of
from .design_checks import design_test
from .evaluation import evaluate

Grade = Literal["A", "B", "C", "indeterminate", ""]


@dataclass(frozen=True, eq=False)
class ReversalResult(AnovaResult):
    """An `anova` result on the data with one polarity flipped. Angles are in degrees."""

    angle: float
    """Between the two mean directions, after the flip."""
    critical_angle: float
    """The angle at which Watson's V would reject at 5 %."""
    classification: Grade
    """After McFadden and McElhinny (1990): "A", "B", "C" or "indeterminate"; empty if the test is negative."""
    flipped: Label
    """The label of the group that was flipped."""

    def _blocks(self, period: float | None = None) -> list[Block]:
        units = self.units.with_period(period)
        angles = f"angle = {units.span_text(self.angle)} {units.unit}"
        angles += f", critical angle = {units.span_text(self.critical_angle)}"
        basis = "" if self.n_clusters is None else " of the clusters' means"
        lines = [
            f"Reversal test, with group {self.flipped} flipped: {self._verdict}",
            f"{angles} (Watson's V{basis}, simulated)",
        ]
        return [*super()._blocks(period), lines]

    def _columns(self) -> Columns:
        angles = {"angle": self.units.span(self.angle), "critical_angle": self.units.span(self.critical_angle)}
        own = {"flipped": self.flipped, **angles, "classification": self.classification, "verdict": self._verdict}
        return super()._columns() | {name: [value] for name, value in own.items()}

    @property
    def _verdict(self) -> str:
        unclassed = {"": "negative", "indeterminate": "indeterminate"}
        return unclassed.get(self.classification, f"positive, class {self.classification}")


@keeps_warnings
def reversal_test(
    x: DirectionsLike,
    groups: Labels | None = None,
    method: Method | MethodName = "pseudo-fvml",
    *,
    clusters: Labels | None = None,
    weights: Literal["clusters"] | None = None,
    order: Labels | None = None,
    calibration: Calibration | None = None,
    n_resamples: int = 9999,
    seed: int = 0,
    counts: ArrayLike | None = None,
    normalize: bool = False,
    nan_policy: NanPolicy = "raise",
) -> ReversalResult:
    """Test whether two polarities are antipodal: flip the second group, and compare it with the first.

    Without `groups`, rows are split by their side of the principal axis into "normal", which points north, and
    "reversed". `method` gives the statistic and the p-value. The critical angle and the class always come from
    Watson's V with `n_resamples` simulations, as McFadden and McElhinny (1990) define them; with `clusters`, they and
    the angle are those of the clusters' mean directions. The arguments are those of `anova`, but `weights` can
    only be "clusters".

    Returns:
        What `anova` does, with the angle, the critical angle and the class. `print` it for a report.

    These synthetic polarities are 2° from antipodal, where 7° would have been noticed: a positive test of class B.

    >>> import jaxsphere as js
    >>> dec = [352, 4, 9, 358, 13, 2, 181, 176, 192, 185, 170, 188]
    >>> inc = [48, 55, 51, 44, 50, 46, -52, -49, -45, -55, -50, -54]
    >>> result = js.reversal_test(js.from_dec_inc(dec, inc), method="watson-v", calibration="simulation")
    >>> round(result.angle), round(result.critical_angle), result.classification
    (2, 7, 'B')
    """
    data = gather(x, groups, normalize, nan_policy, counts, fewest=1, columns=columns_of(x, clusters), weights=weights)
    if isinstance(data.weighting, np.ndarray):
        raise ValueError(
            "The critical angle and class of a reversal test are not defined for weighted rows. Leave weights out, or "
            "flip one polarity (-x) and use js.anova."
        )
    test = (calibrated if data.clusters is None else design_test)(method, calibration, n_resamples)
    data = polarities(data, order)
    if data.samples[0][0].sum(axis=0) @ data.samples[1][0].sum(axis=0) > 0:
        warn("Both polarities lie in one hemisphere. If one has been flipped already, use js.anova.")
    data = data._replace(samples=[data.samples[0], -data.samples[1]], is_reversal=True)
    result = analyse(data, test, seed)
    sites, watson = _site_means(data), Resampled("watson-v", "simulation", n_resamples)
    simulated = result.null_distribution if test == watson else evaluate(watson, sites, seed).resampled
    cones = cones_of(sites, describe(sites), 0.95)
    critical = _critical_angle(cones, float(np.nanquantile(np.asarray(simulated), 0.95)))
    angle = float(degrees_between(*cones.directions))
    return ReversalResult(
        **{field.name: getattr(result, field.name) for field in dataclasses.fields(AnovaResult)},
        angle=angle,
        critical_angle=critical,
        classification=_grade(critical) if angle <= critical else "",
        flipped=data.labels[1],
    )


def polarities(data: Data, order: Labels | None = None) -> Data:
    """The data as two polarities, given or inferred."""
    if data.batch_shape:
        raise ValueError(f"reversal_test takes one data set, not a batch of shape {data.batch_shape}. Loop over it.")
    if data.units.axial or data.units.doubled:
        raise ValueError("These data are axes, which have no polarity to reverse. Compare their groups with js.anova.")
    if data.labels == ("all",):
        data = _split(data)
    if len(data.labels) != 2:
        raise ValueError(
            f"A reversal test needs two polarities, but the groups are {list(data.labels)}. Select two, or leave "
            "groups out to have polarity inferred."
        )
    return data if order is None else data.select(places_in(order, list(data.labels)))


def _split(data: Data) -> Data:
    x, rows = data.samples[0][0], data.rows[0]
    axis = np.linalg.eigh(x.T @ x)[1][:, -1]
    normal = x @ axis * np.sign(axis[np.argmax(np.abs(axis) > 1e-9)]) > 0
    if min(normal.sum(), (~normal).sum()) < 2:
        raise ValueError(
            f"The principal axis splits the rows into {normal.sum()} and {(~normal).sum()}, and each polarity needs at "
            "least two. Data of one polarity allow no reversal test."
        )
    samples = [x[None, normal], x[None, ~normal]]
    return data._replace(samples=samples, labels=("normal", "reversed"), rows=(rows[normal], rows[~normal]))


def _site_means(data: Data) -> Data:
    """Watson's V takes its rows as independent, so each cluster's rows of one polarity become their mean direction."""
    if data.clusters is None:
        return data
    sums = [cluster_sums(x, codes)[1] for x, codes in zip(data.samples, data.clusters, strict=True)]
    means = [total / np.linalg.norm(total, axis=-1, keepdims=True) for total in sums]
    return Data(means, data.labels, data.batch_shape, data.n_omitted)


def _critical_angle(cones: Cones, critical_v: float) -> float:
    """Solve V = 2(a + b - |resultant|) for the angle between two vectors of lengths a, b = k_i R_i."""
    a, b = cones.fisher_k * cones.resultant_lengths * cones.sizes
    shortfall = min(critical_v / 2, a + b)
    return float(np.degrees(2 * np.arcsin(np.sqrt(min(shortfall * (2 * (a + b) - shortfall) / (4 * a * b), 1)))))


def _grade(critical: float) -> Grade:
    return "A" if critical < 5 else "B" if critical < 10 else "C" if critical < 20 else "indeterminate"
