"""The statistic Q that the pseudo-FvML, rank and parametric tests share."""

import jax.numpy as jnp
from jax import Array

from .groups import Groups
from .vectors import dot, quotient, scaled, total


def common_shift(central: Array, variance: Array | float, slope: Array, sizes: Array) -> Array:
    """The weighted least-squares μ in Δ_i ≈ √n_i c_i μ, (k,). It is zero when every slope is."""
    weight = jnp.sqrt(sizes) * slope / variance
    return quotient(total(scaled(weight, central)), total(weight * jnp.sqrt(sizes) * slope))


def quadratic_form(central: Array, variance: Array | float, slope: Array, sizes: Array) -> Array:
    """Q = (k-1) Σ |Δ_i - √n_i c_i μ|² / v_i, which equals the paper's difference of two sums and does not cancel.

    Args:
        central: the central sequences Δ_i, (m, k).
        variance, slope, sizes: the v_i, c_i and n_i, (m,).
    """
    residual = central - scaled(jnp.sqrt(sizes) * slope, common_shift(central, variance, slope, sizes))
    return (central.shape[1] - 1) * total(dot(residual, residual) / variance)


def opposition(groups: Groups, theta: Array) -> Array:
    """Σ n_i Ê_i² / var(x'θ) over the groups with Ê_i < 0: the evidence that tangent parts cannot show."""
    behind = jnp.minimum(dot(groups.means, theta), 0)
    eps = jnp.finfo(behind.dtype).eps
    variance = jnp.maximum(groups.cosine_variance(theta), eps * groups.moments.spread + eps**2)
    return groups.pooled(behind**2 / jnp.where(behind < 0, variance, 1))
