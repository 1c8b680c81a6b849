"""Synthetic data for designs: rows scatter about their cell's pole, and then each cluster turns as a whole."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..backend.runtime import compiled, own_settings
from ..backend.vectors import turn
from ..designs.comparison import Design
from ..estimates.principal import towards
from ..hints import Floats
from .design import GroupLaw
from .sample import sample


class Population(NamedTuple):
    poles: Floats  # (*levels, k)
    within: tuple[int, ...]  # the factors that vary within a cluster
    laws: Sequence[GroupLaw]  # of the rows, one a cell
    cluster_law: GroupLaw | None

    @property
    def arms(self) -> np.ndarray:
        """(arms, cells an arm): the cells that share their clusters, which differ in factors within clusters alone."""
        cells = np.arange(len(self.laws)).reshape(self.poles.shape[:-1])
        ordered = np.moveaxis(cells, self.within, range(-len(self.within), 0))
        return ordered.reshape(-1, int(np.prod([cells.shape[factor] for factor in self.within])))

    def design(self, n_clusters: Sequence[int], cluster_size: int) -> Design:
        """With `n_clusters` in each arm. Rows stand arm by arm, then cell by cell, then cluster by cluster."""
        cells, clusters = [], []
        for arm, count, end in zip(self.arms, n_clusters, np.cumsum(n_clusters), strict=True):
            cells.append(np.repeat(arm, count * cluster_size))
            clusters.append(np.tile(np.repeat(np.arange(end - count, end), cluster_size), len(arm)))
        return Design(self.poles.shape[:-1], np.concatenate(cells), np.concatenate(clusters))

    def draw(self, n_clusters: Sequence[int], cluster_size: int, total: int, rng: np.random.Generator) -> Floats:
        """`total` data sets, (total, n, k), for that design."""
        dim = self.poles.shape[-1]
        poles = self.poles.reshape(-1, dim)

        def about(law: GroupLaw, pole: Floats, *shape: int) -> Floats:
            return sample(law, pole, total * int(np.prod(shape)), int(rng.integers(2**62))).reshape(total, *shape, dim)

        parts = []
        for arm, count in zip(self.arms, n_clusters, strict=True):
            rows = np.stack([about(self.laws[cell], poles[cell], count, cluster_size) for cell in arm], axis=1)
            if self.cluster_law is not None:
                own = about(self.cluster_law, poles[arm[0]], count)
                own = towards(own, poles[arm[:1]]) if self.cluster_law._is_axial else own
                rows = _turned(rows, poles[arm[0]], own[:, None, :, None])
            parts.append(rows.reshape(total, -1, dim))
        return np.concatenate(parts, axis=1)


@own_settings()
def _turned(x: Floats, start: Floats, end: Floats) -> Floats:
    """`turn`, with the coordinates last."""
    return np.asarray(compiled(turn)(x.T, start, end.T)).T
