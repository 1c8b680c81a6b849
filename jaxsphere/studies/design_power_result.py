"""What `design_power` returns."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..hints import Floats
from ..methods.method import Method
from ..results.result import Block, Columns
from ..results.tables import Table
from .cells import Cell, SimulatedPower
from .tally import Counts

_HEADINGS = {
    "laws": "distributions",
    "method": "method",
    "n_clusters": "clusters a group",
    "cluster_size": "rows a cluster",
    "n": "rows in all",
    "poles": "poles",
    "angle": "degrees apart",
    "alpha": "alpha",
}


@dataclass(frozen=True, eq=False)
class DesignPowerResult(SimulatedPower):
    """Arrays have the axes (laws, n_clusters, cluster_size, poles, method, alpha, terms), less any of the first six
    for which one value was given, and not a list or a mapping. `to_pandas` has a row for each entry.
    """

    power: Floats
    """The share of rejections among the replications that did not fail."""
    stderr: Floats
    """Its Monte Carlo standard error."""
    low: Floats
    high: Floats
    """With `low`, Wilson's 95 % interval."""
    n_rejected: Counts
    n_failed: Counts
    n_done: Counts
    """The replications of each design. With `precision`, some may have fewer than `n_replications`."""
    n_rows: Counts
    """In the whole design. It has the axes of n_clusters and cluster_size alone."""
    terms: tuple[str, ...]
    n_clusters: tuple[int, ...]
    cluster_sizes: tuple[int, ...]
    n_replications: int
    alphas: tuple[float, ...]
    methods: tuple[Method, ...]
    adjusted_power: Floats | None
    adjusted_stderr: Floats | None
    """With `size_adjusted`, as in `study`."""
    statistics: NDArray[np.floating] | None = field(repr=False)
    pvalues: NDArray[np.floating] | None = field(repr=False)
    """If kept, with the axes (poles, replications, method, terms), less those of a single set of poles or method."""
    _table: Columns = field(repr=False)
    _cells: tuple[Cell, ...] = field(repr=False)
    _without_methods: tuple[int, ...] = field(repr=False)

    @property
    def alpha(self) -> float:
        """The first of `alphas`."""
        return self.alphas[0]

    @property
    def method(self) -> Method:
        """The first of `methods`."""
        return self.methods[0]

    def _blocks(self) -> list[Block]:
        columns: dict[str, Any] = {name: values[:: len(self.terms)] for name, values in self._table.items()}
        varied = {name for name in _HEADINGS if len(set(columns[name])) > 1}
        varied -= set() if isinstance(columns["poles"][0], str) else {"poles"}
        shown = [name for name in _HEADINGS if name in varied | {"n_clusters", "cluster_size", "n"}]
        cells = [[f"{value:.4g}" if name == "angle" else value for value in columns[name]] for name in shown]
        header = [*map(_HEADINGS.__getitem__, shown), *self.terms]
        estimates = [self.power] if self.adjusted_power is None else [self.power, self.adjusted_power]
        header += [f"{term}, size-adjusted" for term in self.terms] * (len(estimates) - 1)
        cells += [[f"{p:.3f}" for p in column] for x in estimates for column in x.reshape(-1, len(self.terms)).T]
        title = "Power" + f" of {columns['method'][0]}" * ("method" not in varied)
        title += f" at alpha = {self.alpha:g}" * ("alpha" not in varied)
        title += f", {'up to ' * bool(np.ptp(self.n_done))}{self.n_replications:,} replications"
        table = Table(header, list(zip(*cells, strict=True)), len(varied & {"laws", "method"}))
        return [[title, f"standard errors up to {self.stderr.max():.3f}"], table, *self._assumption()]

    def _assumption(self) -> list[Block]:
        population = self._cells[0].scenario.population
        if population is None or not population.within or population.turns_cells or max(self.cluster_sizes) == 1:
            return []
        return [["Every cluster is taken to respond alike. If they differ, the power is lower: give cell_law."]]

    def _columns(self) -> Columns:
        return dict(self._table)

    def _row_cells(self) -> Sequence[Cell]:
        return self._cells

    def _shape_of_a_method(self) -> tuple[int, ...]:
        return self._without_methods
