"""One data set as the user holds it, an (n, k) array a group, in the form that statistics read.

The moments come from one pass over the rows as they lie in memory, so under `vmap` nothing is transposed for a test
that needs no more.
"""

import functools
import operator
from collections.abc import Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from .fusion import step
from .groups import Groups, Moments, stacked_slabs
from .lanes import numpy_rules
from .layout import Layout
from .vectors import FEW, dot

_ANCHOR_ROWS = 4
_BLOCK = 512
"""Rows that are summed in one run. Longer runs would lose digits in float32."""


def from_rows(layout: Layout, samples: Sequence[Array]) -> Groups:
    """Groups with B = 1."""
    anchor, offset, square = (jnp.stack(part, axis=-1)[..., None] for part in zip(*map(_moments, samples), strict=True))
    if len(anchor) > FEW:
        moments = Moments(anchor, offset, square - dot(offset, offset), None)
    else:
        spread = functools.reduce(operator.add, (square[c, c] for c in range(len(anchor))))
        moments = Moments(anchor, offset, spread, square)
    sizes = jnp.array([[len(x)] for x in samples], anchor.dtype)
    return Groups(layout, stacked_slabs(layout, [x.T[..., None] for x in samples]), sizes, moments)


def _moments(x: Array) -> tuple[Array, Array, Array]:
    """A point among the rows, the mean less that point, and the scatter; in many dimensions, the mean square."""
    first = lax.stop_gradient(x[:_ANCHOR_ROWS])
    anchor = functools.reduce(operator.add, first) / len(first)
    if x.shape[1] > FEW:
        return anchor, (x - anchor).mean(axis=0), ((x - anchor) ** 2).sum() / len(x)
    return anchor, *_offset_and_scatter(x, anchor)


@jax.custom_jvp
def _offset_and_scatter(x: Array, anchor: Array) -> tuple[Array, Array]:
    length, dim = x.shape
    left, right = np.triu_indices(dim)

    def sums(rows: Array) -> Array:
        y = [rows[..., c] - anchor[c] for c in range(dim)]
        terms = y + [y[i] * y[j] for i, j in zip(left, right, strict=True)]
        zeros = [np.zeros((), x.dtype)] * len(terms)
        return jnp.stack(lax.reduce(terms, zeros, lambda a, b: list(map(lax.add, a, b)), (rows.ndim - 2,)))

    whole = (length - 1) // _BLOCK * _BLOCK
    total = sums(x[whole:])
    if whole:
        total += sums(x[:whole].reshape(-1, _BLOCK, dim)).sum(axis=1)
    place = np.zeros((dim, dim), int)
    place[left, right] = place[right, left] = dim + np.arange(len(left))
    means = list(total / length)
    scatter = [means[place[i, j]] - means[i] * means[j] for i in range(dim) for j in range(dim)]
    return jnp.stack(means[:dim]), jnp.stack(scatter).reshape(dim, dim)


@_offset_and_scatter.defjvp
@numpy_rules()
def _offset_and_scatter_jvp(
    primals: tuple[Array, Array], tangents: tuple[Array, Array]
) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
    """Written a coordinate at a time, so that the way back is one elementwise loop. The anchor is fixed."""
    (x, anchor), change = primals, tangents[0]
    offset, scatter = _offset_and_scatter(x, anchor)
    mean = step(jnp.add)(anchor, offset)
    rows = [((x[:, c] - mean[c])[:, None] * change).mean(axis=0) for c in range(len(mean))]
    shift, *rows = step(list)([change.mean(axis=0), *rows])
    half = jnp.stack(rows)
    return (offset, scatter), (shift, half + half.T)
