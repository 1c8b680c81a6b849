"""The pseudo-FvML central sequence (Ley, Swan and Verdebout, Section 4), which needs only each group's moments."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from .groups import Groups
from .vectors import dot, scaled


class PseudoSequence(NamedTuple):
    central: Array  # Δ_i = √n_i (I - θθ') X̄_i, (m, k)
    variance: Array  # B̂_i = mean(1 - (x'θ)²), (m,)
    slope: Array  # Ê_i = mean(x'θ), (m,)


def pseudo_sequence(groups: Groups, theta: Array) -> PseudoSequence:
    central = scaled(jnp.sqrt(groups.sizes), groups.tangent_means(theta))
    return PseudoSequence(central, groups.sine_square(theta), dot(groups.means, theta))
