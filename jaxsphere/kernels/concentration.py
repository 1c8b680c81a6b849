"""Fitting the FvML concentration, whose mean resultant length is A(κ) = I_(k/2)(κ) / I_(k/2-1)(κ)."""

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from .vectors import Numbers


def rough_concentration(resultant: Numbers, deficit: Numbers, dim: int) -> Numbers:
    """The approximation of Banerjee et al. (2005) to the fitted κ, within 7 %, from R̄ and 1 - R̄."""
    return resultant / deficit * _rough_factor(resultant, dim)


def _rough_factor(resultant: Numbers, dim: int) -> Numbers:
    return (dim - resultant**2) / (1 + resultant)


def fit_concentration(resultant: Array, deficit: Array, dim: int) -> Array:
    """The maximum-likelihood κ for a mean resultant length R̄, given with 1 - R̄.

    κ (1-R̄)/R̄ = k - tail(κ), and the right side only falls from k to (k-1)/2, so the secant method settles fast.
    """
    odds = resultant / jnp.maximum(deficit, jnp.finfo(deficit.dtype).eps ** 2)
    eps = jnp.finfo(odds.dtype).eps

    def improve(_: Array, state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        factor, last, last_gap = state
        gap = factor - (dim - _perron_tail(odds * factor, dim))
        distinct = jnp.abs(factor - last) > 1e3 * eps * dim
        slope = jnp.where(distinct, (gap - last_gap) / jnp.where(distinct, factor - last, 1), 1)
        return factor - gap / jnp.clip(slope, 1, 2), factor, gap

    first = _rough_factor(resultant, dim)
    return odds * lax.fori_loop(0, 6 if odds.dtype == jnp.float64 else 4, improve, (first, first, 0 * first))[0]


def likelihood_gain(deficit: Array, gap: Array, dim: int) -> Array:
    """How much the profile log-likelihood of one observation gains as 1 - R̄ falls from `deficit + gap` to `deficit`.

    Its derivative in R̄ is the fitted κ. Integrating that, on log(1 - R̄), avoids a difference of two large numbers.
    """
    nodes, weights = (a.astype(gap.dtype).reshape(-1, *[1] * gap.ndim) for a in np.polynomial.legendre.leggauss(24))
    half = jnp.log1p(gap / deficit) / 2
    between = deficit * jnp.exp(half * (1 + nodes))
    return half * (weights * between * fit_concentration(jnp.maximum(1 - between, 0), between, dim)).sum(axis=0)


def _perron_tail(kappa: Array, dim: int) -> Array:
    """The tail in A = κ / (k + κ - tail), by Perron's continued fraction, which converges fast for all κ and k."""
    depth = 48 if kappa.dtype == jnp.float64 else 16

    def deepen(index: Array, tail: Array) -> Array:
        level = jnp.asarray(depth - index, kappa.dtype)
        return (dim + 2 * level - 1) * kappa / (dim + level + 2 * kappa - tail)

    return lax.fori_loop(0, depth, deepen, jnp.zeros_like(kappa), unroll=4)
