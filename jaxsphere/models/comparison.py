"""One term of a design, and how its rows and clusters enter the test. All of it is known before the data are.

Write ȳ_u for the means of cluster u in the m cells, and n_u for its numbers of rows there, or their total
weights. The cells' estimates are Σ H_u ȳ_u, with H_u = (Σ W)⁺ W_u. Between clusters W_u = diag(n_u), which gives the
cells' means. Within clusters W_u = diag(n_u) - n_u n_u' / Σ n_u: least squares with an effect for each cluster.

Clusters with the same n_u are of one *kind*. They share H_u, so a resample needs only their sum. The
statistic reads the model only through H_u, the contrast L and each cluster's own columns.
"""

from typing import NamedTuple

import numpy as np

from ..backend.layout import Layout, roomy_layout, snug_layout
from ..backend.pytree import Immutable
from ..methods.reference import critical_value
from .design import Design, references
from .terms import Term, contrast, interaction_projector

OPPOSED_BY_CHANCE = 1e-3
"""How often cells without a direction may pass for opposite ones. It adds at most that much to the level."""

_SPENT_NEARBY = 0.25
"""Uniform turns of two cells are often small, and are then tested without a ceiling. That raises the level by about
this share, which the ceilings take back. With more cells it seldom happens."""

# On the circle, a main effect counts this much against an interaction in choosing where to cut it open. Any small
# share lets additive effects go right round; one too small would read a crossover as two effects of half a turn.
_MAIN_EFFECT_SHARE = 0.1


_ROOMY_SLOTS = 2**11
"""The most clusters, times their cells, that a design is padded to."""
_MOST_PADDING = 4
"""Where one large kind would pad all others to more than this many slots a cluster, it is split."""


class Placement(Immutable):
    """Where each of the N rows belongs."""

    _static = ("layout",)
    layout: Layout
    sizes: np.ndarray  # of the cells, (m,)
    cell: np.ndarray  # (N,), as are the next two
    slot: np.ndarray  # the place of its cluster and cell in the flattened (kinds, members, width)
    share: np.ndarray  # its weight in their mean; zero on the padding
    weight: np.ndarray | None = None  # with mean one in each cell; None if all rows count alike


class Kinds(Immutable):
    """The clusters, kind by kind. A kind has rows in at most `width` cells."""

    members: np.ndarray  # (kinds, members): the clusters' numbers
    present: np.ndarray  # (kinds, members): one, or zero on the padding
    cells: np.ndarray  # (kinds, width)
    hat: np.ndarray  # (m, kinds, width): the columns of H that are not zero


class Links(Immutable):
    """What it takes to carry clusters to one direction."""

    cluster: np.ndarray  # of each row, (N,)
    masses: np.ndarray  # n_u, (clusters, m)
    reference: np.ndarray  # (m,): the first cell that clusters link each cell to
    critical: np.ndarray  # (m,): the t statistic beyond which a cell is opposite to that one
    are_linked: np.ndarray  # (m, m): whether two different cells share clusters
    evidence: np.ndarray  # on the circle, rising values of the clusters' agreement on turns other than zero
    ceilings: np.ndarray  # the values of the statistic that are as rare as those


class Comparison(Immutable):
    _static = ("levels",)
    rows: Placement
    kinds: Kinds
    links: Links | None  # for a comparison within clusters
    contrast: np.ndarray  # L, (q, m)
    own: np.ndarray  # L H, (q, kinds, width)
    n_clusters: np.ndarray  # with rows in each cell, (m,)
    roughness: np.ndarray  # (m, m): the quadratic form that the cut of the circle makes least
    levels: tuple[int, ...] = ()  # of the factors

    @property
    def is_factorial(self) -> bool:
        """Whether the null hypothesis leaves the cells more than one direction."""
        return len(self.contrast) + 1 < self.contrast.shape[1]


class Compared(NamedTuple):
    comparison: Comparison
    source: np.ndarray  # (N,): the design's row at each place. A cell is padded with copies of its last.


def compare(design: Design, term: Term, dim: int, roomy: bool = False, places: int = 1) -> Compared:
    """The term's comparison, whose clusters are numbered by their place in `design.clusters_for(term)`.

    Args:
        roomy: pad generously, so that designs of like size share a compiled program.
        places: how many tests must keep one level together.
    """
    within, used = design.is_within(term), design.clusters_for(term)
    counts, masses, matrix = design.counts[used], design.masses[used], contrast(design.levels, term)
    kinds, slots = _kinds(masses, within, roomy)
    source, sizes = np.flatnonzero(np.isin(design.clusters, used)), counts.sum(axis=0)
    layout = roomy_layout(sizes, dim) if roomy else snug_layout(sizes, slack=2)
    row, is_data = _rows_by_place(layout, design.cells[source])
    cell, cluster = design.cells[source[row]], np.searchsorted(used, design.clusters[source[row]])
    mass = is_data if design.weights is None else is_data * design.weights[source[row]]
    weight = None if design.weights is None else mass * (sizes / masses.sum(axis=0))[cell]
    rows = Placement(layout, sizes.astype(float), cell, slots[cluster, cell], mass / masses[cluster, cell], weight)
    links = _links(cluster, masses, len(matrix), roomy, places) if within else None
    interactions = interaction_projector(design.levels)
    roughness = interactions + _MAIN_EFFECT_SHARE * (np.eye(len(sizes)) - 1 / len(sizes) - interactions)
    own, n_clusters = np.tensordot(matrix, kinds.hat, 1), (counts > 0).sum(axis=0, dtype=float)
    return Compared(Comparison(rows, kinds, links, matrix, own, n_clusters, roughness, design.levels), source[row])


