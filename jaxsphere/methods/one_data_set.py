"""A plan's statistic of one data set, as the user's own `jit`, `vmap` and `grad` meet it.

Each function takes one (n_i, k) array a group, and they differ only in how a batch of them is laid out.
"""

import bisect
import functools

import jax
import jax.numpy as jnp
from jax import Array

from ..backend.fusion import barriers_suffice
from ..backend.groups import without_rows
from ..backend.lane_gradients import differentiable_in_lanes
from ..backend.lanes import LIGHT_TILE, TILE, batch_size, numpy_rules
from ..backend.layout import Layout, snug_layout
from ..backend.rows import RowSums, from_lanes, from_rows, moments_of, row_sums
from .plan import Plan, Setting

MANY, VERY_MANY = 1024, 8192
"""The batches that repay a grid of fitted scores, and a slab for each size of group. A slab's line search takes seconds
to compile, and saves microseconds a data set. `python bench/run.py first_calls` shows the cost."""

_one_program_a_layout = functools.partial(jax.jit, static_argnums=0)


@_one_program_a_layout
@numpy_rules()
@barriers_suffice()
def statistic_of_rows(layout: Layout, plan: Plan, samples: list[Array]) -> Array:
    """For any test."""
    return plan._evaluate(from_rows(layout, samples)).statistic[0]


def batch_settings(sizes: tuple[int, ...], dim: int) -> tuple[Setting, Setting, Setting]:
    """For a few data sets, for `MANY` and for `VERY_MANY`. Plans are made before `vmap` tells the size of its batch."""
    few = Setting(snug_layout(sizes, slack=2, fine=True), sizes, dim)
    many = few._replace(data_sets=MANY, may_be_unused=True)
    return few, many, many._replace(layout=snug_layout(sizes, fine=True))


@_one_program_a_layout
@numpy_rules()
def statistic_in_tiles(layouts: tuple[Layout, ...], plans: list[Plan], samples: list[Array]) -> Array:
    """For a test that goes through its rows many times, with a layout and a plan for the first `batch_settings`."""
    sizes = jnp.array([[len(x)] for x in samples], samples[0].dtype)

    def evaluate(shared: tuple[list[Plan], Array], samples: list[Array]) -> Array:
        plans, sizes = shared
        choice = min(bisect.bisect((MANY, VERY_MANY), batch_size()), len(plans) - 1)
        return plans[choice]._evaluate(from_lanes(layouts[choice], samples, sizes)).statistic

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
