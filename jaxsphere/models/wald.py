"""The statistic of a term, and its values when the residuals of whole clusters change sign.

With e_u the residuals of cluster u, the effect is T = Σ L H_u e_u, and the cluster's share of its error is
a_u = L H_u (e_u - δ), where δ = Σ H_u e_u is the cells' own fit. Then Q = (k-1) tr(T' (Σ a_u a_u')⁻¹ T).
"""

import jax.numpy as jnp
from jax import Array

from ..kernels.vectors import Numbers, dot, total, trace
from .algebra import less_fit, product, shares, solve
from .comparison import Comparison

# The variance of a resample is a difference, which loses as many digits as the statistic has. So a resample counts as
# a tie within this share of the statistic, and all statistics beyond the ceiling count as equal.
_TIE, _CEILING = 1e-7, 1e7


def statistic(comparison: Comparison, residuals: Array) -> Array:
    """Q, from residuals of shape (kinds, members, width, d). It is NaN if they are all zero."""
    fit = product(comparison.kinds.hat, residuals.sum(axis=1), 2)
    effect, variance = product(comparison.contrast, fit), square(comparison, less_fit(comparison.kinds, residuals, fit))
    # Clusters that all show exactly the same effect leave no variance, and are the strongest evidence there is.
    eps, size = jnp.finfo(effect.dtype).eps, (effect * effect).sum()
    ridge = eps * size * jnp.eye(len(variance), dtype=effect.dtype)
    form = effect.shape[1] * (effect * solve(variance + ridge, effect)).sum()
    return jnp.where(trace(variance) + size < (64 * eps) ** 2, jnp.nan, form)


def square(comparison: Comparison, values: Array) -> Array:
    """Σ (L H_u v_u)(L H_u v_u)', (q, q). No flip changes it."""
    parts = shares(comparison.own, values).reshape(len(comparison.own), -1)
    return jnp.matmul(parts, parts.T, precision="highest")


def flipped(comparison: Comparison, residuals: Array, square: Array, signs: Array) -> Array:
    """Q, (L,), for signs of shape (kinds, members, L). It is infinite where a resample leaves no variance.

    With b = L H e and f = L H δ, Σ a a' = Σ (b b' - b f' - f b' + f f'), and f is the same throughout a kind. So a
    resample needs only each kind's flipped sum.
    """
    kinds, dtype = comparison.kinds, residuals.dtype
    hat, own, halves = (jnp.asarray(x, dtype) for x in (kinds.hat, comparison.own, kinds.present.sum(axis=1) / 2))
    sums = jnp.einsum("guwd,gul->gwdl", residuals, signs, precision="highest")
    effect, fit = product(own, sums, 2), product(hat, sums, 2)[kinds.cells]
    f = total(own[..., None, None] * fit, 2)  # (q, kinds, d, L)
    b_with_f = total((sums - halves[:, None, None, None] * fit)[:, :, None] * f.swapaxes(0, 1)[:, None], 3)
    cross = product(own, b_with_f, 2)
    variance, effect = (jnp.moveaxis(x, -1, 0) for x in (square[..., None] - cross - cross.swapaxes(0, 1), effect))
    values = effect.shape[2] * total(dot(effect, solve(variance, effect)), 1)
    return jnp.where(values >= 0, values, jnp.inf)


def threshold(observed: Numbers) -> Numbers:
    """The least resampled statistic that counts as at least as extreme as the observed one."""
    return (observed * (1 - _TIE) - _TIE**2).clip(max=_CEILING)
