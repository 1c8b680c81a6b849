"""The one resampler. A calibration says how to make resample number r; this takes them in steps, and counts."""

import math
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ..backend.cpu import early_stop
from ..backend.pytree import Immutable
from ..backend.random import Stream
from ..backend.tuning import replaced_in_batches
from ..kernels.vectors import Numbers
from ..methods.plan import Outcome, Plan

ALPHA_SLACK = 1e-5
"""A p-value counts as settled only this far above the level, since a study lets p = alpha reject despite rounding."""

_WIDEST, _NUMBERS_AT_ONCE = 1024, 2**18
"""Limits on the resamples of one data set that are computed side by side: their count, and the numbers they hold."""
_WHOLE_VECTORS = 32
"""A CPU computes this many at once, and takes as long again over those that are left."""


class Budget(Immutable):
    """How many resamples to take."""

    _static = ("count", "numbers", "floor")
    count: int
    numbers: int  # that one resample holds
    enumerated: bool  # they are all the patterns that there are
    floor: float  # the least p-value
    enough: Array | np.integer | None  # a study may stop at this many extreme resamples; None outside a study

    def width(self, data_sets: int = 1) -> int:
        """How many resamples to compute side by side, for each of so many data sets."""
        steps = math.ceil(self.count / max(min(_WIDEST, _NUMBERS_AT_ONCE // (self.numbers * data_sets)), 1))
        width = math.ceil(self.count / steps)
        multiple = _WHOLE_VECTORS if steps > 1 and width > 2 * _WHOLE_VECTORS else 8
        return width + -width % multiple if width > 8 else width

    def pvalue(self, extreme: Any, valid: Any) -> Any:
        """The data count as one of their resamples."""
        return ((1 + extreme) / (1 + valid)).clip(min=self.floor)


def budget_of(count: int, numbers: int, enumerated: bool, settled_above: float | None, floor: float = 0.0) -> Budget:
    # With this many extreme resamples p is above the level, whatever the others turn out to be.
    enough = None if settled_above is None else np.int32(settled_above * (1 + ALPHA_SLACK) * (1 + count))
    return Budget(count, numbers, enumerated, floor, enough)


class Resampling(Plan):
    """A test with a resampled p-value. A calibration writes `start` and `statistics`."""

    budget: Budget

    def start(self, data: Any, stream: Stream) -> tuple[Outcome, Any]:
        """The test's own outcome, and a pytree of all that it takes to make the resamples."""
        raise NotImplementedError

    def statistics(self, state: Any, numbers: Array) -> Array:
        """Of the resamples with these uint32 numbers, (L,), which start from 1. A degenerate one has NaN."""
        raise NotImplementedError

    def threshold(self, observed: Numbers) -> Numbers:
        """The least resampled statistic that counts as at least as extreme as the observed one."""
        return threshold(observed)

    def evaluate(self, data: Any, stream: Stream | None = None) -> Outcome:
        """In a study, with the p-value. Otherwise with the state, from which the caller takes the resamples."""
        assert stream is not None
        outcome, state = self.start(data, stream)
        if self.budget.enough is None:
            return outcome._replace(state=state)
        extreme, valid = _count(self, state, self.threshold(outcome.statistic))
        pvalue = self.budget.pvalue(extreme.astype(outcome.statistic.dtype), valid)
        return outcome._replace(statistic=jnp.where(valid > 0, outcome.statistic, jnp.nan), pvalue=pvalue)

    def in_steps(self, state: Any, numbers: Array) -> Array:
        """`statistics` for each row of numbers, (steps, L), joined. Those beyond the budget are NaN."""

        def step(numbers: Array) -> Array:
            return jnp.where(numbers <= self.budget.count, self.statistics(state, numbers), jnp.nan)

        return step(numbers[0]) if len(numbers) == 1 else lax.map(step, numbers).ravel()


def resampling_in(plan: Plan) -> Resampling | None:
    """The part of a plan that resamples. A test of axes holds it inside the step that turns them into directions."""
    parts = jax.tree.leaves(vars(plan), is_leaf=lambda part: isinstance(part, Plan))
    return next((part for part in (plan, *parts) if isinstance(part, Resampling)), None)


def threshold(observed: Numbers) -> Numbers:
    """A resample that repeats the data in another order must count as extreme, whatever the rounding."""
    size = abs(observed).clip(max=np.finfo(observed.dtype).max) + 1e-3
    return observed - size * (1e-9 if observed.dtype == np.float64 else 1e-4)


@replaced_in_batches(early_stop.count)
def _count(plan: Resampling, state: Any, bar: Array) -> tuple[Array, Array]:
    """How many resamples reach the bar, and how many have a statistic."""
    count, width = plan.budget.count, plan.budget.width()
    statistics = plan.in_steps(state, 1 + jnp.arange(count + -count % width, dtype=jnp.uint32).reshape(-1, width))
    return (statistics >= bar).sum(dtype=jnp.int32), (~jnp.isnan(statistics)).sum(dtype=jnp.int32)


def monte_carlo_error(pvalue: np.ndarray, n_resamples: int | np.ndarray) -> np.ndarray:
    """The standard error of a p-value from random resamples."""
    return np.sqrt(pvalue * (1 - pvalue) / n_resamples)
