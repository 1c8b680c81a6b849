"""The public kernels. Each checks its shapes, and calls the code that the built-in tests run."""

from collections.abc import Callable
from typing import ParamSpec, cast

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from ..backend.devices import unsharded
from ..backend.layout import snug_layout
from ..backend.settings import numpy_rules
from . import location, quadratic
from .groups import Groups, from_samples
from .polar import polar, pseudo_angle
from .pseudo_sequence import pseudo_sequence
from .rank_sequence import Accuracy, rank_sequence
from .scoring import rank_intervals, rank_scores
from .vectors import at_least_float32, scaled, unit

P = ParamSpec("P")


def _kernel(function: Callable[P, Array]) -> Callable[P, Array]:
    return cast(Callable[P, Array], jax.jit(numpy_rules()(function)))


@_kernel
def mean_direction(x: ArrayLike) -> Array:
    """The mean direction Σ x_j / |Σ x_j|.

    Args:
        x: (n, k) unit vectors.

    Returns:
        A unit vector, (k,). It is NaN if the rows cancel.

    >>> mean_direction(jnp.array([[0.6, 0.8], [0.6, -0.8]])).round(3).tolist()
    [1.0, 0.0]
    """
    return location.mean_direction(_as_groups(_sample(x)))


@_kernel
def signs(x: ArrayLike, theta: ArrayLike) -> Array:
    """The signs S_j = (x_j - (x_j'θ)θ) / |x_j - (x_j'θ)θ|.

    Args:
        x: (n, k) unit vectors.
        theta: a direction, (k,).

    Returns:
        Unit vectors tangent to θ, (n, k). An observation at ±θ has the zero vector.

    >>> signs(jnp.array([[0.0, 0.6, 0.8], [0.0, 0.0, 1.0]]), jnp.array([0.0, 0.0, 1.0])).round(3).tolist()
    [[0.0, 1.0, 0.0], [0.0, 0.0, 0.0]]
    """
    x = _sample(x)
    return polar(x, _direction(theta, x)).signs


@_kernel
def ranks(x: ArrayLike, theta: ArrayLike) -> Array:
    """The ranks R_j of x_j'θ.

    Args:
        x: (n, k) unit vectors.
        theta: a direction, (k,).

    Returns:
        Ranks from 1 (farthest from θ) to n, (n,). Ties share the average of their ranks.

    >>> ranks(jnp.array([[1.0, 0.0], [0.6, 0.8], [0.6, -0.8]]), jnp.array([1.0, 0.0])).tolist()
    [3.0, 1.5, 1.5]
    """
    x = _sample(x)
    view = polar(x, _direction(theta, x))
    below, upto = rank_intervals(pseudo_angle(view.cosine, view.sine), jnp.array(True))
    return _unless_nan(view.cosine, (below + upto + 1).astype(x.dtype) / 2)


@_kernel
def central_sequence(x: ArrayLike, theta: ArrayLike, scores: ArrayLike | None = None) -> Array:
    """The central sequence Δ = n^(-1/2) Σ scores[R_j] S_j, or without scores pseudo-FvML's, Δ = √n (I - θθ') X̄.

    Ley, Swan and Verdebout, Sections 4 and 5.

    Args:
        x: (n, k) unit vectors.
        theta: a direction, (k,).
        scores: (n,), by rank from 1 (farthest from θ) to n: K(r / (n+1)). Ties share the average of their scores.

    Returns:
        A vector tangent to θ, (k,), that points towards the sample's centre.

    >>> x, north = jnp.array([[0.6, 0.0, 0.8], [0.0, 1.0, 0.0]]), jnp.array([0.0, 0.0, 1.0])
    >>> (2**0.5 * central_sequence(x, north, jnp.array([2.0, 1.0]))).round(3).tolist()
    [1.0, 2.0, 0.0]
    """
    x = _sample(x)
    pole = _direction(theta, x)
    if scores is None:
        return pseudo_sequence(_as_groups(x), pole).central[0]
    view = polar(x, pole)
    scored = rank_scores(_table(scores, x), view.cosine, view.sine, jnp.array(True), ties=True)
    return scaled(scored, view.signs).sum(axis=0) / len(x) ** 0.5


