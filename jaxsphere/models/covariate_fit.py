"""Regression of directions: the mean of row i lies at exp(Σ_j X_ij β_j) from a base, where the β_j are tangent vectors.

So one covariate moves it along a great circle at a steady rate, and on the circle the angles simply add. The fit makes
the rows' cosines with their means largest: von Mises and Fisher's likelihood, though the tests do not assume it.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ..backend.angles import cos_and_sin
from ..backend.pytree import Immutable
from ..backend.random import Stream
from ..kernels.vectors import dot, norm, outer, quotient, scaled, tangent_part, to_pole, turn, unit
from ..methods.plan import Outcome, Plan
from .algebra import product, solve
from .covariate_start import Guess, guessed_angles
from .geometry import Geometry

_MOST_STEPS, _SETTLED = 64, 1e-9
"""The fit stops at a step shorter than this, in radians, or as short as rounding allows. Only nearly uniform rows take
all the steps."""
_LONGEST_STEP = 1.5
"""Times the gradient. Steps under 2 never make the fit worse, and Fisher's scoring would take 1 / R̄."""
_LEAST_SLOPE = 0.3
"""The share of the mean slope that a row has at least."""
_MOST_STRETCH = 2.42
"""As in `chart`: that of the logarithmic map at 120°."""


class Regressors(Immutable):
    """Padding has a weight of zero."""

    _static = ("n_clusters",)
    basis: np.ndarray  # X, (n, p): ones, and then columns such that X'WX is the identity
    weights: np.ndarray  # W, (n,), with a sum of one
    cluster: np.ndarray | None  # (n,); None for independent rows
    n_clusters: int
    geometry: Geometry
    within: bool  # on the circle: each cluster has a direction of its own, and the columns sum to zero in each

    def project(self, values: Array) -> Array:
        """X'W values, (p, ...), from (n, ...)."""
        return product(self.basis.T, self._weighted(values))

    def by_cluster(self, values: Array) -> Array:
        """The weighted sums of (n, ...)."""
        values = self._weighted(values)
        return values if self.cluster is None else jax.ops.segment_sum(values, self.cluster, self.n_clusters)

    def _weighted(self, values: Array) -> Array:
        return self.weights.reshape(-1, *[1] * (values.ndim - 1)) * values


class Fit(NamedTuple):
    rows: Array  # (n, k); within clusters, less their cluster's own direction
    base: Array  # (k,)
    coefficients: Array  # β, (p, k), tangent at the base. The first is zero.
    slopes: Array  # (n,): how fast each row's expected pull grows with the angle from its mean
    inverse: Array  # (X'W diag(slopes) X)⁻¹, (p, p)


class Seen(NamedTuple):
    """The rows' pulls on their means, carried back to the base: along the way there, and across it."""

    along: Array  # (n, k - 1), as is the next
    across: Array
    cosine: Array  # of each row with its mean, (n,), as are the next
    angle: Array  # of each mean from the base

    @property
    def shrinkage(self) -> Array:
        """The share of a change of Xβ across the way that reaches the mean."""
        return jnp.where(self.angle > 0, quotient(cos_and_sin(self.angle)[1], self.angle), 1)

    @property
    def stretch(self) -> Array:
        return jnp.copysign(1 / jnp.maximum(abs(self.shrinkage), 1 / _MOST_STRETCH), self.shrinkage)

    @property
    def flat(self) -> Array:
        """As changes of Xβ. On the circle there is only one way, and none across it."""
        return self.along if self.along.shape[1] == 1 else self.along + scaled(self.stretch, self.across)


def seen_from(geometry: Geometry, x: Array, offsets: Array) -> Seen:
    """Rows, (n, k), as seen from the means at these offsets, (n, k - 1), from a base that lies on the first axis."""
    if x.shape[1] == 2:
        angle, way = offsets[:, 0], jnp.ones_like(offsets)
    else:
        angle, way = norm(offsets), unit(offsets)
    (cosine, sine), forward, sideways = cos_and_sin(angle), x[:, 0], dot(x[:, 1:], way)
    with_mean = forward * cosine + sideways * sine
    along, across = scaled(sideways * cosine - forward * sine, way), tangent_part(x[:, 1:], way)
    if geometry.turns == 2:
        along, across = scaled(with_mean, along), scaled(with_mean, across)
    return Seen(along, across, with_mean, abs(angle))


def in_chart(tangents: Array, base: Array) -> Array:
    """The k - 1 coordinates of vectors that are tangent at the base."""
    return to_pole(tangents, base)[..., 1:]


def from_chart(coordinates: Array, base: Array) -> Array:
    return to_pole(jnp.insert(coordinates, 0, 0, axis=-1), base)


class Fitted(NamedTuple):
    fit: Fit
    scores: Array  # each cluster's part in X'W pulls, (p, k, clusters)
    agreement: Array  # each cluster's weighted sum of its rows' slopes, which is R̄ in all; (clusters,)


