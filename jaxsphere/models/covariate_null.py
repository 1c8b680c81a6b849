"""The rows of a regression as the null hypothesis of one term sees them: their residuals, precisions and levers."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from ..backend.angles import cos_and_sin
from ..kernels.vectors import dot, norm, outer, quotient, safe_sqrt, scaled, tangent_part, to_pole, unit
from .algebra import product, solve
from .covariate_fit import Fit, Regressors, Seen, in_chart, row_slopes, seen_from

_MOST_PRECISION = 3.0
"""A row counts from a third to three times as much as a typical one. With 2 or 5, power changes by 0.03 at most."""
_RIDGE = 0.05
"""For a factor, the squared effect is all but one of the columns. This share of its size keeps it apart from them."""
_LEAST_INFORMATION = 1e-4
"""Means that all lie at right angles to the base say nothing of its place across their way."""


class Null(NamedTuple):
    residuals: Array  # (n, k - 1)
    precisions: Array  # v, (n,)
    inverse: Array  # B = (X'W diag(v × slopes) X)⁻¹, (p, p)
    levers: Array  # v X B L', (n, q)
    effects: Array  # each row's part in the effect, (n, q, k - 1). On the circle it is its lever times its residual.


def under_null(model: Regressors, fit: Fit, contrast: Array, finds_precisions: Array) -> Null:
    """From the nearest means that have Lβ = 0.

    Far from a row its pull shrinks again, and a wide effect would look like none. So no mean moves beyond `reach`.
    """
    coefficients, dim, reach = in_chart(fit.coefficients, fit.base), len(fit.base), model.geometry.reach
    moves = product(model.basis, _excess(fit.inverse, contrast, coefficients))
    offsets = product(model.basis, coefficients) - scaled(reach / jnp.maximum(norm(moves), reach), moves)
    seen = seen_from(model.geometry, to_pole(fit.rows, fit.base), offsets)
    distances = safe_sqrt(1 - row_slopes(model.geometry, seen.cosine, dim))
    precisions = jnp.where(finds_precisions, _precisions(model, distances, contrast), 1)

    weights = model.weights * precisions
    inverse = _inverse(jnp.asarray(model.basis), weights * fit.slopes)
    levers = scaled(precisions, product(model.basis, product(inverse, contrast.T)))
    # These means are the nearest for rows that count alike, so only what the precisions add has still to be fitted.
    change = product(inverse, model.project(scaled(precisions - 1, seen.flat)))
    pulls = seen.flat - scaled(fit.slopes, product(model.basis, change - _excess(inverse, contrast, change)))
    effects = outer(levers, pulls)
    if dim > 2:
        effects = _curved_effects(model, seen, offsets, pulls, precisions, fit.slopes, contrast)
        effects *= jnp.sqrt(_variance(model, levers))
    return Null(pulls, precisions, inverse, levers, effects)


def _precisions(model: Regressors, distances: Array, contrast: Array) -> Array:
    """One over each row's variance, by a log-linear trend in the rows' distances from their null means.

    No flip changes a distance, so these weights cost no level. The trend is shrunk by its own error, as James and
    Stein's estimate is: where the spread is constant, the rows count all but alike.
    """
    excess = quotient(distances, dot(jnp.asarray(model.weights), distances)) - 1
    # A true effect also lengthens the distances, where its columns are large. That is no part of the trend.
    columns = product(model.basis, contrast.T)
    effect = dot(columns, columns)
    shared = model.project(effect)
    rest = effect - product(model.basis, shared)
    rest /= (model.weights * rest**2).sum() + _RIDGE * shared[0] ** 2
    shares = model.by_cluster(scaled(excess, model.basis[:, 1:] - rest[:, None] * shared[1:]))
    trend = model.project(excess)[1:] - (model.weights * excess * rest).sum() * shared[1:]
    signal, noise = dot(trend, trend), dot(shares, shares).sum()
    trend *= quotient(jnp.maximum(signal - noise, 0), signal)
    return jnp.exp(-2 * product(model.basis[:, 1:], trend)).clip(1 / _MOST_PRECISION, _MOST_PRECISION)


def _curved_effects(
    model: Regressors, seen: Seen, offsets: Array, pulls: Array, precisions: Array, slopes: Array, contrast: Array
) -> Array:
    """Each row's part in the effect beyond the circle, scaled so that all coordinates have one variance.

    Across its way from the base, a mean follows a slope by less than in the flat chart, and the base by the cosine of
    its angle. So moving the base bends a long arc of means, and the chart's own columns would credit that bend to any
    term that is confounded with the arc. The arc's direction and those across it therefore have columns of their own.
    """
    way, basis = unit(offsets), jnp.asarray(model.basis)
    arc = unit(product(model.weights * dot(offsets, offsets[seen.angle.argmax()]), offsets)[0])
    across = scaled(seen.shrinkage, basis).at[:, 0].set(cos_and_sin(seen.angle)[0])

    def levers(share_along: Array) -> Array:
        columns = across + scaled(share_along, basis - across)
        inverse = _inverse(columns, model.weights * precisions * slopes, _LEAST_INFORMATION)
        found = scaled(precisions, product(columns, product(inverse, contrast.T)))
        return found / jnp.sqrt(_variance(model, found))

    unstretched = pulls + scaled(1 / seen.stretch - 1, tangent_part(pulls, way))
    aside, on_arc = tangent_part(unstretched, arc), dot(way, arc) ** 2
    return outer(levers(on_arc), unstretched - aside) + outer(levers((1 - on_arc) / (len(arc) - 1)), aside)


def _variance(model: Regressors, levers: Array) -> Array:
    """Of an effect, if the rows' pulls have a variance of one. The statistic pools it over the coordinates."""
    return (model.weights**2 * dot(levers, levers)).sum()


def _inverse(columns: Array, weights: Array, ridge: float = 0) -> Array:
    identity = jnp.eye(columns.shape[1], dtype=columns.dtype)
    return solve(product(columns.T, scaled(weights, columns)) + ridge * identity, identity)


def _excess(inverse: Array, contrast: Array, coefficients: Array) -> Array:
    """The least change that takes coefficients to Lβ = 0."""
    lever = product(inverse, contrast.T)
    return product(lever, solve(product(contrast, lever), product(contrast, coefficients)))
