"""Tests of uniformity, for one sample of independent rows.

A row's length is its weight, so rows of zeros are padding. The null distributions are those for given weights.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ..backend.random import RESAMPLES, Stream, word_and_sign
from ..calibration.resampler import Resampling, budget_of
from ..kernels.chords import chord_sums, chords, uniform_chord
from ..kernels.tails import chi_square_tail, normal_tail
from ..kernels.vectors import Numbers, dot, norm, outer, quotient, scaled, unit
from ..methods.plan import Outcome, Plan

MOST_SIMULATED = 100
"""The most rows in a simulated sample, which has the largest weights. Beyond, the standardised energy statistic's
distribution has all but settled."""


class RayleighPlan(Plan):
    """Rayleigh's z = n R̄², for which k z tends to χ² with k degrees of freedom."""

    def evaluate(self, x: Any, stream: Stream | None = None) -> Outcome:
        n, dim = worth(x), x.shape[1]
        z = dot(x.sum(axis=0), x.sum(axis=0)) / (x * x).sum()
        if dim == 2:
            # Zar's approximation, exp(√((1 + 2n)² - 4nz) - (1 + 2n)), written so that it does not cancel.
            root = jnp.sqrt(jnp.maximum((1 + 2 * n) ** 2 - 4 * n * z, 0))
            return Outcome(z, None, jnp.exp(-4 * n * z / (root + 1 + 2 * n)))
        # Jupp's correction, which removes the error of order 1/n.
        return Outcome(z, None, chi_square_tail(dim * z * (1 + (dim * z / (dim + 2) - 1) / (2 * n)), dim))


class BinghamPlan(Plan):
    """Bingham's test of axes: the squared distance of mean(xx') from I/k, which tends to χ²."""

    def evaluate(self, x: Any, stream: Stream | None = None) -> Outcome:
        n, dim, weights = worth(x), x.shape[1], norm(x)
        rows = scaled(jnp.sqrt(weights), unit(x))
        tall = rows if dim <= len(x) else rows.T  # x'x and xx' have the same sum of squares
        square = (jnp.matmul(tall.T, tall, precision="highest") ** 2).sum()
        distance, df = (square - weights.sum() ** 2 / dim) / dot(weights, weights), (dim - 1) * (dim + 2) / 2
        statistic = dim * (dim + 2) / 2 * distance
        # Its mean is df at any n, and its variance 2 df (1 - 1/n).
        return Outcome(statistic, None, chi_square_tail(df + (statistic - df) / jnp.sqrt(1 - 1 / n), df))


class TowardPlan(Plan):
    """The V test: u is the standardised sum of the cosines with a given direction, or of their squares for an axis."""

    direction: Any
    axial: bool

    def evaluate(self, x: Any, stream: Stream | None = None) -> Outcome:
        dim, cosines = x.shape[1], dot(unit(x), self.direction)
        weights = norm(x) / jnp.sqrt((x * x).sum())
        if not self.axial:
            u = dot(weights, cosines) * dim**0.5
            return Outcome(u, None, normal_tail(u))
        variance = 2 * (dim - 1) / (dim**2 * (dim + 2))
        u = dot(weights, cosines**2 - 1 / dim) / variance**0.5
        # A squared cosine is Beta(1/2, (k-1)/2), and skewed. Wilson and Hilferty's cube root allows for that.
        skew = 2 * (dim - 2) * (2 * (dim + 2) / (dim - 1)) ** 0.5 / (dim + 4) * (weights**3).sum()
        return Outcome(u, None, normal_tail(6 / skew * (jnp.cbrt(1 + skew * u / 2) - 1) + skew / 6 if dim > 2 else u))


class AnyDeparturePlan(Resampling):
    """The energy statistic: n times the energy distance from uniformity, over its mean under uniformity.

    It is large if rows lie closer together than uniform ones would, in whatever pattern. Resamples are uniform samples.
    """

    _static = ("rows", "dim")
    rows: int  # of a simulated sample
    dim: int
    axial: bool

    def start(self, x: Any, stream: Stream) -> tuple[Outcome, tuple[Array, Array, Array]]:
        weights, numbers = norm(x), jnp.arange(len(x))
        total = (weights * chord_sums(unit(x), weights, self.axial, 0 * numbers, numbers)).sum()
        heaviest = lax.top_k(weights, self.rows)[0]
        return Outcome(self._energy(total, weights), None), (stream.branch(RESAMPLES)[0], heaviest, worth(x))

    def statistics(self, state: tuple[Array, Array, Array], numbers: Array) -> Array:
        key, weights, n = state
        rows = jnp.arange(self.rows, dtype=jnp.uint32)

        def statistic(number: Array) -> Array:
            # The tangent signs of one dimension more are uniform directions of this one.
            _, x = word_and_sign(jnp.broadcast_to(key, (self.rows, 2)), number, rows, self.dim + 1, n.dtype)
            pairs = jnp.where(rows[:, None] < rows, outer(weights, weights) * chords(x, x, self.axial), 0)
            return self._energy(2 * pairs.sum(), weights)

        # Its mean is one at any n, and its variance is proportional to 1 - 1/n.
        return 1 + (jax.vmap(statistic)(numbers) - 1) * jnp.sqrt((1 - 1 / n) / (1 - 1 / worth(weights[:, None])))

    def _energy(self, total: Array, weights: Array) -> Array:
        return (weights.sum() ** 2 - total / uniform_chord(self.dim, self.axial)) / dot(weights, weights)


def any_departure(length: int, dim: int, axial: bool, n_resamples: int, settled_above: float | None = None) -> Plan:
    rows = min(length, MOST_SIMULATED)
    return AnyDeparturePlan(budget_of(n_resamples, rows * max(rows, dim), False, settled_above), rows, dim, axial)


def one_mode(dim: int, axial: bool, toward: np.ndarray | None) -> Plan:
    """The test against one mode, which may be expected in a given direction."""
    if toward is not None:
        return TowardPlan(toward, axial)
    return DoubledPlan(RayleighPlan()) if axial and dim == 2 else BinghamPlan() if axial else RayleighPlan()


class DoubledPlan(Plan):
    """A test of directions, on the doubled angles of axes on the circle."""

    plan: Plan

    def evaluate(self, x: Any, stream: Stream | None = None) -> Outcome:
        squared = jnp.stack([x[:, 0] ** 2 - x[:, 1] ** 2, 2 * x[:, 0] * x[:, 1]], axis=1)
        doubled: Any = quotient(squared, norm(x)[:, None])
        return self.plan.evaluate(doubled, stream)


def worth(x: Numbers) -> Numbers:
    """The number of rows, (..., n, k), of equal weight whose sum would be as near normal: (Σ w²)² / Σ w⁴."""
    squares = (x * x).sum(axis=-1)
    return squares.sum(axis=-1) ** 2 / (squares**2).sum(axis=-1)
