"""The statistic of groups whose membership is itself data."""

import dataclasses
from collections.abc import Sequence
from typing import Any, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from ..backend.devices import unsharded
from ..backend.pytree import is_traced
from ..backend.settings import numpy_rules
from ..hints import MethodName
from ..kernels.groups import Groups
from ..kernels.line import Accuracy
from ..kernels.rank_sequence import RankSequence
from ..kernels.vectors import at_least_float32, dot, first_axis, scaled
from ..kernels.weighted_groups import SoftGroups, filled, from_membership, weighted_layout
from ..kernels.weighted_ranks import heaviest_first, weighted_rank_sequence
from .catalogue import as_method
from .fitted_scores import RankPoints
from .location import prepare_location
from .method import Method, by_group, ready_to_run
from .parametric import Parametric
from .plan import Plan, Setting
from .pseudo_fvml import PseudoFvML
from .rank import Rank, RankPlan
from .score_tables import GroupScores, ScoreTables, stack_scores
from .scores import Scores

_SLACK = 1e-3
"""A membership may lie this far outside [0, 1], for rounding and for finite differences."""


@numpy_rules()
def weighted_statistic(x: ArrayLike, membership: ArrayLike, method: Method | MethodName = "pseudo-fvml") -> Array:
    """The test statistic of rows whose groups are traced, so that random sizes and dropout need one compilation.

    Pure JAX, for `jit`, `vmap` and `grad` in both arrays. With memberships of 0 and 1 it is `method.statistic` of the
    rows that belong to a group, and has the χ² distribution with (k - 1) (groups with rows - 1) degrees of freedom. An
    empty group drops out, and fewer than two groups give zero. A fraction counts as that share of an observation: the
    statistic is then a smooth stand-in for optimisation, and no longer χ².

    Args:
        x: (n, k) unit vectors. A row that belongs to no group may be NaN.
        membership: (n, m), from 0 to 1: how far each row belongs to each group. A row of zeros is left out.
        method: a pseudo-FvML, rank or parametric test, or its name.

    Returns:
        A scalar in the float type of x. It is NaN where it is undefined, or a traced membership lies outside [0, 1].

    >>> import jax, jaxsphere as js
    >>> x = js.from_angles([0, 10, 25, 40, 45, 70, 200], period=360)
    >>> membership = jax.nn.one_hot(np.array([0, 0, 0, 1, 1, 1, -1]), 2)  # the last row has dropped out
    >>> bool(np.isclose(weighted_statistic(x, membership), js.PseudoFvML().statistic([x[:3], x[3:6]]), rtol=1e-4))
    True
    """
    x, membership = jnp.asarray(x), jnp.asarray(membership)
    _check(x, membership)
    dtype = jnp.result_type(x, float)
    x, membership = (unsharded(values.astype(at_least_float32(dtype))) for values in (x, membership))
    (n_rows, n_groups), dim = membership.shape, x.shape[1]
    setting = Setting(weighted_layout(n_rows, n_groups), (n_rows,) * n_groups, dim)
    plan = ready_to_run(_plan(as_method(method), setting, membership), setting, x.dtype)
    return _statistic(plan, x, membership).astype(dtype)


def _check(x: Array, membership: Array) -> None:
    if x.ndim != 2 or min(x.shape) < 2:
        raise ValueError(f"x must have shape (n, k) with n, k ≥ 2, not {x.shape}. Use jax.vmap for a batch.")
    if membership.ndim != 2 or len(membership) != len(x) or membership.shape[1] < 2:
        raise ValueError(
            f"membership has shape {membership.shape}; for {len(x)} rows it must be ({len(x)}, m), with a column for "
            "each of two or more groups. Convert labels from 0 to m - 1 with jax.nn.one_hot(labels, m)."
        )
    if not is_traced(membership) and not _is_in_range(values := np.asarray(membership, np.float64)):
        raise ValueError(
            f"membership runs from {values.min():g} to {values.max():g}, but is the share of a row that belongs to a "
            "group. Give numbers from 0 to 1, such as those of jax.nn.one_hot or jax.nn.softmax."
        )


