"""Maps between the cells' directions and one flat space of k - 1 dimensions, in which effects add."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from ..backend.vectors import coordinatewise, dot, norm, to_pole, turn, unit
from ..kernels.polar import polar

# The logarithmic map stretches by φ / sin φ, without bound towards the antipode, where the noise of one reversed cell
# would drown its own effect. This is its value at 120°.
_MOST_STRETCH = 2.42


class CircleChart(NamedTuple):
    """Angles, from a cut between two cells."""

    coordinates: Array  # of the cells, (1, m, B)

    def point(self, coordinates: Array) -> Array:
        """The direction, (2, ...), at coordinates of shape (1, ...)."""
        return jnp.concatenate([jnp.cos(coordinates), jnp.sin(coordinates)])

    def flatten(self, tangent: Array, at: Array, centre: Array) -> Array:
        """A vector tangent at `at`, as a change of the coordinates of a cell whose direction is `centre`."""
        return (at[0] * tangent[1] - at[1] * tangent[0])[None]


class SphereChart(NamedTuple):
    """The logarithmic map at `base`, which keeps every direction's angle and bearing from there."""

    coordinates: Array  # of the cells, (k - 1, m, B)
    base: Array  # (k, 1, B)

    def point(self, coordinates: Array) -> Array:
        """The direction, (k, m, B), at coordinates of shape (k - 1, m, B)."""
        angle = norm(coordinates)
        return to_pole(jnp.concatenate([jnp.cos(angle)[None], jnp.sinc(angle / np.pi) * coordinates]), self.base)

    def flatten(self, tangent: Array, at: Array, centre: Array) -> Array:
        """A vector tangent at `at`, as a change of the coordinates of a cell whose direction is `centre`."""
        bearing, _, stretch = _seen_from(self.base, centre)
        moved = to_pole(turn(turn(tangent, at, centre), centre, self.base), self.base)[1:]
        along = (1 - stretch) * dot(moved, bearing)
        return coordinatewise(lambda c, b: stretch * c + along * b, moved, bearing)


Chart = CircleChart | SphereChart


def circle_chart(directions: Array, roughness: np.ndarray) -> CircleChart:
    """Cut the circle just before one of the cells, (2, m, B): the one that makes the form `roughness` least.

    A fixed cut could fall between two cells that differ by noise alone, and make a whole turn of that.
    """
    angles = jnp.arctan2(directions[1], directions[0])
    cuts = angles + 2 * np.pi * (angles < angles[:, None])
    cost = (cuts * jnp.einsum("ij,cjb->cib", roughness, cuts, precision="highest")).sum(axis=1)
    return CircleChart(jnp.take_along_axis(cuts, jnp.argmin(cost, axis=0)[None, None], axis=0))


def sphere_chart(directions: Array, base: Array) -> SphereChart:
    bearing, angle, _ = _seen_from(base, directions)
    return SphereChart(angle * bearing, base)


def step_towards(start: Array, end: Array, most: float) -> Array:
    """`end`, or the point at an angle of `most` from `start` on the way there."""
    view = polar(end, start)
    # Every way leads to the antipode.
    any_way = to_pole(jnp.zeros_like(start).at[1].set(1), start)
    way = jnp.where(view.sine > 0, view.signs, any_way)
    return jnp.where(view.cosine < float(np.cos(most)), float(np.cos(most)) * start + float(np.sin(most)) * way, end)


def _seen_from(base: Array, directions: Array) -> tuple[Array, Array, Array]:
    """The bearings, (k - 1, ...), the angles, and the stretch of the map across the bearings."""
    turned = to_pole(directions, base)
    sine = norm(turned[1:])
    angle = jnp.arctan2(sine, turned[0])
    bearing = jnp.where(sine > 0, unit(turned[1:]), jnp.zeros_like(turned[1:]).at[0].set(1))
    stretch = 1 / jnp.maximum(jnp.sinc(angle / np.pi), 1 / _MOST_STRETCH)
    return bearing, angle, stretch
