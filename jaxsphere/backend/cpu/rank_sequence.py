"""The rank-based central sequence on tiles. The ranks and the line search are the plain code's own."""

from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
from jax import Array

from . import ranks
from .fusion import step, together
from .lanes import in_lanes
from .sums import column_sums, dot_by_coordinate, wide_dot

_MOST_WRITTEN_OUT = 4
"""In more dimensions, an array for each coordinate takes too long to compile."""


def rank_sequence(
    sine_and_inverse: Callable[..., Any],
    rank_scores: Callable[..., Array],
    slope_of: Callable[..., Any],
    first_crossing: Callable[..., Array],
    rough_crossing: Callable[..., Array],
) -> Callable[..., Any]:
    """The tuned `kernels.rank_sequence._sequence`, from the steps that it shares with that."""

    def search(line: Any, guess: Array, accuracy: Any) -> Array:
        """The exact search reads mostly near the crossing, so rows in their order there are soon ranked."""
        if accuracy.is_smooth:
            return rough_crossing(line, guess)
        if not ranks.SHORTEST_BANDED <= len(line.along) <= ranks.LONGEST_COUNTED:
            return first_crossing(line, guess, accuracy)
        guess = jnp.minimum(rough_crossing(line, guess), 10 * guess)
        names = [name for name in ("cosine", "versine", "along", "across") if getattr(line, name) is not None]
        rows = ranks.in_order(line.ranks(0.97 * guess, ties=False), [getattr(line, name) for name in names])
        return first_crossing(line._replace(**dict(zip(names, rows, strict=True))), guess, accuracy)

    @in_lanes
    def sequence(x: Array, theta: Array, table: Array, size: Array, accuracy: Any) -> tuple[Array, ...]:
        """For x of shape (k, n, B), and theta (k, B)."""
        is_wide = len(x) > _MOST_WRITTEN_OUT
        tangent, cosine, square = (_decomposed if is_wide else _decomposed_by_coordinate)(x, step(jnp.copy)(theta))
        sine, inverse_sine = together(*sine_and_inverse(square))
        is_data = jnp.arange(x.shape[1], dtype=jnp.int32)[:, None] < size.astype(jnp.int32)
        scores = rank_scores(table, cosine, sine, is_data, accuracy.ties, accuracy.is_smooth)
        scores, weights = together(scores, scores * inverse_sine)
        if is_wide:
            total = step(lambda: step(jnp.multiply)(weights, tangent).sum(axis=1))()
        else:
            total = jnp.stack(column_sums([weights * c for c in tangent]))
        height = jnp.sqrt((total * total).sum(axis=0))
        direction = step(lambda: total / jnp.where(height > 0, height, 1))()
        along = wide_dot(tangent, direction) if is_wide else step(dot_by_coordinate)(tangent, direction)
        slope, place = slope_of(
            cosine, sine, along, scores, height, table, size, len(x), lambda line, guess: search(line, guess, accuracy)
        )
        return total / jnp.sqrt(size), slope, place, scores

    return sequence


def _decomposed(x: Array, theta: Array) -> tuple[Any, Array, Array]:
    """The tangent part, the cosine and the squared sine."""
    short = wide_dot(x - theta[:, None], theta)
    tangent = step(lambda: x - theta[:, None] - short * theta[:, None])()
    return tangent, 1 + short, wide_dot(tangent, tangent)


def _decomposed_by_coordinate(x: Array, theta: Array) -> tuple[Any, Array, Array]:
    chord = [c - p for c, p in zip(x, theta, strict=True)]
    short = dot_by_coordinate(chord, theta)
    *tangent, cosine = together(*(c - short * p for c, p in zip(chord, theta, strict=True)), 1 + short)
    return tangent, cosine, dot_by_coordinate(tangent, tangent)
