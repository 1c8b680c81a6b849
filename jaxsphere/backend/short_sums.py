"""Writing out the sums over groups and coordinates that a gradient makes.

Every broadcast becomes a sum on the way back. In a user's program XLA sends each to a library, which is slow for such
short axes and splits the loops around it.
"""

from collections.abc import Callable, Sequence
from typing import TypeVar, cast

import jax
import jax.numpy as jnp
from jax import Array
from jax.extend import core

from .folding import is_tile, sum_by_slices

T = TypeVar("T")

_SHORT = 16


def with_short_sums_written_out(function: Callable[[Array], T], argument: Array) -> T:
    """`function(argument)`, in which a tile's short sums are additions of slices."""
    if not is_tile(argument[None]):
        return function(argument)
    program, shapes = jax.make_jaxpr(function, return_shape=True)(argument)
    return cast(T, jax.tree.unflatten(jax.tree.structure(shapes), _run(program, [argument])))


def _run(program: core.ClosedJaxpr, arguments: Sequence[Array]) -> list[Array]:
    jaxpr = program.jaxpr
    values = dict(zip([*jaxpr.constvars, *jaxpr.invars], [*program.consts, *arguments], strict=True))

    def read(atom: core.Var | core.Literal) -> Array:
        return cast(Array, atom.val) if isinstance(atom, core.Literal) else values[atom]

    for equation in jaxpr.eqns:
        values.update(zip(equation.outvars, _results(equation, list(map(read, equation.invars))), strict=True))
    return list(map(read, jaxpr.outvars))


def _results(equation: core.JaxprEqn, operands: list[Array]) -> Sequence[Array]:
    primitive, parameters = equation.primitive, equation.params
    if primitive is core.primitives.reduce_sum_p and is_tile(jnp.asarray(operands[0])):
        return [_sum(operands[0], parameters["axes"])]
    results = primitive.bind(*operands, **primitive.get_bind_params(parameters))
    return cast(Sequence[Array], results if primitive.multiple_results else [results])


def _sum(x: Array, axes: Sequence[int]) -> Array:
    rows_have_coordinates = x.ndim == 4
    for axis in sorted(axes, reverse=True):
        is_short = x.shape[axis] <= _SHORT or (axis == 0 and rows_have_coordinates)
        x = sum_by_slices(x, axis) if is_short else x.sum(axis=axis)
    return x
