"""From rows to their residuals from the null hypothesis, in the flat space of a chart.

As in the paper, a preliminary estimate under the null hypothesis comes from mean directions, and the method's central
sequences and slopes are taken there. With several factors that estimate is one direction a cell.
"""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from ..backend.pytree import Immutable
from ..kernels.axes import doubled
from ..kernels.groups import Groups, from_rows
from ..kernels.moments import is_constant
from ..kernels.vectors import dot, safe_sqrt, scaled, unit
from ..methods.plan import Plan
from . import wald
from .algebra import less_fit, product, shares, solve
from .carrying import Caution, carried
from .chart import Chart, circle_chart, sphere_chart, step_towards
from .comparison import Comparison
from .geometry import Geometry, cancels
from .scoring import scored, shortfall
from .weighted_groups import weighted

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
    values: Array  # each cluster's mean in each of its cells, (kinds, members, width, k - 1)
    diffuse: Array  # whether a cell lies so near uniform that it has no clear direction


def residuals(model: Model, x: Array) -> Residuals:
    """For rows x, (N, k): each row's term of the central sequence, over its cell's slope.

    They are NaN if a cell has no direction at all, or no spread.
    """
    comparison, geometry = model.comparison, model.geometry
    groups, caution = _cells(model, x)
    by_row, centres = groups.layout.by_row, geometry.centres(groups)
    slopes = geometry.slopes(groups, centres)
    is_diffuse = geometry.is_diffuse(slopes, groups).any()
    is_undefined = (cancels(slopes) | (is_constant(groups.moments.spread) & (comparison.links is None))).any()
    if groups.dim == 2:
        chart: Chart = circle_chart(centres, comparison.roughness, comparison.levels)
    else:
        base = geometry.common(centres)
        centres = geometry.facing(centres, base)
        chart = sphere_chart(centres, base)

    def by_cluster(terms: Array, slopes: Array, at: Array) -> Array:
        """The rows' tangent vectors at `at`, as the clusters' mean changes of their cells' coordinates."""
        changes = chart.flatten(terms, by_row(at), by_row(centres))
        return _cluster_means(comparison, scaled(by_row(1 / slopes), changes))

    deviations = by_cluster(geometry.pull(groups.rows, by_row(centres)), slopes, centres)
    # Far from a cell its terms shrink again, and an opposite cell would look like an equal one.
    theta = step_towards(centres, chart.point(_null_fit(comparison, chart.coordinates, deviations)), geometry.reach)
    terms, slopes = scored(model.plan, groups, theta, centres, geometry)
    if comparison.is_factorial:
        terms += by_row(scaled(slopes, shortfall(theta, centres, geometry)))
    values = by_cluster(terms, slopes, theta)
    values = values if caution is None else _limited(comparison, values, caution)
    return Residuals(jnp.where(is_undefined, jnp.nan, values), is_diffuse)


def _cells(model: Model, x: Array) -> tuple[Groups, Caution | None]:
    """The rows in their cells, and any caution that carrying them calls for."""
    rows, links = model.comparison.rows, model.comparison.links
    x = doubled(unit(x)) if model.doubles else unit(x)
    x, caution = (x, None) if links is None else carried(x, rows, links, model.geometry)
    groups = from_rows(rows.layout, x, jnp.asarray(rows.sizes))
    return groups if rows.weight is None else weighted(groups, jnp.asarray(rows.weight)), caution


def _limited(comparison: Comparison, values: Array, caution: Caution) -> Array:
    """The residuals, with a part of the cells' fit taken out."""
    statistic, kinds = wald.statistic(comparison, values), comparison.kinds
    exceeds = caution.share**2 * statistic > caution.ceiling
    kept = safe_sqrt(jnp.where(exceeds, caution.ceiling, caution.share**2) / jnp.where(exceeds, statistic, 1))
    return less_fit(kinds, values, (1 - kept) * product(kinds.hat, values.sum(axis=1), 2))


def _cluster_means(comparison: Comparison, values: Array) -> Array:
    """(kinds, members, width, d), from (N, d)."""
    rows, shape = comparison.rows, (*comparison.kinds.members.shape, comparison.kinds.cells.shape[1])
    return jax.ops.segment_sum(scaled(rows.share, values), rows.slot, math.prod(shape)).reshape(*shape, -1)


def _null_fit(comparison: Comparison, coordinates: Array, deviations: Array) -> Array:
    """The nearest coordinates, (m, d), with Lη = 0, where a precise cell moves less than a noisy one.

    `deviations` are the clusters' from `coordinates`, in the shape of the residuals.
    """
    kinds, contrast = comparison.kinds, jnp.asarray(comparison.contrast)
    # Only where clusters have effects of their own and lack some cells is this not zero.
    correction = product(kinds.hat, deviations.sum(axis=1), 2)
    errors = shares(kinds.hat, less_fit(kinds, deviations, correction))
    variance = dot(errors, errors).sum(axis=(1, 2))
    freedom = (comparison.n_clusters - 1) * coordinates.shape[1]
    variance *= comparison.n_clusters / (comparison.n_clusters - 1) * (1 + _CAUTION / freedom)
    variance += _LEAST_VARIANCE * variance.max() + jnp.finfo(variance.dtype).eps ** 2
    estimate = coordinates + correction
    multipliers = solve(product(contrast, scaled(variance, contrast.T)), product(contrast, estimate))
    return estimate - scaled(variance, product(contrast.T, multipliers))
