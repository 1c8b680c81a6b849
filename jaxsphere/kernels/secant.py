"""A sign change of a function that is nearly straight, by regula falsi. It need not be the first."""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from ..backend.rows import repeat_while
from .crossing import FAR, is_negative
from .line import COARSE, Line

_INTERPOLATED_STEPS, _MOST_STEPS = 6, 60

_RESIDUAL, _BENT_RESIDUAL = 0.08, 0.004
"""From a value of a smooth h this near zero, a straight line finds the crossing to about 1 %. Far from a
group its signs saturate and h bends, so there the value must be smaller: the second number times n / |Δ|²."""


class Bracket(NamedTuple):
    """h(low) ≥ 0 > h(high). Until a negative value is seen, `high` is zero."""

    low: Array
    h_low: Array
    high: Array
    h_high: Array
    root: Array  # the best estimate; infinite if h stays positive
    probe: Array  # where to read next; zero once the search has ended
    steps: Array


def rough_crossing(line: Line, guess: Array) -> Array:
    """As `first_crossing`, for an h whose jumps are small."""
    residual = jnp.minimum(_RESIDUAL, _BENT_RESIDUAL * (line.size / line.height) ** 2)
    return secant_search(line.rough_h, guess, line.along, residual, COARSE, _INTERPOLATED_STEPS).root


def secant_search(
    h: Callable[[Array], Array],
    guess: Array,
    rows: Array,
    residual: Array | float,
    tolerance: float,
    usual_steps: int = 0,
) -> Bracket:
    """For h(0) = 1. It ends at a value within `residual` of zero, or with a bracket of relative width `tolerance`.

    A `guess` of zero skips the search. `rows` are those that h goes through.
    """

    def advance(old: Bracket) -> Bracket:
        value, goes_on = h(old.probe), old.probe > 0
        is_high, is_low = goes_on & is_negative(value), goes_on & ~is_negative(value)
        low, h_low = jnp.where(is_low, old.probe, old.low), jnp.where(is_low, value, old.h_low)
        high, h_high = jnp.where(is_high, old.probe, old.high), jnp.where(is_high, value, old.h_high)
        root = jnp.where(high > 0, low + (high - low) * h_low / (h_low - h_high), low / jnp.maximum(1 - h_low, 0.25))
        # Regula falsi closes in from one side only. Aiming ever farther beyond its estimate closes the other.
        beyond, middle = 1e-3 * old.steps**3 * root, (low + high) / 2
        inside = jnp.where(old.steps < _INTERPOLATED_STEPS, root + jnp.clip(middle - root, -beyond, beyond), middle)
        probe = jnp.where(high > 0, inside, jnp.minimum(root + beyond, FAR))
        is_lost = (high == 0) & (low >= FAR)
        # Most data sets of a batch take a second step anyway, so the first is held to more.
        is_near = jnp.abs(value) < residual * jnp.where(old.steps == 0, 0.1, 1)
        is_found = is_near | ((high > 0) & (high - low <= tolerance * high))
        probe = jnp.where(goes_on & ~is_found & ~is_lost & (old.steps < _MOST_STEPS), probe, 0)
        return Bracket(low, h_low, high, h_high, jnp.where(is_lost, jnp.inf, root), probe, old.steps + 1)

    zero = jnp.zeros_like(guess)
    start = Bracket(zero, zero + 1, zero, zero, zero, guess, zero)
    return repeat_while(lambda bracket: bracket.probe > 0, advance, start, rows, usual_steps)
