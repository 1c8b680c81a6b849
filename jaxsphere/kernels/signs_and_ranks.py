"""Signs and ranks of one sample, with observations as rows."""

import chex
import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from ..backend.ranking import positions
from ..backend.vectors import unit
from .polar import Polar, polar


@jax.jit
def signs(x: ArrayLike, theta: ArrayLike) -> Array:
    """The signs (x - (x'θ)θ) / |x - (x'θ)θ|: (n, k) to (n, k). An observation at ±θ has the zero vector.

    >>> signs(jnp.array([[0.0, 0.6, 0.8], [0.0, 0.0, 1.0]]), jnp.array([0.0, 0.0, 1.0])).round(3).tolist()
    [[0.0, 1.0, 0.0], [0.0, 0.0, 0.0]]
    """
    return _view(x, theta).signs.T


@jax.jit
def ranks(x: ArrayLike, theta: ArrayLike) -> Array:
    """The ranks of x'θ, from 1 (farthest from θ) to n: (n, k) to (n,). Ties share the average of their ranks.

    >>> ranks(jnp.array([[1.0, 0.0], [0.6, 0.8], [0.6, -0.8]]), jnp.array([1.0, 0.0])).tolist()
    [3.0, 1.5, 1.5]
    """
    distance = _view(x, theta).distance
    below, upto = positions(distance, jnp.array(True))
    assert upto is not None
    return jnp.where(jnp.isnan(distance).any(), jnp.nan, (below + upto + 1).astype(distance.dtype) / 2)


def _view(x: ArrayLike, theta: ArrayLike) -> Polar:
    x = jnp.asarray(x, jnp.result_type(x, float))
    try:
        chex.assert_rank(x, 2)
        chex.assert_shape(theta, x.shape[1:])
    except AssertionError as error:
        raise ValueError(
            f"x must have shape (n, k) and theta (k,), not {x.shape} and {jnp.shape(theta)}. Use jax.vmap for a batch."
        ) from error
    return polar(x.T, unit(jnp.asarray(theta, x.dtype)))
