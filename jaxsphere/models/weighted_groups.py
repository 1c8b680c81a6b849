"""Cells whose rows count unequally."""

import jax.numpy as jnp
from jax import Array

from ..kernels.groups import Groups
from ..kernels.moments import Moments
from ..kernels.vectors import FEW, dot, outer, scaled


class WeightedGroups(Groups):
    """Sums, means and moments are weighted. Sizes, and so ranks, are not."""

    weights: Array  # (N,), with mean one in each group

    def sum(self, values: Array) -> Array:
        return super().sum(self.weights.reshape(-1, *[1] * (values.ndim - 1)) * values)

    def covariance(self) -> Array:
        centred = self.rows - self.layout.by_row(self.means)
        return self.mean(outer(centred, centred))


def weighted(groups: Groups, weights: Array) -> WeightedGroups:
    """The groups, with their moments taken anew."""
    layout = groups.layout
    unfitted = WeightedGroups(layout, groups.stacks, groups.sizes, groups.moments, weights)
    means = unfitted.mean(groups.rows)
    centred = groups.rows - layout.by_row(means)
    scatter = groups.mean(outer(scaled(weights, centred), centred)) if groups.dim <= FEW else None
    moments = Moments(means, jnp.zeros_like(means), unfitted.mean(dot(centred, centred)), scatter)
    return WeightedGroups(layout, groups.stacks, groups.sizes, moments, weights)
