"""Derivatives of what `in_lanes` computes, which has none of its own."""

import functools
import operator
from collections.abc import Callable
from typing import TypeVar, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.custom_derivatives import SymbolicZero, zero_from_primal

from .fusion import barriers_suffice
from .lanes import in_lanes, numpy_rules
from .sealed import sealed
from .short_sums import with_short_sums_written_out

S = TypeVar("S")
T = TypeVar("T")
R = TypeVar("R")


def _with_plain_derivative(fast: Callable[[S, T], R], plain: Callable[[S, T], R]) -> Callable[[S, T], R]:
    """`fast`, with the derivatives of `plain`, which has the same values."""
    function = jax.custom_jvp(fast)
    function.defjvp(lambda primals, tangents: jax.jvp(numpy_rules()(barriers_suffice()(plain)), primals, tangents))
    return sealed(function)


def differentiable_in_lanes(function: Callable[[S, T], Array], shared: S, own: T, width: int) -> Array:
    """`in_lanes` for one number a data set, (1,), whose gradient in the data set's `own` is found in lanes too.

    `function` closes over no tracer, and its number has the type of those in `own`.
    """
    one_number = cast(Array, np.empty(1, jax.tree.leaves(own)[0].dtype))

    def value_and_gradient(shared: S, own: T) -> tuple[Array, T]:
        value, backward = jax.vjp(functools.partial(function, shared), own)
        return value, with_short_sums_written_out(backward, jnp.ones_like(value))[0]

    def fast(plain: Callable[[S, T], R], like: R) -> Callable[[S, T], R]:
        return lambda shared, own: in_lanes(
            lambda s, o: plain(s, _in_every_lane(o)), own, shared=(shared,), width=width, like=like
        )

    @numpy_rules()
    def derivative(primals: tuple[S, T], tangents: tuple[S, T]) -> tuple[Array, Array]:
        shared_is_fixed = all(isinstance(change, SymbolicZero) for change in jax.tree.leaves(tangents[0]))
        changes = jax.tree.map(_as_array, primals, tangents)
        if not shared_is_fixed:
            # Lanes would add up their gradients in what they share.
            return jax.jvp(barriers_suffice()(function), primals, changes)
        both = fast(value_and_gradient, jax.tree.map(jax.typeof, (one_number, primals[1])))
        value, gradient = _with_plain_derivative(both, value_and_gradient)(*primals)
        terms = jax.tree.leaves(jax.tree.map(lambda slope, change: (slope * change).sum(), gradient, changes[1]))
        return value, functools.reduce(operator.add, terms)[None]

    evaluate = jax.custom_jvp(fast(function, one_number))
    evaluate.defjvp(derivative, symbolic_zeros=True)
    return sealed(evaluate)(shared, own)


def _in_every_lane(own: T) -> T:
    """An array that `vmap` does not map has one lane, in which the gradients of all would add up."""
    lanes = max(leaf.shape[-1] for leaf in jax.tree.leaves(own))
    return jax.tree.map(lambda leaf: jnp.broadcast_to(leaf, (*leaf.shape[:-1], lanes)), own)


def _as_array(primal: Array, change: Array | SymbolicZero) -> Array:
    return zero_from_primal(primal) if isinstance(change, SymbolicZero) else change
