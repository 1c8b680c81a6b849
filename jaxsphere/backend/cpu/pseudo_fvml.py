"""The pseudo-FvML test about the pooled mean, for a batch of moments in few dimensions.

It is a hundred operations on a few numbers. With each coordinate an array (m, B), they are vectorised across the batch.
"""

import functools
import operator
from typing import Any

import jax.numpy as jnp
from jax import Array

from .fusion import together
from .sums import dot_by_coordinate


def about_pooled_mean(sizes: Array, moments: Any, correction: bool) -> tuple[Array, Array]:
    """The tuned `methods.pseudo_fvml._about_pooled_mean`."""
    sizes, anchor, offset, spread, scatter = (x.T for x in (sizes, *moments))
    eps, dim, dot = jnp.finfo(spread.dtype).eps, len(offset), dot_by_coordinate

    def pooled(values: Array) -> Array:
        return functools.reduce(operator.add, sizes * values) if len(sizes) <= 4 else (sizes * values).sum(axis=0)

    means = [a + o for a, o in zip(anchor, offset, strict=True)]
    resultant = list(map(pooled, means))
    length = jnp.sqrt(dot(resultant, resultant))
    theta = together(*(jnp.where(length <= 4 * eps * sizes.sum(axis=0), jnp.nan, c / length) for c in resultant))

    near = [(a - p) + o for a, o, p in zip(anchor, offset, theta, strict=True)]
    tangent = [c - dot(near, theta) * p for c, p in zip(near, theta, strict=True)]
    cosine, cosine_variance = dot(means, theta), jnp.maximum(dot([dot(row, theta) for row in scatter], theta), 0)
    behind = jnp.minimum(cosine, 0) * correction
    opposition = behind**2 / jnp.where(behind < 0, jnp.maximum(cosine_variance, eps * spread + eps**2), 1)
    precision = 1 / (dot(tangent, tangent) + spread - cosine_variance)
    slope, precision, opposition, *tangent = together(cosine - behind, precision, opposition, *tangent)

    weight = pooled(slope * slope * precision)
    shift = together(*(pooled(slope * precision * c) / jnp.where(weight == 0, 1, weight) for c in tangent))
    residual = [c - slope * mu for c, mu in zip(tangent, shift, strict=True)]
    return pooled((dim - 1) * dot(residual, residual) * precision + opposition), jnp.stack(theta, axis=-1)
