"""The rank-based central sequence of a sample whose rows have weights from 0 to 1.

A row takes up as much of the scale of ranks as it weighs, and its score is the mean of the table over that stretch.
"""

import jax
import jax.numpy as jnp
from jax import Array, lax

from .crossing import margin
from .line import Accuracy, Line, vanishes
from .polar import TIE, polar, pseudo_angle, sine_and_inverse, versine
from .rank_sequence import RankSequence, rank_sequence
from .scoring import mean_scores
from .secant import secant_search
from .vectors import dot, norm, safe_sqrt, scaled, unit

_LONGEST_COMPARED = 256


def heaviest_first(x: Array, weights: Array) -> Array:
    """For weights of 0 and 1, the sample followed by padding."""
    return x[jnp.argsort(-weights)]


def weighted_rank_sequence(
    x: Array, theta: Array, table: Array, weights: Array, temperature: Array | None = None
) -> RankSequence:
    """As `rank_sequence`, and equal to it for weights of 0 and 1. `table` is for the size Σ weights."""
    view, size, dim = polar(x, theta), weights.sum(), x.shape[1]
    scores = _scores(table, view.cosine, view.sine, weights, temperature)
    total = scaled(weights * scores, view.signs).sum(axis=0)
    is_flat = vanishes(norm(total), size, dim)
    height, along = jnp.where(is_flat, 1, norm(total)), dot(view.tangent, unit(total))
    across = None if dim == 2 else jnp.maximum(view.sine**2 - along**2, 0)
    line = Line(view.cosine, versine(view.cosine, view.sine), along, across, table, height, size)

    # The slope that FvML data would have starts the search, and stands in where Δ = 0 leaves no line to search.
    cosine, square, reach = ((weights * v).sum() for v in (view.cosine, view.sine**2, jnp.abs(scores) * view.sine))
    pilot = (dim - 1) * jnp.maximum(cosine / size, 0.02) * reach / jnp.where(square > 0, square, 1)
    guess = lax.stop_gradient(jnp.where(is_flat, 0, jnp.minimum((dim - 1) * height / (size * pilot), 3)))

    # Only the search for whole rows is sure to find the first crossing, so it decides wherever it can.
    is_whole = ((weights == 0) | (weights == 1)).all()
    sample = lax.stop_gradient((heaviest_first(x, weights), theta, table, jnp.ceil(size)))
    known = rank_sequence(*sample, Accuracy(), lax.stop_gradient(temperature)).place
    searched = _search(*lax.stop_gradient((line, weights, temperature)), jnp.where(is_whole, 0, guess))
    place = jnp.where(is_whole, known, searched)
    crosses = jnp.isfinite(place) & (place > 0) & ~is_flat
    place = _with_derivatives(
        jnp.where(crosses, jnp.maximum(place, margin(0 * guess) / 2), 1), line, weights, temperature
    )
    slope = jnp.where(is_flat, pilot, jnp.where(crosses, (dim - 1) * height / (size * place), 0 * height))
    return RankSequence(total / jnp.sqrt(size), slope, jnp.where(crosses, place, 0), scores)


def _scores(table: Array, cosine: Array, sine: Array, weights: Array, temperature: Array | None) -> Array:
    distance = pseudo_angle(cosine, sine)
    if temperature is not None:
        centred = distance - jnp.average(distance, weights=weights)
        width = temperature * safe_sqrt(jnp.average(centred**2, weights=weights)) + TIE
        farther = jax.nn.sigmoid((distance - distance[:, None]) / width)
        middle = (weights * farther).sum(axis=1)
        half = jnp.maximum(2 * (weights * farther * (1 - farther)).sum(axis=1), 0.5)
        return mean_scores(table, jnp.maximum(middle - half, 0), middle + half)
    below, upto = _intervals(lax.stop_gradient(distance), weights)
    # A stretch within one rank has that rank's score, which also spares a light row a division by next to nothing.
    first = jnp.clip(jnp.floor(below), 0, len(table) - 1)
    is_within = upto <= first + 1 + jnp.finfo(upto.dtype).eps ** 0.5
    return jnp.where(is_within, table[first.astype(jnp.int32)], mean_scores(table, below, upto + is_within))


def _intervals(distance: Array, weights: Array) -> tuple[Array, Array]:
    """The weight of the rows that are farther than each, and that with the weight of its ties."""
    if len(distance) <= _LONGEST_COMPARED:
        gap = distance - distance[:, None]
        return jnp.where(gap > TIE, weights, 0).sum(axis=1), jnp.where(gap >= -TIE, weights, 0).sum(axis=1)
    order = jnp.argsort(-distance)
    ordered, before = -distance[order], jnp.cumulative_sum(weights[order], include_initial=True)
    below = jnp.searchsorted(ordered, -distance - TIE, "left", method="sort")
    return before[below], before[jnp.searchsorted(ordered, TIE - distance, "right", method="sort")]


def _h(t: Array, line: Line, weights: Array, temperature: Array | None) -> Array:
    square = line.ahead(t) ** 2 / (1 + t * t) + (0 if line.across is None else line.across)
    cosine = (line.cosine + t * line.along) / jnp.sqrt(1 + t * t)
    scores = _scores(line.table, cosine, sine_and_inverse(square)[0], weights, temperature)
    return (weights * scores * line.signs(t)).sum() / line.height


def _tolerance(like: Array) -> float:
    return 1e-10 if like.dtype == jnp.float64 else 1e-5


def _search(line: Line, weights: Array, temperature: Array | None, guess: Array) -> Array:
    tolerance = _tolerance(guess)
    return secant_search(lambda t: _h(t, line, weights, temperature), guess, line.along, tolerance, tolerance).root


def _with_derivatives(place: Array, line: Line, weights: Array, temperature: Array | None) -> Array:
    """The same place, with the derivatives of the root of h, or else of the jump by which h passes zero there."""
    reach = 100 * _tolerance(place) * place
    value, rate = jax.jvp(lambda t: _h(t, line, weights, temperature), (place,), (jnp.ones_like(place),))
    step = -value / lax.stop_gradient(jnp.where(rate < 0, rate, -1))

    # Two rows swap where their distances are equal, and on the circle the line passes a row: both are linear in t.
    def state(t: Array) -> tuple[Array, Array]:
        ranks = _intervals(line.distance(t), (weights > 0).astype(weights.dtype))[0]
        return ranks * (temperature is None), line.signs(t) * (line.across is None)

    climbs, moved = (
        lax.stop_gradient((weights > 0) * (after - before))
        for before, after in zip(state(place - reach), state(place + reach), strict=True)
    )
    constant = (climbs * line.versine - moved * line.along / 2).sum()
    factor = (climbs * line.along - moved * line.cosine / 2).sum()
    jump = constant / jnp.where(factor == 0, 1, factor)
    formula = jnp.where((rate < 0) & (jnp.abs(step) <= reach), step, jnp.where(factor == 0, 0, jump))
    return place + (formula - lax.stop_gradient(formula))
