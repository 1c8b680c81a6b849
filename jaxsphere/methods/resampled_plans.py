"""How a resampled test runs on a batch: it makes the resamples, counts the extreme ones and gives the p-value."""

import dataclasses
import functools
from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ..backend.groups import Groups, defined
from ..backend.pytree import Immutable
from ..backend.random import Stream
from ..backend.resampling_loops import Counts, State, Statistics, chunk_width, one_by_one, side_by_side
from ..backend.signed_sums import MOST_UNROLLED
from .flips import flip_statistics, flippable, on_scale_of
from .permutations import every_permutation, permutation, permuted_moments
from .plan import Outcome, Plan
from .resampling import SCHEMES, Resampler, every_rotation

RESAMPLING_BRANCH = 1
"""Resamples take this branch of a replication's random numbers, and users' samplers branch 0."""


class Budget(Immutable):
    """How many resamples to take."""

    _static = ("n_resamples", "floor")
    n_resamples: int
    enumerated: bool  # they are all the patterns that there are
    floor: float  # the least p-value
    enough: Array | np.int32 | None  # a study may stop at this many extreme resamples; None takes them all

    def width(self, numbers: int, *, is_cheap: bool = False) -> int:
        """How many resamples of one data set to compute side by side, if each holds this many `numbers`."""
        return chunk_width(self.n_resamples + 1, numbers, self.enough is not None, is_cheap)

    def spend(
        self, statistics_of: Callable[[State], Statistics], state: State, stream: Stream, width: int
    ) -> tuple[Counts, Array, Array | None]:
        """The counts, the resamples' statistics and the data's common direction, by `one_by_one`."""
        keys = stream.branch(RESAMPLING_BRANCH)
        return one_by_one(statistics_of, state, keys, self.n_resamples + 1, width, self.enough)

    def count(
        self, statistics_of: Callable[[State], Statistics], state: State, stream: Stream, observed: Array
    ) -> Counts:
        """The counts alone, by `side_by_side`."""
        total = self.n_resamples + 1
        enough = total if self.enough is None else self.enough
        return side_by_side(statistics_of, state, stream.branch(RESAMPLING_BRANCH), observed, total, enough)

    def pvalue(self, counts: Counts) -> Array:
        dtype = counts.observed.dtype
        return jnp.maximum((1 + counts.extreme).astype(dtype) / (1 + counts.valid).astype(dtype), self.floor)


class RedrawnPlan(Plan):
    """Each resample is a new data set, to which the whole test is applied."""

    plan: Plan
    budget: Budget
    calibration: str

    def _evaluate(self, groups: Groups, stream: Stream | None = None) -> Outcome:
        assert stream is not None
        groups = dataclasses.replace(groups, moments=groups.moments.unframed())
        width = self.budget.width(groups.layout.rows * groups.dim)
        counts, resampled, location = self.budget.spend(self._statistics, groups, stream, width)
        statistic = jnp.where(counts.valid > 0, counts.observed, jnp.nan)
        assert location is not None
        return Outcome(statistic, location, self.budget.pvalue(counts), resampled=resampled)

    def _statistics(self, data: Groups) -> Statistics:
        resample = self._resampler(data)

        def statistics(stream: Stream) -> tuple[Array, Array]:
            batch = jax.tree.map(
                lambda a, b: a if a is b else jnp.where(stream.lanes == 0, a, b), data, resample(stream)
            )
            outcome = self.plan._evaluate(batch)
            return defined(batch, outcome.statistic), outcome.location

        return statistics

    def _resampler(self, data: Groups) -> Resampler:
        return (every_rotation if self.budget.enumerated else SCHEMES[self.calibration])(data, self.plan)


class PermutedPlan(RedrawnPlan):
    """Each resample deals the rows anew."""

    arrangements: Array | np.ndarray | None  # `patterns.every_arrangement`, where they are few

    def _resampler(self, data: Groups) -> Resampler:
        return permutation(data) if self.arrangements is None else every_permutation(data, self.arrangements)


class PermutedMomentsPlan(Plan):
    """The same permutations in a study, for a test that reads only moments."""

    _static = ("sizes",)
    plan: Plan
    budget: Budget
    sizes: tuple[int, ...]

    def _evaluate(self, groups: Groups, stream: Stream | None = None) -> Outcome:
        assert stream is not None
        outcome = self.plan._evaluate(groups)
        counts = self.budget.count(self._statistics, groups, stream, defined(groups, outcome.statistic))
        return outcome._replace(pvalue=self.budget.pvalue(counts))

    def _statistics(self, data: Groups) -> Statistics:
        resample = permuted_moments(data, self.sizes)
        return lambda stream: (self.plan._evaluate(resample(stream)).statistic, None)


class FlippedPlan(Plan):
    """Each resample flips the signs of the rows' terms."""

    plan: Plan
    budget: Budget
    searches: bool

    def _evaluate(self, groups: Groups, stream: Stream | None = None) -> Outcome:
        assert stream is not None
        outcome = self.plan._evaluate(groups)
        seen = flippable(self.plan, groups, outcome.location, self.searches)
        layout, dim = groups.layout, groups.dim
        numbers = layout.rows + len(groups.sizes) * min(dim, layout.rows)
        width = self.budget.width(numbers, is_cheap=dim <= MOST_UNROLLED)
        statistics_of = functools.partial(flip_statistics, layout, groups.sizes, dim, self.budget.enumerated, width)
        counts, flipped, _ = self.budget.spend(statistics_of, seen, stream, width)
        statistic = jnp.where(counts.valid > 0, defined(groups, outcome.statistic), jnp.nan)
        resampled = on_scale_of(statistic, counts.observed, flipped)
        return outcome._replace(statistic=statistic, pvalue=self.budget.pvalue(counts), resampled=resampled)
