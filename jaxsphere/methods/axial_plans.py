"""The tests of axes, as plans. `Axial` chooses among them."""

import dataclasses
from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array

from ..backend.random import Stream
from ..kernels.axes import aligned_axes, doubled_groups, halved, oriented, pooled_axis, towards
from ..kernels.axial_sequence import axial_opposition, axial_view, linearised, secant_slope
from ..kernels.groups import Groups
from ..kernels.location import mean_direction
from ..kernels.polar import polar
from ..kernels.quadratic import quadratic_form
from ..kernels.vectors import dot
from .location import is_given, locate
from .plan import Outcome, Plan, Scored
from .score_tables import ScoreTables
from .watson_williams import FTest


class CirclePlan(Plan):
    """Doubling maps the axes of the circle one to one on its directions, so the test of those is exact."""

    plan: Plan

    def evaluate(self, groups: Groups, stream: Stream | None = None) -> Outcome:
        outcome = self.plan.evaluate(_uncancelled(doubled_groups(groups)), stream)
        return outcome._replace(location=halved(outcome.location))

    def scored(self, groups: Groups, theta: Array) -> Scored:
        scored = self.plan.scored(doubled_groups(groups, theta), theta)
        return scored._replace(slope=2 * scored.slope)

    def centres(self, groups: Groups) -> Array:
        return towards(halved(self.plan.centres(doubled_groups(groups))), pooled_axis(groups))

    def opposition(self, groups: Groups, theta: Array) -> Array:
        return self.plan.opposition(doubled_groups(groups, theta), theta)

    def wrapped(self, wrap: Callable[[Plan], Plan]) -> Plan:
        return CirclePlan(self.plan.wrapped(wrap))

    @property
    def is_anchored(self) -> bool:
        return self.plan.is_anchored


def _uncancelled(groups: Groups) -> Groups:
    """Equal groups of axes at right angles cancel once doubled. Any axis is then a mean: take the first group's."""
    is_first = jnp.arange(len(groups.sizes))[:, None] == 0
    tipped = jnp.isnan(mean_direction(groups)) & is_first
    offset = groups.moments.offset + jnp.where(tipped, jnp.finfo(groups.sizes.dtype).eps ** 0.5 * groups.means, 0)
    return dataclasses.replace(groups, moments=groups.moments._replace(offset=offset))


class _SpherePlan(Plan):
    """A test beyond the circle, which reads rows of any sign. Resampling moves lobes, so it gets them oriented."""

    def centres(self, groups: Groups) -> Array:
        return aligned_axes(groups)

    def opposition(self, groups: Groups, theta: Array) -> Array:
        return axial_opposition(groups, theta)

    def wrapped(self, wrap: Callable[[Plan], Plan]) -> Plan:
        return _OrientedPlan(wrap(self))


class _OrientedPlan(Plan):
    plan: Plan

    def evaluate(self, groups: Groups, stream: Stream | None = None) -> Outcome:
        return self.plan.evaluate(oriented(groups), stream)


class PseudoWatsonPlan(_SpherePlan):
    """The paper's quadratic form on the scores of Watson's distribution, with their variance and slope estimated."""

    location: str | Array | ScoreTables
    correction: bool

    def evaluate(self, groups: Groups, stream: Stream | None = None) -> Outcome:
        theta = pooled_axis(groups)
        if not (isinstance(self.location, str) and self.location == "mean"):
            theta = locate(self.location, oriented(groups, theta))
        terms, variance, slope = self.scored(groups, theta)
        central = jnp.sqrt(groups.sizes)[:, None] * groups.mean(terms)
        slope = jnp.maximum(slope, 0) if self.correction else slope
        statistic = quadratic_form(central, variance, slope, groups.sizes)
        return Outcome(statistic + self.opposition(groups, theta) if self.correction else statistic, theta)

    def scored(self, groups: Groups, theta: Array) -> Scored:
        view = axial_view(groups, theta)
        return Scored(view.terms, view.variance, view.slope)

    @property
    def is_anchored(self) -> bool:
        return is_given(self.location)


class ScoredPlan(PseudoWatsonPlan):
    """The same with the scores of a test of directions.

    Rows doubled about θ keep their signs and the order of their angles, so they give that test's terms. They do not
    give its slope, since the doubling moves with θ.
    """

    scores: Plan

    def scored(self, groups: Groups, theta: Array) -> Scored:
        # Under `jit` the scores' own line search, which goes unused, is traced only once.
        @jax.jit
        def about(axis: Array) -> tuple[Array, Array]:
            return self.scores.scored(doubled_groups(groups, axis), axis)[:2]

        terms, variance = about(jnp.broadcast_to(theta, groups.means.shape))
        # The slope that concentrated Watson groups would have.
        reach = groups.mean(jnp.abs(dot(terms, polar(groups.rows, groups.seen_by_rows(theta)).tangent)))
        pilot = reach / axial_view(groups, theta).sine_square
        noise = jnp.sqrt(variance / ((groups.dim - 1) * groups.sizes))
        slope = secant_slope(lambda axis: groups.mean(about(axis)[0]), theta, groups.mean(terms), noise, pilot)
        return Scored(terms, variance, slope)


class WatsonFPlan(_SpherePlan):
    """Watson's F = (n-m)(Στ_i - τ) / ((m-1)(n - Στ_i)), where τ is the largest eigenvalue of Σxx'."""

    def evaluate(self, groups: Groups, stream: Stream | None = None) -> Outcome:
        def dispersion(axes: Array) -> Array:
            return groups.pooled(axial_view(groups, axes).sine_square)

        theta = pooled_axis(groups)
        within = dispersion(aligned_axes(groups))
        return Outcome(FTest._ratio(groups, jnp.maximum(dispersion(theta) - within, 0), within), theta)


class LinearisedPlan(_SpherePlan):
    """A large-sample test of mean directions, on the rows' influences on their mean axes."""

    plan: Plan

    def evaluate(self, groups: Groups, stream: Stream | None = None) -> Outcome:
        return self.plan.evaluate(linearised(groups), stream)
