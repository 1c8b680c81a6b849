"""A method's central sequence as displacements: each row's term over its cell's slope."""

import jax.numpy as jnp
from jax import Array

from ..backend.fusion import stored
from ..backend.groups import Groups, group_sum, row_sum
from ..backend.vectors import dot
from ..kernels.polar import polar
from ..methods.plan import Plan
from .geometry import Geometry

# `examples/designs.py` measures the levels that these constants are for.
_TRUSTED_FREEDOM = 15
"""At this many tangent coordinates in a cell, n (k-1), its own slope counts for half. With none of the other half, rank
tests have levels down to 0.03; with much more of it, outliers in a cell of six take them above 0.06."""
_LEAST_SLOPE = 0.05
"""The share of the best cell's that stands in for a slope of zero, from a line search without a crossing."""
_CURVATURE = 1.5
"""How much of `shortfall` to make up on the circle. At zero, four cells of 15 with κ = 1 have a level of 0.033."""


def scored(plan: Plan, groups: Groups, theta: Array, centres: Array, geometry: Geometry) -> tuple[list[Array], Array]:
    """The rows' terms about `theta`, (k, n, g, B) a slab, and slopes, (m, B), such that terms / slopes are angles.

    The slopes are those at the cells' own `centres`, which stay positive however far off `theta` is.
    """
    terms, _, slopes = plan._scored(groups, theta)
    pilot = geometry.slopes(groups, centres) * _regression(groups, list(terms), theta, geometry)
    ratio = slopes / jnp.cos(geometry.turns * polar(centres, theta).angle) / pilot
    return list(terms), pilot * _steadied(ratio, groups)


def shortfall(theta: Array, centres: Array, geometry: Geometry) -> Array:
    """What to add to the displacements of a factorial design's cells, (k, m, B), for the sphere's curvature.

    A cell's terms grow only as the sine of its angle from `theta`. A null fit with a direction for each cell lays its
    misfit on the most diffuse one, where that loses most. Only one of the k - 1 tangent directions is concerned.
    """
    view = polar(centres, theta)
    lost = view.angle - jnp.sin(geometry.turns * view.angle) / geometry.turns
    return _CURVATURE / (len(theta) - 1) * lost * view.signs


def _regression(groups: Groups, terms: list[Array], theta: Array, geometry: Geometry) -> Array:
    """The coefficient of the terms on the pulls, (m, B). It turns the pulls' slope into the terms', under FvML."""
    terms, pulls = stored((terms, list(map(geometry.pull, groups.slabs, groups.layout.split(theta)))))

    def products(vectors: list[Array]) -> Array:
        parts = zip(vectors, pulls, groups.masks, strict=True)
        return groups.layout.join([row_sum(stored(jnp.where(mask, dot(a, b), 0))) for a, b, mask in parts])

    # A cell that lies at θ itself has terms of zero, whatever they are divided by.
    cross, square = jnp.abs(products(terms)), products(pulls)
    return jnp.where(cross > 0, cross / jnp.where(cross > 0, square, 1), 1)


def _steadied(ratio: Array, groups: Groups) -> Array:
    """Each cell's slope over its pilot, drawn towards that of all cells. Searched slopes are erratic in a few rows."""
    best = ratio.max(axis=0)
    logarithm = jnp.log(jnp.maximum(ratio / jnp.where(best > 0, best, 1), _LEAST_SLOPE))
    freedom = groups.sizes * (groups.dim - 1)
    pooled = group_sum(freedom * logarithm) / freedom.sum()
    return jnp.exp((logarithm - pooled) * freedom / (freedom + _TRUSTED_FREEDOM))