def _kinds(counts: np.ndarray, within: bool, roomy: bool) -> tuple[Kinds, np.ndarray]:
    """The kinds, and the slot of each cluster and cell, (clusters, m)."""
    _, first, kind, sizes = np.unique(_as_bytes(counts), True, True, True)
    patterns, width = counts[first], (counts > 0).sum(axis=1).max()
    if len(patterns) * sizes.max() > max(_MOST_PADDING * len(counts), _ROOMY_SLOTS):
        part = _ranks_among_equals(kind) // (len(counts) // len(patterns) + 1)
        _, first, kind, sizes = np.unique(kind * len(counts) + part, True, True, True)
        patterns = counts[first]
    cells = np.argsort(patterns == 0, axis=1, kind="stable")[:, :width]
    own_counts = np.take_along_axis(patterns, cells, axis=1)
    means = within * patterns.T / patterns.sum(axis=1)
    weights = ((np.arange(counts.shape[1])[:, None, None] == cells) - means[:, :, None]) * own_counts
    total = np.diag(sizes @ patterns) - (means * sizes) @ patterns
    hat = np.tensordot(np.linalg.pinv(total, rtol=1e-11, hermitian=True), weights, 1)

    n_kinds, n_members = _padded(len(patterns), roomy, 4), _padded(sizes.max(), roomy, 32)
    if n_kinds * n_members * width > _ROOMY_SLOTS:
        n_kinds, n_members = len(patterns), sizes.max()
    member = _ranks_among_equals(kind)
    members, present = np.zeros((n_kinds, n_members), np.intp), np.zeros((n_kinds, n_members))
    members[kind, member], present[kind, member] = np.arange(len(counts)), 1
    slots = ((kind * n_members + member) * width)[:, None] + np.cumsum(counts > 0, axis=1) - 1
    return Kinds(members, present, _pad(cells, n_kinds), _pad(hat.swapaxes(0, 1), n_kinds).swapaxes(0, 1)), slots


def _as_bytes(counts: np.ndarray) -> np.ndarray:
    """Each row as one value. These sort as the rows do, and for many cells far faster."""
    return np.ascontiguousarray(counts, ">f8").view(f"V{8 * counts.shape[1]}").ravel()


def _links(cluster: np.ndarray, masses: np.ndarray, n_contrasts: int, roomy: bool, places: int) -> Links:
    from scipy import special  # slow to import, and a plain study has no need of it

    reference, is_in = references(masses), 1.0 * (masses > 0)
    in_both = is_in.T @ is_in
    shared, are_linked = in_both[np.arange(len(reference)), reference], in_both * (1 - np.eye(len(reference))) > 0
    chance = OPPOSED_BY_CHANCE / (places * (len(reference) - 1))
    critical = np.where(shared > 1, -special.stdtrit(np.maximum(shared - 1, 1), chance), np.inf)
    table = _ceilings(are_linked.sum() // 2, n_contrasts, len(masses), places)
    padded = _pad(masses, _padded(len(masses), roomy, 32)).astype(float)
    return Links(cluster, padded, reference, critical, are_linked, *table)


def _ceilings(n_pairs: int, n_contrasts: int, n_clusters: int, places: int) -> tuple[np.ndarray, np.ndarray]:
    """Values of the evidence under uniform turns, and of Hotelling's statistic, that have the same tail probabilities.

    Each pair of cells adds a χ² with one degree of freedom, and half the time another: mean 1.5 and variance 3.25. The
    table ends where a p-value is so small that it matters no more, or that flips cannot go below it.
    """
    tails = np.geomspace(0.999, max(OPPOSED_BY_CHANCE / places, 2.0 ** (1 - n_clusters)), 16)
    evidence = 3.25 / 3 * critical_value(tails / (1 + _SPENT_NEARBY / n_pairs), (2 * 1.5**2 / 3.25 * n_pairs,))
    freedom = max(n_clusters - n_contrasts, 1)
    return evidence, n_clusters * n_contrasts / freedom * critical_value(tails, (n_contrasts, freedom))


def _rows_by_place(layout: Layout, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The row at each of the N places, and whether it is data."""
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
