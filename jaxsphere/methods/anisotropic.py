"""A Wald test with each group's own tangent covariance."""

from collections.abc import Sequence

import jax.numpy as jnp
from jax import Array

from ..backend.elimination import invert
from ..backend.groups import Groups, group_sum
from ..backend.random import Stream
from ..backend.vectors import dot, tangent_part, unit
from ..kernels.location import mean_direction, precisions
from ..kernels.quadratic import opposition
from ..laws.information import efficacies_of_the_mean
from ..laws.law import Law
from .method import BuiltIn
from .plan import Outcome, Plan, Setting


class Anisotropic(BuiltIn):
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
        return self

    def _evaluate(self, groups: Groups, stream: Stream | None = None) -> Outcome:
        own = groups.directions
        covariance = tangent_part(tangent_part(groups.covariance(), own).swapaxes(0, 1), own)
        # Filling in the direction that has no variance makes the pseudo-inverse an inverse.
        radial, scale = own[:, None] * own, jnp.trace(covariance)
        weights = (invert(covariance / scale + radial) - radial) * ((groups.sizes - 1) * groups.resultant**2 / scale)
        start, total = mean_direction(groups, precisions(groups)), group_sum(weights)
        start = jnp.where(jnp.isnan(start), own[:, :1], start)
        theta = unit(dot(invert(total / jnp.trace(total) + start[:, None] * start), start))
        offset = tangent_part(theta - own, own)
        return Outcome(group_sum(dot(dot(weights, offset), offset))[0] + opposition(groups, theta), theta)