def _is_in_range(membership: Any) -> Any:
    return (abs(membership - 0.5) <= 0.5 + _SLACK).all()


@jax.jit
@numpy_rules()
def _statistic(plan: Plan, x: Array, membership: Array) -> Array:
    is_missing = (membership == 0).all(axis=1) & ~jnp.isfinite(x).all(axis=1)
    groups = from_membership(jnp.where(is_missing[:, None], first_axis(x.shape[1], x.dtype), x), membership)
    statistic = jnp.where((~groups.is_empty).sum() < 2, 0, plan.evaluate(groups).statistic)
    return jnp.where(_is_in_range(membership), statistic, jnp.nan)


def _plan(method: Method, setting: Setting, membership: Array) -> Plan:
    """The method's usual plan, with its tables of scores made for the traced sizes."""
    if type(method) not in (PseudoFvML, Rank, Parametric) or getattr(method, "rounded", False):
        raise ValueError(
            f"weighted_statistic cannot take {method}, which has no form for weighted rows. Use 'pseudo-fvml', 'rank' "
            "or js.Parametric(law), without resampling or rounded=True. For axes on the circle, double the angles."
        )
    method = cast(PseudoFvML | Rank | Parametric, method)
    scores = by_group(method.scores if isinstance(method, Rank) else None, len(setting.sizes), None, "scores")
    is_one_step = isinstance(method.location, str) and method.location == "one-step"
    location = _tables(scores, setting, membership) if is_one_step else prepare_location(method.location, setting)
    if isinstance(method, Rank):
        tables = _tables(scores, setting, membership, method.correction, method.temperature)
        return RankPlan(tables, location, method.correction)
    plan: Any = dataclasses.replace(method, location="mean")._prepare(setting)
    return dataclasses.replace(plan, location=location)


class _WeightedPoints(RankPoints):
    """For sizes that are traced, and need not be whole. The last rank then counts in part."""

    def with_weights(self) -> tuple[Any, Any]:
        sizes, rank = jnp.maximum(cast(Array, self.sizes), 1)[:, None], jnp.arange(1, self.length + 1)
        u, weights = jnp.where(rank <= sizes, rank, sizes) / (sizes + 1), jnp.clip(sizes - rank + 1, 0, 1) / sizes
        if self.correction:
            return u, weights
        nodes, shares = RankPoints((1,) * len(sizes), 0, False).with_weights()
        return jnp.concatenate([u, nodes], axis=1), jnp.concatenate([0 * weights, shares], axis=1)


class _WeightedTables(ScoreTables):
    def sequences(self, groups: Groups, theta: Array) -> RankSequence:
        assert isinstance(groups, SoftGroups)
        x = groups.stacks[0][:, 0]

        def of_group(scores: GroupScores, weights: Array, *moments: Array) -> RankSequence:
            table = scores.table(heaviest_first(x, weights), theta, weights.sum(), *moments)
            return weighted_rank_sequence(x, theta, table, weights, self.temperature)

        # A group of one row has no spread to fit scores to, and any will do.
        deficit = jnp.maximum(groups.deficit, jnp.finfo(x.dtype).eps ** 2)
        moments = (dot(groups.means, theta), groups.resultant, deficit)
        found = jax.vmap(of_group)(self.stacks[0], groups.weights.T, *moments)
        return found._replace(central=scaled(~groups.is_empty, found.central), scores=found.scores.T.ravel())


def _tables(
    scores: Sequence[Scores], setting: Setting, membership: Array, correction: bool = True, temperature: Any = None
) -> ScoreTables:
    points = _WeightedPoints(cast(Any, filled(membership)[0].sum(axis=0)), len(membership), correction)
    return _WeightedTables((stack_scores(list(scores), points, setting),), (Accuracy(),), temperature)
