"""Loops over the resamples of a batch, which stop once a data set has enough that are as extreme as itself.

Resamples have numbers, and number 0 is the data. `bench/permutations.py` and `bench/flips.py` time these loops.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from .random import Stream

CACHED_NUMBERS = 200_000
"""The numbers that the resamples computed side by side may hold, to stay in a core's second-level cache."""
WIDEST, WIDEST_STOPPING = 1024, 64
"""The most resamples of one data set side by side; and where the loop may stop early, which it does between chunks."""
WIDEST_CHEAP = 256
"""The same for resamples of a few sums each, where a narrower chunk costs more in steps than its stop saves."""
LANE_MULTIPLE = 8
"""Chunks fill whole SIMD registers."""
ABREAST, TURN = 128, 20
"""In `side_by_side`: the data sets that are resampled together, and the resamples that each takes in its turn."""

Statistics = Callable[[Stream], tuple[Array, Array | None]]
"""From a stream of L resamples to their statistics, (L,), and their common directions, (k, 1, L), if they find any."""
State = TypeVar("State")
"""What the resamples are made from: a pytree of arrays with B, or 1, last."""
Count = Array | np.int32 | int


class Counts(NamedTuple):
    observed: Array  # (B,)
    extreme: Array  # (B,): how many of the resamples computed were at least as extreme
    valid: Array  # (B,): how many had a statistic


class _Progress(NamedTuple):
    chunks: Array  # how many are done
    counts: Counts
    kept: Array  # (chunks, width)
    location: Array | None


def threshold(observed: Array) -> Array:
    """What a resample must reach. One that repeats the data in another order must count, whatever the rounding."""
    slack = (jnp.abs(observed) + 1e-3) * (1e-9 if observed.dtype == jnp.float64 else 1e-4)
    return jnp.where(jnp.isinf(observed), observed, observed - slack)


def chunk_width(total: int, numbers: int, stops_early: bool, is_cheap: bool) -> int:
    """How many of `total` resamples to compute side by side, if each holds this many `numbers`."""
    widest = WIDEST if not stops_early else WIDEST_CHEAP if is_cheap else WIDEST_STOPPING
    most = max(1, min(widest, CACHED_NUMBERS // numbers))
    width = -(-total // -(-total // most))
    return width + (-width % LANE_MULTIPLE if width > LANE_MULTIPLE else 0)


def one_by_one(
    statistics_of: Callable[[State], Statistics],
    state: State,
    keys: Array,
    total: int,
    width: int,
    enough: Count | None,
) -> tuple[Counts, Array, Array | None]:
    """Take the data sets in turn, and `width` resamples of one side by side.

    Args:
        statistics_of: is given one data set's slice of `state`.
        keys: (2, m, B).
        total: the resamples, and one for the data.
        enough: the count of extreme resamples at which to stop, or None.

    Returns:
        The counts; the resamples' statistics, (total - 1, B), NaN after a stop; and the data's common direction.
    """
    n_chunks = -(-total // width)

    def one(lane: Array) -> tuple[Counts, Array, Array | None]:
        own_state, own_keys = jax.tree.map(lambda a: lax.dynamic_slice_in_dim(a, lane, 1, -1), (state, keys))
        statistics = jax.jit(statistics_of(own_state))
        lanes = jnp.arange(width, dtype=jnp.uint32)

        def step(progress: _Progress) -> _Progress:
            index, counts, kept, location = progress
            numbers = lanes + (index * width).astype(jnp.uint32)
            values, locations = lax.optimization_barrier(statistics(Stream(own_keys, numbers)))
            observed = jnp.where(index == 0, values[0], counts.observed)
            location = jax.tree.map(lambda new, old: jnp.where(index == 0, new[..., 0], old), locations, location)
            is_valid = (numbers > 0) & (numbers < total) & ~jnp.isnan(values)
            extreme = counts.extreme + (is_valid & (values >= threshold(observed))).sum(dtype=jnp.int32)
            counts = Counts(observed, extreme, counts.valid + is_valid.sum(dtype=jnp.int32))
            return _Progress(index + 1, counts, lax.dynamic_update_index_in_dim(kept, values, index, 0), location)

        def goes_on(progress: _Progress) -> Array:
            has_more = progress.chunks < n_chunks
            return has_more if enough is None else has_more & (progress.counts.extreme < enough)

        values, locations = statistics.eval_shape(Stream(own_keys, lanes))
        zero = jnp.int32(0)
        start = _Progress(
            zero,
            Counts(jnp.zeros((), values.dtype), zero, zero),
            jnp.full((n_chunks, width), jnp.nan, values.dtype),
            jax.tree.map(lambda a: jnp.zeros(a.shape[:-1], a.dtype), locations),
        )
        _, counts, kept, location = lax.while_loop(goes_on, step, start)
        return counts, kept.ravel()[1:total], location

    return jax.tree.map(lambda a: jnp.moveaxis(a, 0, -1), lax.map(one, jnp.arange(keys.shape[-1], dtype=jnp.int32)))


def side_by_side(
    statistics_of: Callable[[State], Statistics],
    state: State,
    keys: Array,
    observed: Array,
    total: int,
    enough: Count,
) -> Counts:
    """Count as `one_by_one` does, with a data set a lane: for resamples so cheap that a loop's own steps would show.

    The data sets take turns, and one that has `enough` extreme resamples leaves its lane to the others.

    Args:
        statistics_of: is given the slice of `state` for as many data sets as its stream will have lanes.
        observed: the data's own statistics, (B,).
    """
    width, bars = min(ABREAST, len(observed)), threshold(observed)

    def waiting(tally: Array) -> Array:
        """How many resamples each data set still needs, from the (3, B) counts of those taken, extreme and valid."""
        taken, extreme, _ = tally
        return jnp.where((extreme < enough) & ~jnp.isnan(observed), total - 1 - taken, 0)

    def turn(tally: Array) -> Array:
        chosen = lax.top_k(waiting(tally).astype(jnp.float32), width)[1]
        own_state, own_keys, bar, own_tally = lax.optimization_barrier(
            jax.tree.map(lambda a: a if a.shape[-1] == 1 else _lanes(a, chosen), (state, keys, bars, tally))
        )
        statistics = statistics_of(own_state)

        def step(_: Array, tally: Array) -> Array:
            number = tally[0] + 1
            values = statistics(Stream(own_keys, number.astype(jnp.uint32)))[0]
            gained = jnp.stack([jnp.ones(width, bool), values >= bar, ~jnp.isnan(values)])
            return tally + (gained & (number < total))

        return tally.at[:, chosen].set(lax.fori_loop(0, TURN, step, own_tally), unique_indices=True)

    tally = lax.while_loop(lambda tally: waiting(tally).max() > 0, turn, jnp.zeros((3, len(observed)), jnp.int32))
    return Counts(observed, tally[1], tally[2])


def _lanes(values: Array, chosen: Array) -> Array:
    """`values[..., chosen]`, as a look-up of single numbers, which spares XLA two transpositions."""
    starts = values.shape[-1] * jnp.arange(values.size // values.shape[-1], dtype=jnp.int32)
    places = starts.reshape(*values.shape[:-1], 1) + chosen
    return values.ravel().at[places].get(mode="promise_in_bounds", wrap_negative_indices=False)
