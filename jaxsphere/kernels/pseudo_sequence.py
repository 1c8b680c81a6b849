"""The pseudo-FvML central sequence (Ley, Swan and Verdebout, Section 4), which needs only each group's moments."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from ..backend.groups import Groups
from ..backend.vectors import dot


class PseudoSequence(NamedTuple):
    central: Array  # Δ_i = √n_i (I - θθ') X̄_i, (k, m, B)
    variance: Array  # B̂_i = mean(1 - (x'θ)²), (m, B)
    slope: Array  # Ê_i = mean(x'θ), (m, B)


def pseudo_sequence(groups: Groups, theta: Array) -> PseudoSequence:
    """About `theta`, (k, 1, B), or about one direction a group, (k, m, B)."""
    central = jnp.sqrt(groups.sizes) * groups.tangent_means(theta)
    return PseudoSequence(central, groups.sine_square(theta), dot(groups.means, theta))
