"""How a test runs on batches. Nothing here is public.

A method first prepares a plan for given sizes: whatever can be computed before the data are seen, as a pytree. The
plan then evaluates batches of data sets, be they the user's, resamples or replications.
"""

from collections.abc import Callable, Hashable
from typing import NamedTuple

from jax import Array, ShapeDtypeStruct

from ..backend.groups import Groups, from_samples
from ..backend.layout import Layout, snug_layout
from ..backend.pytree import Immutable, Probe, Shapes
from ..backend.random import Stream
from ..backend.search_effort import EXACT, Accuracy
from ..backend.user_code import isolate_methods, users_methods
from ..kernels.quadratic import opposition


class Setting(NamedTuple):
    """All that is known before the data are."""

    layout: Layout
    sizes: tuple[int, ...]
    dim: int
    accuracy: Accuracy = EXACT
    labels: tuple[Hashable, ...] | None = None
    settled_above: float = 1.0  # of a p-value above this, only that fact is wanted
    data_sets: int = 1  # in the batch
    may_be_unused: bool = False  # the plan is for a batch that the user's `vmap` may yet make


class Outcome(NamedTuple):
    statistic: Array  # (B,); NaN where it is undefined
    location: Array  # (k, 1, B)
    pvalue: Array | None = None  # (B,), from the tests that have no reference law
    no_crossing: Array | None = None  # (m, B), from the tests that search
    resampled: Array | None = None  # (n_resamples, B)


class Scored(NamedTuple):
    """A central sequence, row by row: Δ_i is the sum of group i's terms over √n_i."""

    terms: tuple[Array, ...]  # (k, n, g, B) a slab; zero on the padding
    variance: Array  # v_i, (m, B)
    slope: Array  # c_i, (m, B), in the unit in which a small offset δ of the pole gives the terms a mean of c_i δ


class Plan(Immutable):
    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        isolate_methods(cls, "_evaluate", "compute")

    def _probes(self, shapes: Shapes) -> list[Probe]:
        def evaluate(plan: Plan, samples: tuple[Array, ...], keys: Array) -> Outcome:
            groups = from_samples(snug_layout(shapes.sizes), [x.T[..., None] for x in samples])
            return plan._evaluate(groups, Stream(keys, keys[0, 0]))

        keys = ShapeDtypeStruct((2, len(shapes.sizes), 1), "uint32")
        return [(evaluate, shapes.samples, keys)] if "_evaluate" in users_methods(type(self)) else []

    def _evaluate(self, groups: Groups, stream: Stream | None = None) -> Outcome:
        raise NotImplementedError

    def _scored(self, groups: Groups, theta: Array) -> Scored:
        """About `theta`, (k, 1 or m, B). For the tests whose `has_central_sequence` is true."""
        raise NotImplementedError

    def _centres(self, groups: Groups) -> Array:
        """The direction in which this test sees each group, (k, m, B). The bootstrap aligns these."""
        return groups.directions

    def _opposition(self, groups: Groups, theta: Array) -> Array:
        """The evidence, (B,), of groups so far from `theta` that their terms no longer show it."""
        return opposition(groups, theta)

    def _wrapped(self, wrap: Callable[["Plan"], "Plan"]) -> "Plan":
        """`wrap(self)`. A plan that first puts the rows in another form stays outermost, so resampling sees that."""
        return wrap(self)

    @property
    def _is_anchored(self) -> bool:
        """Whether turning all the data together may change the statistic."""
        return False
