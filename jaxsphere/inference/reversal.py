"""The palaeomagnetic reversal test."""

import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..methods.method import Method
from ..methods.resampled import Resampled, calibrated
from ..results.result import Block
from ..warning import warn
from .anova import AnovaResult, analyse
from .coordinates import degrees_between
from .data import Data, gather
from .evaluation import evaluate
from .units import units_of


@dataclass(frozen=True, eq=False)
class ReversalResult(AnovaResult):
    """An `anova` result on the data with one polarity flipped. Angles are in degrees."""

    angle: float
    critical_angle: float
    """The angle at which Watson's V would reject at 5 %."""
    classification: str
    """After McFadden and McElhinny (1990): "A", "B", "C" or "indeterminate"; empty if the test is negative."""
    flipped: Any
    """The label of the group that was flipped."""

    def _blocks(self, period: float | None = None) -> list[Block]:
        verdict = {"": "negative", "indeterminate": "indeterminate"}.get(self.classification)
        lines = [
            f"Reversal test, with group {self.flipped} flipped: {verdict or f'positive, class {self.classification}'}",
            f"angle = {self.angle:.1f} degrees, critical angle = {self.critical_angle:.1f} (Watson's V, simulated)",
        ]
        return [*super()._blocks(period), lines]


def reversal_test(
    x: Any,
    groups: Any = None,
    method: Method | str = "pseudo-fvml",
    *,
    calibration: str | None = None,
    n_resamples: int = 9999,
    seed: int = 0,
    counts: Any = None,
    normalize: bool = False,
    nan_policy: str = "raise",
) -> ReversalResult:
    """Test whether two polarities are antipodal: flip the second group, and compare it with the first.

    Without `groups`, rows are split by their side of the principal axis into "normal", which points north, and
    "reversed". `method` gives the statistic and the p-value. The critical angle and the class always come from
    Watson's V with `n_resamples` simulations, as McFadden and McElhinny (1990) define them.
    The arguments are those of `anova`.
    """
    test = calibrated(method, calibration, n_resamples)
    data = polarities(gather(x, groups, normalize, nan_policy, counts, fewest=1))
    if data.samples[0][0].sum(axis=0) @ data.samples[1][0].sum(axis=0) > 0:
        warn("Both polarities lie in one hemisphere. If one has been flipped already, use js.anova.")
    data = data._replace(samples=[data.samples[0], -data.samples[1]])
    result = analyse(data, test, seed)
    watson = Resampled("watson-v", "simulation", n_resamples)
    simulated = result.null_distribution if test == watson else evaluate(watson, data, seed).resampled
    critical = _critical_angle(result, float(np.nanquantile(np.asarray(simulated), 0.95)))
    angle = float(degrees_between(*result.cones.directions))
    grade = "A" if critical < 5 else "B" if critical < 10 else "C" if critical < 20 else "indeterminate"
    grade = grade if angle <= critical else ""
    return ReversalResult(
        **vars(dataclasses.replace(result, units=units_of(x))),
        angle=angle,
        critical_angle=critical,
        classification=grade,
        flipped=data.labels[1],
    )


def polarities(data: Data) -> Data:
    """The data as two polarities, given or inferred."""
    if data.batch_shape:
        raise ValueError(f"reversal_test takes one data set, not a batch of shape {data.batch_shape}. Loop over it.")
    if data.labels == ("all",):
        data = _split(data)
    if len(data.labels) != 2:
        raise ValueError(
            f"A reversal test needs two polarities, but the groups are {list(data.labels)}. Select two, or leave "
            "groups out to have polarity inferred."
        )
    return data


def _split(data: Data) -> Data:
    rows = data.samples[0][0]
    axis = np.linalg.eigh(rows.T @ rows)[1][:, -1]
    normal = rows @ axis * np.sign(axis[np.argmax(np.abs(axis) > 1e-9)]) > 0
    if min(normal.sum(), (~normal).sum()) < 2:
        raise ValueError(
            f"The principal axis splits the rows into {normal.sum()} and {(~normal).sum()}, and each polarity needs at "
            "least two. Data of one polarity allow no reversal test."
        )
    return data._replace(samples=[rows[None, normal], rows[None, ~normal]], labels=("normal", "reversed"))


def _critical_angle(result: AnovaResult, critical_v: float) -> float:
    """Solve V = 2(a + b - |resultant|) for the angle between two vectors of lengths a, b = k_i R_i."""
    a, b = result.cones.fisher_k * result.cones.resultant_lengths * result.sizes
    shortfall = min(critical_v / 2, a + b)
    return float(np.degrees(2 * np.arcsin(np.sqrt(min(shortfall * (2 * (a + b) - shortfall) / (4 * a * b), 1)))))
