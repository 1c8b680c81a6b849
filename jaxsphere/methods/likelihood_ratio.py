"""The likelihood-ratio test for FvML groups with a common concentration."""

from ..kernels.concentration import likelihood_gain
from ..kernels.groups import Groups
from ..kernels.location import pooled_deficit, resultant_gap
from .method import MomentTest
from .plan import Outcome


class LikelihoodRatio(MomentTest):
    """Twice the log-likelihood that separate directions gain over one, with κ refitted under each."""

    title = "Likelihood-ratio test"
    assumes = frozenset({"symmetry", "fvml", "equal concentration"})
    smallest_group = 10
    _name = "likelihood-ratio"

    def _test(self, groups: Groups) -> Outcome:
        gap, theta = resultant_gap(groups)
        size = groups.sizes.sum()
        return Outcome(2 * size * likelihood_gain(pooled_deficit(groups), gap / size, groups.dim), theta)
