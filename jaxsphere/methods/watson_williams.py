"""The high-concentration F test of Watson and Williams (1956)."""

from collections.abc import Sequence

import jax.numpy as jnp
from jax import Array

from ..kernels.concentration import fit_concentration
from ..kernels.groups import Groups
from ..kernels.location import pooled_deficit, resultant_gap
from .method import MomentTest, switch
from .plan import Outcome


class FTest(MomentTest):
    """A ratio of the dispersions between and within groups."""

    assumes = frozenset({"symmetry", "fvml", "equal concentration", "high concentration"})

    def degrees_of_freedom(self, sizes: Sequence[int], dim: int) -> tuple[int, ...]:
        return (len(sizes) - 1) * (dim - 1), (sum(sizes) - len(sizes)) * (dim - 1)

    @staticmethod
    def _ratio(groups: Groups, between: Array, within: Array) -> Array:
        n_groups = len(groups.sizes)
        return (groups.sizes.sum() - n_groups) * between / ((n_groups - 1) * within)


class WatsonWilliams(FTest):
    """F = (n-m)(ΣR_i - R) / ((m-1)(n - ΣR_i)), for FvML groups with one large κ.

    Args:
        correction: multiply F by 1 + 3/(8κ) on the circle, 1 - 1/(5κ²) on the sphere, and
            1 - (k-3)/(4κ) - (k-3)/(4κ²) beyond, with κ estimated from the pooled data.
    """

    title = "Watson-Williams test"
    _name = "watson-williams"
    correction: bool = True

    def __post_init__(self) -> None:
        switch(self, "correction")

    def _test(self, groups: Groups) -> Outcome:
        gap, theta = resultant_gap(groups)
        statistic = self._ratio(groups, gap, groups.sizes.sum() * pooled_deficit(groups))
        if not self.correction:
            return Outcome(statistic, theta)
        dim, deficit = groups.dim, pooled_deficit(groups) + gap / groups.sizes.sum()
        kappa = fit_concentration(jnp.maximum(1 - deficit, 1e-3), deficit, dim)
        if dim == 2:
            return Outcome(statistic * (1 + 3 / (8 * kappa)), theta)
        factor = 1 - 1 / (5 * kappa**2) if dim == 3 else 1 - (dim - 3) / 4 * (1 / kappa + 1 / kappa**2)
        # Groups far apart make the pooled κ small, and a negative factor would then give p = 1.
        return Outcome(statistic * jnp.maximum(factor, 0.25), theta)
