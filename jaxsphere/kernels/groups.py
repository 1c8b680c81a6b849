"""One data set of m groups, in the form that every test reads. A batch is this under `jax.vmap`."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax import Array

from ..backend.layout import Layout
from ..backend.pytree import Immutable
from .moments import Moments, is_constant, moments_of
from .vectors import dot, norm, outer, tangent_part, total, unit

T = TypeVar("T")


class Groups(Immutable):
    """Rows and moments. Under `jit`, whichever of the two a test leaves unread costs nothing.

    Groups of like size are padded to one length and stacked, so that they share their compiled code. Values of the
    groups have shape (m, ...), and values of the rows (N, ...), padding included. A direction θ is either common to
    all groups, (k,), or each group's own, (m, k).
    """

    _static = ("layout",)
    layout: Layout
    stacks: tuple[Array, ...]  # (n, g, k) each; what the padding holds is finite and never counts
    sizes: Array  # (m,), of the rows' dtype
    moments: Moments

    @property
    def dim(self) -> int:
        return self.moments.offset.shape[-1]

    @property
    def rows(self) -> Array:
        """(N, k)."""
        return self.layout.flat(self.stacks)

    @property
    def is_data(self) -> Array:
        """(N,): which rows are not padding."""
        return self.layout.row_numbers() < self.layout.by_row(self.sizes.astype(jnp.uint32))

    def with_rows(self, rows: Array) -> "Groups":
        return from_rows(self.layout, rows, self.sizes)

    def samples(self, sizes: Sequence[int]) -> tuple[Array, ...]:
        """One (n_i, k) array a group."""
        stacks = zip(self.stacks, self.layout.members, strict=True)
        padded = {i: x[:, place] for x, members in stacks for place, i in enumerate(members)}
        return tuple(padded[i][:size] for i, size in enumerate(sizes))

    def seen_by_rows(self, theta: Array) -> Array:
        """A direction as it broadcasts against the rows."""
        return theta if theta.ndim == 1 else self.layout.by_row(theta)

    def masked(self, values: Array) -> Array:
        """Values of the rows, with zeros on the padding."""
        return jnp.where(self.is_data.reshape(-1, *[1] * (values.ndim - 1)), values, 0)

    def sum(self, values: Array) -> Array:
        """Each group's sum of values of the rows."""
        return self.layout.join([x.sum(axis=0) for x in self.layout.stacked(self.masked(values))])

    def mean(self, values: Array) -> Array:
        return self.sum(values) / self.sizes.reshape(-1, *[1] * (values.ndim - 1))

    def pooled(self, values: Array) -> Array:
        """Σ n_i values_i."""
        return total(self.sizes.reshape(-1, *[1] * (values.ndim - 1)) * values)

    @property
    def means(self) -> Array:
        return self.moments.anchor + self.moments.offset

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
        return tangent_part((self.moments.anchor - theta) + self.moments.offset, theta)

    def cosine_variance(self, theta: Array) -> Array:
        """The variance of x'θ in each group."""
        if self.moments.scatter is None:
            stacks = zip(self.stacks, self.layout.split(jnp.broadcast_to(theta, self.means.shape)), strict=True)
            cosines = self.layout.flat([jnp.einsum("ngk,gk->ng", x, pole, precision="highest") for x, pole in stacks])
            return self.mean((cosines - self.layout.by_row(self.mean(cosines))) ** 2)
        return jnp.maximum(dot(dot(self.moments.scatter, theta[..., None, :]), theta), 0)

    def sine_square(self, theta: Array) -> Array:
        """The mean of 1 - (x'θ)² in each group."""
        tangent = self.tangent_means(theta)
        return dot(tangent, tangent) + self.moments.spread - self.cosine_variance(theta)

    def covariance(self) -> Array:
        """(m, k, k), in any dimension."""
        if self.moments.scatter is not None:
            return self.moments.scatter
        stacks = self.layout.stacked(self.masked(self.rows - self.layout.by_row(self.means)))
        sums = self.layout.join([jnp.einsum("ngi,ngj->gij", y, y, precision="highest") for y in stacks])
        return sums / self.sizes[:, None, None]

    def second_moments(self) -> Array:
        """T_i = mean(xx'), (m, k, k)."""
        return self.covariance() + outer(self.means, self.means)

    def if_defined(self, statistic: Array) -> Array:
        """The statistic, or NaN if a group has no spread or holds a NaN."""
        spread = self.moments.spread
        return jnp.where(total(jnp.where(is_constant(spread), 1, 0 * spread)) == 0, statistic, jnp.nan)


def each_in_stack(function: Callable[..., T], stack: Array, *values: Any) -> T:
    """`function(x, *values)` of each group x, (n, k), of a stack. Values and results have the groups first."""
    if stack.shape[1] > 1:
        return jax.vmap(function, (1, *[0] * len(values)))(stack, *values)
    results = function(stack[:, 0], *jax.tree.map(lambda value: value[0], values))
    return jax.tree.map(lambda result: result[None], results)


def from_stacks(layout: Layout, stacks: Sequence[Array], sizes: Array) -> Groups:
    moments = [each_in_stack(moments_of, x, n) for x, n in zip(stacks, layout.split(sizes), strict=True)]
    return Groups(layout, tuple(stacks), sizes, layout.join(moments))


def from_rows(layout: Layout, rows: Array, sizes: Array) -> Groups:
    """From the rows at all N places, (N, k)."""
    return from_stacks(layout, layout.stacked(rows), sizes)


def from_samples(layout: Layout, samples: Sequence[Array]) -> Groups:
    """From one (n_i, k) array a group."""

    def stack(members: tuple[int, ...], length: int) -> Array:
        return jnp.stack([jnp.pad(samples[i], ((0, length - len(samples[i])), (0, 0))) for i in members], axis=1)

    stacks, sizes = tuple(map(stack, *layout)), jnp.array(list(map(len, samples)), samples[0].dtype)
    if len(samples) > 2 * len(stacks) + 2:
        return from_stacks(layout, stacks, sizes)
    # With few groups the moments come straight from the samples, and a test that needs no more copies nothing.
    moments = jax.tree.map(lambda *fields: jnp.stack(fields), *(moments_of(x, len(x)) for x in samples))
    return Groups(layout, stacks, sizes, moments)


def from_moments(sizes: Array, moments: Moments) -> Groups:
    """Groups that have no rows: a test that read them would give NaN."""
    n_groups, dim = moments.offset.shape
    rows = jnp.full((1, n_groups, dim), jnp.nan, sizes.dtype)
    return Groups(Layout((tuple(range(n_groups)),), (1,)), (rows,), sizes, moments)
