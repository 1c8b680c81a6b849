"""How a test runs. Nothing here is public.

A method first prepares a plan for given sizes: whatever can be computed before the data are seen, as a pytree. The
plan then evaluates one data set, be it the user's, a resample or a replication. Batches are that under `jax.vmap`.
"""

from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

from jax import Array

from ..backend.layout import Layout
from ..backend.pytree import Immutable
from ..backend.random import Stream
from ..kernels.groups import Groups
from ..kernels.line import Accuracy
from ..kernels.quadratic import opposition


class Setting(NamedTuple):
    """All that is known before the data are."""

    layout: Layout
    sizes: tuple[int, ...]
    dim: int
    accuracy: Accuracy = Accuracy()
    labels: tuple[Hashable, ...] | None = None
    settled_above: float | None = None  # for a study: of a p-value above this, only that fact is wanted
    data_sets: int = 1  # in the batch


class Outcome(NamedTuple):
    statistic: Array  # NaN where it is undefined
    location: Any  # θ̂, (k,); None from a design
    pvalue: Array | None = None  # from the tests that have no reference law
    no_crossing: Array | None = None  # (m,), from the tests that search
    state: Any = None  # outside a study, what a resampled test makes its resamples from
    diffuse: Array | None = None  # from a design: whether a cell has no clear direction


class Scored(NamedTuple):
    """A central sequence, row by row: Δ_i is the sum of group i's terms over √n_i."""

    terms: Array  # (N, k); zero on the padding
    variance: Array  # v_i, (m,)
    slope: Array  # c_i, (m,), in the unit in which a small offset δ of the pole gives the terms a mean of c_i δ


class Plan(Immutable):
    def evaluate(self, groups: Groups, stream: Stream | None = None) -> Outcome:
        raise NotImplementedError

    def scored(self, groups: Groups, theta: Array) -> Scored:
        """For the tests that have a central sequence."""
        raise NotImplementedError

    def centres(self, groups: Groups) -> Array:
        """The direction in which this test sees each group, (m, k). The bootstrap aligns these."""
        return groups.directions

    def opposition(self, groups: Groups, theta: Array) -> Array:
        """The evidence of groups so far from `theta` that their terms no longer show it."""
        return opposition(groups, theta)

    def wrapped(self, wrap: Callable[["Plan"], "Plan"]) -> "Plan":
        """`wrap(self)`. A plan that first puts the rows in another form stays outermost, so resampling sees that."""
        return wrap(self)

    @property
    def is_anchored(self) -> bool:
        """Whether turning all the data together may change the statistic."""
        return False
