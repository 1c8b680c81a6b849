"""The embedding test: Euclidean ANOVA of the unit vectors (Mardia and Jupp 2000, chapter 10)."""

from ..kernels.groups import Groups
from ..kernels.location import mean_direction
from ..kernels.vectors import dot
from .plan import Outcome
from .watson_williams import FTest


class Embedding(FTest):
    """F = (n-m)(Σ n_i R̄_i² - n R̄²) / ((m-1)(n - Σ n_i R̄_i²)), for concentrated groups of equal dispersion."""

    title = "Embedding test"
    _name = "embedding"

    def _test(self, groups: Groups) -> Outcome:
        residual = groups.means - groups.pooled(groups.means) / groups.sizes.sum()
        between, within = groups.pooled(dot(residual, residual)), groups.pooled(groups.moments.spread)
        return Outcome(self._ratio(groups, between, within), mean_direction(groups))
