"""What `design_power` returns."""

import itertools
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..hints import Floats
from ..methods.method import Method
from ..results.result import Block, Columns, Result
from ..results.tables import Table


@dataclass(frozen=True, eq=False)
class DesignPowerResult(Result):
    """Arrays have shape (n_clusters, cluster_sizes, terms), less the first two where one number was given for them."""

    n_rejected: NDArray[np.intp]
    n_failed: NDArray[np.intp]
    n_rows: NDArray[np.intp]
    """In the whole design. It has no axis of terms."""
    terms: tuple[str, ...]
    n_clusters: tuple[int, ...]
    cluster_sizes: tuple[int, ...]
    n_replications: int
    alpha: float
    method: Method
    n_done: NDArray[np.intp]
    """The replications of each design. With `precision`, some may have fewer than `n_replications`."""

    @property
    def power(self) -> Floats:
        """The share of rejections among the replications that did not fail."""
        with np.errstate(invalid="ignore"):
            return self.n_rejected / (self.n_done - self.n_failed)

    @property
    def stderr(self) -> Floats:
        """Its Monte Carlo standard error."""
        return np.sqrt(self.power * (1 - self.power) / np.maximum(self.n_done - self.n_failed, 1))

    def _blocks(self) -> list[Block]:
        title = f"Power of {self.method} at alpha = {self.alpha:g}, {self.n_replications:,} replications"
        designs = itertools.product(self.n_clusters, self.cluster_sizes)
        rows = zip(designs, self.n_rows.ravel(), self.power.reshape(-1, len(self.terms)), strict=True)
        cells = [[*design, n, *(f"{value:.3f}" for value in power)] for design, n, power in rows]
        header = ["clusters a group", "rows a cluster", "rows in all", *self.terms]
        return [[title, f"standard errors up to {self.stderr.max():.3f}"], Table(header, cells, 0)]

    def _columns(self) -> Columns:
        keys = zip(*itertools.product(self.n_clusters, self.cluster_sizes, self.terms), strict=True)
        columns: Columns = dict(zip(("n_clusters", "cluster_size", "term"), map(list, keys), strict=True))
        arrays = {"n": np.repeat(self.n_rows, len(self.terms)), "power": self.power, "stderr": self.stderr}
        for name, values in (*arrays.items(), ("n_failed", self.n_failed)):
            columns[name] = list(values.ravel().tolist())
        return columns
