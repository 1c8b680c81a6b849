"""Ranks with each comparison replaced by a logistic curve, which makes a rank test continuous in the data."""

import jax
import jax.numpy as jnp
from jax import Array, lax

from .line import Line
from .polar import TIE, pseudo_angle, sine_and_inverse
from .scoring import mean_scores
from .secant import secant_search
from .vectors import safe_sqrt


def soft_scores(table: Array, cosine: Array, sine: Array, is_data: Array, temperature: Array) -> Array:
    """As `rank_scores`, with curves that are `temperature` standard deviations of the distances wide."""
    distance = pseudo_angle(cosine, sine)
    width = temperature * safe_sqrt(distance.var(where=is_data)) + TIE
    farther = jnp.where(is_data, jax.nn.sigmoid((distance - distance[:, None]) / width), 0)
    # Each near tie widens the interval, so that exact ties get their average score in the limit.
    middle, half = farther.sum(axis=1), jnp.maximum(2 * (farther * (1 - farther)).sum(axis=1), 0.5)
    return jnp.where(is_data, mean_scores(table, middle - half, middle + half), 0)


def soft_crossing(line: Line, guess: Array, is_data: Array, temperature: Array, tolerance: float) -> Array:
    """As `first_crossing`. Here h jumps only on the circle, where the line passes an observation."""

    def h(t: Array, line: Line, temperature: Array) -> Array:
        square = line.ahead(t) ** 2 / (1 + t * t) + (0 if line.across is None else line.across)
        cosine = (line.cosine + t * line.along) / jnp.sqrt(1 + t * t)
        scores = soft_scores(line.table, cosine, sine_and_inverse(square)[0], is_data, temperature)
        return (scores * line.signs(t)).sum() / line.height

    tolerance = max(tolerance, 1e-10 if guess.dtype == jnp.float64 else 1e-5)
    fixed = lax.stop_gradient((line, temperature))
    residual = 0 if line.across is None else tolerance  # on the circle h can be zero over a whole stretch
    found = secant_search(lambda t: h(t, *fixed), guess, line.along, residual, tolerance)
    # Two steps of Newton's method give the root its first and second derivatives.
    root = start = jnp.where(jnp.isinf(found.root), 0, found.root)
    for _ in range(2):
        value, rate = jax.jvp(lambda t: h(t, line, temperature), (root,), (jnp.ones_like(root),))
        better = root - value / jnp.where(rate < 0, rate, -1)
        root = jnp.where(jnp.abs(better - start) <= 100 * tolerance * start, better, root)
    if line.across is None:
        moved = jnp.where(found.high > 0, line.signs(found.high) - line.signs(found.low), 0)
        is_passed = (moved != 0).any() & (found.high - found.low <= 2 * tolerance * found.high)
        root = jnp.where(
            is_passed, (moved * line.along).sum() / jnp.where(is_passed, (moved * line.cosine).sum(), 1), root
        )
    return jnp.where(jnp.isinf(found.root), jnp.inf, root)
