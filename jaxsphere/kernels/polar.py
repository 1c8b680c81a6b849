"""Observations as seen from a direction θ: a cosine, a tangent part and a sign (Ley, Swan and Verdebout, Section 2)."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from .vectors import dot, scaled, tangent_part

TIE = 1e-13
"""Angles this close are equal: wide enough for the rounding of a rotation, and far below any measurement."""


class Polar(NamedTuple):
    cosine: Array  # x'θ
    tangent: Array  # x - (x'θ)θ
    sine: Array
    inverse_sine: Array  # zero at ±θ, where an observation has no sign

    @property
    def signs(self) -> Array:
        """S = (x - (x'θ)θ) / |x - (x'θ)θ|."""
        return scaled(self.inverse_sine, self.tangent)

    @property
    def angle(self) -> Array:
        # Padding has neither sine nor cosine, and arctan2 has no derivative there.
        return jnp.arctan2(self.sine, jnp.where((self.sine == 0) & (self.cosine == 0), 1, self.cosine))


def polar(x: Array, theta: Array) -> Polar:
    """Decompose x, (..., k), about θ. The sine comes from the tangent part, since 1 - (x'θ)² cancels."""
    tangent = tangent_part(x - theta, theta)
    return Polar(dot(x, theta), tangent, *sine_and_inverse(dot(tangent, tangent)))


def sine_and_inverse(square: Array) -> tuple[Array, Array]:
    """From the squared length of a tangent part. Both are zero at the poles, with finite derivatives."""
    on_axis = square <= max(TIE, 4 * float(jnp.finfo(square.dtype).eps)) ** 2
    sine = jnp.sqrt(jnp.where(on_axis, 1, square))
    return jnp.where(on_axis, 0, sine), jnp.where(on_axis, 0, 1 / sine)


def versine(cosine: Array, sine: Array) -> Array:
    """1 - cosine, without cancellation."""
    return jnp.where(cosine > 0, sine * sine / (1 + jnp.abs(cosine)), 1 - cosine)


def pseudo_angle(cosine: Array, sine: Array) -> Array:
    """An increasing function of the angle, from 0 to 2, that resolves it as well as arctan2 for one division."""
    half_tangent = sine / (1 + jnp.abs(cosine))
    return jnp.where(cosine >= 0, half_tangent, 2 - half_tangent)
