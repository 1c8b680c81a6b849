"""The optimal rank tests (Ley, Swan and Verdebout, Section 5)."""

import dataclasses
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, Self, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ..backend.groups import Groups
from ..backend.random import Stream
from ..backend.vectors import unit
from ..kernels.polar import polar
from ..kernels.quadratic import opposition, quadratic_form
from ..laws.law import Law, parameter
from .location import Location, Prepared, check_location, is_given, locate, location_cost, prepare_location
from .method import COST_OF_ROWS, BuiltIn, by_group, choices, frozen, switch, tied_to_labels
from .plan import Outcome, Plan, Scored, Setting
from .score_integrals import score_integrals
from .score_tables import ScoreTables, score_tables
from .scores import Scores, check_scores

_LONGEST_SOFT = 5000
_COST_OF_SOFT_RANKS = 500.0


class Rank(BuiltIn):
    """Valid for any rotationally symmetric groups, and optimal when the scores are those of their laws.

    Δ_i = n_i^(-1/2) Σ K_i(R_ij/(n_i+1)) S_ij, with variance J(K_i) and a slope that a line search estimates.

    Args:
        scores: a law, "sign", "wilcoxon", "adaptive" or a function K(u); or one of these a group, as a sequence or a
            mapping by label. None takes FvML scores at each group's estimated concentration.
        location: the common direction θ̂: "mean", "precision", "median", "one-step", or a vector.
        correction: use the scores' exact variance at this sample size, and count a group that points away from θ̂.
            False is the paper to the letter.
        temperature: if given, ranks are soft, and the statistic is continuous in the data. Comparisons of angles are
            blurred over this many of their standard deviations; towards zero, the test is the hard one.
    """

    title = "Rank test"
    assumes = frozenset({"symmetry", "no skew"})
    _name = "rank"
    _has_central_sequence = True
    _searches = True
    scores: Scores | Sequence[Scores] | Mapping[Any, Scores] = None
    location: Location = "mean"
    correction: bool = True
    temperature: float | Array | None = None

    def __post_init__(self) -> None:
        self._set("scores", frozen(self.scores))
        for scores in choices(self.scores):
            check_scores(scores)
        check_location(self, self.location)
        switch(self, "correction")
        if self.temperature is not None:
            parameter(self, "temperature", 0)

    @property
    def cost(self) -> float:
        return (COST_OF_ROWS if self.temperature is None else _COST_OF_SOFT_RANKS) + location_cost(self.location)

    def _efficacies(self, laws: Sequence[Law], dim: int) -> Array:
        pairs = zip(by_group(self.scores, len(laws), None, "scores"), laws, strict=True)
        integrals = (score_integrals(scores, law, dim) for scores, law in pairs)
        return jnp.stack([cross**2 / variance for cross, variance in integrals]) / (dim - 1)

    def _smoothed(self, temperature: float | Array) -> Self:
        return dataclasses.replace(self, temperature=temperature) if self.temperature is None else self

    def _by_label(self, labels: Sequence[Hashable]) -> Self:
        return tied_to_labels(self, "scores", labels)

    def _prepare(self, setting: Setting) -> Plan:
        if self.temperature is not None and max(setting.sizes) > _LONGEST_SOFT:
            raise ValueError(f"Soft ranks compare all pairs, for groups of up to {_LONGEST_SOFT}. Drop temperature.")
        scores = by_group(self.scores, len(setting.sizes), setting.labels, "scores")
        tables = score_tables(scores, setting, self.correction, self.temperature)
        return RankPlan(tables, prepare_location(self.location, setting, scores), self.correction)


class RankPlan(Plan):
    tables: ScoreTables
    location: Prepared
    correction: bool
    variants: Array | np.ndarray | None = (
        None  # (tests, slabs): which scores each of several merged tests takes in each slab
    )

    def _evaluate(self, groups: Groups, stream: Stream | None = None) -> Outcome:
        theta = locate(self.location, groups)
        sequences = self.tables.sequences(groups, theta)

        def test(variants: Array | np.ndarray | list[int]) -> tuple[Array, Array]:
            parts = list(zip(sequences, variants, strict=True))
            central = groups.layout.join([sequence.central[v] for sequence, v in parts])
            slope = groups.layout.join([sequence.slope[v] for sequence, v in parts])
            return quadratic_form(central, 1.0, slope, groups.sizes), slope == 0

        statistic, lost = test([0] * len(sequences)) if self.variants is None else jax.vmap(test)(self.variants)
        statistic = statistic + opposition(groups, theta) if self.correction else statistic
        return Outcome(statistic, theta, no_crossing=lost)

    def _scored(self, groups: Groups, theta: Array) -> Scored:
        sequences = self.tables.sequences(groups, theta)
        slabs = zip(groups.slabs, groups.layout.split(theta), sequences, strict=True)
        terms = tuple(polar(x, pole).signs * sequence.scores[0] for x, pole, sequence in slabs)
        slope = groups.layout.join([sequence.slope[0] for sequence in sequences])
        return Scored(terms, jnp.ones_like(slope), slope / (groups.dim - 1))

    @property
    def _is_anchored(self) -> bool:
        return is_given(self.location)

    def _centres(self, groups: Groups) -> Array:
        def improve(_: Array, centres: Array) -> Array:
            central, slope, turn = self.tables.sequence(groups, centres)
            turn = jnp.where(slope > 0, turn, 0)
            return unit(jnp.cos(turn) * centres + jnp.sin(turn) * unit(central))

        return lax.fori_loop(0, 4, improve, groups.directions)


def sharing_key(plan: Plan) -> tuple[str, bool] | None:
    """Plans with equal keys differ in fixed scores alone, and `merge` takes them. None for any other plan."""
    if not isinstance(plan, RankPlan) or not isinstance(plan.location, str) or plan.tables.temperature is not None:
        return None
    fixed = all(slab.estimated is None and slab.adaptive is None for slab in plan.tables.slabs)
    return (plan.location, plan.correction) if fixed else None


def merge(sharing: Sequence[Plan]) -> RankPlan:
    """One plan for several tests: θ̂, signs and ranks are found once, and a slab is searched once for each score."""
    plans, slabs, variants = cast(Sequence[RankPlan], sharing), [], []
    for parts in zip(*(plan.tables.slabs for plan in plans), strict=True):
        fixed, jumps = np.concatenate([part.fixed for part in parts]), np.concatenate([part.jumps for part in parts])
        _, first, index = np.unique(fixed, axis=0, return_index=True, return_inverse=True)
        slabs.append(dataclasses.replace(parts[0], fixed=fixed[first], jumps=jumps[first]))
        variants.append(index.ravel().astype(np.int32))
    tables = ScoreTables(plans[0].tables.accuracy, tuple(slabs), None)
    return dataclasses.replace(plans[0], tables=tables, variants=np.stack(variants, axis=1))
