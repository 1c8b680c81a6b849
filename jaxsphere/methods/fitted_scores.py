"""FvML scores at a fitted concentration, which are a smooth function of the mean resultant length R̄.

Off the sphere each concentration takes a quadrature, which costs more than ranking a thousand rows. So studies and
large batches compute the scores at even steps of R̄ once, and interpolate.
"""

import functools
import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ..backend.pytree import Immutable
from ..backend.runtime import compiled
from ..kernels.concentration import fit_concentration
from ..laws.families import FvML
from .scores import NODES, WEIGHTS

_LEAST = 1e-6
_ROUGH_STEPS = 40
"""Straight lines between this many steps keep a statistic within the 1 % of a study."""
FINE_STEPS, _FINE_POINTS, LONGEST_FINE = 256, 8, 1024
"""Polynomials through 8 of 256 steps give ten digits for 100 rows, and seven for the longest groups that take them."""


def fitted_scores(u: Array, resultant: Array, deficit: Array, dim: int) -> Array:
    """The scores at u, from a sample's R̄ and 1 - R̄."""
    return FvML(fit_concentration(jnp.maximum(resultant, _LEAST), deficit, dim)).rank_score(u, dim)


class ScoreGrid(Immutable):
    """The scores at even steps of R̄, each up to a factor."""

    _static = ("first", "points")
    values: Array | np.ndarray  # (nodes, rows), after a first axis for the groups of a stack
    first: float  # the first node's R̄, in steps; the last is as far from one
    points: int  # the nodes that each polynomial passes through

    def at(self, resultant: Array) -> Array:
        """One group's scores, by Lagrange's formula."""
        values = jnp.asarray(self.values, resultant.dtype)
        place = jnp.clip(resultant, 0, 1 - _LEAST * (self.first == 0)) * (len(values) - 1 + 2 * self.first) - self.first
        start = jnp.clip(place.astype(jnp.int32) - (self.points // 2 - 1), 0, len(values) - self.points)
        within = place - start.astype(place.dtype)

        def term(i: int) -> Array:
            return math.prod((within - j) / (i - j) for j in range(self.points) if j != i) * values[start + i]

        return functools.reduce(jnp.add, map(term, range(self.points)))


@jax.jit(static_argnums=1)
def rough_grid(u: Array, dim: int) -> ScoreGrid:
    scores = _at_nodes(u, np.clip(np.linspace(0, 1, _ROUGH_STEPS + 1), _LEAST, 1 - _LEAST), dim)
    return ScoreGrid(scores / scores.mean(axis=2, keepdims=True), 0, 2)


class RankPoints(NamedTuple):
    """Where a stack's scores are wanted: at the ranks, and then at any nodes that the integral of K² needs."""

    sizes: tuple[int, ...]
    length: int
    correction: bool

    def with_weights(self) -> tuple[np.ndarray, np.ndarray]:
        """u, and the weights for which the variance is Σ weights K²; each (g, rows)."""
        rank, sizes = np.arange(1, self.length + 1), np.array(self.sizes)[:, None]
        u, weights = np.minimum(rank, sizes) / (sizes + 1), (rank <= sizes) / sizes
        if self.correction:
            return u, weights
        nodes = np.minimum(NODES, 1 - np.finfo(jnp.result_type(float)).eps)
        u = np.concatenate([u, np.tile(nodes, (len(sizes), 1))], axis=1)
        return u, np.concatenate([0 * weights, np.tile(WEIGHTS, (len(sizes), 1))], axis=1)


@functools.lru_cache(maxsize=8)
def fine_grid(ranks: RankPoints, dim: int) -> ScoreGrid:
    values = np.asarray(compiled(_standard_scores, 0)(dim, *ranks.with_weights()))
    return ScoreGrid(values, 0.5, _FINE_POINTS)


def _standard_scores(dim: int, u: Array, weights: Array) -> Array:
    scores = _at_nodes(u, (np.arange(FINE_STEPS) + 0.5) / FINE_STEPS, dim)
    return scores / jnp.sqrt((weights[:, None] * scores**2).sum(axis=2, keepdims=True))


def _at_nodes(u: Array, resultants: np.ndarray, dim: int) -> Array:
    return jax.vmap(lambda resultant: fitted_scores(u, resultant, 1 - resultant, dim), out_axes=1)(
        jnp.asarray(resultants)
    )
