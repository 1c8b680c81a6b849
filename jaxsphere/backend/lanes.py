"""Sending the user's `vmap` to the code that studies run.

`vmap` puts its axis first and runs each loop over the whole batch, until the slowest data set has finished. Ranking
and searching want the data sets along the last axis, a tile at a time.
"""

import contextlib
import contextvars
import functools
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.custom_batching import custom_vmap

from .deferred import Flat, Results, deferred
from .fusion import barriers_suffice, transposed
from .meshes import gathered, spread_like
from .network import FEWEST_LANES

T = TypeVar("T")

TILE = 64
"""The narrowest tile whose loops are vectorised: a tile waits for its slowest search, so wider ones wait longer."""
_MOST_FILLED = 1 << 12
"""A batch short of a tile is filled up with copies, unless each data set has more numbers than this."""
LIGHT_TILE = 1 << 16
"""For a few numbers a data set, a tile needs no bound but that of memory."""
_BATCH_SIZE = contextvars.ContextVar("batch_size", default=1)


def batch_size() -> int:
    """While a function of `in_lanes` is traced: the data sets in the whole batch, of which it may see a tile."""
    return _BATCH_SIZE.get()


@contextlib.contextmanager
def numpy_rules() -> Iterator[None]:
    """Broadcast and promote as usual while our code is traced, whatever the user's settings. Also a decorator."""
    with jax.numpy_rank_promotion("allow"), jax.numpy_dtype_promotion("standard"):
        yield


def in_lanes(
    function: Callable[..., T],
    *arguments: object,
    shared: tuple[object, ...] = (),
    width: int = TILE,
    like: T | None = None,
) -> T:
    """`function(*shared, *arguments)`, which has no derivative.

    The arrays of `arguments` and of the result are scalars or end in the axis of the data sets. For one data set under
    `vmap`, the batch takes the place of that axis, on a CPU in tiles of `width`. If the result's shapes and types are
    known to be `like` those of other arrays, only the version that is compiled gets traced.
    """
    leaves, structure = jax.tree.flatten(lax.stop_gradient((*shared, *arguments)))
    n_shared = len(jax.tree.leaves(shared))
    if any(leaf.shape[-1:] not in ((), (1,)) for leaf in leaves[n_shared:]):
        return function(*jax.tree.unflatten(structure, leaves))
    structures, results = [], None
    if like is not None:
        structures.append(jax.tree.structure(like))
        results = [jax.ShapeDtypeStruct(leaf.shape, leaf.dtype) for leaf in jax.tree.leaves(like)]

    @numpy_rules()
    def flat(*leaves: Array) -> list[Array]:
        outputs, result_structure = jax.tree.flatten(function(*jax.tree.unflatten(structure, leaves)))
        structures.append(result_structure)
        return outputs

    single = custom_vmap(deferred(barriers_suffice()(flat), results))

    @single.def_vmap
    @_rule
    def rule(_: int, batched: Sequence[bool], *leaves: Array) -> list[Array]:
        return _over_batch(flat, results, tuple(batched), n_shared, width)(*leaves)

    outputs = single(*leaves)
    return cast(T, jax.tree.unflatten(structures[0], outputs))


