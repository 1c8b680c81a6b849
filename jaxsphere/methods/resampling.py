"""Ways to turn one data set into many for which the null hypothesis holds.

Each takes the data, (B = 1), and the test's plan, and returns a function from a stream to a batch.
"""

import dataclasses
from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ..backend.groups import Groups, from_slabs
from ..backend.random import Stream, uniform
from ..backend.sign_patterns import counted_words, unpacked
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
            sine = jnp.where(unpacked(words, len(view.sine)), -view.sine, view.sine)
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


def permutation(groups: Groups, plan: Plan) -> Resampler:
    """Deal the pooled rows out to the groups anew."""
    valid = jnp.concatenate([mask.ravel() for mask in groups.masks])
    seat = jnp.maximum(jnp.cumsum(valid) - 1, 0)

    def resample(stream: Stream) -> Groups:
        words = stream.words(stream.keys[:, :1], groups.layout.rows)[0][:, 0]
        lots = jnp.where(valid[:, None], words >> 1, np.uint32(1 << 31)).T
        order = lax.sort((lots, lax.broadcasted_iota(jnp.int32, lots.shape, 1)), num_keys=1)[1].T
        return _dealt(groups, order[seat])

    return resample


def every_permutation(groups: Groups, arrangements: Array) -> Resampler:
    """Take each column of `patterns.every_arrangement` in turn."""
    return lambda stream: _dealt(groups, jnp.take(arrangements, stream.lanes, axis=1, mode="clip"))


def _dealt(groups: Groups, sources: Array) -> Groups:
    """The groups in which each place of the flattened slabs holds the row from the place `sources`, (places, L)."""
    pooled = jnp.concatenate([x.reshape(groups.dim, -1) for x in groups.slabs], axis=1)
    ends = np.cumsum([x.shape[1] * x.shape[2] for x in groups.slabs])[:-1]
    parts = zip(jnp.split(pooled[:, sources], ends, axis=1), groups.slabs, strict=True)
    return from_slabs(groups.layout, [part.reshape(*x.shape[:3], -1) for part, x in parts], groups.sizes)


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


SCHEMES = {"rotation": rotation, "bootstrap": bootstrap, "permutation": permutation, "simulation": simulation}
