"""Keeping rows in the order of a key that changes a little at a time.

Rows are pairs of numbers, held as (2, n, columns), and their key is rows[0] - tilt × rows[1]. A CPU with many columns
sorts them roughly by a network, and finishes by exchanging neighbours, which is all that a small change needs.
"""

import math
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from .fusion import step
from .network import row_lookup, sort_columns, suits_network

PATIENCE = 6
"""This many pairs of passes cost about as much as sorting anew, which is then the better bet."""


class _Sorting(NamedTuple):
    rows: Array
    falls: Array
    rounds: Array
    done: Array


def largest_first(rows: Array, tilt: Array, nearly: Array | None = None) -> tuple[Array, Array]:
    """The rows in falling order of their key, and the fall from each to the next, (n - 1, columns).

    `nearly` says whether they are in the order of an earlier tilt.
    """
    if not suits_network(rows.shape[1:]):
        return _by_sort(rows, tilt, nearly)
    return lax.platform_dependent(rows, tilt, nearly, cpu=_by_exchanges, default=_by_sort)


def take_rows(values: Array, index: Array) -> Array:
    """values[index[j, c], c] for each column c. An axis of `values` of length one broadcasts."""
    columns = math.prod(values.shape[1:])
    flat = index * columns + jnp.arange(columns, dtype=jnp.int32).reshape(1, *values.shape[1:])
    return row_lookup(values.ravel(), flat)


def row_numbers(like: Array) -> Array:
    return lax.broadcasted_iota(jnp.int32, like.shape, 0)


@step
def _falls(rows: Array, tilt: Array) -> Array:
    # Differences come first, because those of close rows are exact.
    return tilt[None] * jnp.diff(rows[1], axis=0) - jnp.diff(rows[0], axis=0)


def _by_sort(rows: Array, tilt: Array, _: Array | None) -> tuple[Array, Array]:
    _, first, second = lax.sort(((tilt[None] * rows[1] - rows[0]).T, rows[0].T, rows[1].T), num_keys=1, is_stable=False)
    rows = jnp.stack([first.T, second.T])
    return rows, jnp.maximum(_falls(rows, tilt), 0)


def _by_exchanges(rows: Array, tilt: Array, nearly: Array | None) -> tuple[Array, Array]:
    def anew(state: _Sorting) -> _Sorting:
        rows = _roughly(state.rows, tilt)
        return _Sorting(rows, _falls(rows, tilt), state.rounds + 1, state.done)

    def two_passes(state: _Sorting) -> _Sorting:
        if nearly is not None:
            # A loop that runs once or not at all leaves the rows in place, where a branch would copy them.
            state = lax.while_loop(lambda state: state.rounds == PATIENCE, anew, state)
        rows, falls, rounds, _ = state
        for first in (0, 1):
            rows = _exchange(rows, falls, first)
            falls = _falls(rows, tilt)
        return _Sorting(rows, falls, rounds + 1, (least(falls) >= 0) | (rounds > PATIENCE + len(falls)))

    rounds = jnp.int32(0) if nearly is None else jnp.where(nearly, jnp.int32(0), jnp.int32(PATIENCE))
    state = _Sorting(rows, _falls(rows, tilt), rounds, jnp.array(False))
    return lax.while_loop(lambda state: ~state.done, two_passes, anew(state) if nearly is None else state)[:2]


def least(values: Array) -> Array:
    """The minimum of (n, columns). Only the first of two steps is vectorised, and XLA would merge them."""
    return step(jnp.min)(values, axis=0).min()


def _roughly(rows: Array, tilt: Array) -> Array:
    """In order of the key's leading bits. The row's number rides in the others."""
    _, length, columns = rows.shape
    low_bits = (1 << (length - 1).bit_length()) - 1

    @step
    def packed() -> Array:
        bits = lax.bitcast_convert_type((tilt[None] * rows[1] - rows[0]).astype(jnp.float32), jnp.int32)
        # The bits of a positive float are ordered as it is, and those of a negative one in reverse.
        ordered = jnp.where(bits < 0, bits ^ 0x7FFFFFFF, bits)
        return (ordered & ~low_bits) | row_numbers(bits)

    @step
    def gathered(keys: Array) -> Array:
        pair = length * jnp.arange(2, dtype=jnp.int32)[:, None, None]
        return take_rows(rows.reshape(-1, columns), pair + (keys & low_bits)[None])

    return gathered(sort_columns(packed()))


@step
def _exchange(rows: Array, falls: Array, first: int) -> Array:
    """Put each pair of neighbours in order, pairing the rows from number `first` on."""
    _, length, columns = rows.shape
    number = np.arange(length, dtype=np.int32)
    partner = np.clip(((number - first) ^ 1) + first, 0, length - 1)
    pair = np.minimum(np.minimum(number, partner), length - 2)
    # One flat array makes one loop for both numbers of a row.
    flat, partner, pair = rows.reshape(-1, columns), np.concatenate([partner, partner + length]), np.tile(pair, 2)
    return jnp.where(row_lookup(falls, pair) < 0, row_lookup(flat, partner), flat).reshape(rows.shape)