class FitPlan(Plan):
    """Its outcome's statistic is the residuals' R̄, and its state is `Fitted`."""

    regressors: Regressors
    guess: Guess

    def evaluate(self, x: Array, stream: Stream | None = None) -> Outcome:  # type: ignore[override]
        model = self.regressors
        base, coefficients = self._fitted(x)
        x = self._carried(x, base, coefficients)
        seen = self._seen(x, base, coefficients)
        own = row_slopes(model.geometry, seen.cosine, len(base))
        # The spread may change with the covariates, so the slope has a linear model of its own.
        trend = model.project(own)
        slopes = product(model.basis, trend).clip(_LEAST_SLOPE * jnp.maximum(trend[0], 1e-3), 1)
        inverse = solve(model.project(scaled(slopes, model.basis)), jnp.eye(len(trend), dtype=x.dtype))  # type: ignore[arg-type]
        scores = jnp.moveaxis(model.by_cluster(outer(jnp.asarray(model.basis), from_chart(seen.flat, base))), 0, -1)
        return Outcome(
            trend[0], base, state=Fitted(Fit(x, base, coefficients, slopes, inverse), scores, model.by_cluster(own))
        )

    def _fitted(self, x: Array) -> tuple[Array, Array]:
        def step(state: tuple[Array, ...]) -> tuple[Array, ...]:
            count, _, base, coefficients = state
            moved, changed = self._step(self._carried(x, base, coefficients), base, coefficients)
            return count + 1, norm(moved - base) + norm(changed - coefficients).sum(), moved, changed

        start: tuple[Array, ...] = jnp.int32(0), jnp.ones((), x.dtype), *self._start(x)
        settled = max(_SETTLED, 64 * float(jnp.finfo(x.dtype).eps))
        *_, base, coefficients = lax.while_loop(lambda at: (at[0] < _MOST_STEPS) & (at[1] > settled), step, start)
        return base, coefficients

    def _carried(self, x: Array, base: Array, coefficients: Array) -> Array:
        """Within clusters, each cluster's rows turned so that their residuals have no mean angle."""
        model = self.regressors
        if not model.within:
            return x
        seen, onward = self._seen(x, base, coefficients), in_chart(jnp.stack([-base[1], base[0]]), base)
        own = unit(model.by_cluster(jnp.stack([seen.cosine, dot(seen.flat, onward)], axis=1)))[model.cluster]
        return jnp.stack([dot(own, x), own[:, 0] * x[:, 1] - own[:, 1] * x[:, 0]], axis=1)

    def _seen(self, x: Array, base: Array, coefficients: Array) -> Seen:
        offsets = product(self.regressors.basis, in_chart(coefficients, base))
        return seen_from(self.regressors.geometry, to_pole(x, base), offsets)

    def _agreement(self, seen: Seen) -> Array:
        model = self.regressors
        return (model.weights * row_slopes(model.geometry, seen.cosine, seen.along.shape[1] + 1)).sum()

    def _step(self, x: Array, base: Array, coefficients: Array) -> tuple[Array, Array]:
        model, seen = self.regressors, self._seen(x, base, coefficients)
        length = 1 / jnp.maximum(self._agreement(seen), 1 / _LONGEST_STEP)
        if len(base) == 2:
            gradient = model.project(seen.along)
            shift = gradient[0]
        else:
            gradient = model.project(seen.along + scaled(seen.shrinkage, seen.across))
            shift = product(model.weights, seen.along + scaled(cos_and_sin(seen.angle)[0], seen.across))[0]
        moved = unit(base + length * from_chart(shift, base))
        changed = coefficients + length * from_chart(gradient.at[0].set(0), base)
        return moved, tangent_part(turn(changed, base, moved), moved)

    def _start(self, x: Array) -> tuple[Array, Array]:
        """The guess in the rows' main plane; or their mean, if that fits better, as it may where they are diffuse."""
        model, turns, dim = self.regressors, self.regressors.geometry.turns, x.shape[1]
        plane = jnp.eye(2, dtype=x.dtype)
        if dim > 2:
            plane = jnp.linalg.eigh(product(x.T * model.weights, x))[1][:, -2:].T
        z = lax.complex(dot(x, plane[0]), dot(x, plane[1])) ** turns
        angles = model.project(guessed_angles(self.guess, z, jnp.asarray(model.weights))) / turns
        cosine, sine = jnp.cos(angles[0]), jnp.sin(angles[0])
        guess = cosine * plane[0] + sine * plane[1], scaled(angles.at[0].set(0), cosine * plane[1] - sine * plane[0])
        if dim == 2:
            return guess
        mean = plane[1] if turns == 2 else unit(product(model.weights, x)[0])
        plain = mean, jnp.zeros_like(guess[1])
        is_better = self._agreement(self._seen(x, *plain)) > self._agreement(self._seen(x, *guess))
        return jnp.where(is_better, plain[0], guess[0]), jnp.where(is_better, plain[1], guess[1])


def row_slopes(geometry: Geometry, cosine: Array, dim: int) -> Array:
    """Each row's part in the slope of the mean pull."""
    return cosine if geometry.turns == 1 else (dim * cosine**2 - 1) / (dim - 1)
