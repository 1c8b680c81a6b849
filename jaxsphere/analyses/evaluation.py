"""A method's outcome for checked data of independent rows."""

import functools

import jax
import numpy as np
from jax import Array

from ..backend.batches import Demand
from ..backend.layout import Layout, roomy_layout, snug_layout
from ..backend.pytree import Immutable
from ..backend.random import Stream, group_keys
from ..backend.settings import own_settings
from ..data.grouped import Data
from ..data.survey import survey
from ..kernels.groups import from_moments, from_stacks
from ..kernels.moments import Moments
from ..kernels.vectors import FEW
from ..methods.method import COST_OF_ROWS, Method, prepare
from ..methods.plan import Outcome, Plan, Setting
from .batch_runs import Found, Task, run

_MANY = 4096
"""From this many data sets on, a program is likely to run for longer than it compiles."""


class _Shared(Immutable):
    _static = ("layout",)
    layout: Layout
    sizes: Array | np.ndarray
    keys: Array | np.ndarray


def evaluate(method: Method, data: Data, seed: int = 0) -> Found:
    """Each data set has random numbers of its own, by its place."""
    total, sizes = len(data.samples[0]), np.array(data.sizes, np.float64)
    layout = _layout(data, method._is_resampled)
    with own_settings():
        plan = prepare(method, Setting(layout, data.sizes, data.dim, labels=data.labels, data_sets=total), np.float64)
    if method._reads_moments_alone and not method._is_resampled and (data.dim <= FEW or data.survey):
        # One small program serves groups of any sizes.
        moments, demand = (data.survey or survey(data.samples)).moments, Demand(len(sizes) * (data.dim + 1) ** 2, 1)
        return run(Task(_of_moments, plan, sizes, moments, total, demand, data.devices), keep=True)
    shared = _Shared(layout, sizes, group_keys(seed, len(sizes)))
    demand = Demand(layout.rows * data.dim + method._holds_matrices * data.dim**2, COST_OF_ROWS, method._searches)
    read = functools.partial(_stacks, layout, data.samples)
    return run(Task(_of_rows, plan, shared, read, total, demand, data.devices), keep=True)


def _of_rows(shared: tuple[Plan, _Shared], number: Array, stacks: list[Array]) -> Outcome:
    plan, given = shared
    return plan.evaluate(from_stacks(given.layout, stacks, jax.numpy.asarray(given.sizes)), Stream(given.keys, number))  # type: ignore[arg-type]


def _of_moments(shared: tuple[Plan, Array], _: Array, moments: Moments) -> Outcome:
    return shared[0].evaluate(from_moments(shared[1], moments))


def _layout(data: Data, is_resampled: bool) -> Layout:
    """Padding costs time to run, and each stack time to compile."""
    total = len(data.samples[0])
    if total >= _MANY and not is_resampled:
        return snug_layout(data.sizes, exact=True)
    return snug_layout(data.sizes, slack=2) if is_resampled or total > 1 else roomy_layout(data.sizes, data.dim)


def _stacks(layout: Layout, samples: list[np.ndarray], start: int, stop: int) -> list[np.ndarray]:
    """(data sets, n, g, k) each, padded with zeros."""
    stacks = []
    for members, length in zip(*layout, strict=True):
        stacks.append(stack := np.zeros((stop - start, length, len(members), samples[0].shape[2])))
        for place, x in enumerate(samples[i] for i in members):
            stack[:, : x.shape[1], place] = x[start:stop]
    return stacks
