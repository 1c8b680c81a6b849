"""Running code on a batch with the data sets along the last axis, a tile at a time.

`vmap` puts its axis first, and runs each loop over the whole batch until the slowest data set has finished.
"""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ..tuning import target
from .fusion import transposed

_MERGES_LOOPS = jax.__version_info__ >= (0, 11)

TILE, WIDEST_TILE = 64, 128
"""A tile waits for its slowest line search, so a batch beyond the widest is cut into the narrowest that vectorise."""


def in_lanes(function: Callable[..., Any]) -> Callable[..., Any]:
    """A function of arrays whose last axis is the batch, or one, as a function for `replaced_in_batches`."""

    def over_batch(*arguments: Any) -> Any:
        leaves, structure = jax.tree.flatten(arguments)
        count = max(len(x) for x in leaves if isinstance(x, Array))
        is_batched = [isinstance(x, Array) and len(x) == count for x in leaves]

        def tile(width: int, part_of: Callable[[Array], Array]) -> Any:
            parts = [part_of(x) if has else x for x, has in zip(leaves, is_batched, strict=True)]
            results = function(*jax.tree.unflatten(structure, [_last(x) if isinstance(x, Array) else x for x in parts]))
            return jax.tree.map(lambda x: jnp.broadcast_to(x.T, (width, *x.T.shape[1:])), results)

        def from_row(first: Array) -> Any:
            # A loop would copy an array whose axes of length one it wants in another order.
            return tile(
                TILE, lambda x: lax.dynamic_slice_in_dim(x.reshape(count, -1), first, TILE).reshape(TILE, *x.shape[1:])
            )

        if count <= WIDEST_TILE:
            return tile(count, lambda x: x)
        # The last tile ends with the batch, and so repeats some of the one before.
        results = lax.map(from_row, np.minimum(np.arange(0, count, TILE, dtype=np.int32), count - TILE))
        return jax.tree.map(
            lambda x: jnp.concatenate([x[:-1].reshape(-1, *x.shape[2:]), x[-1, -count % TILE :]]), results
        )

    return over_batch


def _last(x: Array) -> Array:
    """With its first axis last. Rows, (B, n, k), become (k, n, B)."""
    if x.ndim == 1 or len(x) == 1 or target() == "cpu":
        return x.T  # in our own programs, rows come from lanes
    return (
        transposed(x.reshape(len(x), -1)).reshape(*x.shape[1:], len(x)).transpose(*range(x.ndim - 1)[::-1], x.ndim - 1)
    )


def repeat_while(goes_on: Callable[[Any], Array], advance: Callable[[Any], Any], state: Any) -> Any:
    """Advance a tile while any of its lanes goes on."""

    def counted(state: tuple[Any, Array]) -> tuple[Any, Array]:
        # JAX 0.12 compiles a whole loop as one function, at half the speed, unless it calls a library, as a sort does.
        return advance(state[0]), lax.sort(state[1] + 1) if _MERGES_LOOPS else state[1]

    def unfinished(state: tuple[Any, Array]) -> Array:
        return goes_on(state[0]).any() & (state[1][0] >= 0)

    return lax.while_loop(unfinished, counted, (state, jnp.zeros(2, jnp.int32)))[0]
