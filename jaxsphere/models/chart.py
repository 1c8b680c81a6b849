"""Maps between the cells' directions and one flat space of k - 1 dimensions, in which effects add."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ..kernels.polar import polar
from ..kernels.vectors import dot, first_axis, norm, scaled, to_pole, turn, unit

# The logarithmic map stretches by φ / sin φ, without bound towards the antipode, where the noise of one reversed cell
# would drown its own effect. This is its value at 120°.
_MOST_STRETCH = 2.42


class CircleChart(NamedTuple):
    """Angles, from a cut between two cells."""

    coordinates: Array  # of the cells, (m, 1)

    def point(self, coordinates: Array) -> Array:
        """The direction, (m, 2), at coordinates of shape (m, 1)."""
        return jnp.concatenate([jnp.cos(coordinates), jnp.sin(coordinates)], axis=1)

    def flatten(self, tangent: Array, at: Array, centre: Array) -> Array:
        """Vectors tangent at `at`, as changes of the coordinates of cells whose directions are `centre`."""
        return at[:, :1] * tangent[:, 1:] - at[:, 1:] * tangent[:, :1]


class SphereChart(NamedTuple):
    """The logarithmic map at `base`, which keeps every direction's angle and bearing from there."""

    coordinates: Array  # of the cells, (m, k - 1)
    base: Array  # (k,)

    def point(self, coordinates: Array) -> Array:
        """The direction, (m, k), at coordinates of shape (m, k - 1)."""
        angle = norm(coordinates)[:, None]
        return to_pole(jnp.concatenate([jnp.cos(angle), jnp.sinc(angle / np.pi) * coordinates], axis=1), self.base)

    def flatten(self, tangent: Array, at: Array, centre: Array) -> Array:
        """Vectors tangent at `at`, as changes of the coordinates of cells whose directions are `centre`."""
        bearing, _, stretch = _seen_from(self.base, centre)
        moved = to_pole(turn(turn(tangent, at, centre), centre, self.base), self.base)[:, 1:]
        along = (1 - stretch) * dot(moved, bearing)
        return scaled(stretch, moved) + scaled(along, bearing)


Chart = CircleChart | SphereChart


def circle_chart(directions: Array, roughness: np.ndarray, levels: tuple[int, ...] = ()) -> CircleChart:
    """Angles for the cells, (m, 2), with the whole turns added that make the form `roughness` least.

    A fixed cut could fall between two cells that differ by noise alone, and make a whole turn of that. So a cut before
    each cell is tried. The effects of several factors, with these `levels`, can add up to more than one turn.
    """
    angles = jnp.arctan2(directions[:, 1], directions[:, 0])
    cuts = angles + 2 * np.pi * (angles < angles[:, None])
    if len(levels) > 1:
        cuts = jnp.concatenate([cuts, _unwrapped(angles, levels)])
    cost = (cuts * jnp.matmul(cuts, roughness, precision="highest")).sum(axis=1)
    return CircleChart(cuts[jnp.argmin(cost), :, None])


def _unwrapped(angles: Array, levels: tuple[int, ...]) -> Array:
    """(m, m): for each cell as the reference, the angles whose effects and interactions are all within half a turn."""

    def from_reference(reference: Array) -> Array:
        def add_reference(table: Array, sign: int) -> Array:
            for axis, level in enumerate(reference):
                is_reference = lax.broadcasted_iota(level.dtype, levels, axis) == level
                table += jnp.where(is_reference, 0, sign * jnp.where(is_reference, table, 0).sum(axis, keepdims=True))
            return table

        whole_turns = jnp.round(add_reference(angles.reshape(levels), -1) / (2 * np.pi))
        return angles - 2 * np.pi * add_reference(whole_turns, 1).ravel()

    return jax.vmap(from_reference)(jnp.array(list(np.ndindex(levels)), jnp.int32))


def sphere_chart(directions: Array, base: Array) -> SphereChart:
    bearing, angle, _ = _seen_from(base, directions)
    return SphereChart(scaled(angle, bearing), base)


def step_towards(start: Array, end: Array, most: float) -> Array:
    """`end`, or the point at an angle of `most` from `start` on the way there."""
    view = polar(end, start)
    # Every way leads to the antipode.
    any_way = to_pole(jnp.zeros_like(start).at[:, 1].set(1), start)
    way = jnp.where(view.sine[:, None] > 0, view.signs, any_way)
    return jnp.where(
        view.cosine[:, None] < float(np.cos(most)), float(np.cos(most)) * start + float(np.sin(most)) * way, end
    )


def _seen_from(base: Array, directions: Array) -> tuple[Array, Array, Array]:
    """The bearings, (·, k - 1), the angles, and the stretch of the map across the bearings."""
    turned = to_pole(directions, base)
    sine = norm(turned[:, 1:])
    angle = jnp.arctan2(sine, turned[:, 0])
    bearing = jnp.where(sine[:, None] > 0, unit(turned[:, 1:]), first_axis(len(base) - 1, base.dtype))
    stretch = 1 / jnp.maximum(jnp.sinc(angle / np.pi), 1 / _MOST_STRETCH)
    return bearing, angle, stretch
