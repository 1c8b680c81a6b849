"""Observations as seen from a direction θ: a cosine, a tangent part and a sign."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from ..backend.ranking import TIE
from ..backend.vectors import coordinatewise, dot, inverse_sqrt, kept, kept_numbers, tangent_part


class Polar(NamedTuple):
    cosine: Array
    tangent: Array
    sine: Array
    inverse_sine: Array  # zero at ±θ, where an observation has no sign
    distance: Array  # see `pseudo_angle`

    @property
    def signs(self) -> Array:
        return coordinatewise(lambda c: c * self.inverse_sine, self.tangent)

    @property
    def angle(self) -> Array:
        # Padding has neither sine nor cosine, and arctan2 has no derivative there.
        return jnp.arctan2(self.sine, jnp.where((self.sine == 0) & (self.cosine == 0), 1, self.cosine))


def polar(x: Array, theta: Array) -> Polar:
    """Decompose x, of shape (k, ...), about θ. The sine comes from the tangent part, since 1 - t² cancels."""
    tangent = tangent_part(coordinatewise(jnp.subtract, x, theta), theta)
    tangent, cosine = kept(tangent, dot(x, theta))
    sine, inverse = sine_and_inverse(dot(tangent, tangent))
    return Polar(cosine, tangent, *kept_numbers(sine, inverse, pseudo_angle(cosine, sine)))


def sine_and_inverse(square: Array) -> tuple[Array, Array]:
    """From the squared length of a tangent part. Both are zero at the poles, with finite derivatives."""
    on_axis = square <= max(TIE, 4 * float(jnp.finfo(square.dtype).eps)) ** 2
    inverse = jnp.where(on_axis, 0, inverse_sqrt(jnp.where(on_axis, 1, square)))
    return square * inverse, inverse


def pseudo_angle(cosine: Array, sine: Array) -> Array:
    """An increasing function of the angle, from 0 to 2, that resolves it as well as arctan2 for one division."""
    half_tangent = sine / (1 + jnp.abs(cosine))
    return jnp.where(cosine >= 0, half_tangent, 2 - half_tangent)
