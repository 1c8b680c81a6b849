"""The tests of axes, as plans. `Axial` chooses among them."""

import dataclasses
from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array

from ..backend.groups import Groups, group_sum
from ..backend.random import Stream
from ..backend.vectors import dot
from ..kernels.axes import aligned_axes, doubled_groups, halved, oriented, pooled_axis, towards
from ..kernels.axial_sequence import axial_opposition, axial_view, linearised, row_means, secant_slope
from ..kernels.location import mean_direction
from ..kernels.polar import polar
from ..kernels.quadratic import quadratic_form
from .location import is_given, locate
from .plan import Outcome, Plan, Scored
from .score_tables import ScoreTables
from .watson_williams import FTest


class CirclePlan(Plan):
    """Doubling maps the axes of the circle one to one on its directions, so the test of those is exact."""

    plan: Plan

    def _evaluate(self, groups: Groups, stream: Stream | None = None) -> Outcome:
        outcome = self.plan._evaluate(_uncancelled(doubled_groups(groups)), stream)
        return outcome._replace(location=halved(outcome.location))

    def _scored(self, groups: Groups, theta: Array) -> Scored:
        scored = self.plan._scored(doubled_groups(groups, theta), theta)
        return scored._replace(slope=2 * scored.slope)

    def _centres(self, groups: Groups) -> Array:
        return towards(halved(self.plan._centres(doubled_groups(groups))), pooled_axis(groups))

    def _opposition(self, groups: Groups, theta: Array) -> Array:
        return self.plan._opposition(doubled_groups(groups, theta), theta)

    def _wrapped(self, wrap: Callable[[Plan], Plan]) -> Plan:
        return CirclePlan(self.plan._wrapped(wrap))

    @property
    def _is_anchored(self) -> bool:
        return self.plan._is_anchored


def _uncancelled(groups: Groups) -> Groups:
    """Equal groups of axes at right angles cancel once doubled. Any axis is then a mean: take the first group's."""
    is_first = jnp.arange(len(groups.sizes))[:, None] == 0
    tipped = jnp.isnan(mean_direction(groups)) & is_first
    offset = groups.moments.offset + jnp.where(tipped, jnp.finfo(groups.sizes.dtype).eps ** 0.5 * groups.means, 0)
    return dataclasses.replace(groups, moments=dataclasses.replace(groups.moments, offset=offset))


class _SpherePlan(Plan):
    """A test beyond the circle, which reads rows of any sign. Resampling moves lobes, so it gets them oriented."""

    def _centres(self, groups: Groups) -> Array:
        return aligned_axes(groups)

    def _opposition(self, groups: Groups, theta: Array) -> Array:
        return axial_opposition(groups, theta)

    def _wrapped(self, wrap: Callable[[Plan], Plan]) -> Plan:
        return _OrientedPlan(wrap(self))


class _OrientedPlan(Plan):
    plan: Plan

    def _evaluate(self, groups: Groups, stream: Stream | None = None) -> Outcome:
        return self.plan._evaluate(oriented(groups), stream)


class PseudoWatsonPlan(_SpherePlan):
    """The paper's quadratic form on the scores of Watson's law, with their variance and slope estimated."""

    location: str | Array | ScoreTables
    correction: bool

    def _evaluate(self, groups: Groups, stream: Stream | None = None) -> Outcome:
        theta = pooled_axis(groups)
        if not (isinstance(self.location, str) and self.location == "mean"):
            theta = locate(self.location, oriented(groups, theta))
        terms, variance, slope = self._scored(groups, theta)
        central = jnp.sqrt(groups.sizes) * row_means(groups, terms)
        slope = jnp.maximum(slope, 0) if self.correction else slope
        statistic = quadratic_form(central, variance, slope, groups.sizes)
        return Outcome(statistic + self._opposition(groups, theta) if self.correction else statistic, theta)

    def _scored(self, groups: Groups, theta: Array) -> Scored:
        view = axial_view(groups, theta)
        return Scored(view.terms, view.variance, view.slope)

    @property
    def _is_anchored(self) -> bool:
        return is_given(self.location)


class ScoredPlan(PseudoWatsonPlan):
    """The same with the scores of a test of directions.

    Rows doubled about θ keep their signs and the order of their angles, so they give that test's terms. They do not
    give its slope, since the doubling moves with θ.
    """

    scores: Plan

    def _scored(self, groups: Groups, theta: Array) -> Scored:
        # Under `jit` the scores' own line search, which goes unused, is traced only once.
        @jax.jit
        def about(axis: Array) -> tuple[tuple[Array, ...], Array]:
            return self.scores._scored(doubled_groups(groups, axis), axis)[:2]

        terms, variance = about(jnp.broadcast_to(theta, groups.means.shape))
        # The slope that concentrated Watson groups would have.
        views = map(polar, groups.slabs, groups.layout.split(theta))
        reach = row_means(groups, [jnp.abs(dot(term, v.tangent)) for term, v in zip(terms, views, strict=True)])
        pilot = reach / axial_view(groups, theta).sine_square
        noise = jnp.sqrt(variance / ((groups.dim - 1) * groups.sizes))
        slope = secant_slope(
            lambda axis: row_means(groups, about(axis)[0]), theta, row_means(groups, terms), noise, pilot
        )
        return Scored(terms, variance, slope)


class WatsonFPlan(_SpherePlan):
    """Watson's F = (n-m)(Στ_i - τ) / ((m-1)(n - Στ_i)), where τ is the largest eigenvalue of Σxx'."""

    def _evaluate(self, groups: Groups, stream: Stream | None = None) -> Outcome:
        def dispersion(axes: Array) -> Array:
            return group_sum(groups.sizes * axial_view(groups, axes).sine_square)[0]

        theta = pooled_axis(groups)
        within = dispersion(aligned_axes(groups))
        return Outcome(FTest._ratio(groups, jnp.maximum(dispersion(theta) - within, 0), within), theta)


class LinearisedPlan(_SpherePlan):
    """A large-sample test of mean directions, on the rows' influences on their mean axes."""

    plan: Plan

    def _evaluate(self, groups: Groups, stream: Stream | None = None) -> Outcome:
        return self.plan._evaluate(linearised(groups), stream)
