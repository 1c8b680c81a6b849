"""Axes, where x and -x are one observation: their mean, and two ways to turn them into directions.

Everything here is unchanged by the signs of the rows.
"""

from collections.abc import Callable

import jax.numpy as jnp
from jax import Array, lax

from .groups import Groups
from .vectors import dot, first_axis, quotient, scaled, trace, unit

# The 4096th power leaves 1e-18 of an eigenvalue that is 1 % below the largest. Closer ones define no axis.
_SQUARINGS = 12
# Squaring costs k³ and a pass over the rows n k, so beyond this dimension the rows are used.
_MOST_FOR_MATRICES = 16
# This leaves 1e-12 of an eigenvalue that is a quarter below the largest.
_PASSES = 96


def mean_axes(groups: Groups) -> Array:
    """Each group's mean axis, the leading eigenvector of T_i = mean(xx'), (m, k)."""
    return _leading_axis(groups, lambda values: values)


def pooled_axis(groups: Groups) -> Array:
    """The mean axis of all the rows, (k,). Its largest coordinate is positive."""
    return canonical(_leading_axis(groups, groups.pooled))


def aligned_axes(groups: Groups) -> Array:
    """Each group's mean axis, as its end that is nearer the pooled axis, (m, k)."""
    return towards(mean_axes(groups), pooled_axis(groups))


def leading_eigenvector(matrix: Array) -> Array:
    """Of positive semidefinite matrices, (..., k, k), by repeated squaring; zero for a zero matrix.

    Unlike `eigh`, that is elementwise across data sets, and has a derivative where the smaller eigenvalues are equal,
    as they are under rotational symmetry.
    """

    def square(_: Array, power: Array) -> Array:
        power = quotient(power, trace(power)[..., None, None])
        return dot(power[..., :, None, :], power[..., None, :, :])

    power = lax.fori_loop(0, _SQUARINGS, square, matrix)
    return unit(dot(power, _longest(jnp.diagonal(power, axis1=-2, axis2=-1))[..., None, :]))


def towards(x: Array, theta: Array) -> Array:
    """Of x and -x, the one nearer θ."""
    return jnp.where(dot(x, theta)[..., None] < 0, -x, x)


def canonical(axis: Array) -> Array:
    """The end of an axis whose largest coordinate is positive."""
    return jnp.where(axis.max(axis=-1, keepdims=True) < -axis.min(axis=-1, keepdims=True), -axis, axis)


def oriented(groups: Groups, theta: Array | None = None) -> Groups:
    """The rows as their ends nearer `theta`. By default each group becomes one lobe, near the rest."""
    return groups.with_rows(towards(groups.rows, groups.seen_by_rows(aligned_axes(groups) if theta is None else theta)))


def doubled(x: Array, theta: Array | None = None) -> Array:
    """2(x'θ)x - θ: twice as far from θ as the axis x, on the same great circle. By default θ is where angles start."""
    theta = first_axis(x.shape[-1], x.dtype) if theta is None else theta
    return scaled(2 * dot(x, theta), x) - theta


def doubled_groups(groups: Groups, theta: Array | None = None) -> Groups:
    return groups.with_rows(doubled(groups.rows, None if theta is None else groups.seen_by_rows(theta)))


def halved(direction: Array) -> Array:
    """The axis on the circle, (..., 2), whose angle is half that of `direction`."""
    cosine, sine = direction[..., :1], direction[..., 1:]
    # Both vectors lie along the half angle, and each cancels where the other does not.
    near, far = jnp.concatenate([1 + cosine, sine], axis=-1), jnp.concatenate([sine, 1 - cosine], axis=-1)
    return canonical(unit(jnp.where(cosine >= 0, near, far)))


def _leading_axis(groups: Groups, combine: Callable[[Array], Array]) -> Array:
    """The leading eigenvector of `combine(T_i)`."""
    if groups.dim <= _MOST_FOR_MATRICES:
        return leading_eigenvector(combine(groups.second_moments()))
    x = groups.rows

    def improve(_: Array, axis: Array) -> Array:
        return unit(combine(groups.mean(scaled(dot(x, groups.seen_by_rows(axis)), x))))

    return lax.fori_loop(0, _PASSES, improve, _longest(combine(groups.mean(x * x))))


def _longest(diagonal: Array) -> Array:
    """The coordinate axis with the largest entry of `diagonal`: a start that ignores the rows' order."""
    return (jnp.arange(diagonal.shape[-1]) == diagonal.argmax(axis=-1, keepdims=True)).astype(diagonal.dtype)
