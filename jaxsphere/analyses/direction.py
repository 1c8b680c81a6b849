"""Does each group point in a given direction?"""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ..data.coordinates import degrees_between
from ..diagnostics.doubts import warn_of
from ..diagnostics.weights import check_strata, sideways
from ..estimates.cones import Cones, cones_of
from ..estimates.description import describe
from ..hints import DirectionsLike, Floats, Labels, NanPolicy
from ..questions.direction import FEWEST_FLIPPED, direction_plan, either
from ..results.result import Block, Columns, keeps_warnings
from .asking import cells_with, checked, each_group, given_direction, padded, resample_count, run_plan
from .question_results import OneSampleResult, shared_fields

_BORDERLINE = (0.02, 0.12)
"""An F distribution's p-values in this range may lie on the wrong side of 0.05: its levels run from 0.02 to 0.07."""


@dataclass(frozen=True, eq=False, kw_only=True)
class DirectionResult(OneSampleResult):
    """`statistics`, `pvalues` and `angles` have one entry a group, after the axes of any batch."""

    direction: Floats
    """The one that was tested, (k,)."""
    angles: Floats
    """Degrees from it to each group's mean."""
    cones: Cones = field(repr=False)
    """Each group's mean direction, concentration and 95 % cone."""
    n_resamples: int

    def _blocks(self) -> list[Block]:
        units, counts = self.units, self.cluster_counts or self.sizes
        flipped = "rows" if self.cluster_counts is None else "clusters"
        ways = [f"flips of {flipped} (up to {self.n_resamples})"] * (max(counts) >= FEWEST_FLIPPED)
        ways += [f"an F distribution, for fewer than {FEWEST_FLIPPED} {flipped}"] * (min(counts) < FEWEST_FLIPPED)
        mean = "axis" if units.axial or units.doubled else "direction"
        lines = [f"Test of the mean {mean} {units.direction_text(self.direction)}", f"p-value by {' or '.join(ways)}"]
        lines += ["each cluster counts once"] * (self.weighting == "clusters")
        if (self.angles > (45 if mean == "axis" else 90)).any():
            lines.append("the statistic measures lying to one side; p counts pointing away too")
        shown = {units.labelled("95% cone"): self.cones.angles, units.labelled("off by"): self.angles}
        return self._report(lines, "statistic", shown, units.span_text)

    def _columns(self) -> Columns:
        spans = {"cone": self.units.span(self.cones.angles), "off_by": self.units.span(self.angles)}
        return self._tidy({**spans, "unit": self.units.unit})


@keeps_warnings
def direction_test(
    x: DirectionsLike,
    direction: ArrayLike,
    groups: Labels | None = None,
    *,
    clusters: Labels | None = None,
    weights: ArrayLike | Literal["clusters"] | None = None,
    axial: bool = False,
    order: Labels | None = None,
    n_resamples: int = 9999,
    seed: int = 0,
    counts: ArrayLike | None = None,
    normalize: bool = False,
    nan_policy: NanPolicy = "raise",
) -> DirectionResult:
    """Test whether each group's mean direction is a given one. The opposite direction is rejected too.

    It assumes only that a group looks the same when turned half round about its mean, so tails may be heavy and groups
    elongated. The p-value comes from flipping the signs of the rows, or of whole clusters.

    Args:
        direction: a unit vector; or, for what `read_directions` returns, one or two angles as the file has them.

    The other arguments are those of `anova`; one group will do.

    Returns:
        Each group's p-value, and its angle from `direction`. A small p-value says that the group points elsewhere.

    >>> import jaxsphere as js
    >>> x = js.from_angles([66, 75, 86, 88, 88, 93, 97, 101, 118, 130], period=360)
    >>> [bool(js.direction_test(x, js.from_angles(angle, 360)).pvalues[0] < 0.05) for angle in (90, 120, 270)]
    [False, True, True]
    """
    data = checked(x, groups, 1, clusters, weights, axial, order, counts, normalize, nan_policy)
    target, n_resamples = given_direction(direction, "direction", data), resample_count(n_resamples)
    n_units = cells_with(data, 2, "test of a direction").counts
    cones, row_weights, outcomes = cones_of(data, describe(data), 0.95), data.weights, []
    for place, rows, codes in each_group(data):
        codes, rows = np.arange(rows.shape[1]) if codes is None else codes, padded(rows)
        padding = 0, rows.shape[1] - len(codes)
        own = None if row_weights is None else np.pad(row_weights[place], padding)
        plan = direction_plan(target, data.axial, np.pad(codes, padding), n_resamples, weights=own)
        outcomes.append(run_plan(plan, rows, data, seed, place).outcome)
    pvalues = np.stack([either(np.asarray(outcome.pvalue), outcome.location) for outcome in outcomes], axis=1)
    angles = degrees_between(cones.directions, target)
    angles = data.units.degrees(np.minimum(angles, 180 - angles) if data.axial else angles)
    widest = 90 if data.axial or data.units.doubled else 180
    is_vague = ((cones.angles >= widest) | (angles > np.maximum(cones.angles, widest / 2))).reshape(pvalues.shape)
    warn_of(
        data,
        is_vague & (pvalues > 0.05),
        "{group} is too scattered or too small to have a clear mean{others}, so its large p-value does not show that "
        "it points as given. To ask whether it has a direction at all, use js.uniformity_test.",
    )
    check_strata(data, sideways, pvalues)
    what = data.independent
    warn_of(
        data,
        (n_units < FEWEST_FLIPPED) & (pvalues > _BORDERLINE[0]) & (pvalues < _BORDERLINE[1]),
        f"{{group}} has fewer than {FEWEST_FLIPPED} {what}{{others}}, so its p-value is approximate, and it lies near "
        f"enough to 0.05 for that to matter. Report it as borderline: only more {what} can settle it.",
    )
    return DirectionResult(
        **shared_fields(data),
        statistics=data.shaped(np.stack([outcome.statistic for outcome in outcomes], axis=1)),
        pvalues=data.shaped(pvalues),
        directions=cones.directions,
        direction=target,
        angles=angles,
        cones=cones,
        n_resamples=n_resamples,
    )
