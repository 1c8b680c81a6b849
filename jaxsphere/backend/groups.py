"""A batch of data sets in the form that every statistic reads.

Replications run along the last axis, B, where SIMD lanes and GPU threads want them; one data set has B = 1. Numbers
of the groups have shape (m, B), their vectors (k, m, B), and a vector common to all groups (k, 1, B).
"""

import functools
import operator
from collections.abc import Sequence

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from .folding import column_sums
from .fusion import step, stored
from .layout import Layout
from .pytree import Immutable
from .vectors import FEW, Numbers, coordinatewise, dot, is_by_coordinate, kept, norm, tangent_part, to_pole, unit


class Moments(Immutable):
    """Each group's mean and scatter, held so that neither cancels for concentrated data."""

    anchor: Array  # a point near the mean
    offset: Array  # the mean less the anchor
    spread: Array  # the mean of |x - mean|², which is 1 - R̄²
    scatter: Array | None  # the covariance, (k, k, m, B); in many dimensions the rows are cheaper
    frame: Array | None = None  # poles by whose `to_pole` the scatter has yet to be turned

    def to_poles(self, poles: Array) -> "Moments":
        """The moments of the rows after `to_pole`, for moments anchored at the first axis."""
        return Moments(poles, stored(to_pole(self.offset, poles)), self.spread, self.scatter, poles)

    def unframed(self) -> "Moments":
        scatter = self.scatter
        if scatter is not None and self.frame is not None:
            scatter = to_pole(to_pole(scatter, self.frame).swapaxes(0, 1), self.frame)
        return Moments(self.anchor, self.offset, self.spread, scatter)


class Groups(Immutable):
    """Rows and moments of m groups. Under `jit`, whichever of the two a statistic leaves unread costs nothing."""

    _static = ("layout",)
    layout: Layout
    slabs: tuple[Array, ...]  # (k, n, g, B) each; what the padding holds is finite and never counts
    sizes: Array  # (m, 1), of the rows' dtype
    moments: Moments

    @property
    def dim(self) -> int:
        return len(self.slabs[0])

    @property
    def masks(self) -> list[Array]:
        """Which rows are data: (n, g, 1) a slab."""
        return row_masks(self.layout, self.sizes)

    @property
    def means(self) -> Array:
        return coordinatewise(jnp.add, self.moments.anchor, self.moments.offset)

    @property
    def directions(self) -> Array:
        return unit(self.means)

    @property
    def resultant(self) -> Array:
        """The mean resultant length R̄."""
        return norm(self.means)

    @property
    def deficit(self) -> Array:
        """1 - R̄, to full relative precision."""
        return self.moments.spread / (1 + self.resultant)

    def tangent_means(self, theta: Array) -> Array:
        """(I - θθ') times each group's mean."""
        near = coordinatewise(lambda a, o, p: (a - p) + o, self.moments.anchor, self.moments.offset, theta)
        return tangent_part(near, theta)

    def cosine_variance(self, theta: Array) -> Array:
        """The variance of x'θ in each group."""
        if self.moments.scatter is not None:
            # `to_pole` is its own inverse, and turning one vector is cheaper than turning a matrix.
            theta = theta if self.moments.frame is None else stored(to_pole(theta, self.moments.frame))
            return jnp.maximum(dot(dot(self.moments.scatter, theta), theta), 0)
        parts = zip(self._centred(), self.layout.split(theta), strict=True)
        return self.layout.join([row_sum(dot(y, pole) ** 2) for y, pole in parts]) / self.sizes

    def sine_square(self, theta: Array) -> Array:
        """The mean of 1 - (x'θ)² in each group."""
        tangent = self.tangent_means(theta)
        return dot(tangent, tangent) + self.moments.spread - self.cosine_variance(theta)

    def covariance(self) -> Array:
        """(k, k, m, B), in any dimension."""
        scatter = self.moments.unframed().scatter
        if scatter is not None:
            return scatter
        return (
            self.layout.join([jnp.einsum("ingb,jngb->ijgb", y, y, precision="highest") for y in self._centred()])
            / self.sizes
        )

    def _centred(self) -> list[Array]:
        return _residuals(self.slabs, self.masks, self.layout.split(self.means))


def is_constant(spread: Numbers) -> Numbers:
    """Whether rows with this `Moments.spread` are all the same, up to rounding."""
    return spread <= (8 * jnp.finfo(spread.dtype).eps) ** 2


def defined(groups: Groups, statistic: Array) -> Array:
    """The statistic, or NaN where a group has no spread or holds a NaN."""
    spread = groups.moments.spread
    return jnp.where(group_sum(jnp.where(is_constant(spread), 1, 0 * spread))[0] == 0, statistic, jnp.nan)


def row_masks(layout: Layout, sizes: Array) -> list[Array]:
    parts = zip(layout.lengths, layout.split(sizes.astype(jnp.int32)), strict=True)
    return [jnp.arange(length, dtype=jnp.int32)[:, None, None] < size for length, size in parts]


