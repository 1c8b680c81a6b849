"""From rows to their residuals from the null hypothesis, in the flat space of a chart.

As in the paper, a preliminary estimate under the null hypothesis comes from mean directions, and the method's central
sequences and slopes are taken there. With several factors that estimate is one direction a cell.
"""

import math
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from ..backend.contraction import contract, leading_sum, linear_map, solve, weighted_sums
from ..backend.fusion import stored
from ..backend.groups import Groups, from_slabs, is_constant
from ..backend.pytree import Immutable
from ..backend.vectors import dot, unit
from ..kernels.axes import doubled
from ..methods.plan import Plan
from .carrying import carried
from .chart import Chart, circle_chart, sphere_chart, step_towards
from .comparison import Comparison
from .geometry import Geometry, cancels
from .scoring import scored, shortfall

_CAUTION = 4
"""A few clusters can agree by chance, and their cell would pass for precise. So its variance is raised by this many
parts in its degrees of freedom. Without that, 3 sites against 10 have a level of 0.10."""
_LEAST_VARIANCE = 1e-6
"""The share of the largest variance that a cell has at least, so that the fit can be solved for."""


class Model(Immutable):
    """All of a term's test but the data."""

    comparison: Comparison
    plan: Plan
    geometry: Geometry
    doubles: bool  # the rows are axes on the circle, and the plan tests twice their angles


class Residuals(NamedTuple):
    values: Array  # each cluster's mean in each of its cells, (k - 1, members, kinds, width, B)
    diffuse: Array  # (B,): whether a cell lies so near uniform that it has no clear direction


def residuals(model: Model, x: Array) -> Residuals:
    """For rows x, (k, n, B): each row's term of the central sequence, over its cell's slope.

    They are NaN for a data set in which a cell has no direction at all, or no spread.
    """
    comparison, geometry = model.comparison, model.geometry
    groups = _cells(model, x)
    centres = stored(geometry.centres(groups))
    slopes = stored(geometry.slopes(groups, centres))
    diffuse = geometry.is_diffuse(slopes, groups).any(axis=0)
    if groups.dim == 2:
        chart: Chart = circle_chart(centres, comparison.roughness)
    else:
        base = stored(geometry.common(centres))
        centres = geometry.facing(centres, base)
        chart = sphere_chart(centres, base)
    undefined = cancels(slopes) | (is_constant(groups.moments.spread) & (comparison.links is None))

    def flatten(tangent: Array, slope: Array, at: Array, centre: Array) -> Array:
        return chart.flatten(tangent, at, centre) / slope

    def by_cluster(terms: list[Array], slopes: Array, at: Array) -> Array:
        """Tangent vectors at `at`, slab by slab, as the clusters' mean changes of their cells' coordinates."""
        flat = [
            linear_map(flatten, *part)
            for part in zip(terms, *map(groups.layout.split, (slopes, at, centres)), strict=True)
        ]
        return stored(_cluster_means(comparison, stored(flat)))

    pulls = list(map(geometry.pull, groups.slabs, groups.layout.split(centres)))
    null = _null_fit(comparison, chart.coordinates, by_cluster(pulls, slopes, centres))
    # Far from a cell its terms shrink again, and an opposite cell would look like an equal one.
    theta = stored(step_towards(centres, stored(chart.point(stored(null))), geometry.reach))
    terms, slopes = stored(scored(model.plan, groups, theta, centres, geometry))
    if comparison.is_factorial:
        additions = groups.layout.split(slopes * shortfall(theta, centres, geometry))
        terms = [term + addition[:, None] for term, addition in zip(terms, additions, strict=True)]
    return Residuals(jnp.where(undefined.any(axis=0), jnp.nan, by_cluster(terms, slopes, theta)), diffuse)


def _cells(model: Model, x: Array) -> Groups:
    rows, links = model.comparison.rows, model.comparison.links
    x = stored(stored(x)[:, rows.source])
    x = stored(unit(x))
    x = doubled(x, jnp.eye(2, 1, dtype=x.dtype)[..., None]) if model.doubles else x
    x = x if links is None else carried(x, rows, links, model.geometry)
    shapes = [(length, len(members)) for members, length in zip(*rows.layout, strict=True)]
    parts = jnp.split(x, np.cumsum(np.prod(shapes, axis=1))[:-1], axis=1)
    slabs = [part.reshape(len(x), *shape, -1) for part, shape in zip(parts, shapes, strict=True)]
    return from_slabs(rows.layout, slabs, jnp.asarray(rows.sizes))


def _cluster_means(comparison: Comparison, slabs: list[Array]) -> Array:
    """(d, members, kinds, width, B), from (d, n, g, B) a slab."""
    rows, shape = comparison.rows, (*comparison.kinds.members.shape, comparison.kinds.cells.shape[1])
    values = jnp.concatenate([slab.reshape(len(slab), -1, slab.shape[-1]) for slab in slabs], axis=1)
    return weighted_sums(values, rows.share, rows.slot, math.prod(shape)).reshape(len(values), *shape, -1)


def _null_fit(comparison: Comparison, coordinates: Array, deviations: Array) -> Array:
    """The nearest coordinates, (d, m, B), with Lη = 0, where a precise cell moves less than a noisy one.

    `deviations` are the clusters' from `coordinates`, in the shape of the residuals.
    """
    kinds, contrast = comparison.kinds, comparison.contrast[..., None]

    def shares(values: Array) -> Array:
        """H_u times each cluster's values, (d, members, kinds, m, B)."""
        return contract(kinds.hat[..., None], values[:, :, :, None], axis=-2)

    # Only where clusters have effects of their own and lack some cells is this not zero.
    correction = shares(deviations.sum(axis=1, keepdims=True)).sum(axis=(1, 2))
    errors = shares(stored(deviations - kinds.present[..., None, None] * stored(correction[:, None, kinds.cells])))
    variance = leading_sum(dot(errors, errors), 2)
    freedom = (comparison.n_clusters - 1) * len(coordinates)
    variance *= comparison.n_clusters / (comparison.n_clusters - 1) * (1 + _CAUTION / freedom)
    variance += _LEAST_VARIANCE * variance.max(axis=0) + jnp.finfo(variance.dtype).eps ** 2

    estimate = coordinates + correction
    effect = contract(contrast, estimate[:, None], axis=-2)
    multipliers = solve(contract(contrast[:, None] * contrast, variance, axis=-2), effect)
    return estimate - variance * contract(contrast, multipliers[:, :, None], axis=-3)
