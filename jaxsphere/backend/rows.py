"""One data set as the user holds it, an (n, k) array a group, in the form that statistics read.

The moments come from one pass over the rows as they lie in memory, so under `vmap` nothing is transposed for a test
that needs no more.
"""

import functools
import itertools
import operator
from collections.abc import Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from .folding import is_tile
from .fusion import step
from .groups import Groups, Moments, from_slabs, stacked_slabs
from .lanes import numpy_rules
from .layout import Layout
from .row_pass import sums_along_rows
from .sealed import sealed
from .together import together
from .vectors import FEW, kept

WIDEST_SCATTER = 6
"""Up to this dimension one loop sums all products of coordinates. `bench/tuning.py` measures it again."""
_ANCHOR_ROWS = 4
_BLOCK = 512
"""Rows that are summed in one run. Longer runs would lose digits in float32."""


class RowSums(NamedTuple):
    """Of one group in few dimensions, with y its rows less the anchor. Each number is an array of its own."""

    anchor: Sequence[Array]  # a point among the rows
    first: Sequence[Array]  # each Σ y_i
    second: Sequence[Array]  # each Σ y_i y_j, in the order of `pairs`


class _WideGroups(Groups):
    """In too many dimensions for scatter matrices. The rows that stand in for those are read where they lie."""

    samples: tuple[Array, ...]

    def cosine_variance(self, theta: Array) -> Array:
        poles = jnp.broadcast_to(theta, self.moments.offset.shape)[..., 0].T
        cosines = (jnp.matmul(x, pole, precision="highest") for x, pole in zip(self.samples, poles, strict=True))
        return jnp.stack([cosine.var() for cosine in cosines])[:, None]


def pairs(dim: int) -> list[tuple[int, int]]:
    return list(itertools.combinations_with_replacement(range(dim), 2))


def from_rows(layout: Layout, samples: Sequence[Array]) -> Groups:
    """Groups with B = 1."""
    sizes = jnp.array([[len(x)] for x in samples], samples[0].dtype)
    slabs = stacked_slabs(layout, [x.T[..., None] for x in samples])
    if samples[0].shape[1] > WIDEST_SCATTER:
        return _WideGroups(layout, slabs, sizes, _moments_without_scatter(samples), tuple(samples))
    sums = jax.tree.map(lambda number: number[None], list(map(row_sums, samples)))
    return Groups(layout, slabs, sizes, moments_of(sums, sizes))


def from_lanes(layout: Layout, samples: Sequence[Array], sizes: Array) -> Groups:
    """From one (n_i, k, B) array a group."""
    dim = samples[0].shape[1]
    if dim > FEW or not is_tile(samples[0]):
        return from_slabs(layout, step(stacked_slabs)(layout, [x.swapaxes(0, 1) for x in samples]), sizes)
    by_coordinate = [stacked_slabs(layout, [x[None, :, c] for x in samples]) for c in range(dim)]
    return from_slabs(layout, [kept(jnp.concatenate(parts))[0] for parts in zip(*by_coordinate, strict=True)], sizes)


def moments_of(sums: Sequence[RowSums], sizes: Array) -> Moments:
    """From each group's sums, whose numbers are (B,)."""
    anchor, first, second = jax.tree.map(lambda *groups: jnp.stack(groups), *sums)
    dim, offset = len(anchor), [total / sizes for total in first]
    scatter = {(i, j): total / sizes - offset[i] * offset[j] for (i, j), total in zip(pairs(dim), second, strict=True)}
    spread = functools.reduce(operator.add, (scatter[c, c] for c in range(dim)))
    matrix = jnp.stack([jnp.stack([scatter[min(i, j), max(i, j)] for j in range(dim)]) for i in range(dim)])
    return Moments(jnp.stack(anchor), jnp.stack(offset), spread, matrix)


def row_sums(x: Array) -> RowSums:
    return sealed(_row_sums)(x)


@jax.custom_jvp
def _row_sums(x: Array) -> RowSums:
    length, dim = x.shape
    first_rows = x[:_ANCHOR_ROWS]
    anchor = [functools.reduce(operator.add, first_rows[:, c]) / len(first_rows) for c in range(dim)]

    def terms(rows: Array) -> list[Array]:
        y = [rows[..., c] - anchor[c] for c in range(dim)]
        return y + [y[i] * y[j] for i, j in pairs(dim)]

    whole = (length - 1) // _BLOCK * _BLOCK
    totals, anchor_at_hand = sums_along_rows(terms(x[whole:]), anchor)
    if whole:
        by_block, _ = sums_along_rows(terms(x[:whole].reshape(-1, _BLOCK, dim)))
        totals = [total + blocks.sum() for total, blocks in zip(totals, by_block, strict=True)]
    return RowSums(anchor_at_hand, totals[:dim], totals[dim:])


@_row_sums.defjvp
@numpy_rules()
def _row_sums_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[RowSums, RowSums]:
    """Written a coordinate at a time, so that the way back is one elementwise loop. The anchor is fixed."""
    (x,), (change,) = primals, tangents
    sums = row_sums(x)
    y = [x[:, c] - anchor for c, anchor in enumerate(sums.anchor)]
    first = [change[:, c] for c in range(len(y))]
    second = [y[i] * first[j] + y[j] * first[i] for i, j in pairs(len(y))]
    totals = list(together(*(terms.sum() for terms in first + second)))
    return sums, RowSums(list(map(jnp.zeros_like, sums.anchor)), totals[: len(y)], totals[len(y) :])


def _moments_without_scatter(samples: Sequence[Array]) -> Moments:
    def of_group(x: Array) -> tuple[Array, Array, Array]:
        # Each sum takes the rows about a point of its own. Under `vmap`, differences that two sums shared would be
        # written to memory, which takes ten times as long as reading the rows again.
        anchor = lax.stop_gradient(x[:_ANCHOR_ROWS]).mean(axis=0)
        offset = (x - anchor).mean(axis=0)
        centre = lax.stop_gradient(anchor + offset)
        off_centre = (anchor - centre) + offset
        return anchor, offset, ((x - centre) ** 2).sum() / len(x) - (off_centre**2).sum()

    anchor, offset, spread = (jnp.stack(part, axis=-1)[..., None] for part in zip(*map(of_group, samples), strict=True))
    return Moments(anchor, offset, spread, None)
