"""The first sign change, to the last digit, of many functions that are smooth between jumps.

Each function h has h(0) = 1 and is searched on (0, `FAR`]. A reading of h tells its slope and where its smooth piece
ends, so the search stops once it has seen the piece that crosses zero, or both sides of the jump that does. It then
looks back for an earlier negative value, and starts again from any that it finds. Lanes never influence one another.

A rough h may cross zero at places far apart. Its first probes are then those of the coarse search, whose places are
angles with these as their tangents, so that `anova` and a power study settle on the same crossing.
"""

from typing import NamedTuple, Protocol

import jax.numpy as jnp
from jax import Array, lax

from .bracketing import FAR, Reading, aim, margin
from .first_crossing import END, MOST_STEPS, Bracket, Crossing, Effort, is_negative, start, update
from .fusion import step

_NEARBY = 0.01
"""The share of the root that is left to look back over, for a jagged h, once the coarse search has looked farther.
Looking farther would find narrow dips that a power study cannot afford to, and the two would part."""


class Piecewise(Protocol):
    """h, with a memory of its last reading that makes the next one cheap."""

    def read(self, memory: Array, place: Array, again: Array) -> tuple[Array, Reading]:
        """`again` is false for the first reading."""

    def suspect(self, memory: Array, last: Reading, place: Array, value: Array, root: Array) -> Array:
        """Given that h is `value` at `place`, the nearest earlier place where it may be negative; or zero."""


class _Search(NamedTuple):
    low: Array  # a stacked `Reading` that is not negative
    high: Array  # a negative one, or zeros until there is one
    last: Array
    target: Array  # where h is wanted next; or minus the root, once that is known; or zero where there is no search
    back: Array  # where h is wanted while looking back; otherwise zero
    age: Array  # the steps taken on this bracket; -1 once looking back has begun
    coarse: Array  # a stacked `Bracket`, which leads while it has a probe
    memory: Array
    steps: Array


def first_crossing(h: Piecewise, memory: Array, guess: Array, effort: Effort, tolerance: float) -> Crossing:
    """Search from the angle `guess`, or not at all where that is zero, to a relative `tolerance`."""
    zero = jnp.zeros_like(guess)
    origin = jnp.stack(Reading(zero, zero + 1, zero, zero, zero, zero))
    is_rough = effort.is_rough(guess)

    def unfinished(search: _Search) -> Array:
        return (jnp.maximum(search.target, search.back).max() > 0) & (search.steps < MOST_STEPS)

    def advance(search: _Search) -> _Search:
        place = step(_next_place)(search)
        memory, reading = h.read(search.memory, place, search.steps > 0)
        search = search._replace(memory=memory, last=step(jnp.stack)(reading), steps=search.steps + 1)
        return _with_reading(search, origin, effort, tolerance)

    def narrow_and_look_back(search: _Search) -> _Search:
        search = lax.while_loop(unfinished, advance, search)
        back = _suspect(h, search)
        return search._replace(
            back=jnp.where(is_rough & effort.is_jagged & (back < -search.target * (1 - _NEARBY)), 0, back)
        )

    coarse = jnp.stack(start(jnp.where(is_rough, guess, 0)))
    first = _Search(origin, 0 * origin, origin, _tangent(guess), zero, zero, coarse, memory, jnp.int32(0))
    return _crossing(lax.while_loop(unfinished, narrow_and_look_back, first))


def _tangent(angle: Array) -> Array:
    return jnp.minimum(jnp.tan(jnp.minimum(angle, END - 1 / FAR)), FAR)


def _next_place(search: _Search) -> Array:
    """A lane that has finished reads its last place again, which moves none of its rows."""
    own = jnp.where(search.target > 0, search.target, jnp.where(search.back > 0, search.back, search.last[0]))
    led = Bracket(*search.coarse).probe
    return jnp.where(led > 0, _tangent(led), own)


def _with_reading(old: _Search, origin: Array, effort: Effort, tolerance: float) -> _Search:
    @step
    def sides() -> tuple[Array, Array, Array]:
        coarse, negative = Bracket(*old.coarse), is_negative(old.last[1])
        is_led = coarse.probe > 0
        looking_back = (old.back > 0) | (is_led & (coarse.age < 0))
        narrowing, restart = (old.target > 0) & ~looking_back, looking_back & negative
        low = jnp.where(restart, origin, jnp.where(narrowing & ~negative, old.last, old.low))
        high = jnp.where(restart | (narrowing & negative), old.last, old.high)
        return low, high, jnp.where(restart | is_led, 1, jnp.where(looking_back, -1, old.age + narrowing))

    @step
    def target() -> Array:
        new = aim(Reading(*low), Reading(*high), age, tolerance)
        # The coarse search may end far from the root, and looking back needs a last reading beside it.
        new = jnp.where((Bracket(*old.coarse).probe > 0) & (new < 0), jnp.maximum(low[0], high[0]), new)
        return jnp.where(age > 0, new, old.target)

    def led(coarse: Array) -> Array:
        return jnp.stack(update(Bracket(*coarse), old.last[1], effort))

    low, high, age = sides()
    coarse = lax.cond(Bracket(*old.coarse).probe.max() > 0, led, lambda same: same, old.coarse)
    return old._replace(low=low, high=high, target=target(), back=jnp.zeros_like(age), age=age, coarse=coarse)


def _suspect(h: Piecewise, search: _Search) -> Array:
    """Where to look back next: from the last place looked at, or at first from just before the root."""
    low, last, root = Reading(*search.low), Reading(*search.last), -search.target
    before_root = jnp.where(root <= low.end, jnp.maximum(low.extended(root), 0), 0)
    place, value = jnp.where(search.age < 0, last.place, root), jnp.where(search.age < 0, last.value, before_root)
    return jnp.where(root > 0, h.suspect(search.memory, last, place, value, root), 0)


def _crossing(search: _Search) -> Crossing:
    low, high = Reading(*search.low), Reading(*search.high)
    unfinished = jnp.where(high.value < 0, (low.place + high.place) / 2, FAR)
    root = jnp.where(search.target < 0, -search.target, unfinished)
    smooth = (root < low.end - margin(root)) | (root > high.start + margin(root))
    return Crossing(root, jnp.where(smooth, root, low.place), jnp.where(smooth, root, high.place), root < FAR)
