"""From rows to their residuals from the null hypothesis, in the flat space of a chart.

As in the paper, a preliminary estimate under the null hypothesis comes from mean directions, and the method's central
sequences and slopes are taken there. With several factors that estimate is one direction a cell.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ..backend.contraction import contract, solve
from ..backend.groups import Groups, from_slabs, is_constant
from ..backend.pytree import Immutable
from ..backend.vectors import dot
from ..kernels.axes import doubled
from ..methods.plan import Plan
from .carrying import carried
from .chart import Chart, circle_chart, sphere_chart, step_towards
from .comparison import Comparison
from .geometry import Geometry, cancels
from .scoring import scored, shortfall


class Model(Immutable):
    """All of a term's test but the data."""

    comparison: Comparison
    plan: Plan
    geometry: Geometry
    doubles: bool  # the rows are axes on the circle, and the plan tests twice their angles


def residuals(model: Model, x: Array) -> Array:
    """Each cluster's mean residual in each of its cells, (k - 1, members, kinds, width, B), for rows x, (k, n, B).

    A residual is the row's term of the central sequence, over its cell's slope. All are NaN for a data set in which a
    cell has no direction or no spread.
    """
    comparison, geometry = model.comparison, model.geometry
    groups = _cells(model, x)
    centres = geometry.centres(groups)
    slopes = geometry.slopes(groups, centres)
    if groups.dim == 2:
        chart: Chart = circle_chart(centres, comparison.roughness)
    else:
        base = geometry.common(centres)
        centres = geometry.facing(centres, base)
        chart = sphere_chart(centres, base)
    undefined = cancels(slopes) | (is_constant(groups.moments.spread) & (comparison.links is None))

    def by_cluster(terms: list[Array], slopes: Array, at: Array) -> Array:
        """Tangent vectors at `at`, slab by slab, as the clusters' mean changes of their cells' coordinates."""
        parts = zip(terms, *map(groups.layout.split, (slopes, at, centres)), strict=True)
        return _cluster_means(comparison, [chart.flatten(term, a, c) / slope for term, slope, a, c in parts])

    pulls = list(map(geometry.pull, groups.slabs, groups.layout.split(centres)))
    null = _null_fit(comparison, chart.coordinates, by_cluster(pulls, slopes, centres))
    # Far from a cell its terms shrink again, and an opposite cell would look like an equal one.
    theta = step_towards(centres, chart.point(null), geometry.reach)
    terms, slopes = scored(model.plan, groups, theta, centres, geometry)
    if comparison.is_factorial:
        additions = groups.layout.split(slopes * shortfall(theta, centres, geometry))
        terms = [term + addition[:, None] for term, addition in zip(terms, additions, strict=True)]
    return jnp.where(undefined.any(axis=0), jnp.nan, by_cluster(terms, slopes, theta))


def _cells(model: Model, x: Array) -> Groups:
    rows, links = model.comparison.rows, model.comparison.links
    x = x[:, rows.source]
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
    means = jax.ops.segment_sum(jnp.moveaxis(values * rows.share[:, None], 1, 0), rows.slot, int(np.prod(shape)))
    return jnp.moveaxis(means, 0, 1).reshape(len(values), *shape, -1)


def _null_fit(comparison: Comparison, coordinates: Array, deviations: Array) -> Array:
    """The nearest coordinates, (d, m, B), with Lη = 0, where a precise cell moves less than a noisy one.

    `deviations` are the clusters' from `coordinates`, in the shape of the residuals.
    """
    kinds, contrast = comparison.kinds, comparison.contrast[..., None]

    def shares(values: Array) -> Array:
        """H_u times each cluster's values, (d, members, kinds, m, B)."""
        return contract(kinds.hat[..., None], values[:, :, :, None], axis=-2)

    # Only where clusters have effects of their own and lack some cells is this not zero.
    correction = shares(deviations).sum(axis=(1, 2))
    errors = shares(deviations - kinds.present[..., None, None] * correction[:, None, kinds.cells])
    variance = dot(errors, errors).sum(axis=(0, 1))
    variance += 1e-6 * variance.max(axis=0) + jnp.finfo(variance.dtype).eps ** 2

    estimate = coordinates + correction
    effect = contract(contrast, estimate[:, None], axis=-2)
    multipliers = solve(contract(contrast[:, None] * contrast, variance, axis=-2), effect)
    return estimate - variance * contract(contrast, multipliers[:, :, None], axis=-3)
