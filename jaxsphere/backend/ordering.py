"""Keeping rows in the order of a key that changes a little at a time.

Rows are pairs of numbers, held as two (n, columns) arrays, and their key is rows[0] - tilt × rows[1]; with no tilt the
second number is only carried along. A CPU with many columns sorts them roughly by a network, and finishes by
exchanging neighbours, which is all that a small change needs.
"""

import functools
import math
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from .folding import count_true
from .fusion import next_count
from .network import row_lookup, sort_columns, suits_network
from .together import together

Pairs = tuple[Array, ...]

PATIENCE = 6
"""This many pairs of passes cost about as much as sorting anew, which is then the better bet."""


class _Sorting(NamedTuple):
    rows: Pairs
    rounds: Array
    done: Array


def largest_first(rows: Pairs, tilt: Array, nearly: Array) -> Pairs:
    """The rows in falling order of their key. `nearly` says whether they are in the order of an earlier tilt."""
    if not suits_network(rows[0].shape):
        return _by_sort(rows, tilt, nearly)
    return lax.platform_dependent(rows, tilt, nearly, cpu=_by_exchanges, default=_by_sort)


def falling_order(key: Array) -> Pairs:
    """On a CPU, for a shape that suits the network: each column in falling order, and where each entry came from."""
    order = _rough_order(key)
    return _exchanged(_Sorting((take_rows(key, order), order), jnp.int32(0), jnp.array(False)), None)


def fall(row: Pairs, following: Pairs, tilt: Array | None) -> Array:
    """How much smaller the key of `following` is."""
    if tilt is None:
        return row[0] - following[0]
    # Differences come first, because those of close rows are exact.
    return tilt[None] * (following[1] - row[1]) - (following[0] - row[0])


def next_rows(values: Array) -> Array:
    """The row after each row; the last stands for itself."""
    return row_lookup(values, np.minimum(np.arange(1, len(values) + 1, dtype=np.int32), len(values) - 1))


def take_rows(values: Array, index: Array) -> Array:
    """values[index[j, c], c] for each column c. An axis of `values` of length one broadcasts."""
    columns = math.prod(values.shape[1:])
    flat = index * columns + jnp.arange(columns, dtype=jnp.int32).reshape(1, *values.shape[1:])
    return row_lookup(values.ravel(), flat)


def row_numbers(like: Array) -> Array:
    return lax.broadcasted_iota(jnp.int32, like.shape, 0)


def _by_sort(rows: Pairs, tilt: Array, _: Array) -> Pairs:
    _, first, second = lax.sort(((tilt[None] * rows[1] - rows[0]).T, rows[0].T, rows[1].T), num_keys=1, is_stable=False)
    return first.T, second.T


def _by_exchanges(rows: Pairs, tilt: Array, nearly: Array) -> Pairs:
    return _exchanged(_Sorting(rows, jnp.where(nearly, jnp.int32(0), jnp.int32(PATIENCE)), jnp.array(False)), tilt)


def _exchanged(state: _Sorting, tilt: Array | None) -> Pairs:
    length = len(state.rows[0])

    def anew(tilt: Array, state: _Sorting) -> _Sorting:
        order = _rough_order(state.rows[0] - tilt * state.rows[1])
        rows = together(*(take_rows(part, order) for part in state.rows))
        return _Sorting(rows, next_count(state.rounds), state.done)

    def two_passes(state: _Sorting) -> _Sorting:
        if tilt is not None:
            # A loop that runs once or not at all leaves the rows in place, where a branch would copy them.
            state = lax.while_loop(lambda state: state.rounds == PATIENCE, functools.partial(anew, tilt), state)
        rows = _exchange(_exchange(state.rows, tilt, 0), tilt, 1)
        # The second pass has left its own pairs in order.
        even = np.arange(0, length - 1, 2, dtype=np.int32)
        is_sorted = count_true(fall(_at(rows, even), _at(rows, even + 1), tilt) < 0) == 0
        return _Sorting(rows, state.rounds + 1, is_sorted | (state.rounds > PATIENCE + length))

    return lax.while_loop(lambda state: ~state.done, two_passes, state).rows


def _rough_order(key: Array) -> Array:
    """The rows' numbers in falling order of the key's leading bits. The number rides in the others."""
    low_bits = (1 << (len(key) - 1).bit_length()) - 1
    bits = lax.bitcast_convert_type(-key.astype(jnp.float32), jnp.int32)
    # The bits of a positive float are ordered as it is, and those of a negative one in reverse.
    ordered = jnp.where(bits < 0, bits ^ 0x7FFFFFFF, bits)
    return sort_columns((ordered & ~low_bits) | row_numbers(bits)) & low_bits


def _exchange(rows: Pairs, tilt: Array | None, first: int) -> Pairs:
    """Put each pair of neighbours in order, pairing the rows from number `first` on."""
    number = np.arange(len(rows[0]), dtype=np.int32)
    partner = np.clip(((number - first) ^ 1) + first, 0, len(number) - 1)
    others, side = _at(rows, partner), np.sign(partner - number).astype(rows[0].dtype)[:, None]
    swaps = side * fall(rows, others, tilt) < 0
    return together(*(jnp.where(swaps, other, own) for own, other in zip(rows, others, strict=True)))


def _at(rows: Pairs, numbers: np.ndarray) -> Pairs:
    return tuple(row_lookup(part, numbers) for part in rows)
