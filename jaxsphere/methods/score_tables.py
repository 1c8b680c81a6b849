"""Each group's scores by rank, and the central sequences that they give."""

from collections.abc import Sequence
from typing import Any, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ..backend.fusion import repeated, step, stored
from ..backend.groups import Groups, row_sum
from ..backend.pytree import Immutable, is_traced
from ..backend.search_effort import Accuracy, jump_sizes
from ..backend.vectors import dot
from ..kernels.polar import Polar, polar
from ..kernels.rank_sequence import RankSequence, rank_positions, rank_sequence
from . import adaptive_scores
from .fitted_scores import (
    FINE_STEPS,
    LONGEST_FINE,
    LateGrid,
    RankPoints,
    ScoreGrid,
    fine_grid,
    fitted_scores,
    rough_grid,
)
from .plan import Setting
from .scores import Scores, is_fixed, score_values

_REPAYS_GRID = 2 * FINE_STEPS
"""From this many data sets on, a grid of fitted scores takes less time than it saves."""


class SlabScores(Immutable):
    """Scores of one slab. Its rows are the ranks, then any nodes that the integral of K² needs."""

    u: Array | np.ndarray  # (rows, g)
    weights: Array | np.ndarray  # (rows, g): the variance is Σ weights K²
    fixed: Array  # (variants, rows, g): tests that differ in their scores alone share everything before them
    jumps: Array | np.ndarray  # (variants, 4, g): `jump_sizes` of the fixed scores
    estimated: Array | None  # (g, 1): which groups take FvML scores at their estimated concentration
    adaptive: Array | None  # (g, 1): which take adaptive scores
    grid: ScoreGrid | LateGrid | None  # fitted scores to interpolate, where computing each would be slow
    candidates: Array | None  # (candidates, rows, g)

    def tables(self, view: Polar, mask: Array, cosine: Array, resultant: Array, deficit: Array) -> tuple[Array, Array]:
        """(variants, n, g, 1 or B), with variance one; and their `jump_sizes`."""
        dim, tables = len(view.tangent), self.fixed[..., None]
        if self.estimated is not None:
            tables = jnp.where(self.estimated, self._fvml(resultant, deficit, dim), tables)
        if self.adaptive is not None and self.candidates is not None:
            # Scores of a flatter FvML law gain at most a few percent under that law, and lose more under others.
            cosine = jnp.clip(cosine, 0.5, 1 - 1e-6)
            fvml = self._fvml(cosine, 1 - cosine, dim)[None]
            others = jnp.broadcast_to(self.candidates[..., None], (len(self.candidates), *fvml.shape[1:]))
            blended = adaptive_scores.blend(self._standardised(jnp.concatenate([fvml, others])), view, mask, dim)
            tables = jnp.where(self.adaptive, blended, tables)
        if self.estimated is None and self.adaptive is None:
            return tables[:, : len(mask)], jnp.asarray(self.jumps)[..., None]
        tables = self._standardised(tables)[:, : len(mask)]
        return tables, jump_sizes(tables[0], mask.sum(axis=0).astype(tables.dtype), dim)[None]

    def _standardised(self, tables: Array) -> Array:
        return tables / jnp.sqrt(row_sum(self.weights[..., None] * tables**2))[:, None]

    def _fvml(self, resultant: Array, deficit: Array, dim: int) -> Array:
        """(rows, g, B): FvML scores for mean resultant lengths of shape (g, B)."""
        if self.grid is None:
            return fitted_scores(jnp.asarray(self.u), resultant, deficit, dim)
        # The two add up to one. Dividing by their sum gives both ways one derivative off the unit sphere too.
        return self.grid.at(resultant / (resultant + deficit))


