"""One data set whose rows belong to the groups by degree. A weight counts as that fraction of an observation."""

import jax
import jax.numpy as jnp
from jax import Array, lax

from ..backend.layout import Layout
from .groups import Groups
from .moments import Moments
from .vectors import FEW, dot, outer, scaled


class SoftGroups(Groups):
    """Every group holds all n rows, and its size is the sum of its weights. Sums and moments are weighted."""

    weights: Array  # (n, m)
    is_empty: Array  # (m,): such a group is held as a copy of all the others, with a size too small to count

    @property
    def is_data(self) -> Array:
        """Each row that has weight counts once, in the group to which it belongs most."""
        weights = jnp.where(self.is_empty, 0, self.weights)
        return ((weights > 0) & (weights.argmax(axis=1, keepdims=True) == jnp.arange(len(self.sizes)))).ravel()

    def masked(self, values: Array) -> Array:
        """Rows of weight zero keep their values, which the derivative in their weights needs."""
        return values

    def sum(self, values: Array) -> Array:
        (stack,) = self.layout.stacked(values)
        weights = self.weights * (self.sizes / self.weights.sum(axis=0))
        return (weights.reshape(*weights.shape, *[1] * (values.ndim - 1)) * stack).sum(axis=0)


def weighted_layout(n_rows: int, n_groups: int) -> Layout:
    return Layout((tuple(range(n_groups)),), (n_rows,))


def filled(membership: Array) -> tuple[Array, Array]:
    """The weights with a stand-in for each empty group, and which groups those are."""
    is_empty = membership.sum(axis=0) <= jnp.finfo(membership.dtype).eps
    present = (membership > 0).any(axis=1, keepdims=True) | is_empty.all()
    return jnp.where(is_empty, present.astype(membership.dtype), membership), is_empty


def from_membership(x: Array, membership: Array) -> SoftGroups:
    """From rows, (n, k), and their weights in each group, (n, m)."""
    weights, is_empty = filled(membership)
    sizes = jnp.where(is_empty, jnp.finfo(x.dtype).eps ** 2, weights.sum(axis=0))
    moments = jax.vmap(_moments, (None, 1))(x, weights / weights.sum(axis=0))
    stack = jnp.broadcast_to(x[:, None], (*weights.shape, x.shape[1]))
    return SoftGroups(weighted_layout(*weights.shape), (stack,), sizes, moments, weights, is_empty)


def _moments(x: Array, shares: Array) -> Moments:
    anchor = lax.stop_gradient(scaled(shares, x).sum(axis=0))
    y = x - anchor
    offset = scaled(shares, y).sum(axis=0)
    scatter = outer(scaled(shares, y), y).sum(axis=0) - outer(offset, offset) if x.shape[1] <= FEW else None
    return Moments(anchor, offset, (shares * dot(y, y)).sum() - dot(offset, offset), scatter)
