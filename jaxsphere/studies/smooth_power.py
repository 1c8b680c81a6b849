"""Monte Carlo power as a smooth function, for `jax.grad` and optimisers."""

import dataclasses
import math
from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ..analyses.design_checks import design_test
from ..analyses.factors import TermName
from ..arguments import probability, whole_number
from ..backend.layout import Layout, snug_layout
from ..backend.pytree import is_traced
from ..backend.random import Stream
from ..backend.settings import numpy_rules
from ..calibration.resampler import Resampling
from ..hints import MethodName
from ..kernels.groups import from_samples
from ..kernels.line import Accuracy
from ..laws.drawing import one_a_group
from ..laws.user_law import pinned_laws
from ..methods.catalogue import as_method
from ..methods.method import Method, Plan, Setting, prepare
from ..methods.reference import critical_value
from ..theory.local_power import as_poles
from .blueprint import Within, blueprint_of, is_design
from .job import term_plans
from .population import Population
from .scenario import LawLike
from .simulate import design_rows, simulate

_COMPARISONS_AT_ONCE = 2**22
"""Soft ranks compare all pairs of rows, and a gradient keeps each comparison."""

_FLIPS = 199


@numpy_rules()
def smooth_power(
    laws: Any,
    sizes: int | Sequence[int],
    poles: Any,
    method: Method | MethodName = "pseudo-fvml",
    alpha: float = 0.05,
    *,
    key: Array,
    n_replications: int = 1000,
    temperature: float | Array = 0.1,
    cluster_size: int = 1,
    cluster_law: LawLike | None = None,
    cell_law: LawLike | None = None,
    within: Within = False,
    factors: Sequence[str] | None = None,
    term: TermName | None = None,
) -> Array:
    """The mean of sigmoid((Q - critical value) / (temperature × null standard deviation)) over replications.

    For a fixed `key` it is differentiable in the distributions' parameters, the poles, (m, k), and the method's
    parameters. As `temperature` falls it tends to the simulated power, and its gradient grows noisier. A rank test is
    given soft ranks at half this temperature unless it has its own: the gradient of hard ranks would miss their jumps.

    Any of the arguments from `cluster_size` on makes it the power of `design_power`, whose arguments they are. `sizes`
    is then the number of clusters, for all groups or for each, and each replication takes its critical value from its
    own flips. With several factors the poles have shape (a, b, ..., k), and `term` names the one to test.

    Returns:
        A scalar between 0 and 1.
    """
    poles, alpha = as_poles(poles), probability(alpha, "alpha")
    if not is_traced(temperature) and not temperature > 0:
        raise ValueError(f"temperature must be positive, not {temperature}. Try 0.1.")
    method = as_method(method)._with_test(lambda test: test._smoothed(temperature / 2))
    keys = jax.random.split(key, whole_number(n_replications, "n_replications", 1))
    if is_design(cluster_size, within, cluster_law, cell_law, factors, term):
        blueprint = blueprint_of(poles.shape, factors, within, cluster_law, cell_law)
        population = blueprint.population(blueprint.by_arm(sizes, "sizes"), cluster_size, [blueprint.one_term(term)])
        margins = _design_margins(population, blueprint.group_laws(laws), poles, method, alpha, keys)
    else:
        margins = _margins(laws, sizes, poles, method, alpha, keys)
    return jax.nn.sigmoid(margins / temperature).mean()


def _margins(laws: Any, sizes: Any, poles: Array, method: Method, alpha: float, keys: Array) -> Array:
    """How many null standard deviations each replication's statistic lies above the critical value."""
    if np.ndim(sizes) != 1 or poles.shape[:-1] != (len(sizes),):
        raise ValueError(
            f"poles has shape {poles.shape} for the sizes {sizes!r}. Give one a group; use jax.vmap for a curve, and "
            "term= for several factors."
        )
    sizes, dim = tuple(whole_number(n, "Each size", 2) for n in sizes), poles.shape[1]
    df = method.degrees_of_freedom(sizes, dim)
    if not df:
        raise ValueError(f"{method} finds its own p-value, which cannot be smoothed. Give a test with a df.")
    layout = snug_layout(sizes)
    plan = prepare(method, Setting(layout, sizes, dim, Accuracy(1e-4)), poles.dtype)
    laws = pinned_laws(one_a_group(laws, len(sizes), samplers=True), sizes, dim, poles.dtype)
    return _standardised(_statistics(layout, sizes, plan, laws, poles, keys), df, alpha)


