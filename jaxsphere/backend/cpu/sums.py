"""Several sums from one loop. XLA's CPU code would write each array to memory, and then sum one at a time."""

import functools
import math
import operator
from collections.abc import Iterable, Sequence

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from .fusion import padded, step

_FOLD = 8
"""The rows that one loop adds into one. LLVM unrolls so short a reduction, and vectorises it across the lanes."""

_BLOCK = 512
"""Rows that `sums_along_rows` adds in one run. Longer runs would lose digits in float32."""


def dot_by_coordinate(a: Iterable[Array], b: Iterable[Array]) -> Array:
    return functools.reduce(operator.add, map(operator.mul, a, b))


def wide_dot(rows: Array, other: Array) -> Array:
    """Over the first axis. Adding a few slices by hand first spares writing every product to memory."""
    other = other if other.ndim == rows.ndim else other[:, None]
    run = -(-len(rows) // 8)
    slices = [rows[at : at + run] * other[at : at + run] for at in range(0, len(rows), run)]
    whole = [part for part in slices if len(part) == run]
    parts = [step(lambda: functools.reduce(operator.add, whole))(), *slices[len(whole) :]]
    return step(lambda: functools.reduce(operator.add, (part.sum(axis=0) for part in parts)))()


def column_sums(terms: Sequence[Array]) -> list[Array]:
    """The sums of a tile's arrays along their first axis."""
    if len(terms) == 1:
        return [step(lambda: step(jnp.copy)(terms[0]).sum(axis=0))()]
    sums = _folded(jnp.broadcast_arrays(*terms), max(math.gcd(_FOLD, len(terms[0])), 2))
    while len(sums[0]) > 1:
        sums = _folded(sums, min(len(sums[0]), _FOLD))
    return [total[0] for total in sums]


def _folded(terms: Sequence[Array], fold: int) -> list[Array]:
    """Each run of `fold` rows as one."""
    runs = [padded(x, len(x) + -len(x) % fold, -0.0).reshape(-1, fold, *x.shape[1:]) for x in terms]
    return lax.reduce(runs, [np.array(-0.0, x.dtype) for x in terms], lambda a, b: list(map(lax.add, a, b)), (1,))


def sums_along_rows(terms: Sequence[Array], constants: Sequence[Array]) -> tuple[list[Array], list[Array]]:
    """The sum of each of `terms`, (B, n), along rows that lie side by side in memory; and the same `constants`, (B, 1).

    The constants are those that the terms take from the rows. A loop of their own would go through memory again.
    """
    (count, length), dtype = terms[0].shape, terms[0].dtype
    whole = (length - 1) // _BLOCK * _BLOCK
    bits = [lax.bitcast_convert_type(x, f"int{8 * dtype.itemsize}") for x in constants]
    results = _reduced([x[:, whole:] for x in terms], [jnp.broadcast_to(x, (count, length - whole)) for x in bits])
    sums, constants = results[: len(terms)], [lax.bitcast_convert_type(x, dtype) for x in results[len(terms) :]]
    if whole:
        by_block = _reduced([x[:, :whole].reshape(count, -1, _BLOCK) for x in terms], [])
        sums = [total + blocks.sum(axis=1) for total, blocks in zip(sums, by_block, strict=True)]
    return sums, constants


def _reduced(terms: list[Array], bits: list[Array]) -> list[Array]:
    operations = [_sum_in_any_order] * len(terms) + [lax.bitwise_or] * len(bits)

    def merged(a: list[Array], b: list[Array]) -> list[Array]:
        return [operation(x, y) for operation, x, y in zip(operations, a, b, strict=True)]

    return lax.reduce(terms + bits, [np.zeros((), x.dtype) for x in terms + bits], merged, (terms[0].ndim - 1,))


def _sum_in_any_order(a: Array, b: Array) -> Array:
    """a + b. XLA lets LLVM reorder, and so vectorise, only the addition of a reduction that has no other."""
    return lax.reduce(lax.pad(b[None], a, [(1, 0, 0)]), np.array(-0.0, a.dtype), lax.add, (0,))
