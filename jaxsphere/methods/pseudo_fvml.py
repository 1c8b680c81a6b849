"""The pseudo-FvML test (Ley, Swan and Verdebout, Section 4)."""

from collections.abc import Sequence

import jax.numpy as jnp
from jax import Array

from ..backend.cpu import pseudo_fvml as tuned
from ..backend.random import Stream
from ..backend.tuning import replaced_in_batches
from ..kernels.groups import Groups, from_moments
from ..kernels.location import mean_direction
from ..kernels.moments import Moments
from ..kernels.polar import polar
from ..kernels.pseudo_sequence import pseudo_sequence
from ..kernels.quadratic import opposition, quadratic_form
from ..kernels.vectors import FEW
from ..laws.information import efficacies_of_the_mean
from ..laws.law import Law
from .location import Location, Prepared, check_location, is_given, locate, location_cost, prepare_location
from .method import BuiltIn, switch
from .plan import Outcome, Plan, Scored, Setting


class PseudoFvML(BuiltIn):
    """Valid for any rotationally symmetric groups, and optimal when they are FvML.

    Δ_i = √n_i (I - θ̂θ̂')X̄_i, with variance B̂_i = mean(1 - (x'θ̂)²) and slope Ê_i = mean(x'θ̂).

    Args:
        location: the common direction θ̂: "mean", "precision", "median", "one-step", or a vector. A vector states
            what the common direction is if there is one, and is not tested: for that, use `direction_test`.
        correction: also count a group that points away from θ̂. False is the paper to the letter.
    """

    title = "Pseudo-FvML test"
    assumes = frozenset({"symmetry"})
    _name = "pseudo-fvml"
    _has_central_sequence = True
    location: Location = "mean"
    correction: bool = True

    def __post_init__(self) -> None:
        check_location(self, self.location)
        switch(self, "correction")

    @property
    def cost(self) -> float:
        return super().cost + location_cost(self.location)

    def _efficacies(self, laws: Sequence[Law], dim: int) -> Array:
        return efficacies_of_the_mean(laws, dim)

    def _prepare(self, setting: Setting) -> Plan:
        return _PseudoFvMLPlan(prepare_location(self.location, setting), self.correction)


class _PseudoFvMLPlan(Plan):
    location: Prepared
    correction: bool

    def evaluate(self, groups: Groups, stream: Stream | None = None) -> Outcome:
        if isinstance(self.location, str) and self.location == "mean" and groups.dim <= FEW:
            return Outcome(*_about_pooled_mean(groups.sizes, groups.moments, self.correction))
        theta = locate(self.location, groups)
        return Outcome(_statistic(groups, theta, self.correction), theta)

    def scored(self, groups: Groups, theta: Array) -> Scored:
        _, variance, slope = pseudo_sequence(groups, theta)
        return Scored(groups.masked(polar(groups.rows, groups.seen_by_rows(theta)).tangent), variance, slope)

    @property
    def is_anchored(self) -> bool:
        return is_given(self.location)


def _statistic(groups: Groups, theta: Array, correction: bool) -> Array:
    central, variance, slope = pseudo_sequence(groups, theta)
    if not correction:
        return quadratic_form(central, variance, slope, groups.sizes)
    return quadratic_form(central, variance, jnp.maximum(slope, 0), groups.sizes) + opposition(groups, theta)


@replaced_in_batches(tuned.about_pooled_mean)
def _about_pooled_mean(sizes: Array, moments: Moments, correction: bool) -> tuple[Array, Array]:
    groups = from_moments(sizes, moments)
    theta = mean_direction(groups)
    return _statistic(groups, theta, correction), theta
