"""The rank-based central sequence, and the line search that estimates its slope.

θ is turned towards the central sequence Δ until Δ'Δ(turned θ) first changes sign. If that takes an angle φ, the
paper's ρ̂ is √n tan φ / ((k-1)|Δ|), and the cross-information is 1/ρ̂.
"""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from ..backend.first_crossing import END, Bracket, search, start
from ..backend.groups import product_sums, row_sum
from ..backend.ranking import Positions, positions, scores_at, soft_positions, untied_positions
from ..backend.search_effort import COARSE, Accuracy, coarse_effort
from ..backend.vectors import dot, norm, unit
from .polar import TIE, Polar, pseudo_angle, sine_and_inverse


class RankSequence(NamedTuple):
    central: Array  # Δ, (k, g, B)
    slope: Array  # 1/ρ̂, (g, B); zero where the search found no crossing
    turn: Array  # φ
    scores: Array  # each row's, (n, g, B)


class _Line(NamedTuple):
    """All that the search needs of a group, whatever k is. Arrays end in the axes (g, B)."""

    cosine: Array  # x'θ
    along: Array  # x'Δ/|Δ|
    across: Array  # the squared length of the rest of x; on the circle, the scalar zero
    table: Array
    mask: Array
    height: Array  # √n |Δ|
    jumps: Array  # see `jump_sizes`
    size: Array
    kappa: Array

    def turned(self, turn: Array) -> tuple[Array, Array, Array]:
        """Seen from the turned θ: the cosine, the tangent part along the line, and the squared sine."""
        # Without the barrier XLA takes the cosine and the sine again for every row.
        cos, sin = lax.optimization_barrier(jnp.stack([jnp.cos(turn), jnp.sin(turn)]))
        along = self.along * cos - self.cosine * sin
        return self.cosine * cos + self.along * sin, along, along * along + self.across

    def seen_from(self, turn: Array) -> tuple[Array, Array]:
        """Each observation's distance from the turned θ, and its sign's component along the line."""
        cosine, along, square = self.turned(turn)
        sine, inverse = sine_and_inverse(square)
        # On the circle h has plateaus at zero. A sign that rounding moved off ±1 would put a crossing there.
        signs = along * inverse if self.across.ndim else jnp.where(inverse > 0, jnp.sign(along), 0)
        return pseudo_angle(cosine, sine), signs


def rank_positions(view: Polar, mask: Array, accuracy: Accuracy, temperature: Array | None) -> Positions:
    """The ranks about θ itself, which all scores share."""
    if temperature is not None:
        return soft_positions(view.distance, mask, temperature)
    return (
        positions(view.distance, mask) if accuracy.ties else untied_positions(view.distance**2, mask, len(view.tangent))
    )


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
    weights, tangent = lax.optimization_barrier((scores * view.inverse_sine, view.tangent))
    square = dot(tangent, tangent)
    sums = product_sums([(weights, tangent), (jnp.abs(weights), square[None])])
    total, height = sums[:dim], norm(sums[:dim])
    along = dot(tangent, unit(total))
    across = jnp.maximum(square - along * along, 0) if dim > 2 else jnp.zeros((), dtype)

    # The slope that FvML data would have gives the first probe, and stands in where Δ = 0 leaves no line to search.
    pilot = kappa * sums[dim] / ((dim - 1) * size)
    flat = height <= 100 * jnp.finfo(dtype).eps * jnp.sqrt(size)
    guess = jnp.where(flat, 0, jnp.arctan2(jnp.where(flat, 1, height), size * pilot))

    line = _Line(view.cosine, along, across, table, mask, jnp.where(flat, 1, height), jumps, size, kappa)
    turn = _search(accuracy, dim, line, guess, temperature)
    slope = jnp.where(turn < END, height / (size * jnp.tan(jnp.minimum(turn, END - 1e-6))), 0)
    return RankSequence(
        total / jnp.sqrt(size), (dim - 1) * jnp.where(flat, pilot, slope), jnp.where(flat, 0, turn), scores
    )


