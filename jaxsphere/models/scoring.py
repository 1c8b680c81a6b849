"""A method's central sequence as displacements: each row's term over its cell's slope."""

import jax.numpy as jnp
from jax import Array

from ..kernels.groups import Groups
from ..kernels.polar import polar
from ..kernels.vectors import dot, scaled
from ..methods.plan import Plan
from .geometry import Geometry
from .weighted_groups import WeightedGroups

# `examples/designs.py` measures the levels that these constants are for.
_TRUSTED_FREEDOM = 15
"""At this many tangent coordinates in a cell, n (k-1), its own slope counts for half. With none of the other half, rank
tests have levels down to 0.03; with much more of it, outliers in a cell of six take them above 0.06."""
_LEAST_SLOPE = 0.05
"""The share of the best cell's that stands in for a slope of zero, from a line search without a crossing."""
_CURVATURE = 1.5
"""How much of `shortfall` to make up on the circle. At zero, four cells of 15 with κ = 1 have a level of 0.033."""


def scored(plan: Plan, groups: Groups, theta: Array, centres: Array, geometry: Geometry) -> tuple[Array, Array]:
    """The rows' terms about `theta`, (N, k), and slopes, (m,), such that terms / slopes are angles.

    The slopes are those at the cells' own `centres`, which stay positive however far off `theta` is.
    """
    terms, _, slopes = plan.scored(groups, theta)
    pilot = geometry.slopes(groups, centres) * _regression(groups, terms, theta, geometry)
    if isinstance(groups, WeightedGroups):  # a line search knows no weights
        return terms, pilot
    ratio = slopes / jnp.cos(geometry.turns * polar(centres, theta).angle) / pilot
    return terms, pilot * _steadied(ratio, groups)


def shortfall(theta: Array, centres: Array, geometry: Geometry) -> Array:
    """What to add to the displacements of a factorial design's cells, (m, k), for the sphere's curvature.

    A cell's terms grow only as the sine of its angle from `theta`. A null fit with a direction for each cell lays its
    misfit on the most diffuse one, where that loses most. Only one of the k - 1 tangent directions is concerned.
    """
    view = polar(centres, theta)
    lost = view.angle - jnp.sin(geometry.turns * view.angle) / geometry.turns
    return scaled(_CURVATURE / (theta.shape[1] - 1) * lost, view.signs)


def _regression(groups: Groups, terms: Array, theta: Array, geometry: Geometry) -> Array:
    """The coefficient of the terms on the pulls, (m,). It turns the pulls' slope into the terms', under FvML."""
    pulls = geometry.pull(groups.rows, groups.seen_by_rows(theta))
    # A cell that lies at θ itself has terms of zero, whatever they are divided by.
    cross, square = jnp.abs(groups.sum(dot(terms, pulls))), groups.sum(dot(pulls, pulls))
    return jnp.where(cross > 0, cross / jnp.where(cross > 0, square, 1), 1)


def _steadied(ratio: Array, groups: Groups) -> Array:
    """Each cell's slope over its pilot, drawn towards that of all cells. Searched slopes are erratic in a few rows."""
    best = ratio.max()
    logarithm = jnp.log(jnp.maximum(ratio / jnp.where(best > 0, best, 1), _LEAST_SLOPE))
    freedom = groups.sizes * (groups.dim - 1)
    pooled = (freedom * logarithm).sum() / freedom.sum()
    return jnp.exp((logarithm - pooled) * freedom / (freedom + _TRUSTED_FREEDOM))
