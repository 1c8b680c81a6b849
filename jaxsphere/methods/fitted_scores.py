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
from ..backend.runtime import compiled, outside_tracing
from ..kernels.concentration import fit_concentration
from ..laws.families import FvML
from .scores import NODES, WEIGHTS

_LEAST = 1e-6
_ROUGH_STEPS = 40
"""Straight lines between this many steps keep a statistic within the 1 % of a study."""
FINE_STEPS, _FINE_POINTS, LONGEST_FINE = 256, 8, 1024
"""Polynomials through 8 of 256 steps give ten digits for 100 rows, and seven for the longest groups that take them."""


def fitted_scores(u: Array, resultant: Array, deficit: Array, dim: int) -> Array:
    """(rows, g, B) from u, (rows, g), and from R̄ and 1 - R̄, (g or 1, B)."""
    kappa = fit_concentration(jnp.maximum(resultant, _LEAST), deficit, dim)
    one = jax.vmap(lambda u, kappa: FvML(kappa).rank_score(u, dim), (None, 0), -1)
    return one(u, kappa[0]) if len(kappa) == 1 else jax.vmap(one, (1, 0), 1)(u, kappa)


class ScoreGrid(Immutable):
    """The scores at even steps of R̄, each up to a factor."""

    _static = ("first", "points")
    values: Array | np.ndarray  # (nodes, rows, g)
    first: float  # the first node's R̄, in steps; the last is as far from one
    points: int  # the nodes that each polynomial passes through

    def at(self, resultant: Array) -> Array:
        """(rows, g, B) for R̄ of shape (g, B), by Lagrange's formula."""
        values = jnp.asarray(self.values, resultant.dtype)
        nodes, _, n_groups = values.shape
        place = jnp.clip(resultant, 0, 1 - _LEAST * (self.first == 0)) * (nodes - 1 + 2 * self.first) - self.first
        start = jnp.clip(place.astype(jnp.int32) - (self.points // 2 - 1), 0, nodes - self.points)
        within, group = place - start.astype(place.dtype), jnp.arange(n_groups)[:, None]

        def term(i: int) -> Array:
            weight = math.prod((within - j) / (i - j) for j in range(self.points) if j != i)
            return jnp.asarray(weight)[..., None] * values[start + i, :, group]

        return jnp.moveaxis(functools.reduce(jnp.add, map(term, range(self.points))), -1, 0)


@jax.jit(static_argnums=1)
def rough_grid(u: Array, dim: int) -> ScoreGrid:
    scores = _at_nodes(u, np.clip(np.linspace(0, 1, _ROUGH_STEPS + 1), _LEAST, 1 - _LEAST), dim)
    return ScoreGrid(scores / scores.mean(axis=1, keepdims=True), 0, 2)


class RankPoints(NamedTuple):
    """Where a slab's scores are wanted: at the ranks, and then at any nodes that the integral of K² needs."""

    sizes: tuple[int, ...]
    length: int
    correction: bool

    def with_weights(self) -> tuple[np.ndarray, np.ndarray]:
        """u, and the weights for which the variance is Σ weights K²; each (rows, g)."""
        rank, sizes = np.arange(1, self.length + 1)[:, None], np.array(self.sizes)
        u, weights = np.minimum(rank, sizes) / (sizes + 1), (rank <= sizes) / sizes
        if self.correction:
            return u, weights
        nodes = np.minimum(NODES, 1 - np.finfo(jnp.result_type(float)).eps)
        u = np.concatenate([u, np.tile(nodes[:, None], len(sizes))])
        return u, np.concatenate([0 * weights, np.tile(WEIGHTS[:, None], len(sizes))])


class LateGrid(Immutable):
    """A fine grid that is made only if a program reads it, as a constant of that program."""

    _static = ("ranks", "dim")
    ranks: RankPoints
    dim: int

    def at(self, resultant: Array) -> Array:
        return fine_grid(self.ranks, self.dim).at(resultant)


@functools.lru_cache(maxsize=8)
def fine_grid(ranks: RankPoints, dim: int) -> ScoreGrid:
    values = outside_tracing(lambda: np.asarray(compiled(_standard_scores, 0)(dim, *ranks.with_weights())))
    return ScoreGrid(values, 0.5, _FINE_POINTS)


def _standard_scores(dim: int, u: Array, weights: Array) -> Array:
    scores = _at_nodes(u, (np.arange(FINE_STEPS) + 0.5) / FINE_STEPS, dim)
    return scores / jnp.sqrt((weights * scores**2).sum(axis=1, keepdims=True))


def _at_nodes(u: Array, resultants: np.ndarray, dim: int) -> Array:
    nodes = jnp.asarray(resultants)[None]
    return jnp.moveaxis(fitted_scores(u, nodes, 1 - nodes, dim), -1, 0)
