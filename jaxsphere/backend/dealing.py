"""Random permutations: each place draws a lot, and the places are sorted by their lots."""

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from .cpu.lanes import in_lanes
from .random import threefry
from .rows import numbered_order, row_numbers
from .tuning import replaced_in_batches

_LONGEST_PACKED = 1024
"""Up to this many places, a lot gives its last bits to the place's number, and keeps 22 or more."""


def _sorted_lots(key: Array, number: Array, is_data: Array) -> Array:
    """The places in the order of their lots, with the padding last."""
    place = row_numbers(is_data).astype(jnp.uint32)
    lots, _ = threefry(key.T, number, place)
    if len(place) > _LONGEST_PACKED:
        return jnp.argsort(jnp.where(is_data, lots >> 1, np.uint32(1 << 31)).T).T.astype(jnp.int32)
    leading = ~np.uint32((1 << (len(place) - 1).bit_length()) - 1)
    lots = jnp.where(is_data, jnp.minimum(lots & leading, leading - ~leading - 1), leading)
    return numbered_order(lax.bitcast_convert_type((lots | place) ^ np.uint32(1 << 31), jnp.int32))


order_of_lots = replaced_in_batches(in_lanes(_sorted_lots))(_sorted_lots)
