"""A Wald test with each group's own tangent covariance."""

from collections.abc import Sequence

from jax import Array

from ..kernels.groups import Groups
from ..kernels.location import mean_direction, or_first_group, precisions
from ..kernels.quadratic import opposition
from ..kernels.vectors import dot, invert, outer, tangent_part, total, trace, unit
from ..laws.information import efficacies_of_the_mean
from ..laws.law import Law
from .method import MomentTest
from .plan import Outcome, Plan, Setting


class Anisotropic(MomentTest):
    """Valid for elongated groups: Q = Σ θ̂' V_i⁺ θ̂, where V_i is the covariance of group i's mean direction.

    θ̂ minimises Q, by a step of inverse iteration from the precision-weighted mean. A group that points away from θ̂
    adds the same term as in the paper's tests.
    """

    title = "Anisotropic Wald test"
    smallest_group = 25
    small_sample_calibration = "bootstrap"
    _name = "anisotropic"
    _holds_matrices = True

    def _efficacies(self, laws: Sequence[Law], dim: int) -> Array:
        return efficacies_of_the_mean(laws, dim)

    def _prepare(self, setting: Setting) -> Plan:
        smallest = min(range(len(setting.sizes)), key=setting.sizes.__getitem__)
        if setting.sizes[smallest] < setting.dim:
            label = setting.labels[smallest] if setting.labels else smallest
            raise ValueError(
                f"Group {label!r} has {setting.sizes[smallest]} rows, and a covariance in {setting.dim} dimensions "
                f"needs {setting.dim}. Use 'pseudo-fvml' with calibration='flip'."
            )
        return super()._prepare(setting)

    def _test(self, groups: Groups) -> Outcome:
        own = groups.directions
        covariance = tangent_part(tangent_part(groups.covariance(), own[:, None]).mT, own[:, None])
        # Filling in the direction that has no variance makes the pseudo-inverse an inverse.
        radial, scale = outer(own, own), trace(covariance)[:, None, None]
        precision = ((groups.sizes - 1) * groups.resultant**2)[:, None, None] / scale
        weights = precision * (invert(covariance / scale + radial) - radial)
        start, pooled = or_first_group(mean_direction(groups, precisions(groups)), groups), total(weights)
        theta = unit(dot(invert(pooled / trace(pooled) + outer(start, start)), start))
        offset = tangent_part(theta - own, own)
        return Outcome(total(dot(dot(weights, offset[:, None]), offset)) + opposition(groups, theta), theta)
