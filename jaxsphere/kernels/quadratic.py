"""The statistic that the pseudo-FvML, rank and parametric tests share."""

import jax.numpy as jnp
from jax import Array

from ..backend.groups import Groups, group_sum
from ..backend.vectors import coordinatewise, dot


def common_shift(central: Array, variance: Array | float, slope: Array, sizes: Array) -> Array:
    """The weighted least-squares μ in Δ_i ≈ √n_i c_i μ, (k, 1, B). It is zero when every slope is."""
    weight = jnp.sqrt(sizes) * slope / variance
    total = group_sum(weight * jnp.sqrt(sizes) * slope)
    return coordinatewise(lambda c: group_sum(weight * c) / jnp.where(total == 0, 1, total), central)


def quadratic_form(central: Array, variance: Array | float, slope: Array, sizes: Array) -> Array:
    """Q = (k-1) Σ |Δ_i - √n_i c_i μ|² / v_i, which equals the paper's difference of two sums and does not cancel.

    Args:
        central: the central sequences Δ_i, (k, m, B).
        variance: the v_i, (m, B).
        slope: the c_i, (m, B).
        sizes: the n_i, (m, 1).
    """
    shift = common_shift(central, variance, slope, sizes)
    residual = coordinatewise(lambda c, mu: c - jnp.sqrt(sizes) * slope * mu, central, shift)
    return (len(central) - 1) * group_sum(dot(residual, residual) / variance)[0]


def opposition(groups: Groups, theta: Array) -> Array:
    """Σ n_i Ê_i² / var(x'θ) over the groups with Ê_i < 0: the evidence that tangent parts cannot show, (B,)."""
    behind = jnp.minimum(dot(groups.means, theta), 0)
    floor = jnp.finfo(behind.dtype).eps * groups.moments.spread + jnp.finfo(behind.dtype).eps ** 2
    variance = jnp.where(behind < 0, jnp.maximum(groups.cosine_variance(theta), floor), 1)
    return group_sum(groups.sizes * behind**2 / variance)[0]
