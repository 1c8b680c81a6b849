"""The pseudo-FvML test (Ley, Swan and Verdebout, Section 4)."""

from collections.abc import Sequence

import jax.numpy as jnp
from jax import Array

from ..backend.groups import Groups
from ..backend.random import Stream
from ..kernels.polar import polar
from ..kernels.pseudo_sequence import pseudo_sequence
from ..kernels.quadratic import opposition, quadratic_form
from ..laws.information import efficacies_of_the_mean
from ..laws.law import Law
from .location import Location, Prepared, check_location, is_given, locate, location_cost, prepare_location
from .method import BuiltIn, switch
from .plan import Outcome, Plan, Scored, Setting


class PseudoFvML(BuiltIn):
    """Valid for any rotationally symmetric groups, and optimal when they are FvML.

    Δ_i = √n_i (I - θ̂θ̂')X̄_i, with variance B̂_i = mean(1 - (x'θ̂)²) and slope Ê_i = mean(x'θ̂).

    Args:
        location: the common direction θ̂: "mean", "precision", "median", "one-step", or a vector.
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

    def _evaluate(self, groups: Groups, stream: Stream | None = None) -> Outcome:
        theta = locate(self.location, groups)
        central, variance, slope = pseudo_sequence(groups, theta)
        slope = jnp.maximum(slope, 0) if self.correction else slope
        statistic = quadratic_form(central, variance, slope, groups.sizes)
        return Outcome(statistic + opposition(groups, theta) if self.correction else statistic, theta)

    def _scored(self, groups: Groups, theta: Array) -> Scored:
        _, variance, slope = pseudo_sequence(groups, theta)
        slabs = zip(groups.slabs, groups.layout.split(theta), groups.masks, strict=True)
        return Scored(tuple(jnp.where(mask, polar(x, pole).tangent, 0) for x, pole, mask in slabs), variance, slope)

    @property
    def _is_anchored(self) -> bool:
        return is_given(self.location)
