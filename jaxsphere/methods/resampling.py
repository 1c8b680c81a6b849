"""Ways to turn one data set into many for which the null hypothesis holds.

Each takes the data, (B = 1), and the test's plan, and returns a function from a stream to a batch.
"""

import dataclasses
from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array

from ..backend.groups import Groups, from_slabs
from ..backend.random import Stream, uniform
from ..backend.sign_patterns import counted_words, signs_of
from ..backend.vectors import to_pole, turn, unit
from ..kernels.location import mean_direction
from ..kernels.polar import polar
from ..laws.drawing import draw
from ..laws.families import FvML
from .plan import Plan
from .weighted_resultant import fisher_precision

Resampler = Callable[[Stream], Groups]


def rotation(groups: Groups, plan: Plan) -> Resampler:
    """Keep each observation's angle from its own group's mean, and redraw its sign about the common pole."""
    views = list(map(polar, groups.slabs, groups.layout.split(groups.directions)))
    angles = [(2 * jnp.sin(view.angle / 2) ** 2, view.sine) for view in views]
    return _redrawn(groups, plan, lambda slab, _: angles[slab])


def every_rotation(groups: Groups, plan: Plan) -> Resampler:
    """On the circle a sign is ±1: take each pattern of them in turn."""
    layout = groups.layout
    views = list(map(polar, groups.slabs, layout.split(groups.directions)))
    pole = _common_direction(groups, plan)

    def resample(stream: Stream) -> Groups:
        slabs = []
        for view, words in zip(views, layout.split(counted_words(stream.lanes, groups.sizes)), strict=True):
            sine = view.sine * signs_of(words, len(view.sine), view.sine.dtype)
            slabs.append(to_pole(jnp.stack(jnp.broadcast_arrays(view.cosine, sine)), pole))
        return from_slabs(layout, slabs, groups.sizes)

    return resample


def simulation(groups: Groups, plan: Plan) -> Resampler:
    """Draw each group from the FvML law that has its Fisher precision."""
    kappas, dtype = groups.layout.split(fisher_precision(groups.sizes, groups.deficit, groups.dim)), groups.sizes.dtype

    def angles(slab: int, words: Array) -> tuple[Array, Array]:
        quantile = jax.vmap(lambda kappa, u: FvML(kappa)._versine_quantile(u, groups.dim), (0, 1), 1)
        return quantile(kappas[slab][:, 0], uniform(words, dtype))

    return _redrawn(groups, plan, angles)


def bootstrap(groups: Groups, plan: Plan) -> Resampler:
    """Rotate each group to the common direction, and draw its rows with replacement."""
    layout, pole = groups.layout, _common_direction(groups, plan)
    aligned = [
        turn(x, centres, pole) for x, centres in zip(groups.slabs, layout.split(plan._centres(groups)), strict=True)
    ]

    def resample(stream: Stream) -> Groups:
        slabs = []
        for x, keys, sizes in zip(aligned, layout.split(stream.keys), layout.split(groups.sizes), strict=True):
            rows = (stream.words(keys, x.shape[1])[0] % sizes.astype(jnp.uint32)).astype(jnp.int32)
            slabs.append(jnp.take_along_axis(x, rows[None], axis=1, mode="promise_in_bounds"))
        return from_slabs(layout, slabs, groups.sizes)

    return resample


def _redrawn(groups: Groups, plan: Plan, angles: Callable[[int, Array], tuple[Array, Array]]) -> Resampler:
    pole = _common_direction(groups, plan) if plan._is_anchored else None

    def resample(stream: Stream) -> Groups:
        batch = draw(groups.layout, groups.sizes, groups.dim, stream, angles).about(pole)
        return dataclasses.replace(batch, moments=batch.moments.unframed())

    return resample


def _common_direction(groups: Groups, plan: Plan) -> Array:
    given = getattr(plan, "location", None)
    pole = unit(given)[:, None, None] if isinstance(given, Array) else mean_direction(groups)
    return jnp.where(jnp.isnan(pole), groups.directions[:, :1], pole)


SCHEMES = {"rotation": rotation, "bootstrap": bootstrap, "simulation": simulation}