def _over_batch(flat: Flat, results: Results | None, batched: tuple[bool, ...], n_shared: int, width: int) -> Flat:
    """`flat` for arrays of which those that are `batched` have a first axis more. A further `vmap` joins that axis."""
    plainly = jax.vmap(barriers_suffice()(flat), [0 if has else None for has in batched])
    if any(batched[:n_shared]):
        return plainly
    first = batched.index(True)

    @custom_vmap
    def over_batch(*leaves: Array) -> list[Array]:
        count = leaves[first].shape[0]
        if jax.export.is_symbolic_dim(count) or count == 0:
            return plainly(*leaves)
        whole = _batch_of(count)(functools.partial(_as_lanes, flat, batched))
        batch = results and [jax.ShapeDtypeStruct((count, *result.shape), result.dtype) for result in results]
        at_once = deferred(barriers_suffice()(whole), batch)
        is_worth_filling = count >= FEWEST_LANES and max(leaf.size for leaf in leaves) <= _MOST_FILLED * count
        if count <= width and (count >= TILE or not is_worth_filling):
            return at_once(*leaves)
        by_tiles = deferred(functools.partial(_by_tiles, whole, batched, width), batch)
        return lax.platform_dependent(*leaves, cpu=by_tiles, default=at_once)

    @over_batch.def_vmap
    @_rule
    def rule(outer: int, again: Sequence[bool], *leaves: Array) -> list[Array]:
        inner = leaves[first].shape[again[first]]

        def joined(leaf: Array, has_inner: bool, has_outer: bool) -> Array:
            if not (has_inner or has_outer):
                return leaf
            leaf = jnp.expand_dims(leaf, [axis for axis, has in enumerate((has_outer, has_inner)) if not has])
            return jnp.broadcast_to(leaf, (outer, inner, *leaf.shape[2:])).reshape(outer * inner, *leaf.shape[2:])

        either = tuple(a or b for a, b in zip(batched, again, strict=True))
        outputs = _over_batch(flat, results, either, n_shared, width)(*map(joined, leaves, batched, again))
        return [output.reshape(outer, inner, *output.shape[1:]) for output in outputs]

    return over_batch


def _rule(function: Flat) -> Callable[..., tuple[list[Array], list[bool]]]:
    """A rule of `custom_vmap` whose results are all batched. A batch that a mesh spreads is gathered meanwhile."""

    def rule(count: int, batched: Sequence[bool], *leaves: Array) -> tuple[list[Array], list[bool]]:
        outputs, model = function(count, batched, *map(gathered, leaves)), leaves[list(batched).index(True)]
        return [spread_like(output, model) for output in outputs], [True] * len(outputs)

    return rule


@contextlib.contextmanager
def _batch_of(count: int) -> Iterator[None]:
    token = _BATCH_SIZE.set(count)
    try:
        yield
    finally:
        _BATCH_SIZE.reset(token)


def _as_lanes(flat: Flat, batched: tuple[bool, ...], *leaves: Array) -> list[Array]:
    count = len(leaves[batched.index(True)])

    def last(leaf: Array) -> Array:
        if leaf.ndim == 1:
            return leaf
        return transposed(leaf.reshape(count, -1)).reshape(*leaf.shape[1:-1], count)

    def first(output: Array) -> Array:
        lanes = jnp.broadcast_to(output, (*output.shape[:-1], count))
        return transposed(lanes.reshape(-1, count)).reshape(count, *output.shape[:-1], 1)

    outputs = flat(*(last(leaf) if has else leaf for leaf, has in zip(leaves, batched, strict=True)))
    return list(map(first, outputs))


def _by_tiles(whole: Flat, batched: tuple[bool, ...], width: int, *leaves: Array) -> list[Array]:
    count = len(leaves[batched.index(True)])
    if count < TILE:
        filled = (leaf[np.arange(TILE) % count] if has else leaf for leaf, has in zip(leaves, batched, strict=True))
        return [output[:count] for output in whole(*filled)]

    # A loop would copy an array whose axes of length one it wants in another order.
    matrices = [leaf.reshape(count, -1) if has else leaf for leaf, has in zip(leaves, batched, strict=True)]

    def tile(first: Array) -> list[Array]:
        def part(leaf: Array, matrix: Array, has: bool) -> Array:
            return lax.dynamic_slice_in_dim(matrix, first, width).reshape(width, *leaf.shape[1:]) if has else leaf

        return whole(*map(part, leaves, matrices, batched))

    # The last tile ends with the batch, and so repeats some of the one before.
    outputs = lax.map(tile, np.minimum(np.arange(0, count, width, dtype=np.int32), count - width))
    repeated = -count % width
    return [jnp.concatenate([output[:-1].reshape(-1, *output.shape[2:]), output[-1, repeated:]]) for output in outputs]
