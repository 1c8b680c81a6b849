"""The test of one sample's mean direction against a given one. Rows of zeros are padding, and count for nothing.

Each cluster gives the sum of its rows' tangent parts at the given direction, and their mean is zero under the null
hypothesis. So it is at the opposite direction too, which only the cosines can tell.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ..backend.random import RESAMPLES, Stream
from ..backend.sign_patterns import count_patterns, random_words, signed_sums
from ..calibration.resampler import Resampling, budget_of
from ..kernels.tails import f_tail
from ..kernels.vectors import Numbers, dot, quotient, scaled, tangent_part
from ..methods.plan import Outcome, Plan

FEWEST_FLIPPED = 8
"""With fewer clusters, flips have too few patterns to reach a level near 0.05, and an F test is taken instead."""

OPPOSITE_PENALTY = 10
"""The p-value for pointing away is multiplied by this, so that it adds at most a tenth to the level, and that only for
data with next to no direction."""


class _Sums(Plan):
    direction: Any
    axial: bool
    cluster: Any  # (n,): each row's, numbered from 0
    weights: Any = None  # (n,)

    def sums(self, x: Array) -> tuple[Array, Array, Array]:
        """Of each cluster: its tangent vector, its pull towards the direction, and whether it holds any row."""
        cosine, length = dot(x, self.direction), dot(x, x)
        tangent = tangent_part(x, self.direction)
        if self.axial:
            tangent, cosine = scaled(cosine, tangent), cosine**2 - length / x.shape[1]
        if self.weights is not None:
            tangent, cosine = scaled(self.weights, tangent), self.weights * cosine
        tangent, cosine, length = (jax.ops.segment_sum(v, self.cluster, len(x)) for v in (tangent, cosine, length))
        return tangent, cosine, length > 0


class ApproximatePlan(_Sums):
    """The p-value of an F distribution, with Huynh and Feldt's degrees of freedom for an elongated sample.

    Its outcome's `location` is the p-value for pointing away, which `either` joins to that of the tangent parts.
    """

    def evaluate(self, x: Any, stream: Stream | None = None) -> Outcome:
        tangents, cosines, is_held = self.sums(x)
        n, free, total = is_held.sum(dtype=x.dtype), x.shape[1] - 1, tangents.sum(axis=0)
        residuals = jnp.where(is_held[:, None], tangents - total / n, 0)
        tall = residuals if free < len(x) else residuals.T
        within = (residuals**2).sum()
        rank = quotient(within**2, (jnp.matmul(tall.T, tall, precision="highest") ** 2).sum())
        df = jnp.clip((n * rank - 2) / jnp.maximum(n - 1 - rank, 1e-6), 1, free)
        sideways = f_tail(_ratio(dot(total, total), within, n), df, df * (n - 1))
        scatter = jnp.where(is_held, (cosines - cosines.sum() / n) ** 2, 0).sum()
        away = f_tail(_ratio(cosines.sum() ** 2, scatter, n), jnp.ones_like(n), n - 1) / 2
        away = jnp.where(cosines.sum() < 0, away, 1 - away)
        return Outcome(_statistic(total, (tangents**2).sum()), away, sideways)


class FlippedSumsPlan(Resampling):
    """Each resample flips the signs of the clusters' tangent vectors."""

    plan: ApproximatePlan

    def start(self, x: Any, stream: Stream) -> tuple[Outcome, tuple[Array, Array]]:
        return self.plan.evaluate(x), (self.plan.sums(x)[0], stream.branch(RESAMPLES)[0])

    def statistics(self, state: tuple[Array, Array], numbers: Array) -> Array:
        tangents, key = state
        if self.budget.enumerated:
            tangents = tangents[: self.budget.count.bit_length() + 1]
        words = numbers[None] if self.budget.enumerated else random_words(key, numbers, len(tangents))
        return _statistic(signed_sums(tangents, words).T, (tangents**2).sum())


def direction_plan(
    direction: np.ndarray,
    axial: bool,
    cluster: np.ndarray,
    n_resamples: int,
    settled_above: float | None = None,
    weights: np.ndarray | None = None,
) -> Plan:
    plan, n_clusters = ApproximatePlan(direction, axial, cluster.astype(np.int32), weights), int(cluster.max()) + 1
    if n_clusters < FEWEST_FLIPPED:
        return plan
    count = min(count_patterns(min(n_clusters, 32)) - 1, n_resamples)
    numbers = len(cluster) // 4 + len(direction)
    return FlippedSumsPlan(budget_of(count, numbers, count == count_patterns(n_clusters) - 1, settled_above), plan)


def either(sideways: Numbers, away: Numbers) -> Numbers:
    """The test's p-value, from that of lying to one side and that of pointing away."""
    return sideways.clip(max=OPPOSITE_PENALTY * away)


def _statistic(total: Array, square: Array) -> Array:
    """The paper's Q for one group. It tends to χ² with k - 1 degrees of freedom if the group is round."""
    return (total.shape[-1] - 1) * quotient(dot(total, total), square)


def _ratio(between: Array, within: Array, n: Array) -> Array:
    return jnp.where(between > 0, between * (n - 1) / (n * within), 0)
