"""Sums and maxima down the columns of a tile, several in one loop.

XLA's CPU code writes each array to memory before it reduces it, and reduces one at a time. Here a few rows at a time
are folded into one, by a reduction so short that LLVM unrolls it and vectorises across the columns.
"""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from .fusion import step
from .together import padded

VECTORISED_LANES = 48
"""Below this many columns LLVM unrolls the loop over them, and does not vectorise it."""
FIRST_FOLD, LATER_FOLD = 4, 8
"""The rows that one loop takes into one. The first also computes them, and LLVM unrolls only so much code."""
LIGHT_FOLD = 8
"""The first fold of terms that take little code, such as products."""


class Summary(NamedTuple):
    """One number a column, for each array that was summed or searched."""

    sums: Sequence[Array]
    peaks: Sequence[Array]
    rows: Sequence[Array]  # where each peak is


def is_tile(rows: Array) -> bool:
    """Whether an array has columns enough for loops across them to be vectorised."""
    return rows.ndim > 1 and rows.shape[-1] >= VECTORISED_LANES


def count_true(flags: Array) -> Array:
    """`flags.sum()`. Alone, a sum would be split in stages, with the flags written to memory first."""
    ones, zero = flags.astype(jnp.int32), np.int32(0)
    count, any_true = lax.reduce((ones, ones), (zero, zero), lambda a, b: (a[0] + b[0], a[1] | b[1]), range(ones.ndim))
    return count * any_true


def sum_by_slices(x: Array, axis: int = 0) -> Array:
    """`x.sum(axis)`. In a user's program that would go to a library, which takes ten times as long for long rows."""
    while (length := x.shape[axis]) > 1:
        slices = max(range(2, LATER_FOLD + 1), key=lambda count: (length % count == 0, count))
        x = functools.reduce(lax.add, jnp.split(padded(x, length + -length % slices, 0, axis), slices, axis))
    return x.squeeze(axis)


@jax.custom_jvp
def column_sums(terms: Sequence[Array]) -> list[Array]:
    """The sums of two or more arrays along their first axis."""
    return list(summarise(terms, fold=LIGHT_FOLD).sums)


@column_sums.defjvp
def _column_sums_jvp(
    primals: tuple[Sequence[Array]], tangents: tuple[Sequence[Array]]
) -> tuple[list[Array], list[Array]]:
    return column_sums(*primals), step(lambda: [change.sum(axis=0) for change in tangents[0]])()


def summarise(sums: Sequence[Array], peaks: Sequence[Array] = (), fold: int | None = None) -> Summary:
    """Along the first axis, the sum of each of some arrays and the maximum of each of others. It has no derivative."""
    if not is_tile(sums[0]) or len(sums[0]) % 2:
        return _one_by_one(sums, peaks)
    by_folds = functools.partial(_by_folds, fold or FIRST_FOLD)
    return lax.platform_dependent(sums, peaks, cpu=by_folds, default=_one_by_one)


def _one_by_one(sums: Sequence[Array], peaks: Sequence[Array]) -> Summary:
    rows = [lax.argmax(x, 0, jnp.int32) for x in peaks]
    return Summary([x.sum(axis=0) for x in sums], [x.max(axis=0) for x in peaks], rows)


def _by_folds(fold: int, sums: Sequence[Array], peaks: Sequence[Array]) -> Summary:
    fold = math.gcd(fold, len(sums[0]))
    summary = Summary(list(sums), list(peaks), [lax.broadcasted_iota(jnp.int32, x.shape, 0) for x in peaks])
    if len(sums) > 1 and peaks:  # two loops, to keep each light: see `together`
        added, searched = _folded(Summary(summary.sums, [], []), fold), _folded(summary._replace(sums=[]), fold)
        summary = searched._replace(sums=added.sums)
    else:
        summary = _folded(summary, fold)
    while (length := len(summary.sums[0])) > 1:
        summary = _folded(summary, min(length, LATER_FOLD))
    return jax.tree.map(lambda x: x[0], summary)


def _folded(summary: Summary, fold: int) -> Summary:
    """Each run of `fold` rows as one."""

    def in_runs(x: Array, fill: np.ndarray) -> Array:
        return padded(x, len(x) + -len(x) % fold, fill).reshape(-1, fold, *x.shape[1:])

    neutral = Summary._make(
        [np.array(fill, x.dtype) for x in arrays] for arrays, fill in zip(summary, (-0.0, -np.inf, 0), strict=True)
    )
    return lax.reduce(jax.tree.map(in_runs, summary, neutral), neutral, _merged, (1,))


def _merged(a: Summary, b: Summary) -> Summary:
    higher = list(map(lax.gt, b.peaks, a.peaks))
    peaks, rows = list(map(lax.select, higher, b.peaks, a.peaks)), list(map(lax.select, higher, b.rows, a.rows))
    return Summary(list(map(lax.add, a.sums, b.sums)), peaks, rows)
