"""The embedding test: Euclidean ANOVA of the unit vectors (Mardia and Jupp 2000, chapter 10)."""

from ..backend.groups import Groups, group_sum
from ..backend.random import Stream
from ..backend.vectors import dot
from ..kernels.location import mean_direction
from .plan import Outcome
from .watson_williams import FTest


class Embedding(FTest):
    """F = (n-m)(Σ n_i R̄_i² - n R̄²) / ((m-1)(n - Σ n_i R̄_i²)), for concentrated groups of equal dispersion."""

    title = "Embedding test"
    _name = "embedding"

    def _evaluate(self, groups: Groups, stream: Stream | None = None) -> Outcome:
        residual = groups.means - group_sum(groups.sizes * groups.means) / groups.sizes.sum()
        between, within = (group_sum(groups.sizes * s)[0] for s in (dot(residual, residual), groups.moments.spread))
        return Outcome(self._ratio(groups, between, within), mean_direction(groups))
