"""Estimates of the direction common to all groups. Each is (k, 1, B), and NaN where the groups cancel."""

import jax.numpy as jnp
from jax import Array, lax

from ..backend.groups import Groups, group_sum, row_sum
from ..backend.vectors import coordinatewise, dot, norm, unit
from .polar import polar


def mean_direction(groups: Groups, weights: Array | float = 1.0) -> Array:
    """The direction of Σ w_i n_i X̄_i: the pooled mean direction by default."""
    weights = weights * groups.sizes
    total = coordinatewise(lambda c: group_sum(weights * c), groups.means)
    cancels = norm(total) <= 4 * jnp.finfo(total.dtype).eps * group_sum(weights)
    return coordinatewise(lambda c: jnp.where(cancels, jnp.nan, c), unit(total))


def precisions(groups: Groups) -> Array:
    """(k-1) R̄ / B about each group's own mean: κ under FvML, and the efficient weight of its mean under any law."""
    return (groups.dim - 1) * groups.resultant / groups.sine_square(groups.directions)


def pooled_deficit(groups: Groups) -> Array:
    """1 - ΣR_i/n, (B,): the dispersion within the groups."""
    return group_sum(groups.sizes * groups.deficit)[0] / groups.sizes.sum()


def resultant_gap(groups: Groups, weights: Array | float = 1.0) -> tuple[Array, Array]:
    """Σ w_i R_i - |Σ w_i n_i X̄_i|, (B,), computed as a sum of squared chords, and the direction of the second sum."""
    theta = mean_direction(groups, weights)
    # Where the groups cancel, the gap is the same about any direction.
    about = jnp.where(jnp.isnan(theta), groups.directions[:, :1], theta)
    chord = coordinatewise(jnp.subtract, groups.directions, about)
    return group_sum(weights * groups.sizes * groups.resultant * dot(chord, chord))[0] / 2, theta


def spherical_median(groups: Groups) -> Array:
    """The point of least total arc length to the pooled observations, by Weiszfeld's iteration from their mean."""
    slabs = list(zip(groups.slabs, groups.masks, strict=True))

    def pooled(parts: list[Array]) -> Array:
        return group_sum(groups.layout.join([row_sum(part) for part in parts]))

    def pull(theta: Array) -> tuple[Array, Array, Array]:
        """The sum of the signs, the sum of the inverse sines, and the number of observations at θ."""
        views = [(polar(x, theta), mask) for x, mask in slabs]
        return (
            pooled([jnp.where(mask, view.signs, 0) for view, mask in views]),
            pooled([jnp.where(mask & (view.sine > 0), 1 / jnp.maximum(view.angle, 1e-13), 0) for view, mask in views]),
            pooled([(mask & (view.sine == 0) & (view.cosine > 0)).astype(theta.dtype) for view, mask in views]),
        )

    def improve(_: Array, theta: Array) -> Array:
        signs, weight, _ = pull(theta)
        return unit(theta + signs / jnp.where(weight > 0, weight, 1))

    theta = lax.fori_loop(0, 120 if groups.sizes.dtype == jnp.float64 else 40, improve, mean_direction(groups))

    # The median is often an observation, which the iteration only approaches: try the nearest one.
    rows = jnp.concatenate([x.reshape(groups.dim, -1, x.shape[-1]) for x, _ in slabs], axis=1)
    valid = jnp.concatenate([mask.reshape(-1, 1) for _, mask in slabs])
    index = jnp.argmin(jnp.where(valid, norm(rows - theta), jnp.inf), axis=0)
    nearest = jnp.take_along_axis(rows, index[None, None], axis=1)
    signs, _, count = pull(lax.stop_gradient(nearest))
    return jnp.where((norm(signs) < count - 1e-3) & ~jnp.isnan(theta), nearest, theta)
