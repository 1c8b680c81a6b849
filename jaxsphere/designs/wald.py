"""The statistic of a term, and its values when the residuals of whole clusters change sign.

With e_u the residuals of cluster u, the effect is T = Σ L H_u e_u, and the cluster's share of its error is
a_u = L H_u (e_u - δ), where δ = Σ H_u e_u is the cells' own fit. Then Q = (k-1) tr(T' (Σ a_u a_u')⁻¹ T).
"""

from typing import NamedTuple, TypeVar

import jax.numpy as jnp
import numpy as np
from jax import Array

from ..backend.contraction import contract, solve
from .comparison import Comparison

Numbers = TypeVar("Numbers", Array, np.ndarray)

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
    eps, size = jnp.finfo(effect.dtype).eps, (effect**2).sum(axis=(0, 1))
    ridge = eps * size * jnp.eye(len(variance), dtype=effect.dtype)[..., None]
    is_rounding = jnp.trace(variance) + size < (64 * eps) ** 2
    return jnp.where(is_rounding, jnp.nan, _form(effect, variance + ridge))


def flippable(comparison: Comparison, residuals: Array) -> Flippable:
    return Flippable(residuals.transpose(2, 3, 0, 4, 1), _square(comparison, residuals))


def flipped(comparison: Comparison, data: Flippable, signs: Array) -> Array:
    """Q, (B, L), for each column of signs, (clusters, L). It is infinite where a resample leaves no variance."""
    kinds = comparison.kinds
    sums = jnp.einsum("gwdbn,gnl->gwdbl", data.residuals, signs[kinds.members.T], precision="highest")

    def applied(matrices: np.ndarray, values: Array) -> Array:
        """A matrix a kind, (kinds, a, b), times values, (kinds or 1, b, d, B, L)."""
        return contract(matrices[..., None, None, None], values[:, None], axis=2)

    fit = contract(1, applied(kinds.hat, sums), axis=0)
    own, fitted = applied(comparison.own, sums), applied(comparison.fitted, fit[None])
    # Σ a a' = Σ b b' - b f' - f b' + f f', with b = L H e and f = L H δ, and f is the same throughout a kind.
    rest = own - kinds.present.sum(axis=0)[:, None, None, None, None] / 2 * fitted
    cross = contract(1, contract(rest[:, :, None], fitted[:, None], axis=3), axis=0)
    variance = data.square[..., None] - cross - cross.swapaxes(0, 1)
    values = _form(contract(1, own, axis=0).swapaxes(0, 1), variance)
    return jnp.where(values >= 0, values, jnp.inf)


def threshold(observed: Numbers) -> Numbers:
    """The least resampled statistic that counts as at least as extreme as the observed one."""
    return (observed * (1 - _TIE) - _TIE**2).clip(max=_CEILING)


def _square(comparison: Comparison, values: Array) -> Array:
    """Σ (L H_u v_u)(L H_u v_u)', (q, q, B)."""
    shares = contract(comparison.own[..., None], values[:, :, :, None], axis=-2)
    return contract(shares[..., None, :], shares[:, :, :, None], axis=0).sum(axis=(0, 1))


def _form(effect: Array, variance: Array) -> Array:
    """d tr(T' V⁻¹ T) for T, (d, q, ...), and V, (q, q, ...)."""
    return len(effect) * contract(1, contract(effect, solve(variance, effect), axis=0), axis=0)
