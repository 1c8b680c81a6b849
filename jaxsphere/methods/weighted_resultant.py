"""Three tests of the form 2(Σ w_i R_i - |Σ w_i n_i X̄_i|), which differ in the weight that stands for κ_i."""

from collections.abc import Sequence

import numpy as np
from jax import Array

from ..kernels.concentration import fit_concentration
from ..kernels.groups import Groups
from ..kernels.location import precisions, resultant_gap
from ..kernels.vectors import Numbers
from ..laws.information import efficacies_of_the_mean
from ..laws.law import Law
from .method import MomentTest
from .plan import Outcome


def fisher_precision(sizes: Numbers | np.ndarray, deficit: Numbers, dim: int) -> Numbers:
    """Fisher's k = (n-1)/(n-R) on the sphere, times (k-1)/2 in k dimensions, from n and 1 - R̄."""
    return (dim - 1) / 2 * (sizes - 1) / (sizes * deficit)


class _WeightedResultant(MomentTest):
    assumes = frozenset({"symmetry", "fvml"})
    smallest_group = 20

    def _weights(self, groups: Groups) -> Array:
        raise NotImplementedError

    def _test(self, groups: Groups) -> Outcome:
        gap, theta = resultant_gap(groups, self._weights(groups))
        return Outcome(2 * gap, theta)


class Heterogeneous(_WeightedResultant):
    """For FvML groups of unequal concentration: the weights are the maximum-likelihood κ_i."""

    title = "Heterogeneous FvML test"
    _name = "heterogeneous"

    def _weights(self, groups: Groups) -> Array:
        return fit_concentration(groups.resultant, groups.deficit, groups.dim)


class WatsonV(_WeightedResultant):
    """Watson's V as palaeomagnetists compute it: Fisher's k as weights, and by default a simulated p-value."""

    title = "Watson's V test"
    default_calibration = "simulation"
    _name = "watson-v"

    def _weights(self, groups: Groups) -> Array:
        return fisher_precision(groups.sizes, groups.deficit, groups.dim)


class Watson(_WeightedResultant):
    """Watson's (1983) large-sample test for any rotationally symmetric groups: w_i = (k-1) R̄_i / mean(sin² α)."""

    title = "Watson's large-sample test"
    assumes = frozenset({"symmetry"})
    _name = "watson"

    def _efficacies(self, laws: Sequence[Law], dim: int) -> Array:
        return efficacies_of_the_mean(laws, dim)

    def _weights(self, groups: Groups) -> Array:
        return precisions(groups)
