"""Scores chosen for a group from its angles.

Under the null hypothesis signs are independent of angles, so a choice that sees only angles keeps the level.
"""

import jax
import jax.numpy as jnp
from jax import Array, lax

from ..backend.groups import row_sum
from ..kernels.polar import Polar
from ..laws.contaminated import Contaminated
from ..laws.families import FvML, Logistic, SphericalCauchy
from .scores import Scores


def candidates(dim: int) -> list[Scores]:
    """The shapes that compete with FvML scores: heavy tails, outliers, a ring, and plain signs."""
    outliers = [Contaminated(FvML(kappa * (dim - 1)), share) for kappa, share in ((20, 0.04), (20, 0.1), (50, 0.2))]
    return ["sign", SphericalCauchy(0.9), Logistic(2, 1), *outliers]


def blend(tables: Array, view: Polar, mask: Array, dim: int) -> Array:
    """Average the tables, (candidates, rows, g, B), with most weight on those of highest estimated efficacy.

    Integration by parts turns the cross-information into E[dK/dα + (k-2) K cot α], which needs no density score.
    The derivative is the slope of K against the sorted angles, across a window of ranks.
    """
    length, size = len(mask), mask.sum(axis=0)
    angle = -jnp.sort(jnp.where(mask, -lax.stop_gradient(view.angle), 1), axis=0)
    rank = jnp.arange(length)[:, None, None]
    reach = jnp.ceil(0.6 * jnp.sqrt(size)).astype(rank.dtype)
    far, near = jnp.clip(rank - reach, 0, size - 1), jnp.clip(rank + reach, 0, size - 1)

    def across(values: Array) -> Array:
        return jnp.take_along_axis(values, far, axis=0) - jnp.take_along_axis(values, near, axis=0)

    # The floors keep ties, and one observation next to the pole, from deciding alone.
    typical = row_sum(jnp.where(mask, jnp.sin(angle), 0)) / size
    density = (1 - 1 / jnp.maximum(near - far, 2)) / jnp.maximum(
        across(angle), 0.2 * typical * (near - far) / size + 1e-12
    )
    cotangent = jnp.cos(angle) / jnp.maximum(jnp.sin(angle), 0.5 * typical / jnp.sqrt(size) + 1e-12)

    def efficacy(table: Array) -> Array:
        table = jnp.where(mask, table[:length], 0)
        information = row_sum(jnp.where(mask, across(table) * density + (dim - 2) * cotangent * table, 0))
        return information / jnp.sqrt(row_sum(table**2))

    efficacies = jax.vmap(efficacy)(tables)
    relative = efficacies / jnp.maximum(jnp.abs(efficacies).max(axis=0), 1e-30)
    # Estimates are noisy in small groups, where a broad average loses less than a wrong choice.
    # They are noisiest for diffuse groups, so the first candidate, FvML, starts ahead there.
    lead = (jnp.arange(len(tables)) == 0)[:, None, None] * 9 * typical**4
    weights = jax.nn.softmax(0.1 * size * relative + lead, axis=0).astype(tables.dtype)
    return (weights[:, None] * tables).sum(axis=0)
