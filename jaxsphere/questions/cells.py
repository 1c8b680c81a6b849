"""Which rows belong together."""

from collections.abc import Sequence
from typing import Any

import jax
import numpy as np
from jax import Array

from ..backend.pytree import Immutable


class RowCells(Immutable):
    """A cell is the rows that one cluster has in one group. Without clusters, each row is a cell and a cluster."""

    _static = ("n_groups", "n_clusters")
    n_groups: int
    n_clusters: int
    of_row: Any  # (n,): each row's cell
    group: Any  # (cells,), in order
    cluster: Any  # (cells,)
    share: Any  # (n,): each row's share of its cell
    counts: Any  # (m,): the cells of each group, as floats
    worth: Any  # (m,): how many cells of equal weight would give each group's mean as well (Kish's effective size)
    weights: Any = None  # (cells,): the mean weight of each one's rows, scaled to a mean of one in each group

    def mean(self, values: Array) -> Array:
        """Each cell's mean of values of the rows, (n, ...)."""
        if len(self.group) == len(self.of_row) == self.n_clusters:
            return values
        weighted = values * self.share.reshape(-1, *[1] * (values.ndim - 1))
        return jax.ops.segment_sum(weighted, self.of_row, len(self.group))

    def by_group(self, values: Array) -> Array:
        """Each group's sum of values of the cells."""
        return jax.ops.segment_sum(values, self.group, self.n_groups, indices_are_sorted=True)


def cells_of(
    sizes: Sequence[int], clusters: Sequence[np.ndarray] | None = None, weights: Sequence[np.ndarray] | None = None
) -> RowCells:
    """For rows that lie group after group. Cells are numbered as they first appear."""
    group = np.repeat(np.arange(len(sizes), dtype=np.int32), sizes)
    cluster = np.arange(len(group)) if clusters is None else np.unique(np.concatenate(clusters), return_inverse=True)[1]
    _, first, inverse = np.unique(cluster * len(sizes) + group, return_index=True, return_inverse=True)
    first, of_row = np.unique(first[inverse], return_inverse=True)
    share, counts = 1 / np.bincount(of_row)[of_row], np.bincount(group[first]).astype(np.float64)
    codes = (of_row.astype(np.int32), group[first], cluster[first].astype(np.int32))
    if weights is None:
        return RowCells(len(sizes), int(cluster.max()) + 1, *codes, share, counts, counts)
    of_rows = np.concatenate(weights)
    of_cells = np.bincount(of_row, of_rows) / np.bincount(of_row)
    share = of_rows / np.bincount(of_row, of_rows)[of_row]
    of_cells /= (np.bincount(group[first], of_cells) / counts)[group[first]]
    worth = counts**2 / np.bincount(group[first], of_cells**2)
    return RowCells(len(sizes), int(cluster.max()) + 1, *codes, share, counts, worth, of_cells)
