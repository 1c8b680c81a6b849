"""Tests of equal spreads."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from ..backend.random import Stream
from ..kernels.chords import chord_sums
from ..kernels.tails import chi_square_tail, f_tail
from ..kernels.vectors import dot, norm, outer, quotient, trace
from ..methods.plan import Outcome, Plan
from .cells import RowCells

FEWEST_CELLS, FEWEST_FOR_KAPPA = 3, 5
"""The smallest groups for which the two statistics are defined."""


class Spreads(NamedTuple):
    """What the outcome of `MeanChordPlan` has in place of a location."""

    chords: Any  # (m,): each group's mean chord between rows of different clusters
    errors: Any  # (m,): their jackknife standard errors
    df: Any  # (2,)


class MeanChordPlan(Plan):
    """The F test on the jackknife pseudo-values of each group's mean chord. It needs no mean direction."""

    cells: RowCells
    axial: bool

    def evaluate(self, x: Any, stream: Stream | None = None) -> Outcome:
        cells = jax.tree.map(jnp.asarray, self.cells)
        worth, (means, residuals) = cells.worth, _jackknife(cells, x, self.axial)
        squares = cells.by_group(residuals**2)
        between = dot(worth, (means - dot(worth, means) / worth.sum()) ** 2)
        df = jnp.stack([jnp.asarray(len(worth) - 1, x.dtype), worth.sum() - len(worth)])
        expected = df[0] * squares.sum() / df[1]
        if cells.n_clusters < len(x):
            expected, df = _with_clusters(cells, residuals, squares)
        statistic = jnp.where(between > 0, between / expected, 0)
        spreads = Spreads(means, jnp.sqrt(squares / (worth * (worth - 1))), df)
        return Outcome(statistic, spreads, f_tail(statistic, *df))


def _jackknife(cells: RowCells, x: Array, axial: bool) -> tuple[Array, Array]:
    """Each group's mean chord, (m,), and what each cell's pseudo-value adds to it, (cells,).

    A pair of cells counts by the product of their weights. A group's squared residuals have the sum that as many cells
    of equal weight would have as it is worth.
    """
    group, counts = cells.group, cells.counts[cells.group]
    weights = jnp.ones_like(counts) if cells.weights is None else cells.weights
    sums = weights * cells.mean(
        chord_sums(x, cells.share * weights[cells.of_row], axial, group[cells.of_row], cells.of_row)
    )
    pairs = weights * (counts - weights)
    all_pairs = cells.by_group(pairs)
    means = cells.by_group(sums) / all_pairs
    change = 2 * (sums - pairs * means[group]) / (all_pairs[group] - 2 * pairs)
    # Leaving out a heavy cell moves the mean by more than its share of the error (as in the HC2 estimator).
    worth = cells.worth[group]
    return means, change * jnp.sqrt((1 - weights / counts) * worth * (worth - 1))


def _with_clusters(cells: RowCells, residuals: Array, squares: Array) -> tuple[Array, Array]:
    """The null mean of the sum of squares between groups, and Box's degrees of freedom. Groups may share clusters.

    For complete pairs this is the paired t test. Large clusters vary less than small ones, so the groups' own variances
    are taken where they ask for more caution than the pooled one.
    """
    worth, table = cells.worth, jnp.zeros((cells.n_clusters, cells.n_groups), residuals.dtype)
    table = table.at[cells.cluster, cells.group].set(residuals)
    products, root = jnp.matmul(table.T, table, precision="highest"), jnp.sqrt(squares)
    contrasts = jnp.eye(len(worth), dtype=worth.dtype) - jnp.sqrt(outer(worth, worth)) / worth.sum()
    shape = jnp.matmul(contrasts, quotient(products, outer(root, root)), precision="highest")
    pooled = trace(shape) * squares.sum() / (worth.sum() - len(worth))
    own = (contrasts * products / jnp.sqrt(outer(worth - 1, worth - 1))).sum()
    between = jnp.clip(quotient(trace(shape) ** 2, (shape * shape.T).sum()), 1, len(worth) - 1)
    memberships = jnp.bincount(cells.cluster, length=cells.n_clusters)
    within = jnp.maximum(jnp.maximum(memberships - 1, 1).sum() - len(worth) + (memberships.max() > 1), 1)
    within = jnp.maximum(within * (worth - 1).sum() / (cells.counts - 1).sum(), 1)
    return jnp.maximum(jnp.maximum(pooled, own), 0), jnp.stack([between, within * between / (len(worth) - 1)])


class EqualKappaPlan(Plan):
    """The classical test for FvML groups: Bartlett's, or for diffuse angles Mardia's transformations of R̄."""

    cells: RowCells

    def evaluate(self, x: Any, stream: Stream | None = None) -> Outcome:
        n, dim = self.cells.counts, x.shape[1]
        means = self.cells.by_group(x) / n[:, None]
        length, offsets = norm(means), x - means[self.cells.group]
        shortfall = self.cells.by_group(dot(offsets, offsets)) / (1 + length)  # n - R
        df = (dim - 1) * (n - 1)
        statistic = df.sum() * jnp.log(shortfall.sum() / df.sum()) - dot(df, jnp.log(shortfall / df))
        statistic /= 1 + ((1 / df).sum() - 1 / df.sum()) / (3 * (len(n) - 1))
        if dim == 2:
            diffuse = _scatter(jnp.arcsin(jnp.minimum(1.5**0.5 * length, 1)), 4 * (n - 4) / 3)
            middling = _scatter(jnp.arcsinh((length - 1.089) / 0.258), (n - 3) / 0.798)
            typical = dot(n, length) / n.sum()
            statistic = jnp.select([typical < 0.45, typical <= 0.7], [diffuse, middling], statistic)
        return Outcome(statistic, None, chi_square_tail(statistic, len(n) - 1))


def _scatter(values: Array, weights: Array) -> Array:
    return dot(weights, (values - dot(weights, values) / weights.sum()) ** 2)
