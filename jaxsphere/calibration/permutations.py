"""Dealing the pooled rows out to the groups anew."""

import jax.numpy as jnp
import numpy as np
from jax import Array

from ..backend.dealing import order_of_lots
from ..backend.random import Stream
from ..kernels.groups import Groups
from .redrawing import Redrawn


class Permuted(Redrawn):
    """Each row draws a lot, and the order of the lots deals the rows to the places that hold data."""

    def redraw(self, data: Groups, stream: Stream) -> Groups:
        is_data = data.is_data
        order = order_of_lots(stream.keys[0], stream.number, is_data)
        return _dealt(data, order[jnp.maximum(jnp.cumsum(is_data) - 1, 0)])


class EveryPermutation(Redrawn):
    arrangements: Array | np.ndarray  # `patterns.every_arrangement`

    def redraw(self, data: Groups, stream: Stream) -> Groups:
        return _dealt(data, jnp.take(self.arrangements, stream.number, axis=0, mode="clip"))


def _dealt(groups: Groups, sources: Array) -> Groups:
    return groups.with_rows(groups.rows.at[sources].get(mode="promise_in_bounds", wrap_negative_indices=False))
