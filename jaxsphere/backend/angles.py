"""The cosines and sines of a whole sample's angles, which take most of a regression's time."""

import jax.numpy as jnp
from jax import Array

from .cpu import trigonometry
from .tuning import target


def cos_and_sin(angle: Array) -> tuple[Array, Array]:
    return trigonometry.cos_and_sin(angle) if target() == "cpu" else (jnp.cos(angle), jnp.sin(angle))