def _height(line: _Line, accuracy: Accuracy, dim: int, temperature: Array | None, turn: Array) -> Array:
    """The paper's h, up to a positive factor that makes it one at the start."""
    distance, signs = line.seen_from(turn)
    if temperature is not None:
        where = soft_positions(distance, line.mask, temperature)
    elif accuracy.ties:
        where = positions(distance, line.mask)
    else:
        cosine, _, square = line.turned(turn)
        where = untied_positions((1 - cosine) ** 2 + square, line.mask, dim)
    return row_sum(lax.optimization_barrier(scores_at(line.table, where, line.mask) * signs)) / line.height


def _bracket(accuracy: Accuracy, dim: int, line: _Line, guess: Array, temperature: Array | None) -> Bracket:
    """A coarse search, then any finer one. So `anova` and a power study settle on the same crossing among several."""
    height = functools.partial(_height, line, accuracy, dim, temperature)
    refine = accuracy.tolerance < COARSE
    coarse = coarse_effort(line.jumps, line.kappa, line.height, line.size, guess, dim, shortcut=not refine)
    if not refine:
        return search(height, start(guess), coarse)
    # In long samples the jumps of h are too small for more digits, or a crossing just before this one, to matter.
    is_long = len(line.cosine) > 8192
    tolerance = max(accuracy.tolerance, 1e-6 if is_long else 16 * float(jnp.finfo(guess.dtype).eps))

    def stage(index: Array, bracket: Bracket) -> Bracket:
        def either(first: Any, second: Any) -> Array:
            return jnp.where(index == 0, first, second).astype(guess.dtype)

        effort = coarse._replace(
            tolerance=either(coarse.tolerance, tolerance),
            nearest=either(coarse.nearest, 2e-4),
            farthest=either(coarse.farthest, 0 if is_long else 2 * COARSE),
            margin=lambda turn: either(coarse.margin(turn), jnp.inf),
        )
        return search(height, bracket, effort).reopened()

    return lax.fori_loop(0, 2, stage, start(guess))


@functools.partial(jax.custom_jvp, nondiff_argnums=(0, 1))
def _search(accuracy: Accuracy, dim: int, line: _Line, guess: Array, temperature: Array | None) -> Array:
    return _bracket(accuracy, dim, line, guess, temperature).root


@_search.defjvp
def _search_jvp(accuracy: Accuracy, dim: int, primals: tuple, tangents: tuple) -> tuple[Array, Array]:
    """Differentiate the equation that holds at the crossing.

    Where h passes through zero, that is h = 0 with the ranks held fixed. Where it jumps over zero, it is the event that
    makes it jump: two observations are equally far, or (on the circle) one is passed.
    """
    line, guess, temperature = primals
    bracket = _bracket(accuracy, dim, *lax.stop_gradient((line, guess, temperature)))
    turn, margin = lax.stop_gradient(bracket.root), 16 * max(TIE, float(jnp.finfo(guess.dtype).eps) / 8)
    (near, near_signs), (far, far_signs) = (
        lax.stop_gradient(line.seen_from(end)) for end in (bracket.low - margin, bracket.high + margin)
    )
    passed = line.mask & (jnp.abs(near_signs - far_signs) > 1)
    swapped = jnp.zeros_like(near)
    if temperature is None:
        before, after = (scores_at(line.table, positions(side, line.mask), line.mask) for side in (near, far))
        swapped = lax.stop_gradient(after - before)

    def equation(turn: Array, line: _Line, temperature: Array | None) -> Array:
        passing = row_sum(jnp.where(passed, line.along * jnp.cos(turn) - line.cosine * jnp.sin(turn), 0) * line.cosine)
        swapping = row_sum(swapped * line.seen_from(turn)[0])
        smooth = _height(line, accuracy, dim, temperature, turn)
        return jnp.where(passed.any(axis=0), passing, jnp.where((swapped != 0).any(axis=0), swapping, smooth))

    rate = jax.jvp(lambda t: equation(t, line, temperature), (turn,), (jnp.ones_like(turn),))[1]
    change = jax.jvp(functools.partial(equation, turn), (line, temperature), (tangents[0], tangents[2]))[1]
    usable = bracket.found & (rate != 0)
    return turn, -change * jnp.where(usable, 1 / jnp.where(usable, rate, 1), 0)
