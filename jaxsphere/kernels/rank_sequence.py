"""The rank-based central sequence, and its slope (Ley, Swan and Verdebout, Section 5).

θ is turned towards the central sequence Δ until Δ'Δ(turned θ) first changes sign. If that takes an angle φ, the
paper's ρ̂ is √n tan φ / ((k-1)|Δ|), and the cross-information is 1/ρ̂.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from ..backend.first_crossing import END
from ..backend.fusion import repeated, step
from ..backend.groups import product_sums
from ..backend.ranking import Positions, positions, scores_at, soft_positions, untied_positions
from ..backend.search_effort import Accuracy
from ..backend.vectors import dot, for_many_readers, norm, unit
from .crossing import crossing
from .line import Line
from .polar import Polar


class RankSequence(NamedTuple):
    central: Array  # Δ, (k, g, B)
    slope: Array  # 1/ρ̂, (g, B); zero where the search found no crossing
    turn: Array  # φ
    scores: Array  # each row's, (n, g, B)


def rank_positions(view: Polar, mask: Array, accuracy: Accuracy, temperature: Array | None) -> Positions:
    """The ranks about θ itself, which all scores share."""
    if temperature is not None:
        return soft_positions(view.distance, mask, temperature)
    if accuracy.ties:
        return positions(view.distance, mask)
    return untied_positions(view.distance**2, mask, on_circle=len(view.tangent) == 2)


def rank_sequence(
    view: Polar,
    where: Positions,
    table: Array,
    jumps: Array,
    mask: Array,
    size: Array,
    kappa: Array,
    accuracy: Accuracy,
    temperature: Array | None,
) -> RankSequence:
    """Δ = n^(-1/2) Σ K(R_j/(n+1)) S_j and its slope, for a `table` of K by rank with variance one.

    `kappa`, (g, B), is the concentration that FvML data with these moments about θ would have.
    """
    dim, dtype = len(view.tangent), view.cosine.dtype
    scores = scores_at(table, where, mask)
    weights, tangent = step(jnp.multiply)(scores, view.inverse_sine), for_many_readers(view.tangent)
    square = dot(tangent, tangent)
    sums = product_sums([(weights, tangent), (jnp.abs(weights), square[None])])
    total, height, spread = sums[:dim], norm(sums[:dim]), sums[dim]

    # The slope that FvML data would have gives the first probe, and stands in where Δ = 0 leaves no line to search.
    pilot = kappa * spread / ((dim - 1) * size)
    flat = height <= 100 * jnp.finfo(dtype).eps * jnp.sqrt(size)
    safe_height = jnp.where(flat, 1, height)
    guess = jnp.arctan2(safe_height, size * pilot)
    guess = jnp.where(flat | jnp.isnan(guess), 0, guess)  # a NaN would end the search for the whole batch

    along = dot(tangent, repeated(step(unit)(total)[:, None], tangent.shape))
    across = jnp.maximum(square - along * along, 0) if dim > 2 else None
    widest_tie = where.widest_tie.astype(dtype)
    roughness = lax.stop_gradient((safe_height, jumps, size, kappa, widest_tie))
    line = Line(view.cosine, along, across, table, mask, *roughness, temperature)
    turn = crossing(accuracy, dim, line, lax.stop_gradient(guess))

    slope = jnp.where(turn < END, height / (size * jnp.tan(jnp.minimum(turn, END - 1e-6))), 0)
    slope, turn = (dim - 1) * jnp.where(flat, pilot, slope), jnp.where(flat, 0, turn)
    return RankSequence(total / jnp.sqrt(size), slope, turn, scores)
