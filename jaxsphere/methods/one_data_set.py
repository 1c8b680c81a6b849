"""A plan's statistic of one data set, as the user's own `jit`, `vmap` and `grad` meet it.

Each function takes one (n_i, k) array a group, and they differ only in how a batch of them is laid out.
"""

import functools

import jax
import jax.numpy as jnp
from jax import Array

from ..backend.fusion import barriers_suffice
from ..backend.groups import without_rows
from ..backend.lane_gradients import differentiable_in_lanes
from ..backend.lanes import LIGHT_TILE, MANY, TILE, batch_size, numpy_rules
from ..backend.layout import Layout
from ..backend.rows import RowSums, from_lanes, from_rows, moments_of, row_sums
from .plan import Plan

_one_program_a_layout = functools.partial(jax.jit, static_argnums=0)


@_one_program_a_layout
@numpy_rules()
@barriers_suffice()
def statistic_of_rows(layout: Layout, plan: Plan, samples: list[Array]) -> Array:
    """For any test."""
    return plan._evaluate(from_rows(layout, samples)).statistic[0]


@_one_program_a_layout
@numpy_rules()
def statistic_in_tiles(layouts: tuple[Layout, Layout], plans: tuple[Plan, Plan], samples: list[Array]) -> Array:
    """For a test that goes through its rows many times. The second layout and plan serve a batch of `MANY`."""
    sizes = jnp.array([[len(x)] for x in samples], samples[0].dtype)

    def evaluate(shared: tuple[tuple[Plan, Plan], Array], samples: list[Array]) -> Array:
        (plans, sizes), is_many = shared, batch_size() >= MANY
        return plans[is_many]._evaluate(from_lanes(layouts[is_many], samples, sizes)).statistic

    return differentiable_in_lanes(evaluate, (plans, sizes), [x[..., None] for x in samples], TILE)[0]


@_one_program_a_layout
@numpy_rules()
def statistic_of_moments(layout: Layout, plan: Plan, samples: list[Array]) -> Array:
    """For a test that never reads the rows themselves."""
    sizes = jnp.array([[len(x)] for x in samples], samples[0].dtype)

    @barriers_suffice()
    def evaluate(shared: tuple[Plan, Array], sums: list[RowSums]) -> Array:
        plan, sizes = shared
        return plan._evaluate(without_rows(sizes, moments_of(sums, sizes), layout)).statistic

    sums = jax.tree.map(lambda number: number[None], list(map(row_sums, samples)))
    return differentiable_in_lanes(evaluate, (plan, sizes), sums, LIGHT_TILE)[0]
