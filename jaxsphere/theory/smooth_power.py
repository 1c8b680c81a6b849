"""Monte Carlo power as a smooth function, for `jax.grad` and optimisers."""

import math
from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

from ..arguments import probability, whole_number
from ..backend.layout import Layout, snug_layout
from ..backend.pytree import is_traced
from ..backend.settings import numpy_rules
from ..hints import MethodName
from ..kernels.groups import from_samples
from ..kernels.line import Accuracy
from ..laws.drawing import one_a_group
from ..laws.user_law import pinned_laws
from ..methods.catalogue import as_method
from ..methods.method import Method, Plan, Setting, prepare
from ..methods.reference import critical_value
from .local_power import as_poles

_COMPARISONS_AT_ONCE = 2**22
"""Soft ranks compare all pairs of rows, and a gradient keeps each comparison."""


@numpy_rules()
def smooth_power(
    laws: Any,
    sizes: Sequence[int],
    poles: Any,
    method: Method | MethodName = "pseudo-fvml",
    alpha: float = 0.05,
    *,
    key: Array,
    n_replications: int = 1000,
    temperature: float | Array = 0.1,
) -> Array:
    """The mean of sigmoid((Q - critical value) / (temperature × null standard deviation)) over replications.

    For a fixed `key` it is differentiable in the laws' parameters, the poles, (m, k), and the method's parameters. As
    `temperature` falls it tends to the simulated power, and its gradient grows noisier. A rank test is given soft
    ranks at half this temperature unless it has its own: the gradient of hard ranks would miss their jumps.

    Returns:
        A scalar between 0 and 1.
    """
    poles, method = as_poles(poles), as_method(method)
    sizes = tuple(whole_number(n, "Each size", 2) for n in sizes)
    if poles.shape[:-1] != (len(sizes),):
        raise ValueError(f"poles has shape {poles.shape} for {len(sizes)} sizes. Give one a group; vmap for a curve.")
    if not is_traced(temperature) and not temperature > 0:
        raise ValueError(f"temperature must be positive, not {temperature}. Try 0.1.")
    df = method.degrees_of_freedom(sizes, poles.shape[1])
    if not df:
        raise ValueError(f"{method} finds its own p-value, which cannot be smoothed. Give a test with a df.")
    method = method._smoothed(temperature / 2)
    layout = snug_layout(sizes)
    plan = prepare(method, Setting(layout, sizes, poles.shape[1], Accuracy(1e-4)), poles.dtype)
    keys = jax.random.split(key, whole_number(n_replications, "n_replications", 1))
    laws = pinned_laws(one_a_group(laws, len(sizes), samplers=True), sizes, poles.shape[1], poles.dtype)
    statistics = _statistics(layout, sizes, plan, laws, poles, keys)
    width = temperature * math.sqrt(2 * df[0]) / (1 if len(df) == 1 else df[0])
    return jax.nn.sigmoid((statistics - float(critical_value(probability(alpha, "alpha"), df))) / width).mean()


@jax.jit(static_argnums=(0, 1))
def _statistics(layout: Layout, sizes: tuple[int, ...], plan: Plan, laws: Any, poles: Array, keys: Array) -> Array:
    def draw(key: Array) -> list[Array]:
        parts = zip(laws, jax.random.split(key, len(sizes)), poles, sizes, strict=True)
        return [law.sample(key, pole, n) for law, key, pole, n in parts]

    # Recomputing each chunk on the way back keeps the gradient's memory at that of the samples.
    @jax.checkpoint
    @jax.vmap
    def test(samples: list[Array]) -> Array:
        return plan.evaluate(from_samples(layout, samples)).statistic

    width = max(min(len(keys), _COMPARISONS_AT_ONCE // sum(n * n for n in sizes)), 1)
    chunks = jnp.minimum(jnp.arange(-(-len(keys) // width) * width), len(keys) - 1).reshape(-1, width)
    return lax.map(test, [x[chunks] for x in jax.vmap(draw)(keys)]).ravel()[: len(keys)]
