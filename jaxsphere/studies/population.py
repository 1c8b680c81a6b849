"""Synthetic designs: rows scatter about their cell's pole, then turn with their cluster, in that cell and whole."""

from typing import Any, NamedTuple

import numpy as np
from jax import Array

from ..backend.layout import Layout
from ..backend.pytree import Immutable
from ..kernels.axes import towards
from ..kernels.vectors import turn
from ..models.design import Design
from ..models.terms import Term


class Population(NamedTuple):
    """The shape of a design. What is drawn for it are *groups* of independent directions, in this order:

    the rows of each cell; with `turns_clusters`, the clusters of each arm; with `turns_cells`, those of each cell.
    """

    levels: tuple[int, ...]
    within: tuple[int, ...]  # the factors that vary within a cluster
    n_clusters: tuple[int, ...]  # in each arm
    cluster_size: int
    terms: tuple[Term, ...]
    turns_clusters: bool
    turns_cells: bool

    @property
    def arms(self) -> np.ndarray:
        return arms_of(self.levels, self.within)

    @property
    def n_rows(self) -> int:
        return sum(self.n_clusters) * self.cluster_size * self.arms.shape[1]

    @property
    def group_cells(self) -> np.ndarray:
        """The cell about whose pole each group is drawn."""
        cells = np.arange(self.arms.size)
        return np.concatenate(
            [cells, self.arms[:, 0][: self.turns_clusters * cells.size], cells[: self.turns_cells * cells.size]]
        )

    @property
    def group_sizes(self) -> tuple[int, ...]:
        by_cell = np.empty(self.arms.size, int)
        by_cell[self.arms] = np.array(self.n_clusters)[:, None]
        sizes = (by_cell * self.cluster_size).tolist()
        return (*sizes, *self.n_clusters * self.turns_clusters, *by_cell.tolist() * self.turns_cells)

    @property
    def design(self) -> Design:
        """Rows come arm by arm, then cell by cell, then cluster by cluster."""
        cells, clusters = [], []
        for arm, count, end in zip(self.arms, self.n_clusters, np.cumsum(self.n_clusters), strict=True):
            cells.append(np.repeat(arm, count * self.cluster_size))
            clusters.append(np.tile(np.repeat(np.arange(end - count, end), self.cluster_size), len(arm)))
        return Design(self.levels, np.concatenate(cells), np.concatenate(clusters))

    def assembly(self, layout: Layout, is_axial: list[bool]) -> "Assembly":
        """For groups that are drawn in this layout. `is_axial` says which of them are drawn as axes."""
        places, n_cells = layout.places(self.group_sizes), self.arms.size
        in_order = [(arm, cell) for arm, cells in enumerate(self.arms) for cell in cells]

        def turn_by(groups: list[int]) -> Turn:
            ends = [np.repeat(places[group], self.cluster_size) for group in groups]
            starts = np.repeat(groups, list(map(len, ends)))
            return Turn(starts.astype(np.int32), np.concatenate(ends, dtype=np.int32), is_axial[groups[0]])

        first_of_cells = n_cells + self.turns_clusters * len(self.arms)
        turns = [turn_by([first_of_cells + cell for _, cell in in_order])] if self.turns_cells else []
        turns += [turn_by([n_cells + arm for arm, _ in in_order])] if self.turns_clusters else []
        return Assembly(np.concatenate([places[cell] for _, cell in in_order], dtype=np.int32), tuple(turns))


def arms_of(levels: tuple[int, ...], within: tuple[int, ...]) -> np.ndarray:
    """(arms, cells an arm): the cells that share their clusters, which differ in factors within clusters alone."""
    cells = np.moveaxis(np.arange(np.prod(levels)).reshape(levels), within, range(-len(within), 0))
    return cells.reshape(-1, int(np.prod([levels[factor] for factor in within])))


class Turn(Immutable):
    """For each row, the smallest rotation from the pole of a group to one of its draws."""

    groups: Any
    places: Any
    is_axial: bool


class Assembly(Immutable):
    places: Any  # of the design's rows among the draws
    turns: tuple[Turn, ...]

    def rows(self, draws: Array, poles: Array) -> Array:
        """The design's rows, from the draws of all groups, (N, k), and their poles."""
        x = draws[self.places]
        for each in self.turns:
            start, end = poles[each.groups], draws[each.places]
            x = turn(x, start, towards(end, start) if each.is_axial else end)
        return x
