"""One term of a design, and how its rows and clusters enter the test. All of it is known before the data are.

Write ȳ_u for the means of cluster u in the m cells, and n_u for its numbers of rows there. The cells' estimates are
Σ H_u ȳ_u, with H_u = (Σ W)⁺ W_u. Between clusters W_u = diag(n_u), which gives the cells' means. Within clusters
W_u = diag(n_u) - n_u n_u' / Σ n_u, which is least squares with an effect for each cluster.

Clusters with the same n_u are of one *kind*. They share H_u, so a resample needs only their sum.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from ..backend.layout import Layout, roomy_layout, snug_layout
from ..backend.pytree import Immutable
from .terms import Term, contrast, interaction_projector

FEWEST_CLUSTERS = 6
"""Flips of u clusters give no p-value below 2 / 2^u, and so it takes six to reach 0.05."""

OPPOSED_BY_CHANCE = 1e-3
"""How often cells without a direction may pass for opposite ones. It adds at most that much to the level."""

# On the circle, a main effect counts this much against an interaction in choosing where to cut it open. Any small
# share lets additive effects go right round; one too small would read a crossover as two effects of half a turn.
_MAIN_EFFECT_SHARE = 0.1


class Rows(Immutable):
    """Where each row of the padded slabs comes from and goes to. Arrays are (layout.rows,), slab after slab."""

    _static = ("layout",)
    layout: Layout
    sizes: np.ndarray  # of the cells, (m, 1)
    source: np.ndarray  # its place in x
    cell: np.ndarray
    slot: np.ndarray  # the place of its cluster and cell in the flattened (members, kinds, width)
    share: np.ndarray  # its weight in their mean; zero on the padding


class Kinds(Immutable):
    """The clusters, kind by kind. A kind has rows in at most `width` cells."""

    members: np.ndarray  # (members, kinds): the clusters' numbers
    present: np.ndarray  # (members, kinds): one, or zero on the padding
    cells: np.ndarray  # (kinds, width)
    hat: np.ndarray  # (kinds, m, width): the columns of H that are not zero


class Links(Immutable):
    """What it takes to carry clusters to one direction."""

    cluster: np.ndarray  # of each row, (layout.rows,)
    counts: np.ndarray  # n_u, (clusters, m)
    reference: np.ndarray  # (m,): the first cell that clusters link each cell to
    critical: np.ndarray  # (m, 1): the t statistic beyond which a cell is opposite to that one


class Comparison(Immutable):
    rows: Rows
    kinds: Kinds
    links: Links | None  # for a comparison within clusters
    contrast: np.ndarray  # L, (q, m)
    own: np.ndarray  # L H, (kinds, q, width)
    fitted: np.ndarray  # L H with all its columns, (kinds, q, m)
    n_clusters: np.ndarray  # with rows in each cell, (m, 1)
    roughness: np.ndarray  # (m, m): the quadratic form that the cut of the circle makes least

    @property
    def is_factorial(self) -> bool:
        """Whether the null hypothesis leaves the cells more than one direction."""
        return len(self.contrast) + 1 < self.contrast.shape[1]


class Design(NamedTuple):
    levels: tuple[int, ...]  # how many each factor has
    cells: np.ndarray  # each row's, (n,)
    clusters: np.ndarray  # each row's, (n,), numbered from zero. An independent row is a cluster of its own.

    @property
    def counts(self) -> np.ndarray:
        """The rows of each cluster in each cell, (clusters, m)."""
        shape = (self.clusters.max() + 1, math.prod(self.levels))
        return np.bincount(self.clusters * shape[1] + self.cells, minlength=shape[0] * shape[1]).reshape(shape)

    def is_within(self, term: Term) -> bool:
        """Whether the term is tested within clusters: they must be able to show it, and hold most of the evidence."""
        counts = self.counts
        linking = counts[_links_cells(counts)]
        if (linking > 0).sum(axis=0).min() < 2 or 2 * linking.sum() < counts.sum():
            return False
        if len(linking) < min(FEWEST_CLUSTERS, counts.any(axis=1).sum()):
            return False
        linked = _references(linking)[:, None] == np.arange(counts.shape[1])
        return bool(np.allclose(contrast(self.levels, term) @ linked, 0))

    def clusters_for(self, term: Term) -> np.ndarray:
        """The clusters that count in the term's test."""
        counts = self.counts
        return np.flatnonzero(_links_cells(counts) if self.is_within(term) else counts.any(axis=1))

    def clusters_a_cell(self, term: Term) -> np.ndarray:
        """How many of those have rows in each cell, (m,)."""
        return (self.counts[self.clusters_for(term)] > 0).sum(axis=0)

    def clusters_needed(self, term: Term, dim: int) -> int:
        """With fewer, their residuals cannot span the term's contrasts."""
        return 1 + math.ceil(len(contrast(self.levels, term)) / (dim - 1))

    def can_test(self, term: Term, dim: int) -> bool:
        return self.clusters_a_cell(term).min() > 1 and len(self.clusters_for(term)) >= self.clusters_needed(term, dim)

    def compare(self, term: Term, roomy: bool = False, places: int = 1) -> Comparison:
        """The term's comparison, whose clusters are numbered by their place in `clusters_for(term)`.

        Args:
            roomy: pad generously, so that designs of like size share a compiled program.
            places: how many tests must keep one level together.
        """
        within, used = self.is_within(term), self.clusters_for(term)
        counts, matrix = self.counts[used], contrast(self.levels, term)
        kinds, slots, hats = _kinds(counts, within, roomy)
        source = np.flatnonzero(np.isin(self.clusters, used))
        cells, clusters = self.cells[source], np.searchsorted(used, self.clusters[source])

        sizes = counts.sum(axis=0)
        layout = roomy_layout(sizes) if roomy else snug_layout(sizes, slack=2)
        row, is_data = _slab_order(layout, cells)
        cell, cluster = cells[row], clusters[row]
        share = is_data / counts[cluster, cell]
        rows = Rows(layout, sizes[:, None].astype(float), source[row], cell, slots[cluster, cell], share)

        links = _links(cluster, counts, roomy, places) if within else None
        interactions = interaction_projector(self.levels)
        roughness = interactions + _MAIN_EFFECT_SHARE * (np.eye(len(sizes)) - 1 / len(sizes) - interactions)
        n_clusters = (counts > 0).sum(axis=0, dtype=float)[:, None]
        return Comparison(rows, kinds, links, matrix, matrix @ kinds.hat, matrix @ hats, n_clusters, roughness)


