"""The rank-based central sequence of one sample, and its slope 1/ρ̂ (Ley, Swan and Verdebout, Section 5)."""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from ..backend.cpu import rank_sequence as tuned
from ..backend.rows import row_numbers, row_sums
from ..backend.tuning import replaced_in_batches
from .crossing import first_crossing, margin
from .line import Accuracy, Line, vanishes
from .polar import polar, sine_and_inverse, versine
from .scoring import rank_scores
from .secant import rough_crossing
from .soft_ranks import soft_crossing, soft_scores
from .vectors import dot, norm, scaled, unit

_PADDING_VERSINE = -1e9


class RankSequence(NamedTuple):
    central: Array  # Δ, (k,)
    slope: Array  # 1/ρ̂; zero where h stays positive
    place: Array  # the tangent of the angle from θ to the crossing; zero where there is none
    scores: Array  # each row's, (n,)


def rank_sequence(
    x: Array,
    theta: Array,
    table: Array,
    size: Array,
    accuracy: Accuracy,
    temperature: Array | None = None,
) -> RankSequence:
    """Δ = n^(-1/2) Σ K(R_j/(n+1)) S_j and its slope.

    Args:
        x: (n, k), of which the first `size` rows are data.
        table: K by rank, (n,), with variance one. It repeats its last score over the padding.
        temperature: if given, ranks are soft.
    """
    if temperature is None:
        return RankSequence(*_with_hard_ranks(x, theta, table, size, accuracy))
    return RankSequence(*_sequence(x, theta, table, size, accuracy, temperature))


def _sequence(
    x: Array,
    theta: Array,
    table: Array,
    size: Array,
    accuracy: Accuracy,
    temperature: Array | None = None,
) -> tuple[Array, ...]:
    view, is_data = polar(x, theta), row_numbers(table) < size
    if temperature is None:
        scores = rank_scores(table, view.cosine, view.sine, is_data, accuracy.ties, accuracy.is_smooth)
    else:
        scores = soft_scores(table, view.cosine, view.sine, is_data, temperature)
    total = scaled(scores, view.signs).sum(axis=0)

    def search(line: Line, guess: Array) -> Array:
        if temperature is not None:
            return soft_crossing(line, guess, is_data, temperature, accuracy.tolerance)
        return rough_crossing(line, guess) if accuracy.is_smooth else first_crossing(line, guess, accuracy)

    along = dot(view.tangent, unit(total))
    slope, place = _slope(view.cosine, view.sine, along, scores, norm(total), table, size, x.shape[1], search)
    return total / jnp.sqrt(size), slope, place, scores


def _slope(
    cosine: Array,
    sine: Array,
    along: Array,
    scores: Array,
    height: Array,
    table: Array,
    size: Array,
    dim: int,
    search: Callable[[Line, Array], Array],
) -> tuple[Array, Array]:
    """1/ρ̂ and the crossing's place, from each row as seen from θ, with its part `along` Δ; `height` is √n |Δ|."""
    # The slope that FvML data would have starts the search, and stands in where Δ = 0 leaves no line to search.
    is_data = row_numbers(cosine) < size
    cosine, sine = jnp.where(is_data, cosine, 0), jnp.where(is_data, sine, 0)
    cosines, squares, reach = row_sums(cosine, sine * sine, jnp.abs(scores) * sine)
    pilot = (dim - 1) * jnp.maximum(cosines / size, 0.02) * reach / squares
    is_flat = vanishes(height, size, dim)
    height = jnp.where(is_flat, 1, height)
    guess = lax.stop_gradient(jnp.minimum((dim - 1) * height / (size * pilot), 3))
    guess = jnp.where(is_flat | jnp.isnan(guess), 0, guess)

    across = None if dim == 2 else jnp.where(is_data, jnp.maximum(sine * sine - along * along, 0), 1)
    from_theta = jnp.where(is_data, versine(cosine, sine), _PADDING_VERSINE)
    line = Line(cosine, from_theta, jnp.where(is_data, along, 0), across, table, height, size)
    place = search(line, guess)
    crosses = jnp.isfinite(place) & ~is_flat
    place = jnp.where(crosses, jnp.maximum(place, margin(0 * guess) / 2), 0)
    slope = (dim - 1) * height / (size * jnp.where(crosses, place, 1))
    return jnp.where(is_flat, pilot, jnp.where(crosses, slope, 0 * height)), place


_with_hard_ranks = replaced_in_batches(
    tuned.rank_sequence(sine_and_inverse, rank_scores, _slope, first_crossing, rough_crossing)
)(_sequence)
