"""Resamples that are new data sets, for which the null hypothesis holds, and to which the whole test is applied."""

import jax
import jax.numpy as jnp
from jax import Array

from ..backend.random import RESAMPLES, Stream, threefry, uniform
from ..kernels.groups import Groups
from ..kernels.location import mean_direction, or_first_group
from ..kernels.polar import polar, versine
from ..kernels.vectors import to_pole, turn, unit
from ..laws.drawing import Angles, about, draw
from ..laws.families import FvML
from ..methods.plan import Outcome, Plan
from ..methods.weighted_resultant import fisher_precision
from .patterns import rows_before
from .resampler import Resampling


class Redrawn(Resampling):
    plan: Plan

    def redraw(self, data: Groups, stream: Stream) -> Groups:
        raise NotImplementedError

    def start(self, data: Groups, stream: Stream) -> tuple[Outcome, tuple[Groups, Array]]:
        statistic, location, *_ = self.plan.evaluate(data)
        return Outcome(data.if_defined(statistic), location), (data, stream.branch(RESAMPLES))

    def statistics(self, state: tuple[Groups, Array], numbers: Array) -> Array:
        def statistic(number: Array) -> Array:
            groups = self.redraw(state[0], Stream(state[1], number))
            return groups.if_defined(self.plan.evaluate(groups).statistic)

        return jax.vmap(statistic)(numbers)

    def _drawn(self, data: Groups, stream: Stream, angles: Angles) -> Groups:
        """With uniform signs about the common direction, or about any if the test cannot tell."""
        poles = (
            jnp.broadcast_to(_common_direction(data, self.plan), data.means.shape) if self.plan.is_anchored else None
        )
        return about(draw(data.layout, data.sizes, data.dim, stream, angles), poles)


class Rotated(Redrawn):
    """Keep each observation's angle from its own group's mean, and redraw its sign."""

    def redraw(self, data: Groups, stream: Stream) -> Groups:
        layout, view = data.layout, polar(data.rows, data.seen_by_rows(data.directions))
        versines, sines = layout.stacked(versine(view.cosine, view.sine)), layout.stacked(view.sine)
        return self._drawn(data, stream, lambda stack, _: (versines[stack], sines[stack]))


class EveryRotation(Redrawn):
    """On the circle a sign is ±1: take each pattern of them in turn."""

    def redraw(self, data: Groups, stream: Stream) -> Groups:
        view = polar(data.rows, data.seen_by_rows(data.directions))
        is_flipped = stream.number >> (data.layout.by_row(rows_before(data.sizes)) + data.layout.row_numbers()) & 1
        rows = jnp.stack([view.cosine, jnp.where(is_flipped, -view.sine, view.sine)], axis=1)
        return data.with_rows(to_pole(rows, _common_direction(data, self.plan)))


class Simulated(Redrawn):
    """Draw each group from the FvML distribution that has its Fisher precision."""

    def redraw(self, data: Groups, stream: Stream) -> Groups:
        kappas = data.layout.split(fisher_precision(data.sizes, data.deficit, data.dim))
        quantiles = jax.vmap(lambda kappa, u: FvML(kappa)._versine_quantile(u, data.dim), (0, 1), 1)
        return self._drawn(
            data, stream, lambda stack, words: quantiles(kappas[stack], uniform(words, data.sizes.dtype))
        )


class Bootstrapped(Redrawn):
    """Draw each group's rows with replacement, once it is turned to the common direction."""

    def start(self, data: Groups, stream: Stream) -> tuple[Outcome, tuple[Groups, Array]]:
        outcome, (_, keys) = super().start(data, stream)
        rows = turn(data.rows, data.seen_by_rows(self.plan.centres(data)), _common_direction(data, self.plan))
        return outcome, (data.with_rows(rows), keys)

    def redraw(self, data: Groups, stream: Stream) -> Groups:
        layout = data.layout
        words, _ = threefry(layout.by_row(stream.keys), stream.number, layout.row_numbers())
        picks = layout.stacked((words % layout.by_row(data.sizes.astype(jnp.uint32))).astype(jnp.int32))
        stacks = zip(data.stacks, picks, strict=True)
        return data.with_rows(
            layout.flat([jnp.take_along_axis(x, rows[..., None], 0, mode="promise_in_bounds") for x, rows in stacks])
        )


def _common_direction(groups: Groups, plan: Plan) -> Array:
    given = getattr(plan, "location", None)
    return unit(given) if isinstance(given, Array) else or_first_group(mean_direction(groups), groups)
