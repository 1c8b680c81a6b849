"""Estimates of the direction common to all groups. Each is (k,), and NaN where the groups cancel."""

import jax.numpy as jnp
from jax import Array, lax

from .groups import Groups
from .polar import polar
from .vectors import dot, norm, quotient, scaled, total, unit


def mean_direction(groups: Groups, weights: Array | float = 1.0) -> Array:
    """The direction of Σ w_i n_i X̄_i: the pooled mean direction by default."""
    weights = weights * groups.sizes
    resultant = total(scaled(weights, groups.means))
    cancels = norm(resultant) <= 4 * jnp.finfo(resultant.dtype).eps * total(weights)
    return jnp.where(cancels, jnp.nan, unit(resultant))


def or_first_group(theta: Array, groups: Groups) -> Array:
    """θ; or where the groups cancel, and any direction will do, that of the first."""
    return jnp.where(jnp.isnan(theta), groups.directions[0], theta)


def precisions(groups: Groups) -> Array:
    """(k-1) R̄ / B about each group's own mean: κ under FvML, and always the efficient weight of its mean."""
    return (groups.dim - 1) * groups.resultant / groups.sine_square(groups.directions)


def pooled_deficit(groups: Groups) -> Array:
    """1 - ΣR_i/n: the dispersion within the groups."""
    return groups.pooled(groups.deficit) / groups.sizes.sum()


def resultant_gap(groups: Groups, weights: Array | float = 1.0) -> tuple[Array, Array]:
    """Σ w_i R_i - |Σ w_i n_i X̄_i|, computed as a sum of squared chords, and the direction of the second sum."""
    theta = mean_direction(groups, weights)
    chord = groups.directions - or_first_group(theta, groups)
    return groups.pooled(weights * groups.resultant * dot(chord, chord)) / 2, theta


def spherical_median(groups: Groups) -> Array:
    """The point of least total arc length to the pooled observations, by Weiszfeld's iteration from their mean."""
    rows = groups.rows

    def improve(_: Array, theta: Array) -> Array:
        view = polar(rows, theta)
        weights = jnp.where(view.sine > 0, 1 / jnp.maximum(view.angle, 1e-13), 0)
        return unit(theta + quotient(total(groups.sum(view.signs)), total(groups.sum(weights))))

    theta = lax.fori_loop(0, 120 if rows.dtype == jnp.float64 else 40, improve, mean_direction(groups))
    # The median is often an observation, which the iteration only approaches: try the nearest one.
    nearest = rows[jnp.argmin(jnp.where(groups.is_data, norm(rows - theta), jnp.inf))]
    view = polar(rows, lax.stop_gradient(nearest))
    copies = (groups.is_data & (view.sine == 0) & (view.cosine > 0)).sum(dtype=rows.dtype)
    return jnp.where((norm(total(groups.sum(view.signs))) < copies - 1e-3) & ~jnp.isnan(theta), nearest, theta)
