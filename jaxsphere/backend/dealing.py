"""Random permutations, one a lane: each row draws a lot, and the order of the lots deals the rows to their seats.

Places are those of the slabs, flattened and joined. The seats are the places that hold data, counted in that order.
"""

import functools

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from .network import sort_columns
from .random import Stream
from .sign_patterns import WORD

LONGEST_PACKED = 1024
"""Up to this many places, a lot gives its last bits to the place's number, and keeps 22 or more."""
MOST_BITS = 320
"""The most bits a deal for `suits_words`. Their rows' moments then just stay in a core's second-level cache."""


def dealt_order(stream: Stream, valid: Array) -> Array:
    """The place whose row each seat gets, (places, L), where `valid`, (places,), marks those that hold data."""
    if len(valid) <= LONGEST_PACKED:
        return sort_columns(_numbered_lots(stream, valid)) & _number_mask(len(valid))
    lots = jnp.where(valid[:, None], _words(stream, len(valid)) >> 1, np.uint32(1 << 31)).T
    return lax.sort((lots, lax.broadcasted_iota(jnp.int32, lots.shape, 1)), num_keys=1)[1].T


def dealt_words(stream: Stream, valid: Array, owners: np.ndarray) -> Array:
    """The same deal as bits, 32 places a word: the rows that each group but the last gets, (words, m - 1, L).

    Args:
        owners: the group of each seat.
    """
    order = dealt_order(stream, valid)
    starts = np.arange(0, len(order), WORD, dtype=np.int32)[:, None]

    def bits(seat: int) -> Array:
        # XLA defines a shift by less than 0 or more than 31 to give zero.
        return lax.shift_left(np.int32(1), order[seat] - starts)

    seats = (np.flatnonzero(owners == group).tolist() for group in range(owners.max()))
    words = [functools.reduce(lax.bitwise_or, map(bits, own)) for own in seats]
    return lax.bitcast_convert_type(jnp.stack(lax.optimization_barrier(words), axis=1), jnp.uint32)


def suits_words(places: int, n_groups: int) -> bool:
    """Whether summing by `dealt_words` beats moving the rows: its work grows with the groups, and the rows squared."""
    return places * (n_groups - 1) <= MOST_BITS


def _words(stream: Stream, length: int) -> Array:
    return stream.words(stream.keys[:, :1], length)[0][:, 0]


def _number_mask(length: int) -> int:
    return (1 << (length - 1).bit_length()) - 1


def _numbered_lots(stream: Stream, valid: Array) -> Array:
    """Distinct int32 keys in the order of the lots, with the padding last, (places, L)."""
    numbers, mask = np.arange(len(valid), dtype=np.uint32)[:, None], np.uint32(_number_mask(len(valid)))
    lots = jnp.where(valid[:, None], jnp.minimum(_words(stream, len(valid)) & ~mask, ~mask - mask - 1), ~mask)
    return lax.optimization_barrier(lax.bitcast_convert_type((lots | numbers) ^ np.uint32(1 << 31), jnp.int32))