@_kernel
def cross_information(x: ArrayLike, theta: ArrayLike, scores: ArrayLike) -> Array:
    """The slope 1/ρ̂ of the rank-based central sequence, which estimates the cross-information J(K, g).

    ρ̂ is the least ρ at which Δ(θ)'Δ(θ + ρ (k-1) Δ(θ) / √n) is negative (Ley, Swan and Verdebout, Section 5). The
    derivative is that of this crossing, whether the product passes through zero there or jumps over it.

    Args:
        x: (n, k) unit vectors.
        theta: a direction, (k,).
        scores: (n,), as for `central_sequence`.

    Returns:
        A scalar in the unit of the scores. It is zero if the product stays positive for a quarter of a turn.

    >>> x = jnp.array([[1.0, 0.0], [0.8, 0.6], [0.6, 0.8]])
    >>> round(float(cross_information(x, jnp.array([1.0, 0.0]), jnp.ones(3))), 3)  # 2/3 over the median's 0.6/0.8
    0.889
    """
    given = _sample(x)
    x = given.astype(at_least_float32(given.dtype))
    pole, table = _direction(theta, x), _table(scores, x)
    scale = jnp.sqrt(jnp.mean(table**2))
    sequence = rank_sequence(x, pole, table / scale, jnp.asarray(len(x), x.dtype), Accuracy())
    return (scale * _unless_nan(sequence.central, sequence.slope)).astype(given.dtype)


@_kernel
def quadratic_form(central: ArrayLike, variance: ArrayLike, slope: ArrayLike, sizes: ArrayLike) -> Array:
    """The statistic Q = (k-1) [Σ |Δ_i|²/v_i - |Σ √n_i c_i Δ_i / v_i|² / Σ n_i c_i²/v_i].

    Args:
        central: the central sequences Δ_i of m groups about one direction, (m, k).
        variance: their variances v_i, (m,): the mean squared score, or for pseudo-FvML the mean of 1 - (x'θ)².
        slope: their slopes c_i, (m,): `cross_information`, or for pseudo-FvML the mean of x'θ.
        sizes: the group sizes n_i, (m,).

    Returns:
        A scalar, which under the null hypothesis tends to χ² with (m-1)(k-1) degrees of freedom.

    >>> float(quadratic_form([[0.0, 1.0], [0.0, -1.0]], [1.0, 1.0], [1.0, 1.0], [9, 9]))
    2.0
    """
    central = _floats(central)
    if central.ndim != 2 or central.shape[1] < 2:
        raise ValueError(f"central must have shape (m, k) with k ≥ 2, not {central.shape}. {_USE_VMAP}")
    named = {"variance": variance, "slope": slope, "sizes": sizes}
    columns = [_vector(values, name, len(central), "a group", central) for name, values in named.items()]
    return quadratic.quadratic_form(central, *columns)


_USE_VMAP = "Use jax.vmap for a batch."


def _unless_nan(values: Array, result: Array) -> Array:
    """Comparisons would hide a NaN among the values."""
    return jnp.where(jnp.isnan(values).any(), jnp.nan, result)


def _floats(values: ArrayLike) -> Array:
    values = unsharded(jnp.asarray(values))
    return values if jnp.issubdtype(values.dtype, jnp.floating) else values.astype(float)


def _sample(x: ArrayLike) -> Array:
    x = _floats(x)
    if x.ndim != 2 or len(x) < 1 or x.shape[1] < 2:
        raise ValueError(f"x must have shape (n, k), one unit vector a row with k ≥ 2, not {x.shape}. {_USE_VMAP}")
    return x


def _vector(values: ArrayLike, name: str, length: int, each: str, like: Array) -> Array:
    values = unsharded(jnp.asarray(values)).astype(like.dtype)
    if values.shape != (length,):
        raise ValueError(f"{name} must have shape ({length},), one number {each}, not {values.shape}. {_USE_VMAP}")
    return values


def _direction(theta: ArrayLike, x: Array) -> Array:
    return unit(_vector(theta, "theta", x.shape[1], "a column of x", x))


def _table(scores: ArrayLike, x: Array) -> Array:
    return _vector(scores, "scores", len(x), "a rank", x)


def _as_groups(x: Array) -> Groups:
    return from_samples(snug_layout([len(x)]), [x])
