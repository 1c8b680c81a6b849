"""Dealing the pooled rows out to the groups anew."""

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ..backend.cpu.lanes import in_lanes
from ..backend.random import Stream, threefry
from ..backend.rows import numbered_order, row_numbers
from ..backend.tuning import replaced_in_batches
from ..kernels.groups import Groups
from .redrawing import Redrawn

_LONGEST_PACKED = 1024
"""Up to this many places, a lot gives its last bits to the place's number, and keeps 22 or more."""


class Permuted(Redrawn):
    """Each row draws a lot, and the order of the lots deals the rows to the places that hold data."""

    def redraw(self, data: Groups, stream: Stream) -> Groups:
        is_data = data.is_data
        order = _order_of_lots(stream.keys[0], stream.number, is_data)
        return _dealt(data, order[jnp.maximum(jnp.cumsum(is_data) - 1, 0)])


class EveryPermutation(Redrawn):
    arrangements: Array | np.ndarray  # `patterns.every_arrangement`

    def redraw(self, data: Groups, stream: Stream) -> Groups:
        return _dealt(data, jnp.take(self.arrangements, stream.number, axis=0, mode="clip"))


def _dealt(groups: Groups, sources: Array) -> Groups:
    return groups.with_rows(groups.rows.at[sources].get(mode="promise_in_bounds", wrap_negative_indices=False))


def _sorted_lots(key: Array, number: Array, is_data: Array) -> Array:
    """The places in the order of their lots, with the padding last."""
    place = row_numbers(is_data).astype(jnp.uint32)
    lots, _ = threefry(key.T, number, place)
    if len(place) > _LONGEST_PACKED:
        return jnp.argsort(jnp.where(is_data, lots >> 1, np.uint32(1 << 31)).T).T.astype(jnp.int32)
    leading = ~np.uint32((1 << (len(place) - 1).bit_length()) - 1)
    lots = jnp.where(is_data, jnp.minimum(lots & leading, leading - ~leading - 1), leading)
    return numbered_order(lax.bitcast_convert_type((lots | place) ^ np.uint32(1 << 31), jnp.int32))


_order_of_lots = replaced_in_batches(in_lanes(_sorted_lots))(_sorted_lots)