class ScoreTables(Immutable):
    _static = ("accuracy",)
    accuracy: Accuracy
    slabs: tuple[SlabScores, ...]
    temperature: Array | None

    def sequences(self, groups: Groups, theta: Array) -> list[RankSequence]:
        """For each slab, the sequences of all its variants along a first axis."""
        theta = step(jnp.copy)(theta)  # or XLA finds it again for every row
        cosine = dot(groups.means, theta)
        kappa = (groups.dim - 1) * jnp.maximum(cosine, 0.02) / groups.sine_square(theta)
        shared = map(groups.layout.split, (theta, groups.sizes, kappa, cosine, groups.resultant, groups.deficit))
        return list(map(self._sequences, self.slabs, groups.slabs, groups.masks, *shared))

    def sequence(self, groups: Groups, theta: Array) -> tuple[Array, Array, Array]:
        """The first variant's Δ, slope and turn, for all groups."""
        by_slab = [(s.central[0], s.slope[0], s.turn[0]) for s in self.sequences(groups, theta)]
        return jax.tree.map(lambda *parts: groups.layout.join(parts), *by_slab)

    def _sequences(
        self, scores: SlabScores, x: Array, mask: Array, theta: Array, size: Array, kappa: Array, *moments: Array
    ) -> RankSequence:
        view = polar(x, repeated(theta[:, None], x.shape))
        where = rank_positions(view, mask, self.accuracy, self.temperature)
        tables, jumps = scores.tables(view, mask, *moments)

        def variant(scores: tuple[Array, Array]) -> RankSequence:
            table, jumps = stored(scores)
            return rank_sequence(view, where, table, jumps, mask, size, kappa, self.accuracy, self.temperature)

        if len(tables) > 1:
            return lax.map(variant, (tables, jumps))
        return jax.tree.map(lambda a: a[None], variant((tables[0], jumps[0])))


def score_tables(
    scores: Sequence[Scores], setting: Setting, correction: bool, temperature: float | Array | None = None
) -> ScoreTables:
    """Tabulate one choice of scores a group."""
    slabs = tuple(
        _slab_scores([scores[i] for i in members], np.take(setting.sizes, members), length, setting, correction)
        for members, length in zip(*setting.layout, strict=True)
    )
    return ScoreTables(setting.accuracy, slabs, cast(Array | None, temperature))


def _slab_scores(
    scores: list[Scores], sizes: np.ndarray, length: int, setting: Setting, correction: bool
) -> SlabScores:
    ranks, dim = RankPoints(tuple(sizes.tolist()), length, correction), setting.dim
    u, weights = ranks.with_weights()
    columns = [score_values(k if is_fixed(k) else "sign", u[:, g], dim) for g, k in enumerate(scores)]
    fixed = (jnp if is_traced(columns) else np).stack(columns, axis=1)[None]
    fixed = fixed / (weights * fixed**2).sum(axis=1, keepdims=True) ** 0.5

    def flags(kind: str | None) -> Any:
        chosen = np.array([[k is kind or (isinstance(k, str) and k == kind)] for k in scores], np.int32)
        return chosen if chosen.any() else None

    estimated, adaptive = flags(None), flags("adaptive")
    grid = None if all(map(is_fixed, scores)) else _grid(ranks, setting)
    candidates = None
    if adaptive is not None:
        columns = [score_values(k, u, dim) for k in adaptive_scores.candidates(dim)]
        candidates = (jnp if is_traced(columns) else np).stack(columns)
    jumps = jump_sizes(fixed[0, :length], sizes, dim)[None]
    return SlabScores(u, weights, fixed, jumps, estimated, adaptive, grid, candidates)


def _grid(ranks: RankPoints, setting: Setting) -> ScoreGrid | LateGrid | None:
    if setting.accuracy.tolerance > 0:
        return rough_grid(ranks.with_weights()[0], setting.dim)
    has_closed_form = setting.dim == 3
    if has_closed_form or setting.data_sets < _REPAYS_GRID or ranks.length > LONGEST_FINE:
        return None
    return (LateGrid if setting.may_be_unused else fine_grid)(ranks, setting.dim)
