"""The operations on a sample's rows that take a rank test's time.

Each takes one number a row, (n,). The CPU's tuning also runs the line search on many data sets at once, which it gives
as a second axis; these functions then hand over to it.
"""

import functools
from collections.abc import Callable, Sequence
from typing import TypeVar

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from .cpu import lanes, network, ranks, sums
from .cpu.fusion import step, together
from .cpu.ranks import LONGEST_COUNTED

State = TypeVar("State")

LONGEST_PACKED = 1 << 16
"""Beyond this many rows, their numbers would leave too few of 32 bits to a key."""

STEPS_A_CHECK, _LONGEST_COUNTED_ORDER = 4, 128


def row_numbers(like: Array) -> Array:
    return lax.broadcasted_iota(jnp.int32, like.shape, 0)


def computed_once(*arrays: Array) -> Sequence[Array]:
    """The same arrays, for several formulas to read."""
    return arrays if arrays[0].ndim == 1 else together(*arrays)


def row_sums(*terms: Array) -> list[Array]:
    return [x.sum() for x in terms] if terms[0].ndim == 1 else sums.column_sums(terms)


def look_up(table: Array, index: Array) -> Array:
    """table[index], for an index that is known to be in range."""
    return table.at[index].get(mode="promise_in_bounds") if index.ndim == 1 else ranks.look_up(table, index)


def count_above(keys: Array, bars: Array) -> Array:
    """How many keys exceed each bar. It compares all pairs."""
    return _count_by_row(keys > bars[:, None]) if keys.ndim == 1 else ranks.count_above(keys, bars)


def count_ahead(keys: Array) -> Array:
    """Each row's place in falling order of the keys, from 0. Equal keys go by row."""
    if len(keys) > LONGEST_COUNTED:
        return _places(jnp.argsort(-keys.T).T.astype(jnp.int32))
    if keys.ndim > 1:
        return ranks.count_ahead(keys)
    row = row_numbers(keys)
    return _count_by_row(jnp.where(row < row[:, None], keys >= keys[:, None], keys > keys[:, None]))


def _count_by_row(flags: Array) -> Array:
    """`flags.sum(axis=1)`, for both halves of the rows at once.

    For a single sum over all pairs, XLA tries GPU kernels that take minutes to compile.
    """
    half, counts = (len(flags) + 1) // 2, flags.astype(jnp.int32)
    upper, lower = lax.reduce([counts[:half], counts[-half:]], [np.int32(0)] * 2, _add_each, (1,))
    return jnp.concatenate([upper[: len(flags) - half], lower])


def _add_each(a: list[Array], b: list[Array]) -> list[Array]:
    return list(map(lax.add, a, b))


def count_ahead_roughly(versine: Array, is_smooth: bool) -> Array:
    """The same for continuous numbers from 0 to 2, by their leading bits: up to 24, and at least 16.

    Where h `is_smooth` a few wrong ranks do not matter: a short sample compares 16 bits, and equal keys tie.
    """
    if len(versine) > LONGEST_PACKED:
        return count_ahead(versine)
    # The bits of a positive float are ordered as it is. Between 2^-29 and 4, 28 of them vary.
    bits = lax.bitcast_convert_type(jnp.clip(versine.astype(jnp.float32), 2.0**-29, 3.0), jnp.int32)
    keys = (bits - ((127 - 14) << 23)) << 4
    if len(versine) > LONGEST_COUNTED:
        return _places(numbered_order(~keys & ~_number_mask(len(keys)) | row_numbers(keys)))
    if is_smooth:
        short = (keys >> 16).astype(jnp.int16)
        return count_above(short, short)
    return count_ahead((keys | _number_mask(len(keys))) - row_numbers(keys))


def numbered_order(keys: Array) -> Array:
    """The rows in rising order of int32 keys that end in the rows' numbers. Keys alone sort several times as fast."""
    if keys.ndim > 1 and len(keys) <= _LONGEST_COUNTED_ORDER:
        falling = ~keys
        return ranks.places_of(ranks.count_above(falling, falling))
    ordered = lax.sort(keys, is_stable=False) if keys.ndim == 1 else network.sort_columns(step(jnp.copy)(keys))
    return ordered & _number_mask(len(keys))


def _number_mask(length: int) -> int:
    return (1 << (length - 1).bit_length()) - 1


def _places(order: Array) -> Array:
    if order.ndim > 1:
        return ranks.places_of(order)
    return jnp.zeros_like(order).at[order].set(row_numbers(order), unique_indices=True, mode="promise_in_bounds")


def repeat_while(
    goes_on: Callable[[State], Array], advance: Callable[[State], State], state: State, rows: Array, usual: int = 0
) -> State:
    """Advance while any data set goes on. A step must leave one that has finished as it is.

    An accelerator makes the host wait for each check, so short samples take several steps between two, and the
    `usual` number of steps before the first.
    """
    if rows.ndim > 1:
        return lanes.repeat_while(goes_on, advance, state)

    def several(steps: int, state: State) -> State:
        return lax.fori_loop(0, steps, lambda _, state: advance(state), state) if steps else state

    if len(rows) > LONGEST_PACKED:
        return lax.while_loop(goes_on, advance, state)
    return lax.while_loop(goes_on, functools.partial(several, STEPS_A_CHECK), several(usual, state))
