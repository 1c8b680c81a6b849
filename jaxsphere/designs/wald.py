"""The statistic of a term, and its values when the residuals of whole clusters change sign.

With e_u the residuals of cluster u, the effect is T = Σ L H_u e_u, and the cluster's share of its error is
a_u = L H_u (e_u - δ), where δ = Σ H_u e_u is the cells' own fit. Then Q = (k-1) tr(T' (Σ a_u a_u')⁻¹ T).
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.typing import DTypeLike

from ..backend.contraction import contract, leading_sum, trace_of_quotient, written_out
from ..backend.fusion import stored
from ..backend.vectors import Numbers
from .comparison import Comparison

# The variance of a resample is a difference, which loses as many digits as the statistic has. So a resample counts as
# a tie within this share of the statistic, and all statistics beyond the ceiling count as equal.
_TIE, _CEILING = 1e-7, 1e7


class Flippable(NamedTuple):
    """A data set's residuals, with what no flip changes."""

    residuals: Array  # (kinds, width, d, B, members)
    square: Array  # Σ (L H_u e_u)(L H_u e_u)', (q, q, B)


def statistic(comparison: Comparison, residuals: Array) -> Array:
    """Q, (B,), from residuals of shape (d, members, kinds, width, B). It is NaN if they are all zero."""
    kinds = comparison.kinds
    fit = contract(kinds.hat[..., None], residuals.sum(axis=1)[:, :, None], axis=-2).sum(axis=1)
    effect = contract(comparison.contrast[..., None], fit[:, None], axis=-2)
    variance = _square(comparison, residuals - kinds.present[..., None, None] * fit[:, None, kinds.cells])

    # Clusters that all show exactly the same effect leave no variance, and are the strongest evidence there is.
    products = contract(effect[:, :, None], effect[:, None], axis=0)
    eps, size = jnp.finfo(effect.dtype).eps, jnp.trace(products)
    ridge = eps * size * jnp.eye(len(variance), dtype=effect.dtype)[..., None]
    is_rounding = jnp.trace(variance) + size < (64 * eps) ** 2
    return jnp.where(is_rounding, jnp.nan, len(effect) * trace_of_quotient(variance + ridge, products))


def flippable(comparison: Comparison, residuals: Array, observed: Array, dtype: DTypeLike) -> Flippable:
    """For flips in `dtype`. Every flip of a data set whose `observed` statistic is NaN will give zero."""
    square = stored(_square(comparison, residuals))
    identity = jnp.eye(len(square), dtype=square.dtype)[..., None]
    residuals = stored(jnp.where(jnp.isnan(observed), 0, residuals).astype(dtype))
    square = jnp.where(jnp.isnan(observed), identity, square).astype(dtype)
    return Flippable(residuals.transpose(2, 3, 0, 4, 1), square)


def flipped(comparison: Comparison, data: Flippable, signs: Array) -> Array:
    """Q, (B, L), for signs of shape (kinds, members, L). It is infinite where a resample leaves no variance."""
    sums = jnp.einsum("gwdbn,gnl->gwdbl", data.residuals, signs, precision="highest")
    matrices = (comparison.kinds.hat, comparison.own, comparison.fitted, comparison.kinds.present.sum(axis=0) / 2)
    constants = stored([matrix[..., None, None].astype(sums.dtype) for matrix in matrices])
    products, variance = written_out(_resample, sums, data.square[..., None], *constants)
    values = sums.shape[2] * trace_of_quotient(variance, products)
    return jnp.where(values >= 0, values, jnp.inf)


def _resample(sums: Array, square: Array, hat: Array, own: Array, fitted: Array, halves: Array) -> tuple[Array, Array]:
    """T T' and Σ a a', each (q, q, B, L), from each kind's flipped sums, (kinds, width, d, B, L).

    With b = L H e and f = L H δ, Σ a a' = Σ (b b' - b f' - f b' + f f'), and f is the same throughout a kind.
    """

    def applied(matrices: Array, values: Array) -> Array:
        return (matrices[:, :, :, None] * values[:, None]).sum(axis=2)

    fit = applied(hat, sums).sum(axis=0)
    b, f = applied(own, sums), applied(fitted, fit[None])
    cross = ((b - halves[:, None, None] * f)[:, :, None] * f[:, None]).sum(axis=(0, 3))
    effect = b.sum(axis=0)
    return (effect[:, None] * effect).sum(axis=2), square - cross - cross.swapaxes(0, 1)


def threshold(observed: Numbers) -> Numbers:
    """The least resampled statistic that counts as at least as extreme as the observed one."""
    return (observed * (1 - _TIE) - _TIE**2).clip(max=_CEILING)


def _square(comparison: Comparison, values: Array) -> Array:
    """Σ (L H_u v_u)(L H_u v_u)', (q, q, B)."""
    shares = contract(comparison.own[..., None], values[:, :, :, None], axis=-2)
    return leading_sum(contract(shares[..., None, :], shares[:, :, :, None], axis=0), 2)
