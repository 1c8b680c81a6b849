"""Scores chosen for a group from its angles.

Under the null hypothesis signs are independent of angles, so a choice that sees only angles keeps the level.
"""

import jax
import jax.numpy as jnp
from jax import Array, lax

from ..laws.contaminated import Contaminated
from ..laws.families import FvML, Logistic, SphericalCauchy
from .scores import Scores


def candidates(dim: int) -> list[Scores]:
    """The shapes that compete with FvML scores: heavy tails, outliers, a ring, and plain signs."""
    outliers = [Contaminated(FvML(kappa * (dim - 1)), share) for kappa, share in ((20, 0.04), (20, 0.1), (50, 0.2))]
    return ["sign", SphericalCauchy(0.9), Logistic(2, 1), *outliers]


def blend(tables: Array, angles: Array, size: Array, dim: int) -> Array:
    """Average the tables, (candidates, rows), with most weight on those of highest estimated efficacy.

    Integration by parts turns the cross-information into E[dK/dα + (k-2) K cot α], which needs no density score.
    The derivative is the slope of K against the sorted angles, across a window of ranks.
    """
    length, size = len(angles), size.astype(jnp.int32)
    rank = jnp.arange(length, dtype=jnp.int32)
    mask = rank < size
    angle = -jnp.sort(jnp.where(mask, -lax.stop_gradient(angles), 1))
    reach = jnp.ceil(0.6 * jnp.sqrt(size)).astype(rank.dtype)
    far, near = jnp.clip(rank - reach, 0, size - 1), jnp.clip(rank + reach, 0, size - 1)

    def across(values: Array) -> Array:
        return values[far] - values[near]

    # The floors keep ties, and one observation next to the pole, from deciding alone.
    typical = jnp.sum(jnp.where(mask, jnp.sin(angle), 0)) / size
    density = (1 - 1 / jnp.maximum(near - far, 2)) / jnp.maximum(
        across(angle), 0.2 * typical * (near - far) / size + 1e-12
    )
    cotangent = jnp.cos(angle) / jnp.maximum(jnp.sin(angle), 0.5 * typical / jnp.sqrt(size) + 1e-12)

    def efficacy(table: Array) -> Array:
        table = jnp.where(mask, table[:length], 0)
        information = jnp.sum(jnp.where(mask, across(table) * density + (dim - 2) * cotangent * table, 0))
        return information / jnp.sqrt(jnp.sum(table**2))

    efficacies = jax.vmap(efficacy)(tables)
    relative = efficacies / jnp.maximum(jnp.abs(efficacies).max(), 1e-30)
    # Estimates are noisy in small groups, where a broad average loses less than a wrong choice.
    # They are noisiest for diffuse groups, so the first candidate, FvML, starts ahead there.
    lead = (jnp.arange(len(tables)) == 0) * 9 * typical**4
    weights = jax.nn.softmax(0.1 * size * relative + lead).astype(tables.dtype)
    return (weights[:, None] * tables).sum(axis=0)
