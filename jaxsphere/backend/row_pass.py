"""Several sums along rows that lie side by side in memory, from one vectorised loop."""

import functools
from collections.abc import Callable, Sequence

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

Operation = Callable[[Array, Array], Array]


def sums_along_rows(terms: Sequence[Array], constants: Sequence[Array] = ()) -> tuple[list[Array], list[Array]]:
    """The sum of each of `terms` along its last axis, and the same `constants`. It has no derivative.

    The constants are those that the terms take from the rows. A loop of their own would go through memory again.
    """
    shape, dtype = terms[0].shape, terms[0].dtype
    bits = [lax.bitcast_convert_type(jnp.broadcast_to(x, shape), f"int{8 * dtype.itemsize}") for x in constants]

    def reduced(add: Operation, *operands: Array) -> list[Array]:
        operations = [add] * len(terms) + [lax.bitwise_or] * len(bits)

        def merged(a: list[Array], b: list[Array]) -> list[Array]:
            return [operation(x, y) for operation, x, y in zip(operations, a, b, strict=True)]

        return lax.reduce(list(operands), [np.zeros((), x.dtype) for x in operands], merged, (len(shape) - 1,))

    on_cpu, elsewhere = functools.partial(reduced, _sum_in_any_order), functools.partial(reduced, lax.add)
    results = lax.platform_dependent(*terms, *bits, cpu=on_cpu, default=elsewhere)
    return results[: len(terms)], [lax.bitcast_convert_type(x, dtype) for x in results[len(terms) :]]


def _sum_in_any_order(a: Array, b: Array) -> Array:
    """a + b. XLA lets LLVM reorder, and so vectorise, only the addition of a reduction that has no other."""
    return lax.reduce(lax.pad(b[None], a, [(1, 0, 0)]), np.array(-0.0, a.dtype), lax.add, (0,))
