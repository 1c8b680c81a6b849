"""The test of one term of a design, as a plan. Its data are the rows at the comparison's N places, (N, k)."""

from collections.abc import Hashable
from typing import Any, Literal, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import DTypeLike

from ..backend.random import RESAMPLES, Stream
from ..backend.sign_patterns import WORD, count_patterns, random_words, signs_at
from ..calibration.resampler import Resampling, budget_of
from ..kernels.line import Accuracy
from ..kernels.vectors import Numbers
from ..methods.axial import without_axial
from ..methods.method import Method, prepare
from ..methods.plan import Outcome, Plan, Setting
from . import wald
from .comparison import Comparison
from .geometry import Axes, Directional
from .residuals import Model, residuals

Sharing = Literal["same", "mixed", "own"]
"""How the data sets of a batch come by their flips. With "same" all have one matrix of signs, as a map needs. With
"mixed" each first flips its clusters by a pattern of its own, so that one matrix gives each other flips. With "own"
each has its own matrix, so that none colours a study."""


def model_of(
    comparison: Comparison,
    method: Method,
    dim: int,
    labels: tuple[Hashable, ...] | None,
    dtype: DTypeLike,
    accuracy: Accuracy | None = None,
    data_sets: int = 1,
) -> Model:
    """Prepare a method for a comparison. Axes on the circle are directions at twice the angle."""
    doubles = method._is_axial and dim == 2
    method = without_axial(method, double=True) if doubles else method
    sizes = tuple(map(int, comparison.rows.sizes))
    setting = Setting(comparison.rows.layout, sizes, dim, accuracy or Accuracy(), labels, data_sets=data_sets)
    plan = prepare(method, setting, dtype)
    if plan.is_anchored:
        raise ValueError(
            f"{method} cannot take a design, which estimates a direction for each cell. Leave out location."
        )
    comparison = jax.tree.map(lambda a: a.astype({"f": dtype, "b": bool}.get(a.dtype.kind, np.int32)), comparison)
    return Model(comparison, plan, Axes() if method._is_axial else Directional(), doubles)


def _tested(model: Model, x: Array) -> tuple[Outcome, Array]:
    values, is_diffuse = residuals(model, x)
    return Outcome(wald.statistic(model.comparison, values), None, diffuse=is_diffuse), values


class TermPlan(Plan):
    """For the χ² distribution."""

    model: Model

    def evaluate(self, x: Any, stream: Stream | None = None) -> Outcome:
        return _tested(self.model, x)[0]


class _State(NamedTuple):
    residuals: Array
    square: Array
    key: Array | None  # None where the plan's own key serves all data sets


class FlippedTerm(Resampling):
    """Each resample flips the signs of whole clusters."""

    _static = ("n_clusters",)
    model: Model
    n_clusters: int  # at least
    sharing: Sharing
    key: Any
    dtype: str  # of the flips' sums and statistics

    def start(self, x: Array, stream: Stream) -> tuple[Outcome, _State]:
        outcome, values = _tested(self.model, x)
        square = wald.square(self.model.comparison, values)
        if self.sharing == "mixed" and not self.budget.enumerated:
            values *= self._signs(~self.key, stream.number[None], values.dtype)[..., None]
        key = stream.branch(RESAMPLES)[0] if self.sharing == "own" else None
        return outcome, _State(values.astype(self.dtype), square.astype(self.dtype), key)

    def statistics(self, state: _State, numbers: Array) -> Array:
        signs = self._signs(self.key if state.key is None else state.key, numbers, self.dtype)
        return wald.flipped(self.model.comparison, state.residuals, state.square, signs)

    def threshold(self, observed: Numbers) -> Numbers:
        return wald.threshold(observed)

    def _signs(self, key: Array, numbers: Array, dtype: DTypeLike) -> Array:
        """(kinds, members, L)."""
        words = numbers[None] if self.budget.enumerated else random_words(jnp.asarray(key), numbers, self.n_clusters)
        return signs_at(words, jnp.asarray(self.model.comparison.kinds.members), dtype)


def flipped_term(
    model: Model,
    dim: int,
    n_clusters: int,
    n_resamples: int,
    key: np.ndarray,
    sharing: Sharing,
    settled_above: float | None = None,
) -> FlippedTerm:
    """With every pattern if there are at most `n_resamples`, or else that many at random."""
    enumerated = n_clusters <= WORD and count_patterns(n_clusters) <= n_resamples + 1
    n_contrasts, n_kinds, width = model.comparison.own.shape
    numbers = n_kinds * (width + n_contrasts) * (dim - 1) + n_kinds * width * n_contrasts + n_contrasts**2
    numbers += model.comparison.kinds.members.size // (1 if sharing == "own" else 64)
    budget = budget_of(
        count_patterns(n_clusters) - 1 if enumerated else n_resamples, numbers, enumerated, settled_above
    )
    # In a map, float32 is twice as fast, and its rounding far below the Monte Carlo error. But it could break the ties
    # of enumerated flips, or lose the smallest variance of several contrasts.
    dtype = "float32" if sharing == "same" and n_contrasts == 1 and not enumerated else "float64"
    return FlippedTerm(budget, model, max(WORD, 1 << (n_clusters - 1).bit_length()), sharing, key, dtype)
