"""What every test offers.

A method first prepares a plan for given sizes: whatever can be computed before the data are seen, as a pytree. The
plan then evaluates batches of data sets, be they the user's, resamples or replications.
"""

import functools
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from ..backend.groups import Groups, from_samples
from ..backend.layout import Layout, snug_layout
from ..backend.pytree import Immutable, is_traced
from ..backend.random import Stream
from ..backend.search_effort import EXACT, Accuracy


class Setting(NamedTuple):
    """All that is known before the data are."""

    layout: Layout
    sizes: tuple[int, ...]
    dim: int
    accuracy: Accuracy = EXACT
    labels: tuple[Any, ...] | None = None


class Outcome(NamedTuple):
    statistic: Array  # (B,); NaN where it is undefined
    location: Array  # (k, 1, B)
    pvalue: Array | None = None  # (B,), from the tests that have no reference law
    no_crossing: Array | None = None  # (m, B), from the tests that search
    resampled: Array | None = None  # (n_resamples, B)


class Plan(Immutable):
    def _evaluate(self, groups: Groups, stream: Stream | None = None) -> Outcome:
        raise NotImplementedError

    def _centres(self, groups: Groups) -> Array:
        """The direction in which this test sees each group, (k, m, B). The bootstrap aligns these."""
        return groups.directions


class Method(Plan):
    """A test of equal mean directions. One with nothing to prepare is its own plan."""

    title: ClassVar[str]
    _name: ClassVar[str]

    def __str__(self) -> str:
        """The method's name if it has its defaults, and otherwise the call that makes it."""
        return self._name if self == type(self)() else repr(self)

    def degrees_of_freedom(self, sizes: Sequence[int], dim: int) -> tuple[int, ...]:
        """One number for a χ² test and two for an F test; none for a test that finds its own p-value."""
        return ((len(sizes) - 1) * (dim - 1),)

    def _prepare(self, setting: Setting) -> Plan:
        return self

    def statistic(self, samples: Sequence[ArrayLike]) -> Array:
        """The test statistic of one (n_i, k) array of unit vectors a group, in their float type.

        Pure JAX, for `jit`, `vmap` and `grad`. Only shapes are checked: an undefined statistic is NaN.
        """
        arrays = [jnp.asarray(x) for x in samples]
        shapes = [x.shape for x in arrays]
        if len(arrays) < 2 or any(len(s) != 2 or min(s) < 2 or s[1] != shapes[0][1] for s in shapes):
            raise ValueError(
                f"samples must be two or more (n_i, k) arrays with n_i, k ≥ 2, not {shapes}. Use jax.vmap for a batch."
            )
        dtype, sizes = jnp.result_type(*arrays, float), tuple(shape[0] for shape in shapes)
        layout = snug_layout(sizes)
        plan = prepare(self, Setting(layout, sizes, shapes[0][1]), dtype)
        return _statistic(plan, layout, [x.astype(dtype) for x in arrays])


@functools.partial(jax.jit, static_argnums=1)
def _statistic(plan: Plan, layout: Layout, samples: list[Array]) -> Array:
    return plan._evaluate(from_samples(layout, [x.T[..., None] for x in samples])).statistic[0]


def prepare(method: Method, setting: Setting, dtype: Any) -> Plan:
    """The method's plan, with its numbers in `dtype`."""

    def cast(leaf: Any) -> Any:
        leaf = leaf if is_traced(leaf) else np.asarray(leaf)
        return leaf.astype(dtype) if leaf.dtype.kind == "f" else leaf

    return jax.tree.map(cast, method._prepare(setting))


def frozen(choice: Any) -> Any:
    """A private copy of a choice made for all groups, by position or by label."""
    return dict(choice) if isinstance(choice, Mapping) else tuple(choice) if isinstance(choice, list) else choice


def choices(choice: Any) -> list[Any]:
    """Every item of such a choice."""
    return list(choice.values() if isinstance(choice, dict) else choice if isinstance(choice, tuple) else [choice])


def by_group(choice: Any, n_groups: int, labels: Sequence[Any] | None, name: str) -> list[Any]:
    """One item a group. Where groups have no labels, those of a mapping stand in sorted order."""
    if isinstance(choice, dict) and labels is not None:
        missing = [label for label in labels if label not in choice]
        if missing:
            raise ValueError(
                f"{name} has no entry for group {missing[0]!r}. Its keys are {list(choice)}: add that one."
            )
        return [choice[label] for label in labels]
    if not isinstance(choice, dict | tuple):
        return [choice] * n_groups
    if len(choice) != n_groups:
        raise ValueError(f"There are {len(choice)} {name} for {n_groups} groups. Give one for all, or one a group.")
    return [choice[key] for key in sorted(choice)] if isinstance(choice, dict) else list(choice)


def switch(method: Method, name: str) -> None:
    """For `__post_init__`: check that a field is True or False."""
    if not isinstance(getattr(method, name), bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {getattr(method, name)!r}.")
    method._set(name, bool(getattr(method, name)))
