"""A sample's mean and scatter, held so that neither cancels for concentrated data."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from ..backend.cpu import moments as tuned
from ..backend.tuning import replaced_in_batches
from .vectors import FEW, Numbers, dot, outer, total


class Moments(NamedTuple):
    """Of one sample, or of each group along a first axis."""

    anchor: Array  # (k,): a point near the mean
    offset: Array  # (k,): the mean less the anchor
    spread: Array  # the mean of |x - mean|², which is 1 - R̄²
    scatter: Array | None  # the covariance, (k, k); in many dimensions the rows are cheaper


def moments_of(x: Array, size: Array | int) -> Moments:
    """Of the first `size` rows of x, (n, k)."""
    if x.shape[1] <= FEW:
        return Moments(*_with_scatter(x, size))
    anchor, y = _about_anchor(x, size)
    offset = y.sum(axis=0) / size
    return Moments(anchor, offset, dot(y, y).sum() / size - dot(offset, offset), None)


@replaced_in_batches(tuned.with_scatter)
def _with_scatter(x: Array, size: Array | int) -> tuple[Array, ...]:
    anchor, y = _about_anchor(x, size)
    offset = y.sum(axis=0) / size
    scatter = outer(y, y).sum(axis=0) / size - outer(offset, offset)
    return anchor, offset, total(jnp.diagonal(scatter)), scatter


def _about_anchor(x: Array, size: Array | int) -> tuple[Array, Array]:
    is_data = jnp.arange(len(x))[:, None] < size
    anchor = lax.stop_gradient(jnp.where(is_data, x, 0).sum(axis=0) / size)
    return anchor, jnp.where(is_data, x - anchor, 0)


def is_constant(spread: Numbers) -> Numbers:
    """Whether rows with this `Moments.spread` are all the same, up to rounding."""
    return spread <= (8 * jnp.finfo(spread.dtype).eps) ** 2
