"""Which cell and cluster each row belongs to, and what that allows."""

import dataclasses
import functools
import math
from collections.abc import Sequence

import numpy as np

from .terms import Term, contrast

FEWEST_CLUSTERS = 6
"""Flips of u clusters give no p-value below 2 / 2^u, and so it takes six to reach 0.05."""


@dataclasses.dataclass(frozen=True, eq=False)
class Design:
    levels: tuple[int, ...]  # how many each factor has
    cells: np.ndarray  # each row's, (n,)
    clusters: np.ndarray  # each row's, (n,), numbered from zero. An independent row is a cluster of its own.
    weights: np.ndarray | None = None  # each row's, (n,); None if all count alike
    compares_means: bool = False  # no term is tested within clusters

    @functools.cached_property
    def counts(self) -> np.ndarray:
        """The rows of each cluster in each cell, (clusters, m)."""
        shape = (self.clusters.max() + 1, math.prod(self.levels))
        return np.bincount(self.clusters * shape[1] + self.cells, minlength=shape[0] * shape[1]).reshape(shape)

    @functools.cached_property
    def masses(self) -> np.ndarray:
        """The total weight of those rows, (clusters, m)."""
        if self.weights is None:
            return self.counts
        slots = self.clusters * self.counts.shape[1] + self.cells
        return np.bincount(slots, self.weights, self.counts.size).reshape(self.counts.shape)

    def is_within(self, term: Term) -> bool:
        """Whether the term is tested within clusters: they must be able to show it, and hold most of the evidence."""
        if self.compares_means:
            return False
        counts = self.counts
        linking = counts[_links_cells(counts)]
        if (linking > 0).sum(axis=0).min() < 2 or 2 * linking.sum() < counts.sum():
            return False
        if len(linking) < min(FEWEST_CLUSTERS, counts.any(axis=1).sum()):
            return False
        linked = references(linking)[:, None] == np.arange(counts.shape[1])
        return bool(np.allclose(contrast(self.levels, term) @ linked, 0))

    def clusters_for(self, term: Term) -> np.ndarray:
        """The clusters that count in the term's test."""
        counts = self.counts
        return np.flatnonzero(_links_cells(counts) if self.is_within(term) else counts.any(axis=1))

    def clusters_a_cell(self, term: Term) -> np.ndarray:
        """How many of those have rows in each cell, (m,)."""
        return (self.counts[self.clusters_for(term)] > 0).sum(axis=0)

    def leverages(self, term: Term) -> np.ndarray:
        """Each of those clusters' share of each cell's weight, (clusters, m)."""
        masses = self.masses[self.clusters_for(term)]
        return masses / masses.sum(axis=0)

    def degrees_of_freedom(self, term: Term, dim: int) -> int:
        return math.prod(self.levels[factor] - 1 for factor in term) * (dim - 1)

    def clusters_needed(self, term: Term, dim: int) -> int:
        """With fewer, their residuals cannot span the term's contrasts."""
        return 1 + math.ceil(len(contrast(self.levels, term)) / (dim - 1))

    def can_test(self, term: Term, dim: int) -> bool:
        return self.clusters_a_cell(term).min() > 1 and len(self.clusters_for(term)) >= self.clusters_needed(term, dim)


def _links_cells(counts: np.ndarray) -> np.ndarray:
    return (counts > 0).sum(axis=1) > 1


def references(counts: np.ndarray) -> np.ndarray:
    """For each cell, the first one that a chain of clusters leads to."""
    from scipy.sparse.csgraph import connected_components  # slow to import, and plain `anova` has no need of it

    _, component = connected_components(counts.T @ counts > 0)
    return np.unique(component, return_index=True)[1][component]


def one_factor(sizes: Sequence[int], clusters: np.ndarray | None) -> Design:
    """The design of rows that come group after group."""
    cells = np.repeat(np.arange(len(sizes)), sizes)
    return Design((len(sizes),), cells, np.arange(len(cells)) if clusters is None else clusters)
