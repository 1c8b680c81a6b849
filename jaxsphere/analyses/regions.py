"""Regions of a map: connected places above a threshold, judged by the sum of their statistics.

This is the cluster-mass test of Bullmore et al. (1999) and of Maris and Oostenveld (2007).
"""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..hints import Floats, Label

Edges = NDArray[np.intp]
"""(2, pairs): the neighbours, by their places in the flattened map."""

_LINKS_AT_ONCE = 2**22
"""Resamples are taken in parts, so that about this many pairs of places are looked at together."""


@dataclass(frozen=True, eq=False)
class Region:
    """Connected places that all pass the threshold. Its p-value shows an effect somewhere in it, not at each place."""

    size: int
    mass: float
    """The sum of its places' statistics."""
    pvalue: float
    """Adjusted for the whole map."""
    peak: Label
    """The name of the place with its largest statistic."""
    index: tuple[NDArray[np.intp], ...] = field(repr=False)
    """Its places, as an index to any array in the shape of the map."""


def edges_of(adjacency: Any, shape: tuple[int, ...]) -> Edges:
    """From a matrix for all places, or for those along one axis. Along the other axes, places follow each other."""
    from scipy import sparse

    places, along = np.arange(math.prod(shape)).reshape(shape), [(np.arange(n - 1), np.arange(1, n)) for n in shape]
    if adjacency is not None:
        try:
            matrix = abs(sparse.csr_array(adjacency, dtype=float))
        except (TypeError, ValueError) as error:
            raise TypeError(
                "adjacency must be a square matrix, sparse or not, that is not zero where two places are neighbours. "
                "Of the pair that MNE's find_ch_adjacency returns, give the first, and the second as names=."
            ) from error
        size = matrix.shape[0]
        if matrix.shape != (size, size) or size not in (places.size, *shape):
            raise ValueError(
                f"adjacency has shape {matrix.shape}, and the map has shape {shape}. Give a row and a column for each "
                f"of its {places.size} places, or for each place along one axis."
            )
        pairs = sparse.triu(matrix + matrix.T, 1).nonzero()
        if not np.isin(matrix.data, (0, 1)).all() and (
            np.isnan(matrix.data).any() or len(pairs[0]) == math.comb(size, 2)
        ):
            raise ValueError(
                "adjacency holds a NaN, or numbers that make every place a neighbour of all others. If they are "
                "distances, give distances < limit."
            )
        if size == places.size:
            return np.array(pairs, np.intp)
        along[max(axis for axis, n in enumerate(shape) if n == size)] = pairs
    return np.concatenate([[places.take(end, axis).ravel() for end in ends] for axis, ends in enumerate(along)], axis=1)


def connected(statistics: Any, edges: Edges) -> tuple[NDArray[np.intp], Floats]:
    """The region of each entry of a sparse array, (places, maps), and each region's mass."""
    from scipy import sparse
    from scipy.sparse.csgraph import connected_components

    # Two entries are linked where both ends of an edge pass in one map. A sparse array holds no zero, so count from 1.
    counted = np.arange(1, statistics.nnz + 1, dtype=np.int32)
    numbers = sparse.csr_array((counted, statistics.indices, statistics.indptr), statistics.shape)
    first, second = numbers[edges[0]], numbers[edges[1]]
    ends = first.multiply(second.sign()).data - 1, second.multiply(first.sign()).data - 1
    graph = sparse.coo_array((np.ones(len(ends[0])), ends), (statistics.nnz, statistics.nnz))
    _, region = connected_components(graph, directed=False)
    return region, np.bincount(region, statistics.data).astype(np.float64)


def largest_masses(statistics: Any, edges: Edges) -> Floats:
    """The mass of each map's heaviest region, from a sparse array, (places, maps), of the statistics that pass."""
    n_places, n_maps = statistics.shape
    n_parts = math.ceil(statistics.nnz * max(edges.shape[1] / n_places, 1) / _LINKS_AT_ONCE)
    largest, step = np.zeros(n_maps), math.ceil(n_maps / max(n_parts, 1))
    for start in range(0, n_maps, step):
        part = statistics if step == n_maps else statistics[:, start : start + step]
        region, masses = connected(part, edges)
        np.maximum.at(largest, start + part.indices, masses[region])
    return largest