def _links_cells(counts: np.ndarray) -> np.ndarray:
    return (counts > 0).sum(axis=1) > 1


def _references(counts: np.ndarray) -> np.ndarray:
    """For each cell, the first one that a chain of clusters leads to."""
    from scipy.sparse.csgraph import connected_components  # slow to import, and plain `anova` has no need of it

    _, component = connected_components(counts.T @ counts > 0)
    return np.unique(component, return_index=True)[1][component]


def _kinds(counts: np.ndarray, within: bool, roomy: bool) -> tuple[Kinds, np.ndarray, np.ndarray]:
    """The kinds; the slot of each cluster and cell, (clusters, m); and each kind's whole H, (kinds, m, m)."""
    patterns, kind, sizes = np.unique(counts, axis=0, return_inverse=True, return_counts=True)
    weights = patterns[:, :, None] * np.eye(counts.shape[1])
    if within:
        weights -= patterns[:, :, None] * patterns[:, None] / patterns.sum(axis=1)[:, None, None]
    hats = np.linalg.pinv(np.tensordot(sizes, weights, 1), rtol=1e-11, hermitian=True) @ weights

    n_kinds, n_members = _padded(len(patterns), roomy, 4), _padded(sizes.max(), roomy, 32)
    width = (patterns > 0).sum(axis=1).max()
    hats, patterns = (_pad(values, n_kinds) for values in (hats, patterns))
    cells = np.argsort(patterns == 0, axis=1, kind="stable")[:, :width]
    member = _ranks_among_equals(kind)
    members, present = np.zeros((n_members, n_kinds), np.intp), np.zeros((n_members, n_kinds))
    members[member, kind], present[member, kind] = np.arange(len(counts)), 1
    slots = ((member * n_kinds + kind) * width)[:, None] + np.cumsum(counts > 0, axis=1) - 1
    return Kinds(members, present, cells, np.take_along_axis(hats, cells[:, None], axis=2)), slots, hats


def _links(cluster: np.ndarray, counts: np.ndarray, roomy: bool, places: int) -> Links:
    reference = _references(counts)
    shared = ((counts > 0) & (counts[:, reference] > 0)).sum(axis=0)
    chance = OPPOSED_BY_CHANCE / (2 * places * (len(reference) - 1))  # two tests a cell
    critical = np.where(shared > 1, -special.stdtrit(np.maximum(shared - 1, 1), chance), np.inf)
    return Links(cluster, _pad(counts, _padded(len(counts), roomy, 32)).astype(float), reference, critical[:, None])


def _slab_order(layout: Layout, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The row at each place of the flattened slabs, and whether it is data. A cell is padded with its last row."""
    by_cell, sizes = np.argsort(cells, kind="stable"), np.bincount(cells)
    starts = np.cumsum(sizes) - sizes
    rows, is_data = [], []
    for members, length in zip(*layout, strict=True):
        rank, cell = np.arange(length)[:, None], list(members)
        rows.append(by_cell[starts[cell] + np.minimum(rank, sizes[cell] - 1)].ravel())
        is_data.append((rank < sizes[cell]).ravel())
    return np.concatenate(rows), np.concatenate(is_data)


def _ranks_among_equals(values: np.ndarray) -> np.ndarray:
    order = np.argsort(values, kind="stable")
    return (np.arange(len(values)) - np.searchsorted(values[order], values[order]))[np.argsort(order)]


def _padded(size: int, roomy: bool, least: int) -> int:
    return max(least, 1 << int(size - 1).bit_length()) if roomy else int(size)


def _pad(values: np.ndarray, length: int) -> np.ndarray:
    return np.concatenate([values, np.zeros((length - len(values), *values.shape[1:]), values.dtype)])


def one_factor(sizes: Sequence[int], clusters: np.ndarray | None) -> Design:
    """The design of rows that stand group after group."""
    cells = np.repeat(np.arange(len(sizes)), sizes)
    return Design((len(sizes),), cells, np.arange(len(cells)) if clusters is None else clusters)
