"""The turn φ at which h first changes sign, and its derivative."""

import functools
from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array, lax

from ..backend.first_crossing import END, Crossing, search, start
from ..backend.fusion import step
from ..backend.groups import row_sum
from ..backend.lanes import in_lanes, numpy_rules
from ..backend.piecewise import first_crossing
from ..backend.ranking import TIE, scores_at
from ..backend.sealed import sealed
from ..backend.search_effort import COARSE, Accuracy, coarse_effort, finest_tolerance
from ..backend.vectors import angle_of_slope
from .line import Line
from .polar import sine_and_inverse
from .sorted_line import as_columns, sorted_line


def crossing(accuracy: Accuracy, dim: int, line: Line, guess: Array) -> Array:
    """φ, (g, B), searched from `guess`. It is π/2 where h stays positive."""
    found = in_lanes(functools.partial(_search, accuracy, dim), line, guess)
    return sealed(_root)(found, line)


def _search(accuracy: Accuracy, dim: int, line: Line, guess: Array) -> Crossing:
    is_soft, tolerance = line.temperature is not None, finest_tolerance(accuracy, len(line.cosine), guess.dtype)
    roughness = (line.jumps, line.kappa, line.height, line.size, guess)
    if accuracy.tolerance >= COARSE:
        h = line.h if accuracy.ties or is_soft else line.untied_h
        return search(h, start(guess), coarse_effort(*roughness, dim, shortcut=True)).crossing()
    if is_soft:
        # On the circle a sign is zero within a tie's width of its jump, so the bracket must reach beyond that.
        clearance = 16 * max(TIE, float(jnp.finfo(guess.dtype).eps) / 8)
        effort = coarse_effort(*roughness, dim, shortcut=False)._replace(tolerance=tolerance)
        return search(line.h, start(guess), effort).crossing(clearance)

    jumps, kappa, height, size, first = (as_columns(values, guess.shape) for values in roughness)
    effort = coarse_effort(jumps, kappa, height, size, first, dim, shortcut=False)
    found = first_crossing(*sorted_line(line), first, effort, tolerance)
    root, low, high = (angle_of_slope(t).reshape(guess.shape) for t in found[:3])
    crosses = found.found.reshape(guess.shape)
    return Crossing(jnp.where(crosses, root, END), low, high, crosses)


@jax.custom_jvp
def _root(found: Crossing, line: Line) -> Array:
    """The root that was found, as a function of the line."""
    return found.root


@_root.defjvp
@numpy_rules()
def _root_jvp(primals: tuple[Crossing, Line], tangents: tuple[Crossing, Line]) -> tuple[Array, Array]:
    """Differentiate the equation that holds at the crossing.

    Where h passes through zero, that is h = 0 with the ranks held fixed. Where it jumps over zero, it is the event that
    makes it jump: two observations are equally far, or (on the circle) one is passed.
    """
    found, line = primals
    found = found._replace(root=sealed(_root)(found, line))  # which a second derivative moves again
    equation = _equation(line, found)
    rate = jax.jvp(lambda turn: equation(turn, line), (found.root,), (jnp.ones_like(found.root),))[1]
    change = jax.jvp(functools.partial(equation, found.root), (line,), (tangents[1],))[1]
    usable = found.found & (rate != 0)
    return found.root, -change * jnp.where(usable, 1 / jnp.where(usable, rate, 1), 0)


def _equation(fixed: Line, found: Crossing) -> Callable[[Array, Line], Array]:
    """A function of the turn and the line that stays constant, to first order, as the crossing moves."""
    (near, near_signs), (far, far_signs) = map(step(lax.stop_gradient(fixed).seen_from), (found.low, found.high))
    passed = fixed.mask & (jnp.abs(near_signs - far_signs) > 1)
    passes = passed.any(axis=0)
    passing = jnp.where(passed, fixed.cosine, 0)
    if fixed.temperature is not None:
        return lambda turn, line: jnp.where(passes, row_sum(passing * line.turned(turn)[1]), line.h(turn) * line.height)

    ranks = fixed.ranks(near)
    scores = scores_at(fixed.table, ranks, fixed.mask)
    swapping = jnp.where(passes, 0, scores_at(fixed.table, fixed.ranks(far), fixed.mask) - scores)
    is_smooth = ~passes & ~(swapping != 0).any(axis=0)

    # A sign is a / √(a² + b), for the part a along the line and the squared part b across it.
    _, along, square = fixed.turned(found.root)
    inverse_sine = jnp.where(is_smooth, sine_and_inverse(square)[1], 0)
    signs, weight = along * inverse_sine, scores * inverse_sine
    by_along, by_across = passing + weight * (1 - signs * signs), -weight * signs * inverse_sine / 2

    def equation(turn: Array, line: Line) -> Array:
        cosine, along, _ = line.turned(turn)
        terms = swapping * cosine + scores_at(line.table, ranks, line.mask) * signs
        if line.across is None:
            return row_sum(terms + passing * along)
        return row_sum(terms + by_along * along + by_across * line.across)

    return equation
