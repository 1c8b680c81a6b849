"""The optimal parametric test (Ley, Swan and Verdebout, Section 3)."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, Self

import jax.numpy as jnp
from jax import Array, lax

from ..backend.pytree import is_traced, map_alike
from ..backend.random import Stream
from ..kernels.groups import Groups
from ..kernels.polar import polar
from ..kernels.quadratic import opposition, quadratic_form
from ..kernels.vectors import scaled, unit
from ..laws.information import fisher_information
from ..laws.law import Law
from .location import Location, Prepared, check_location, is_given, locate, location_cost, prepare_location
from .method import COST_OF_ROWS, BuiltIn, by_group, choices, frozen, switch, tied_to_labels
from .plan import Outcome, Plan, Scored, Setting


class Parametric(BuiltIn):
    """Optimal when the groups follow the given distributions, and valid only then, parameters included.

    Δ_i = n_i^(-1/2) Σ φ_i(t_ij) √(1 - t_ij²) S_ij, with the Fisher information as both variance and slope.

    Args:
        laws: one distribution, or one a group, as a sequence or a mapping by label.
        location: the common direction θ̂: "mean", "precision", "median", "one-step", or a vector. A vector states
            what the common direction is if there is one, and is not tested: for that, use `direction_test`.
        correction: also count a group that points away from θ̂. False is the paper to the letter.
    """

    title = "Parametric test"
    assumes = frozenset({"symmetry", "no skew"})
    _has_central_sequence = True
    laws: Law | Sequence[Law] | Mapping[Any, Law]
    location: Location = "mean"
    correction: bool = True

    def __post_init__(self) -> None:
        self._set("laws", frozen(self.laws))
        if not all(isinstance(law, Law) for law in choices(self.laws)):
            raise TypeError(f"Parametric takes a distribution such as js.FvML(10), or one a group, not {self.laws!r}.")
        check_location(self, self.location)
        switch(self, "correction")

    @property
    def cost(self) -> float:
        return COST_OF_ROWS + location_cost(self.location)

    def _efficacies(self, laws: Sequence[Law], dim: int) -> Array:
        assumed = by_group(self.laws, len(laws), None, "laws")
        if any(not is_traced(f, g) and f != g for f, g in zip(assumed, laws, strict=True)):
            raise ValueError(
                "The parametric test has its chi-square law only under the laws that it assumes. Give it the true "
                "ones, or use js.Rank(scores=...) with these, or simulate with js.power."
            )
        return jnp.stack([fisher_information(law, dim) for law in laws]) / (dim - 1)

    def _by_label(self, labels: Sequence[Hashable]) -> Self:
        return tied_to_labels(self, "laws", labels)

    def _prepare(self, setting: Setting) -> Plan:
        laws = by_group(self.laws, len(setting.sizes), setting.labels, "laws")
        information = jnp.stack([fisher_information(law, setting.dim) for law in laws])
        return _ParametricPlan(tuple(laws), information, prepare_location(self.location, setting), self.correction)


class _ParametricPlan(Plan):
    laws: tuple[Law, ...]
    information: Array
    location: Prepared
    correction: bool

    def evaluate(self, groups: Groups, stream: Stream | None = None) -> Outcome:
        theta = locate(self.location, groups)
        statistic = quadratic_form(self._central(groups, theta), self.information, self.information, groups.sizes)
        return Outcome(statistic + opposition(groups, theta) if self.correction else statistic, theta)

    def centres(self, groups: Groups) -> Array:
        step = (groups.dim - 1) / (jnp.sqrt(groups.sizes) * self.information)
        return lax.fori_loop(0, 20, lambda _, at: unit(at + scaled(step, self._central(groups, at))), groups.directions)

    @property
    def is_anchored(self) -> bool:
        return is_given(self.location)

    def _central(self, groups: Groups, theta: Array) -> Array:
        return groups.sum(self.scored(groups, theta).terms) / jnp.sqrt(groups.sizes)[:, None]

    def scored(self, groups: Groups, theta: Array) -> Scored:
        def score(item: tuple[Law, Array]) -> Array:
            """φ(t). On the axis it is its limit, which the tangent part, zero there, needs for its derivative."""
            law, angle = item
            margin = jnp.finfo(angle.dtype).eps ** 0.5
            on_axis = (angle == 0) | (angle >= jnp.pi)
            angle = jnp.where(on_axis, jnp.clip(angle, 4 * margin, jnp.pi - 4 * margin), angle)
            return (law._angle_score(angle, groups.dim) / jnp.sin(angle)).astype(angle.dtype)

        view = polar(groups.rows, groups.seen_by_rows(theta))
        stacks = zip(groups.layout.members, groups.layout.stacked(view.angle), strict=True)
        scores = [map_alike(score, [(self.laws[i], x[:, g]) for g, i in enumerate(members)]).T for members, x in stacks]
        terms = groups.masked(scaled(groups.layout.flat(scores), view.tangent))
        return Scored(terms, self.information, self.information / (groups.dim - 1))
