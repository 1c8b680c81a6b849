"""The first sign change of many nearly linear functions with small jumps, all at once.

Each function h has h(0) = 1 and is searched on (0, π/2]. A search brackets a crossing and narrows it by regula falsi.
Where h also jumps upwards, it then looks back for an earlier negative value, and starts again from any that it finds.
Lanes never influence one another: one that has finished is frozen, whatever it is batched with.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from .fusion import next_count

END = math.pi / 2
MOST_STEPS = 400
_INTERPOLATED_STEPS = 6


class Crossing(NamedTuple):
    """The root, and places on either side of it with no other jump between them, as far as the search has seen."""

    root: Array
    low: Array
    high: Array
    found: Array


class Bracket(NamedTuple):
    """h(low) ≥ 0 > h(high). Until a negative value is seen, `high` is π/2 and `h_high` is zero."""

    low: Array
    h_low: Array
    high: Array
    h_high: Array
    probe: Array  # where h is wanted next; zero once the lane has finished
    age: Array  # the steps taken on this bracket; while looking back, minus the share of `low` gone back

    @property
    def found(self) -> Array:
        return self.h_high < 0

    @property
    def root(self) -> Array:
        share = self.h_low / jnp.where(self.found, self.h_low - self.h_high, 1)
        return jnp.where(self.found, self.low + share * (self.high - self.low), END)

    def crossing(self, clearance: float = 0.0) -> Crossing:
        return Crossing(self.root, self.low - clearance, self.high + clearance, self.found)


class Effort(NamedTuple):
    """When a search may stop. The last three are functions of the probe."""

    tolerance: float  # the relative width of a finished bracket
    nearest: float  # the shares of the root between which to look back
    farthest: float
    patience: Array | float  # after this many steps any bracket will do
    is_jagged: Array  # whether passing an observation makes h jump by a whole score
    residual: Callable[[Array], Array]  # a value of h this near zero is as good as a bracket
    is_rough: Callable[[Array], Array]  # whether crossings may lie too far apart to be taken as one
    margin: Callable[[Array], Array]  # no earlier crossing is expected before a value of h this high


def start(guess: Array) -> Bracket:
    """A search that first tries `guess`, or does nothing where that is zero."""
    zero = jnp.zeros_like(guess)
    return Bracket(zero, zero + 1, zero + END, zero, guess, zero)


def search(h: Callable[[Array], Array], bracket: Bracket, effort: Effort) -> Bracket:
    def advance(state: tuple[Array, Array]) -> tuple[Array, Array]:
        old = Bracket(*state[0])
        new = update(old, h(old.probe), effort)
        probe = jnp.where(new.found & (state[1] + 1 >= effort.patience), 0, new.probe)
        return jnp.stack(new._replace(probe=probe)), next_count(state[1])

    def unfinished(state: tuple[Array, Array]) -> Array:
        probes = Bracket(*state[0]).probe.ravel()
        return (jnp.dot(probes, probes, precision="highest") > 0) & (state[1] < MOST_STEPS)

    return Bracket(*lax.while_loop(unfinished, advance, (jnp.stack(bracket), jnp.int32(0)))[0])


def is_negative(value: Array) -> Array:
    """On a plateau h is zero but for rounding, which must not count as a crossing."""
    return value < -(1e-11 if value.dtype == jnp.float64 else 2e-5)


def update(old: Bracket, value: Array, effort: Effort) -> Bracket:
    """The search after h has been found to be `value` at its probe."""
    negative = is_negative(value)
    active, looking_back = old.probe > 0, old.age < 0
    lower, upper = active & ~negative & ~looking_back, active & negative
    restart, still_looking = upper & looking_back, looking_back & ~negative
    low = jnp.where(lower, old.probe, jnp.where(restart, 0, old.low))
    h_low = jnp.where(lower, jnp.maximum(value, 0), jnp.where(restart, 1, old.h_low))
    age = jnp.maximum(old.age, 0)
    new = Bracket(
        low, h_low, jnp.where(upper, old.probe, old.high), jnp.where(upper, value, old.h_high), old.probe, age
    )

    # Regula falsi alone closes a bracket from one side. Aiming a little past its estimate closes the other.
    overshoot = jnp.maximum(effort.tolerance, 1e-3) / 4 * (1 + age * age * age)
    root, middle = new.root, (low + new.high) / 2
    inward = root + jnp.clip(middle - root, -overshoot * root, overshoot * root)
    inward = jnp.where(age < _INTERPOLATED_STEPS, inward, middle)
    outward = jnp.minimum(low * jnp.minimum((1 + overshoot) / jnp.maximum(1 - h_low, 0.1), 3), END)
    narrow = jnp.where(new.found, new.high - low <= effort.tolerance * new.high, low >= END)

    back, margin = jnp.where(still_looking, effort.nearest - 1.25 * old.age, effort.nearest), effort.margin(old.probe)
    go_back = (back < effort.farthest) & (jnp.where(still_looking, value, effort.nearest) < margin)
    probe = jnp.where(narrow, jnp.where(go_back, low * (1 - back), 0), jnp.where(new.found, inward, outward))

    # Taking the slope from h(0) = 1 puts a probe's zero within a bracket of no width, which ends the search.
    near = (
        active
        & ~looking_back
        & (jnp.abs(value) < effort.residual(old.probe) * jnp.minimum(0.25 + age, 2.25))
        & (old.probe < END / 2)
    )
    zero = jnp.where(new.found, root, old.probe / (1 - value))
    new = new._replace(probe=jnp.where(active, probe, 0), age=jnp.where(narrow, -back, age + 1))
    closed: tuple[Array | int, ...] = (zero, 1, zero, -1, 0, 0)
    return Bracket(*(jnp.where(near, a, b) for a, b in zip(closed, new, strict=True)))
