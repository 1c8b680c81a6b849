"""The fewest clusters that give a term of a design a chosen power."""

import numpy as np

from ..models.design import FEWEST_CLUSTERS
from ..models.terms import Term
from .blueprint import Blueprint
from .scenario import Scenario
from .size_search import Sizes, Trials, smallest_sizes

_FIRST_TRIAL = 12


class DesignTrials(Trials):
    """Its sizes are the clusters in each arm."""

    def __init__(
        self, blueprint: Blueprint, cluster_size: int, term: Term, rows: Scenario, target: float, n_replications: int
    ) -> None:
        """`rows` holds the distributions and the poles of the cells, and the test."""
        super().__init__(rows, target, n_replications)
        self.blueprint, self._cluster_size, self._term = blueprint, cluster_size, term

    @property
    def df(self) -> int:
        return int(np.prod([self.blueprint.factors.shape[factor] - 1 for factor in self._term])) * (
            self.scenario.dim - 1
        )

    def at(self, sizes: Sizes) -> Scenario:
        rows = self.scenario
        population = self.blueprint.population(sizes, self._cluster_size, [self._term])
        self._check_rows(population.n_rows)
        return self.blueprint.scenario(
            population, rows.laws, rows.poles, rows.methods, rows.alphas, rows.seed, "float64"
        )

    def fewest(self) -> Sizes:
        shares = self.blueprint.shares / self.blueprint.shares.max()
        # Fewer could not reach a p-value of 0.05, or would leave too few residuals for the term's contrasts.
        least = max(FEWEST_CLUSTERS, self.df + 2)

        def sizes_at(largest: int) -> Sizes:
            counts = np.maximum(np.ceil(shares * max(largest, least / shares.sum()) - 1e-9), 2)
            return tuple(counts.astype(int).tolist())

        return smallest_sizes(self, sizes_at, _FIRST_TRIAL)
