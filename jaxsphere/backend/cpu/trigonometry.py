"""Cosines and sines by their series, which is vectorised. XLA's own call the C library for one number at a time."""

import math

import jax.numpy as jnp
from jax import Array

from .fusion import together

_TERMS = {4: 7, 8: 12}
"""By the bytes of the float type. The series' argument is at most π/2."""


def cos_and_sin(angle: Array) -> tuple[Array, Array]:
    """Their error is about that of rounding the angle."""
    half_turns = jnp.round(angle / math.pi)
    rest, sign = angle - half_turns * math.pi, 1 - 2 * abs(half_turns - 2 * jnp.round(half_turns / 2))
    cosine, sine = together(sign * _series(rest, 0), sign * rest * _series(rest, 1))
    return cosine, sine


def _series(x: Array, first_power: int) -> Array:
    """cos x from power 0, and sin x / x from power 1."""
    total = jnp.zeros_like(x)
    for term in reversed(range(_TERMS[x.dtype.itemsize])):
        total = 1 / math.factorial(2 * term + first_power) - x * x * total
    return total