def group_sum(values: Array) -> Array:
    """Sum (..., m, B) over the groups, keeping the axis. A few terms are written out, which XLA can fuse."""
    if values.shape[-2] > 4:
        return values.sum(axis=-2, keepdims=True)
    return functools.reduce(lax.add, (values[..., i : i + 1, :] for i in range(values.shape[-2])))


def row_sum(values: Array) -> Array:
    """Sum (..., n, g, B) over the rows."""
    return step(jnp.sum)(values, axis=-3)


def product_sums(pairs: Sequence[tuple[Array | int, Array]]) -> Array:
    """Σ w x over the rows, for pairs of w, (n, g, B), and x, (·, n, g, B), joined along the first axis.

    XLA's CPU code would write each product to memory before summing it, and compile each sum apart. Adding up a few
    slices of rows by hand first makes one fused loop of them all.
    """
    _, length, _, lanes = pairs[0][1].shape
    if lanes == 1:
        return row_sum(stored(jnp.concatenate([w * x for w, x in pairs])))
    if all(is_by_coordinate(x) for _, x in pairs):
        return jnp.stack(column_sums([w * coordinate for w, x in pairs for coordinate in jnp.unstack(x)]))
    slices = min((d for d in range(1, 17) if length % d == 0), key=lambda d: (length > 32 * d, abs(d - 6)))

    def folded(w: Array | int, x: Array) -> Array:
        weights: Sequence[Array | int] = jnp.split(w, slices) if isinstance(w, Array) else [w] * slices
        return functools.reduce(lax.add, map(operator.mul, weights, jnp.split(x, slices, 1)))

    return row_sum(stored(jnp.concatenate([folded(w, x) for w, x in pairs])))


def moments_about(layout: Layout, residuals: Sequence[Array], sizes: Array, anchor: Array) -> Moments:
    """Moments in one pass, from rows less the anchor whose padding is zero."""
    dim = len(anchor)

    def sums(y: Array) -> Array:
        return product_sums([(1, y), *([(1, dot(y, y)[None])] if dim > FEW else [(y[c], y[c:]) for c in range(dim)])])

    residuals = [kept(y)[0] if is_by_coordinate(y) else stored(y) for y in residuals]
    means = stored(layout.join(list(map(sums, residuals))) / sizes)
    offset = means[:dim]
    if dim > FEW:
        return Moments(anchor, offset, means[dim] - dot(offset, offset), None)
    place = np.zeros((dim, dim), int)
    place[np.triu_indices(dim)] = dim + np.arange(dim * (dim + 1) // 2)
    scatter = jnp.stack([means[i] for i in np.maximum(place, place.T).ravel()]).reshape(dim, *offset.shape)
    scatter = scatter - offset[:, None] * offset
    spread = functools.reduce(lax.add, (means[i] for i in place.diagonal())) - dot(offset, offset)
    return Moments(anchor, offset, spread, scatter)


def from_slabs(layout: Layout, slabs: Sequence[Array], sizes: Array) -> Groups:
    masks = row_masks(layout, sizes)
    anchor = layout.join([product_sums([(mask, x)]) for x, mask in zip(slabs, masks, strict=True)]) / sizes
    residuals = _residuals(slabs, masks, layout.split(anchor))
    return Groups(layout, tuple(slabs), sizes, moments_about(layout, residuals, sizes, anchor))


def without_rows(sizes: Array, moments: Moments, layout: Layout | None = None) -> Groups:
    """Groups that have only their moments: a statistic that read their rows would be NaN."""
    dim, n_groups, lanes = moments.offset.shape
    layout = layout or Layout((tuple(range(n_groups)),), (1,))
    shapes = [(dim, length, len(members), lanes) for members, length in zip(*layout, strict=True)]
    return Groups(layout, tuple(jnp.full(shape, jnp.nan, sizes.dtype) for shape in shapes), sizes, moments)


def from_samples(layout: Layout, samples: Sequence[Array]) -> Groups:
    """From one (k, n_i, B) array a group."""
    slabs = stacked_slabs(layout, samples)
    return from_slabs(layout, slabs, jnp.array([[x.shape[1]] for x in samples], slabs[0].dtype))


def stacked_slabs(layout: Layout, samples: Sequence[Array]) -> tuple[Array, ...]:
    def padded(x: Array, length: int) -> Array:
        return jnp.pad(x[:, :, None], ((0, 0), (0, length - x.shape[1]), (0, 0), (0, 0)))

    slabs = zip(*layout, strict=True)
    return tuple(jnp.concatenate([padded(samples[i], length) for i in members], axis=2) for members, length in slabs)


def to_samples(layout: Layout, slabs: Sequence[Array], sizes: Sequence[int]) -> tuple[Array, ...]:
    """One (B, n_i, k) array a group."""
    where = {i: (x, g) for x, members in zip(slabs, layout.members, strict=True) for g, i in enumerate(members)}
    return tuple(where[i][0][:, :size, where[i][1]].T for i, size in enumerate(sizes))


def _residuals(slabs: Sequence[Array], masks: Sequence[Array], centres: Sequence[Array]) -> list[Array]:
    def residual(x: Array, mask: Array, centre: Array) -> Array:
        return coordinatewise(lambda c, a: jnp.where(mask, c - a, 0), x, centre)

    return list(map(residual, slabs, masks, centres))
