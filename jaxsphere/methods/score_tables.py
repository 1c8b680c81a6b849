"""Each group's scores by rank, and the central sequences that they give."""

import dataclasses
from collections.abc import Sequence
from typing import cast

import jax.numpy as jnp
import numpy as np
from jax import Array

from ..backend.pytree import Immutable, is_traced
from ..kernels.groups import Groups, each_in_stack
from ..kernels.line import Accuracy
from ..kernels.polar import polar
from ..kernels.rank_sequence import RankSequence, rank_sequence
from ..kernels.vectors import dot
from . import adaptive_scores
from .fitted_scores import FINE_STEPS, LONGEST_FINE, RankPoints, ScoreGrid, fine_grid, fitted_scores, rough_grid
from .plan import Setting
from .scores import Scores, is_fixed, score_values

_REPAYS_GRID = 2 * FINE_STEPS
"""From this many data sets on, a grid of fitted scores takes less time than it saves."""

FEWEST_SMOOTH, ROUGHEST_SMOOTH = 64, 0.3
"""Beyond the circle h is nearly smooth from this many rows on, if the scores' squared steps from rank to rank sum to
no more than this. The nearest row's score counts as a step, since its sign turns fast."""


class GroupScores(Immutable):
    """One group's scores, or a stack's along a first axis: by rank, then at any nodes that the integral of K² needs."""

    u: Array | np.ndarray
    weights: Array | np.ndarray  # the variance is Σ weights K²
    fixed: Array  # with variance one
    is_estimated: Array | None  # whether it takes FvML scores at its estimated concentration; None if no group does
    is_adaptive: Array | None
    grid: ScoreGrid | None  # fitted scores to interpolate, where computing each would be slow
    candidates: Array | None  # for adaptive scores, (candidates, ·)

    def table(self, x: Array, theta: Array, size: Array, cosine: Array, resultant: Array, deficit: Array) -> Array:
        """The scores of the n ranks, with variance one. The last three arguments are mean(x'θ), R̄ and 1 - R̄."""
        table, dim = self.fixed, x.shape[1]
        if self.is_estimated is not None:
            table = jnp.where(self.is_estimated, self._standardised(self._fvml(resultant, deficit, dim)), table)
        if self.is_adaptive is not None and self.candidates is not None:
            # Scores of a flatter FvML distribution gain at most a few percent under that distribution, and lose more
            # under others.
            cosine = jnp.clip(cosine, 0.5, 1 - 1e-6)
            tables = self._standardised(jnp.concatenate([self._fvml(cosine, 1 - cosine, dim)[None], self.candidates]))
            blended = adaptive_scores.blend(tables, polar(x, theta).angle, size, dim)
            table = jnp.where(self.is_adaptive, self._standardised(blended), table)
        return table[: len(x)]

    def _standardised(self, tables: Array) -> Array:
        return tables / jnp.sqrt((self.weights * tables**2).sum(axis=-1, keepdims=True))

    def _fvml(self, resultant: Array, deficit: Array, dim: int) -> Array:
        if self.grid is None:
            return fitted_scores(jnp.asarray(self.u), resultant, deficit, dim)
        return self.grid.at(resultant)


class ScoreTables(Immutable):
    stacks: tuple[GroupScores, ...]
    accuracies: tuple[Accuracy, ...]  # of each stack's search
    temperature: Array | None

    def sequences(self, groups: Groups, theta: Array) -> RankSequence:
        """Of all groups along a first axis, and the scores of all rows."""
        layout, poles = groups.layout, jnp.broadcast_to(theta, groups.means.shape)
        numbers = (dot(groups.means, theta), groups.resultant, groups.deficit)
        by_stack = zip(groups.stacks, self.stacks, *map(layout.split, (poles, groups.sizes, *numbers)), strict=True)
        found = [self._of_stack(accuracy, *stack) for accuracy, stack in zip(self.accuracies, by_stack, strict=True)]
        central, slope, place = layout.join([sequence[:3] for sequence in found])
        return RankSequence(central, slope, place, layout.flat([sequence.scores.T for sequence in found]))

    def _of_stack(self, accuracy: Accuracy, stack: Array, *values: object) -> RankSequence:
        def of_group(x: Array, scores: GroupScores, theta: Array, size: Array, *moments: Array) -> RankSequence:
            table = scores.table(x, theta, size, *moments)
            return rank_sequence(x, theta, table, size, accuracy, self.temperature)

        return each_in_stack(of_group, stack, *values)


def score_tables(
    scores: Sequence[Scores], setting: Setting, correction: bool, temperature: float | Array | None = None
) -> ScoreTables:
    """Tabulate one choice of scores a group."""
    ranks = [
        RankPoints(tuple(setting.sizes[i] for i in members), n, correction)
        for members, n in zip(*setting.layout, strict=True)
    ]
    choices = [[scores[i] for i in members] for members in setting.layout.members]
    stacks = tuple(stack_scores(*stack, setting) for stack in zip(choices, ranks, strict=True))
    accuracies = tuple(_accuracy(*stack, setting) for stack in zip(stacks, ranks, strict=True))
    return ScoreTables(stacks, accuracies, cast(Array | None, temperature))


def stack_scores(scores: list[Scores], ranks: RankPoints, setting: Setting) -> GroupScores:
    def stacked(tables: list[Array]) -> Array:
        return cast(Array, (jnp if is_traced(tables) else np).stack(tables, axis=-2))

    def flags(kind: str | None) -> Array | None:
        chosen = np.array([k is kind or (isinstance(k, str) and k == kind) for k in scores], np.int32)
        return cast(Array, chosen) if chosen.any() else None

    (u, weights), dim = ranks.with_weights(), setting.dim
    fixed = stacked([score_values(k if is_fixed(k) else "sign", own, dim) for k, own in zip(scores, u, strict=True)])
    fixed = fixed / (weights * fixed**2).sum(axis=1, keepdims=True) ** 0.5
    grid = None if all(map(is_fixed, scores)) else _grid(ranks, setting)
    candidates = None
    if flags("adaptive") is not None:
        candidates = stacked([score_values(k, u, dim) for k in adaptive_scores.candidates(dim)])
    return GroupScores(u, weights, fixed, flags(None), flags("adaptive"), grid, candidates)


def _grid(ranks: RankPoints, setting: Setting) -> ScoreGrid | None:
    if setting.accuracy.tolerance > 1e-5:
        return rough_grid(ranks.with_weights()[0], setting.dim)
    has_closed_form = setting.dim == 3
    if has_closed_form or setting.data_sets < _REPAYS_GRID or ranks.length > LONGEST_FINE:
        return None
    return fine_grid(ranks, setting.dim)


def _accuracy(scores: GroupScores, ranks: RankPoints, setting: Setting) -> Accuracy:
    """Where the data allow a smooth h, the scores must too."""
    table = np.asarray(scores.fixed)[:, : ranks.length] if setting.accuracy.is_smooth else None
    if table is None or setting.dim == 2 or min(ranks.sizes) < FEWEST_SMOOTH or scores.is_adaptive is not None:
        return dataclasses.replace(setting.accuracy, is_smooth=False)
    # Estimated scores are FvML's, which are smooth.
    roughness = (np.diff(table, append=0) ** 2).sum(axis=1) * (
        1 if scores.is_estimated is None else 1 - scores.is_estimated
    )
    return dataclasses.replace(setting.accuracy, is_smooth=bool(roughness.max() <= ROUGHEST_SMOOTH))
