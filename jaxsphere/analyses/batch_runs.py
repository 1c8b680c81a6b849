"""Running a plan on the user's data sets, with its resamples. Everything is float64, and comes back as NumPy arrays."""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ..backend.batches import Batches, Call, Demand, Function
from ..backend.devices import require_memory
from ..backend.user_code import holds_users_code
from ..calibration.redrawing import Redrawn
from ..calibration.resampler import Resampling, resampling_in
from ..methods.plan import Outcome, Plan

_NUMBERS_A_CALL = 2**22
"""What the resamples of one call may hold in all. Ctrl-C takes effect between two calls."""

_DEVICE_FACTOR = 2**8
"""How many times as much an accelerator does in that time."""

_SEARCH_FACTOR = 8
"""How many times as long a number takes where each resample is ranked and searched anew."""

_BRIEF_NUMBERS = 2**13
"""One data set of up to this many coordinates, with its padding, takes milliseconds even in unoptimised code."""


class Found(NamedTuple):
    """The results of some data sets, which run along the first axis."""

    outcome: Outcome  # with its p-value, if it was resampled
    resampled: Any = None  # (data sets, resamples), if they are kept; a sparse array with `Task.above`
    maxima: np.ndarray | None = None  # otherwise each resample's largest statistic in any of these data sets


class Task(NamedTuple):
    function: Function  # gives an `Outcome`, from the plan and `shared` as a pair
    plan: Plan
    shared: Any
    read: Callable[[int, int], Any]  # the arrays of the data sets from one number to another
    total: int
    demand: Demand
    devices: list[jax.Device] | None = None  # by default, all
    keeps_state: bool = False  # return the state from which the resamples were made
    above: float | None = None  # return the resamples' statistics that exceed this, even where all are not kept


def in_parts(task: Task, keep: bool) -> Iterator[Found]:
    """The data sets' results, a few at a time and in order. With `keep`, they hold the resamples' statistics."""
    resampling = resampling_in(task.plan)
    if resampling and keep:
        require_memory(16.0 * resampling.budget.count * task.total, "The resampled statistics", "Lower n_resamples.")
    is_trusted = not holds_users_code(task.plan)
    is_brief = is_trusted and task.total == 1 and not resampling and task.demand.numbers <= _BRIEF_NUMBERS
    placed: dict[jax.Device, Any] = {}

    def job(call: Call) -> Found:
        if call.device not in placed:
            placed[call.device] = (
                jax.device_put((task.plan, task.shared)) if task.total > 1 else (task.plan, task.shared)
            )
        outcome = call.run(task.function, placed[call.device], call.tiled(task.read(call.first, call.stop)))
        own_resampling = resampling_in(placed[call.device][0])
        return _resampled(task, call, own_resampling, outcome, keep) if own_resampling else Found(call.fetched(outcome))

    batches = Batches(task.demand, task.total, is_trusted, is_brief=is_brief, one_tile_a_call=bool(resampling))
    return (found for _, found in batches.all(job, task.devices))


def run(task: Task, keep: bool) -> Found:
    """The results of all data sets, without the maxima."""
    return Found(*jax.tree.map(lambda *parts: np.concatenate(parts), *(found[:2] for found in in_parts(task, keep))))


def _resampled(task: Task, call: Call, plan: Resampling, started: Outcome, keep: bool) -> Found:
    """Take the resamples of one tile, in short calls. With `keep`, a data set may have a vector of statistics."""
    outcome, count = call.fetched(started if task.keeps_state else started._replace(state=None)), plan.budget.count
    bar = plan.threshold(outcome.statistic)
    own, parts, maxima = (started.state, call.tiled(bar)), [], []
    extreme, valid = np.zeros((2, *bar.shape), np.intp)
    for numbers in _resample_numbers(call, plan):
        if keep:
            parts.append(call.fetched(call.run(_statistics, (plan, numbers), own)))
            extreme, valid = (
                extreme + (parts[-1] >= bar[..., None]).sum(axis=-1),
                valid + (~np.isnan(parts[-1])).sum(axis=-1),
            )
        else:
            tally = _tally if task.above is None else _tally_and_keep
            *counts, largest, statistics = call.run(_statistics, (plan, numbers), own, tally)
            extreme, valid = np.add((extreme, valid), call.fetched(counts))
            maxima.append(np.asarray(largest)[0])
            if task.above is not None:
                parts.append(_exceeding(call.fetched(statistics), task.above))
    statistic = np.where(valid > 0, outcome.statistic, np.nan)
    pvalue = np.where(np.isnan(statistic), np.nan, plan.budget.pvalue(extreme, valid))
    outcome = outcome._replace(statistic=statistic, pvalue=pvalue)
    if keep:
        return Found(outcome, np.concatenate(parts, axis=-1)[..., :count])
    return Found(outcome, _side_by_side(parts, count) if parts else None, np.concatenate(maxima)[:count])


def _exceeding(statistics: np.ndarray, bar: float) -> Any:
    """Those above the bar, as a sparse array of the same shape."""
    from scipy import sparse  # slow to import, and only a map's regions need it

    flat, (rows, columns) = np.flatnonzero(statistics > bar), statistics.shape
    starts = np.searchsorted(flat, np.arange(rows + 1) * columns).astype(np.int32)
    return sparse.csr_array((statistics.ravel()[flat], flat.astype(np.int32) % columns, starts), (rows, columns))


def _side_by_side(parts: list[Any], count: int) -> Any:
    from scipy import sparse

    joined = parts[0] if len(parts) == 1 else sparse.hstack(parts, format="csr")
    # The columns beyond the budget are empty.
    return sparse.csr_array((joined.data, joined.indices, joined.indptr), (joined.shape[0], count))


def _resample_numbers(call: Call, plan: Resampling) -> Iterator[np.ndarray]:
    """Those of each call, (steps, width)."""
    budget, is_cpu = plan.budget, call.device.platform == "cpu"
    width = budget.width(call.tiling.width if is_cpu else 1)
    work = budget.numbers * (_SEARCH_FACTOR if call.batches.demand.searches and isinstance(plan, Redrawn) else 1)
    most_steps = _NUMBERS_A_CALL * (1 if is_cpu else _DEVICE_FACTOR) // (work * width * call.tiling.width)
    n_calls = math.ceil(budget.count / (width * max(most_steps, 1)))
    steps = math.ceil(budget.count / (width * n_calls))
    numbers = np.arange(steps * width, dtype=np.uint32).reshape(steps, width)
    return (numbers + np.uint32(first) for first in range(1, budget.count + 1, numbers.size))


def _statistics(shared: tuple[Resampling, Array], _: Array, own: tuple[Any, Array]) -> Array:
    return shared[0].in_steps(own[0], shared[1])


def _tally(statistics: Array, own: tuple[Any, Array]) -> tuple[Array, Array, Array, Array | None]:
    """Each data set's extreme and valid resamples, and each resample's maximum over those that have a statistic."""
    bar = own[1][:, None].astype(statistics.dtype)
    extreme, valid = (flags.sum(axis=1, dtype=jnp.int32) for flags in (statistics >= bar, ~jnp.isnan(statistics)))
    return extreme, valid, jnp.where(jnp.isnan(bar) | jnp.isnan(statistics), 0, statistics).max(axis=0), None


def _tally_and_keep(statistics: Array, own: tuple[Any, Array]) -> tuple[Array, Array, Array, Array | None]:
    return *_tally(statistics, own)[:3], jnp.where(jnp.isnan(own[1][:, None]), 0, statistics)
