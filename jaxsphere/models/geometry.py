"""What directions and axes each mean by a mean. The rest of the linear model is the same for both."""

import abc
from typing import ClassVar

import jax.numpy as jnp
import numpy as np
from jax import Array

from ..backend.pytree import Immutable
from ..kernels.axes import leading_eigenvector, mean_axes, towards
from ..kernels.groups import Groups
from ..kernels.vectors import dot, norm, outer, scaled, tangent_part, unit
from ..methods.reference import critical_value

# As in the warning that `anova` gives: the chance that a uniform cell passes for one with a direction, and a tight R̄.
_MISSED, _TIGHT = 0.02, 0.8


class Geometry(Immutable, abc.ABC):
    turns: ClassVar[int]
    """How often an observation comes back to itself in one turn."""

    @property
    def reach(self) -> float:
        """The farthest from a cell that its rows are scored: two thirds of the way to where their slope is zero."""
        return np.pi / 3 / self.turns

    @abc.abstractmethod
    def embed(self, x: Array) -> Array:
        """Rows, (..., k), as vectors, (..., e), that can be averaged. Uniform rows have mean zero."""

    @abc.abstractmethod
    def direction(self, mean: Array, dim: int) -> Array:
        """The direction, (..., k), for a mean of such vectors, (..., e). It is zero where they cancel."""

    @abc.abstractmethod
    def centres(self, groups: Groups) -> Array:
        """Each cell's direction, (m, k)."""

    @abc.abstractmethod
    def slopes(self, groups: Groups, centres: Array) -> Array:
        """How fast the mean of each cell's `pull` grows with the angle from its direction, (m,)."""

    @abc.abstractmethod
    def pull(self, x: Array, centre: Array) -> Array:
        """The tangent vectors whose mean is zero at a cell's direction."""

    @abc.abstractmethod
    def facing(self, x: Array, direction: Array) -> Array:
        """The vector for x that is nearest `direction`."""

    def is_diffuse(self, slopes: Array, groups: Groups) -> Array:
        """Whether each cell could be uniform, (m,). A tight one of two or three could, yet it has a direction."""
        return (self._uniformity(slopes, groups) < 1) & (slopes < _TIGHT)

    @abc.abstractmethod
    def _uniformity(self, slopes: Array, groups: Groups) -> Array:
        """A statistic against uniformity, over its critical value."""

    def common(self, directions: Array) -> Array:
        """The mean, (k,), of directions, (m, k). Where they cancel any will do that none is likely to face."""
        dim = directions.shape[1]
        mean = self.direction(self.embed(directions).mean(axis=0), dim)
        arbitrary = unit(jnp.asarray(np.sqrt(np.arange(2, dim + 2)), mean.dtype))
        return jnp.where(dot(mean, mean) == 0, arbitrary, mean)


class Directional(Geometry):
    turns = 1

    def embed(self, x: Array) -> Array:
        return x

    def direction(self, mean: Array, dim: int) -> Array:
        return jnp.where(cancels(norm(mean))[..., None], 0, unit(mean))

    def centres(self, groups: Groups) -> Array:
        return groups.directions

    def slopes(self, groups: Groups, centres: Array) -> Array:
        return groups.resultant

    def pull(self, x: Array, centre: Array) -> Array:
        return tangent_part(x - centre, centre)

    def facing(self, x: Array, direction: Array) -> Array:
        return x

    def _uniformity(self, slopes: Array, groups: Groups) -> Array:
        """Rayleigh's."""
        return groups.dim * groups.sizes * slopes**2 / float(critical_value(_MISSED, (groups.dim,)))


class Axes(Geometry):
    turns = 2

    def embed(self, x: Array) -> Array:
        dim = x.shape[-1]
        return outer(x, x).reshape(*x.shape[:-1], -1) - scaled(dot(x, x) / dim, jnp.eye(dim, dtype=x.dtype).ravel())

    def direction(self, mean: Array, dim: int) -> Array:
        size = norm(mean)
        # No eigenvalue is below minus the norm, so this shift leaves none negative.
        shifted = mean + scaled(jnp.where(cancels(size), 1, size), jnp.eye(dim, dtype=mean.dtype).ravel())
        return jnp.where(cancels(size)[..., None], 0, leading_eigenvector(shifted.reshape(*size.shape, dim, dim)))

    def centres(self, groups: Groups) -> Array:
        return mean_axes(groups)

    def slopes(self, groups: Groups, centres: Array) -> Array:
        return 1 - groups.sine_square(centres) * groups.dim / (groups.dim - 1)

    def pull(self, x: Array, centre: Array) -> Array:
        cosine = dot(x, centre)
        return scaled(cosine, x - scaled(cosine, centre))

    def facing(self, x: Array, direction: Array) -> Array:
        return towards(x, direction)

    def _uniformity(self, slopes: Array, groups: Groups) -> Array:
        """Bingham's, for a cell that is symmetric about its axis."""
        df = (groups.dim - 1) * (groups.dim + 2) // 2
        return df * groups.sizes * slopes**2 / float(critical_value(_MISSED, (df,)))


def cancels(length: Array) -> Array:
    """Whether a mean of unit vectors is so short that its direction is mostly rounding."""
    return length < jnp.finfo(length.dtype).eps ** 0.7
