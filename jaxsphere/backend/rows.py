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
import numpy as np
from jax import Array, lax

from .folding import is_tile
from .fusion import step
from .groups import Groups, Moments, from_slabs, stacked_slabs
from .lanes import numpy_rules
from .layout import Layout
from .together import together
from .vectors import FEW, dot, kept

_ANCHOR_ROWS = 4
_BLOCK = 512
"""Rows that are summed in one run. Longer runs would lose digits in float32."""


class RowSums(NamedTuple):
    """Of one group in few dimensions, with y its rows less the anchor. Each number is an array of its own."""

    anchor: Sequence[Array]  # a point among the rows
    first: Sequence[Array]  # each Σ y_i
    second: Sequence[Array]  # each Σ y_i y_j, in the order of `pairs`


def pairs(dim: int) -> list[tuple[int, int]]:
    return list(itertools.combinations_with_replacement(range(dim), 2))


def from_rows(layout: Layout, samples: Sequence[Array]) -> Groups:
    """Groups with B = 1."""
    sizes = jnp.array([[len(x)] for x in samples], samples[0].dtype)
    if samples[0].shape[1] > FEW:
        moments = _moments_without_scatter(samples)
    else:
        moments = moments_of(jax.tree.map(lambda number: number[None], list(map(row_sums, samples))), sizes)
    return Groups(layout, stacked_slabs(layout, [x.T[..., None] for x in samples]), sizes, moments)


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


@jax.custom_jvp
def row_sums(x: Array) -> RowSums:
    length, dim = x.shape
    anchor = _anchor(x)

    def of_run(rows: Array) -> list[Array]:
        y = [rows[..., c] - anchor[c] for c in range(dim)]
        return sums_along_rows(y + [y[i] * y[j] for i, j in pairs(dim)], [jnp.broadcast_to(a, y[0].shape) for a in anchor])

    whole = (length - 1) // _BLOCK * _BLOCK
    totals = of_run(x[whole:])
    totals, same_anchor = totals[:-dim], totals[-dim:]
    if whole:
        totals = [total + runs.sum() for total, runs in zip(totals, of_run(x[:whole].reshape(-1, _BLOCK, dim)), strict=False)]
    return RowSums(same_anchor, totals[:dim], totals[dim:])


@row_sums.defjvp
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


def sums_along_rows(terms: Sequence[Array], constants: Sequence[Array] = ()) -> list[Array]:
    """The sums of several arrays along their last axis, from one vectorised loop; and the value of each of `constants`,
    which would otherwise take another pass through memory."""
    integers = [lax.bitcast_convert_type(x, f"int{8 * x.dtype.itemsize}") for x in constants]
    nothing = [np.array(-0.0).astype(x.dtype) for x in (*terms, *integers)]

    def merged(add: object, a: Sequence[Array], b: Sequence[Array]) -> list[Array]:
        return [(add if i < len(terms) else lax.bitwise_or)(a[i], b[i]) for i in range(len(a))]

    def by(add: object, *operands: Array) -> list[Array]:
        return lax.reduce(list(operands), nothing, functools.partial(merged, add), (terms[0].ndim - 1,))

    on_cpu, elsewhere = functools.partial(by, _sum_in_any_order), functools.partial(by, lax.add)
    results = lax.platform_dependent(*terms, *integers, cpu=on_cpu, default=elsewhere)
    return results[: len(terms)] + [lax.bitcast_convert_type(x, terms[0].dtype) for x in results[len(terms) :]]


def _sum_in_any_order(a: Array, b: Array) -> Array:
    """a + b. XLA lets LLVM reorder, and so vectorise, only the additions of a reduction that has no other."""
    return lax.reduce(lax.pad(b[None], a, [(1, 0, 0)]), np.array(-0.0, a.dtype), lax.add, (0,))


def _anchor(x: Array) -> list[Array]:
    first = lax.stop_gradient(x)
    count = min(_ANCHOR_ROWS, len(x))
    return [functools.reduce(operator.add, (first[j, c] for j in range(count))) / count for c in range(x.shape[1])]


def _moments_without_scatter(samples: Sequence[Array]) -> Moments:
    def of_group(x: Array) -> tuple[Array, Array, Array]:
        anchor = lax.stop_gradient(x[:_ANCHOR_ROWS]).mean(axis=0)
        return anchor, (x - anchor).mean(axis=0), ((x - anchor) ** 2).sum() / len(x)

    anchor, offset, square = (jnp.stack(part, axis=-1)[..., None] for part in zip(*map(of_group, samples), strict=True))
    return Moments(anchor, offset, square - dot(offset, offset), None)
