"""The optimal rank tests (Ley, Swan and Verdebout, Section 5)."""

import dataclasses
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, Self

import jax.numpy as jnp
from jax import Array, lax

from ..backend.random import Stream
from ..kernels.groups import Groups
from ..kernels.polar import polar
from ..kernels.quadratic import opposition, quadratic_form
from ..kernels.vectors import scaled, unit
from ..laws.law import Law, parameter
from .location import Location, Prepared, check_location, is_given, locate, location_cost, prepare_location
from .method import COST_OF_ROWS, BuiltIn, by_group, choices, frozen, switch, tied_to_labels
from .plan import Outcome, Plan, Scored, Setting
from .rounded import RoundedPlan
from .score_integrals import score_integrals
from .score_tables import ScoreTables, score_tables
from .scores import Scores, check_scores

_LONGEST_SOFT = 5000
_COST_OF_SOFT_RANKS = 500.0


class Rank(BuiltIn):
    """Valid for any rotationally symmetric groups, and optimal when the scores are those of their distributions.

    Δ_i = n_i^(-1/2) Σ K_i(R_ij/(n_i+1)) S_ij, with variance J(K_i) and a slope that a line search estimates.

    Args:
        scores: a distribution, "sign", "wilcoxon", "adaptive" or a function K(u); or one a group, as a sequence or a
            mapping by label. None takes FvML scores at each group's estimated concentration.
        location: the common direction θ̂: "mean", "precision", "median", "one-step", or a vector. A vector states
            what the common direction is if there is one, and is not tested: for that, use `direction_test`.
        correction: use the scores' exact variance at this sample size, and count a group that points away from θ̂.
            False is the paper's test. For either, ρ̂ is the paper's first sign change in groups of up to 8,192 rows.
        temperature: if given, ranks are soft, and the statistic is continuous in the data. Comparisons of angles are
            blurred over this many of their standard deviations; towards zero, the test is the hard one.
        rounded: on the circle, allow for angles that were rounded to a coarse grid. `anova` sets it if many are tied.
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
    rounded: bool = False

    def __post_init__(self) -> None:
        self._set("scores", frozen(self.scores))
        for scores in choices(self.scores):
            check_scores(scores)
        check_location(self, self.location)
        switch(self, "correction")
        switch(self, "rounded")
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
        plan = RankPlan(tables, prepare_location(self.location, setting, scores), self.correction)
        if self.rounded and setting.dim > 2:
            raise ValueError("rounded=True is for angles on the circle. Leave it out, or use method='pseudo-fvml'.")
        return RoundedPlan(plan, plan.location, self.correction) if self.rounded else plan


class RankPlan(Plan):
    tables: ScoreTables
    location: Prepared
    correction: bool

    def evaluate(self, groups: Groups, stream: Stream | None = None) -> Outcome:
        theta = locate(self.location, groups)
        central, slope, *_ = self.tables.sequences(groups, theta)
        statistic = quadratic_form(central, 1.0, slope, groups.sizes)
        statistic = statistic + opposition(groups, theta) if self.correction else statistic
        return Outcome(statistic, theta, no_crossing=slope == 0)

    def scored(self, groups: Groups, theta: Array) -> Scored:
        _, slope, _, scores = self.tables.sequences(groups, theta)
        terms = scaled(scores, polar(groups.rows, groups.seen_by_rows(theta)).signs)
        return Scored(terms, jnp.ones_like(slope), slope / (groups.dim - 1))

    def centres(self, groups: Groups) -> Array:
        def improve(_: Array, centres: Array) -> Array:
            central, _, place, _ = self.tables.sequences(groups, centres)
            return unit(centres + scaled(place, unit(central)))

        return lax.fori_loop(0, 4, improve, groups.directions)

    @property
    def is_anchored(self) -> bool:
        return is_given(self.location)
