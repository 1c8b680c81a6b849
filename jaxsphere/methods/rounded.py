"""Rank tests of angles that were rounded to a coarse grid.

Tied rows all change rank, or sign, at once as θ moves, so the central sequence jumps and has no slope to speak of.
Spread evenly over the interval that they were rounded from, they move it smoothly. Each then takes the mean term of its
ties, and the variance is that of those means.
"""

import jax
import jax.numpy as jnp
from jax import Array, lax

from ..backend.random import Stream
from ..kernels.groups import Groups, each_in_stack
from ..kernels.quadratic import quadratic_form
from ..kernels.vectors import dot
from .location import Prepared, is_given, locate
from .plan import Outcome, Plan, Scored


class RoundedPlan(Plan):
    plan: Plan  # the test of continuous data
    location: Prepared
    correction: bool

    def evaluate(self, groups: Groups, stream: Stream | None = None) -> Outcome:
        theta = locate(self.location, groups)
        terms, variance, slope = self.scored(groups, theta)
        statistic = quadratic_form(groups.sum(terms) / jnp.sqrt(groups.sizes)[:, None], variance, slope, groups.sizes)
        statistic = statistic + self.opposition(groups, theta) if self.correction else statistic
        return Outcome(statistic, theta, no_crossing=slope == 0)

    def scored(self, groups: Groups, theta: Array) -> Scored:
        rows, ties = _spread(groups)
        terms, _, slope = self.plan.scored(groups.with_rows(rows), theta)
        counts = jax.ops.segment_sum(jnp.ones_like(terms[:, :1]), ties, len(ties))
        terms = jax.ops.segment_sum(terms, ties, len(ties))[ties] / counts[ties]
        return Scored(terms, groups.mean(dot(terms, terms)), slope)

    def centres(self, groups: Groups) -> Array:
        return self.plan.centres(groups.with_rows(_spread(groups)[0]))

    @property
    def is_anchored(self) -> bool:
        return is_given(self.location)


def _spread(groups: Groups) -> tuple[Array, Array]:
    """The rows, (N, 2), with ties spread out, and for each the place of the first row that it was tied with."""
    layout = groups.layout
    stacks = zip(groups.stacks, layout.stacked(jnp.arange(layout.rows)), layout.split(groups.sizes), strict=True)
    found = [each_in_stack(_spread_group, x, places.T, sizes) for x, places, sizes in stacks]
    rows, ties = (layout.flat([part.swapaxes(0, 1) for part in parts]) for parts in zip(*found, strict=True))
    return rows, ties


def _spread_group(x: Array, places: Array, size: Array) -> tuple[Array, Array]:
    """The grid's step is the smallest gap between two different rows."""
    number, tie = jnp.arange(len(x)), jnp.finfo(x.dtype).eps ** 0.6
    # The circle is cut where no grid has a point, so that 0° and 360° are tied.
    angle = lax.stop_gradient((jnp.arctan2(x[:, 1], x[:, 0]) + 1) % (2 * jnp.pi))
    angle = jnp.where(number < size, angle, 10 * (1 + number))
    order = jnp.argsort(angle)
    gaps = jnp.diff(angle[order])
    are_apart, edge = gaps > tie, jnp.ones(1, bool)
    first = lax.cummax(jnp.where(jnp.concatenate([edge, are_apart]), number, 0))
    last = lax.cummin(jnp.where(jnp.concatenate([are_apart, edge]), number, len(x)), reverse=True)
    step = jnp.min(jnp.where(are_apart, gaps, jnp.inf), initial=jnp.pi / 2)
    back = jnp.argsort(order)
    shift = (step * (number - (first + last) / 2) / (last - first + 1)).astype(x.dtype)[back, None]
    return jnp.cos(shift) * x + jnp.sin(shift) * jnp.stack([-x[:, 1], x[:, 0]], axis=1), places[order[first]][back]