def _standardised(statistics: Array, df: tuple[int, ...], alpha: float) -> Array:
    return (statistics - float(critical_value(alpha, df))) * (1 if len(df) == 1 else df[0]) / math.sqrt(2 * df[0])


@jax.jit(static_argnums=(0, 1))
def _statistics(layout: Layout, sizes: tuple[int, ...], plan: Plan, laws: Any, poles: Array, keys: Array) -> Array:
    samples = jax.vmap(lambda key: simulate(key, laws, sizes, poles))(keys)
    return _in_chunks(lambda samples: plan.evaluate(from_samples(layout, samples)).statistic, samples, sizes)


def _design_margins(
    population: Population, laws: Any, poles: Array, method: Method, alpha: float, keys: Array
) -> Array:
    dim, test = poles.shape[-1], design_test(method, None, _FLIPS)
    (plan,), (source,) = term_plans(population, [test], dim, np.zeros(2, np.uint32), None, poles.dtype)
    laws = pinned_laws(laws, population.group_sizes, dim, poles.dtype)
    if not isinstance(plan, Resampling):
        df = population.design.degrees_of_freedom(population.terms[0], dim)
        return _standardised(_design_statistics(population, 0, plan, source, laws, poles, keys), (df,), alpha)
    # The test rejects where its statistic exceeds that of the flip with this rank from the top.
    rank = math.floor(alpha * (plan.budget.count + 1) + 1e-9)
    if rank == 0:
        raise ValueError(
            f"With {plan.budget.count} flips no p-value reaches {alpha:g}, so the power is zero. Take more clusters, "
            "or more flips with js.Resampled(method, 'flip', 1999)."
        )
    plan = dataclasses.replace(plan, dtype=poles.dtype.name)  # type: ignore[call-arg]
    return _design_statistics(population, rank, plan, source, laws, poles, keys)


@jax.jit(static_argnums=(0, 1))
def _design_statistics(
    population: Population, rank: int, plan: Any, source: Array, laws: Any, poles: Array, keys: Array
) -> Array:
    """With a `rank`, standardised by each replication's flips."""

    def draw(key: Array) -> tuple[Array, Array]:
        for_rows, for_flips = jax.random.split(key)
        return design_rows(for_rows, laws, population, poles)[source], jax.random.bits(for_flips, (1, 2), jnp.uint32)

    def test(drawn: tuple[Array, Array]) -> Array:
        if not rank:
            return plan.evaluate(drawn[0]).statistic
        outcome, state = plan.start(drawn[0], Stream(drawn[1], jnp.uint32(0)))
        flipped = plan.statistics(state, 1 + jnp.arange(plan.budget.count, dtype=jnp.uint32))
        # With few clusters a flip can have next to no variance, so the deviation is judged by the upper quartile.
        largest = lax.top_k(flipped, max(rank, len(flipped) // 4 + 1))[0]
        return (outcome.statistic - largest[rank - 1]) / largest[len(flipped) // 4]

    return _in_chunks(test, jax.vmap(draw)(keys), (population.n_rows + _FLIPS,))


def _in_chunks(test: Callable[[Any], Array], data_sets: Any, sizes: Sequence[int]) -> Array:
    """Recomputing each chunk on the way back keeps the gradient's memory at that of the data sets."""
    count = len(jax.tree.leaves(data_sets)[0])
    width = max(min(count, _COMPARISONS_AT_ONCE // sum(n * n for n in sizes)), 1)
    chunks = jnp.minimum(jnp.arange(-(-count // width) * width), count - 1).reshape(-1, width)
    return lax.map(jax.checkpoint(jax.vmap(test)), jax.tree.map(lambda x: x[chunks], data_sets)).ravel()[:count]
