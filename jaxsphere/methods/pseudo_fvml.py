"""The pseudo-FvML test (Ley, Swan and Verdebout, Section 4)."""

from typing import Any

import jax.numpy as jnp

from ..backend.groups import Groups
from ..backend.random import Stream
from ..backend.vectors import dot
from ..kernels.quadratic_form import opposition, quadratic_form
from .location import check_location, locate, prepare_location
from .method import Method, Outcome, Plan, Setting, switch


class PseudoFvML(Method):
    """Valid for any rotationally symmetric groups, and optimal when they are FvML.

    Δ_i = √n_i (I - θ̂θ̂')X̄_i, with variance B̂_i = mean(1 - (x'θ̂)²) and slope Ê_i = mean(x'θ̂).

    Args:
        location: the common direction θ̂: "mean", "precision", "median", "one-step", or a vector.
        correction: also count a group that points away from θ̂. False is the paper to the letter.
    """

    title = "Pseudo-FvML test"
    _name = "pseudo-fvml"
    location: Any = "mean"
    correction: bool = True

    def __post_init__(self) -> None:
        check_location(self, self.location)
        switch(self, "correction")

    def _prepare(self, setting: Setting) -> Plan:
        return _PseudoFvMLPlan(prepare_location(self.location, setting), self.correction)


class _PseudoFvMLPlan(Plan):
    location: Any
    correction: bool

    def _evaluate(self, groups: Groups, stream: Stream | None = None) -> Outcome:
        theta = locate(self.location, groups)
        central, slope = jnp.sqrt(groups.sizes) * groups.tangent_means(theta), dot(groups.means, theta)
        slope = jnp.maximum(slope, 0) if self.correction else slope
        statistic = quadratic_form(central, groups.sine_square(theta), slope, groups.sizes)
        return Outcome(statistic + opposition(groups, theta) if self.correction else statistic, theta)
