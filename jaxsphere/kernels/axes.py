"""Axes, where x and -x are one observation: their mean, and two ways to turn them into directions.

Everything here is unchanged by the signs of the rows.
"""

from collections.abc import Callable

import jax.numpy as jnp
from jax import Array, lax

from ..backend.groups import Groups, from_slabs, group_sum, row_sum
from ..backend.vectors import coordinatewise, dot, unit

# The 4096th power leaves 1e-18 of an eigenvalue that is 1 % below the largest. Closer ones define no axis.
_SQUARINGS = 12
# Squaring costs k³ and a pass over the rows n k, so beyond this dimension the rows are used.
_MOST_FOR_MATRICES = 16
# This leaves 1e-12 of an eigenvalue that is a quarter below the largest.
_PASSES = 96


def mean_axes(groups: Groups) -> Array:
    """Each group's mean axis, the leading eigenvector of T_i = mean(xx'), (k, m, B)."""
    return _leading_axis(groups, lambda values: values)


def pooled_axis(groups: Groups) -> Array:
    """The mean axis of all the rows, (k, 1, B). Its largest coordinate is positive."""
    return canonical(_leading_axis(groups, lambda values: group_sum(groups.sizes * values)))


def aligned_axes(groups: Groups) -> Array:
    """Each group's mean axis, as its end that is nearer the pooled axis, (k, m, B)."""
    return towards(mean_axes(groups), pooled_axis(groups))


def scatter_matrices(groups: Groups) -> Array:
    """T_i = mean(xx'), (k, k, m, B)."""
    return groups.covariance() + groups.means[:, None] * groups.means


def leading_eigenvector(matrix: Array) -> Array:
    """Of positive semidefinite matrices, (k, k, m, B), by repeated squaring; zero for a zero matrix.

    Unlike `eigh`, that vectorises across data sets, and has a derivative where the smaller eigenvalues are equal, as
    they are under rotational symmetry.
    """

    def diagonal(power: Array) -> Array:
        return jnp.stack([power[c, c] for c in range(len(power))])

    def square(_: Array, power: Array) -> Array:
        trace = diagonal(power).sum(axis=0)
        power = power / jnp.where(trace == 0, 1, trace)
        return dot(power[:, :, None], power[:, None])

    power = lax.fori_loop(0, _SQUARINGS, square, matrix)
    return unit(dot(power, _longest(diagonal(power))))


def towards(x: Array, theta: Array) -> Array:
    """Of x and -x, the one nearer θ."""
    is_behind = dot(x, theta) < 0
    return coordinatewise(lambda c: jnp.where(is_behind, -c, c), x)


def canonical(axis: Array) -> Array:
    """The end of an axis, (k, ...), whose largest coordinate is positive."""
    return jnp.where(axis.max(axis=0) < -axis.min(axis=0), -axis, axis)


def oriented(groups: Groups, theta: Array | None = None) -> Groups:
    """The rows as their ends nearer `theta`, (k, 1 or m, B). By default each group becomes one lobe, near the rest."""
    return _mapped(towards, groups, aligned_axes(groups) if theta is None else theta)


def doubled(x: Array, theta: Array) -> Array:
    """2(x'θ)x - θ: the direction twice as far from θ as the axis x, along the same great circle."""
    twice_cosine = 2 * dot(x, theta)
    return coordinatewise(lambda c, p: twice_cosine * c - p, x, theta)


def doubled_groups(groups: Groups, theta: Array | None = None) -> Groups:
    """The rows doubled about `theta`, (k, 1 or m, B). By default about the first axis, where angles start."""
    first_axis = jnp.eye(groups.dim, 1, dtype=groups.sizes.dtype)[..., None]
    return _mapped(doubled, groups, first_axis if theta is None else theta)


def halved(direction: Array) -> Array:
    """The axis on the circle, (2, ...), whose angle is half that of `direction`."""
    cosine, sine = direction
    # Both vectors lie along the half angle, and each cancels where the other does not.
    return canonical(unit(jnp.where(cosine >= 0, jnp.stack([1 + cosine, sine]), jnp.stack([sine, 1 - cosine]))))


def _mapped(function: Callable[[Array, Array], Array], groups: Groups, theta: Array) -> Groups:
    return from_slabs(groups.layout, list(map(function, groups.slabs, groups.layout.split(theta))), groups.sizes)


def _leading_axis(groups: Groups, combine: Callable[[Array], Array]) -> Array:
    """The leading eigenvector of `combine(T_i)`."""
    if groups.dim > _MOST_FOR_MATRICES:
        return _by_passes(groups, combine)
    return leading_eigenvector(combine(scatter_matrices(groups)))


def _by_passes(groups: Groups, combine: Callable[[Array], Array]) -> Array:
    def mean(values: list[Array]) -> Array:
        sums = [row_sum(jnp.where(mask, value, 0)) for value, mask in zip(values, groups.masks, strict=True)]
        return combine(groups.layout.join(sums) / groups.sizes)

    def improve(_: Array, axis: Array) -> Array:
        return unit(mean([x * dot(x, pole) for x, pole in zip(groups.slabs, groups.layout.split(axis), strict=True)]))

    return lax.fori_loop(0, _PASSES, improve, _longest(mean([x * x for x in groups.slabs])))


def _longest(diagonal: Array) -> Array:
    """The coordinate axis with the largest entry of `diagonal`, (k, m, B): a start that ignores the rows' order."""
    return (jnp.arange(len(diagonal))[:, None, None] == diagonal.argmax(axis=0)).astype(diagonal.dtype)
