"""What `power` returns."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ..data.coordinates import degrees_between
from ..hints import Floats
from ..methods.method import Method
from ..results.result import Block, Columns
from .cells import Cell, SimulatedPower, table_of
from .scenario import GroupLaw, Scenario
from .tally import Counts, Tally


@dataclass(frozen=True, eq=False)
class PowerResult(SimulatedPower):
    """Arrays have shape (..., len(methods)), for poles of shape (..., m, k). `to_pandas` has a row for each entry."""

    power: Floats
    """The share of rejections among the replications that did not fail."""
    stderr: Floats
    low: Floats
    high: Floats
    """With `low`, Wilson's 95 % interval."""
    n_rejected: Counts
    n_failed: Counts
    n_no_crossing: Counts
    """Replications in which a rank test's line search found no crossing for some group, whose slope is then zero."""
    n_replications: int
    alpha: float
    methods: tuple[Method, ...]
    laws: tuple[GroupLaw, ...]
    sizes: tuple[int, ...]
    poles: Floats = field(repr=False)
    statistics: NDArray[np.floating] | None = field(repr=False)
    """(..., R, len(methods)), if kept."""
    samples: tuple[NDArray[np.floating], ...] | None = field(repr=False)
    """One (..., R, n_i, k) array a group, if kept."""
    pvalues: Floats | None = field(repr=False)
    """(..., R, len(methods)), if kept; NaN where the statistic is undefined."""
    _source: tuple[Scenario, Tally] = field(repr=False)

    def _row_cells(self) -> Sequence[Cell]:
        return [Cell(*self._source, 0, pole, test) for pole, test in np.ndindex(self._source[1].failed.shape)]

    def _shape_of_a_method(self) -> tuple[int, ...]:
        return self.power.shape[:-1]

    def _blocks(self) -> Sequence[Block]:
        formats = {"method": "", "angle": ".4g", "power": ".4f", "stderr": ".4f", "n_failed": ""}
        header = ["method", "degrees apart", "power", "stderr", "failed"]
        title = f"Power at alpha = {self.alpha:g}, sizes {self.sizes}, {self.n_replications:,} replications"
        return [[title], table_of(self._columns(), formats, left=1)._replace(header=header)]

    def _columns(self) -> Columns:
        """Those of a `study` with one design."""
        poles, methods = np.divmod(np.arange(self.power.size), len(self.methods))
        constant = np.ones(self.power.size, np.int64)
        return {
            "laws": [name_of(self.laws)] * len(poles),
            "sizes": [", ".join(map(str, self.sizes))] * len(poles),
            "poles": poles.tolist(),
            "angle": widest_angle(self.poles).ravel().round(10)[poles].tolist(),
            "method": [str(self.methods[method]) for method in methods],
            "alpha": (self.alpha * constant).tolist(),
            **{name: getattr(self, name).ravel().tolist() for name in ("power", "stderr", "low", "high")},
            "n_replications": (self.n_replications * constant).tolist(),
            **{name: getattr(self, name).ravel().tolist() for name in ("n_rejected", "n_failed", "n_no_crossing")},
        }


def power_result(scenario: Scenario, poles: Floats, tally: Tally, kept: Sequence[np.ndarray]) -> PowerResult:
    """`poles` are the design's, in the shape that the user gave them."""

    def shaped(values: np.ndarray) -> np.ndarray:
        return values.reshape(poles.shape[:-2] + values.shape[1:])

    low, high = tally.interval
    return PowerResult(
        power=shaped(tally.power[0]),
        stderr=shaped(tally.stderr[0]),
        low=shaped(low[0]),
        high=shaped(high[0]),
        n_rejected=shaped(tally.rejected[0]),
        n_failed=shaped(tally.failed),
        n_no_crossing=shaped(tally.no_crossing),
        n_replications=tally.done,
        alpha=scenario.alphas[0],
        methods=scenario.methods,
        laws=scenario.laws,
        sizes=scenario.sizes,
        poles=poles,
        statistics=shaped(kept[0]) if kept else None,
        samples=tuple(map(shaped, kept[1:])) if scenario.keep == "samples" else None,
        pvalues=shaped(kept[1]) if scenario.keep == "pvalues" else None,
        _source=(scenario, tally),
    )


def widest_angle(poles: Floats) -> Floats:
    """The largest angle in degrees between two of the poles, (..., m, k); or between a lone one and the first axis."""
    if poles.shape[-2] == 1:
        return degrees_between(poles[..., 0, :], np.eye(poles.shape[-1])[0])
    return degrees_between(poles[..., None, :], poles[..., None, :, :]).max(axis=(-1, -2))


def name_of(laws: Sequence[GroupLaw]) -> str:
    return str(laws[0]) if all(law == laws[0] for law in laws) else ", ".join(map(str, laws))
