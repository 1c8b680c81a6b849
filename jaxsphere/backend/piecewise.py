"""The first sign change, to the last digit, of many functions that are smooth between jumps.

Each function h has h(0) = 1 and is searched on (0, `FAR`]. A reading of h tells its slope and where its smooth piece
ends, so the search stops once it has seen the piece that crosses zero, or both sides of the jump that does. It then
looks back for an earlier negative value, and starts again from any that it finds. Lanes never influence one another.
"""

from typing import NamedTuple, Protocol

import jax.numpy as jnp
from jax import Array, lax

from .bracketing import FAR, Reading, aim, margin
from .first_crossing import MOST_STEPS, Crossing, is_negative
from .fusion import step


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
    root: Array  # zero until the crossing is found
    probe: Array  # where h is wanted next; zero if nowhere
    age: Array  # the steps taken on this bracket; -1 while looking back
    memory: Array
    steps: Array


def first_crossing(h: Piecewise, memory: Array, guess: Array, tolerance: float) -> Crossing:
    """Search from `guess`, or not at all where that is zero, to a relative `tolerance`."""
    zero = jnp.zeros_like(guess)
    origin = jnp.stack(Reading(zero, zero + 1, zero, zero, zero, zero))

    def unfinished(search: _Search) -> Array:
        return (search.probe.max() > 0) & (search.steps < MOST_STEPS)

    def advance(search: _Search) -> _Search:
        place = step(lambda: jnp.where(search.probe > 0, search.probe, search.last[0]))()
        memory, reading = h.read(search.memory, place, search.steps > 0)
        return _with_reading(search._replace(memory=memory), step(jnp.stack)(reading), origin, tolerance)

    def narrow_and_look_back(search: _Search) -> _Search:
        search = lax.while_loop(unfinished, advance, search)
        earlier = _suspect(h, search)
        return search._replace(probe=earlier, age=jnp.where(earlier > 0, -1, search.age))

    first = _Search(origin, 0 * origin, origin, zero, jnp.minimum(guess, FAR), zero, memory, jnp.int32(0))
    return _crossing(lax.while_loop(unfinished, narrow_and_look_back, first))


def _with_reading(old: _Search, last: Array, origin: Array, tolerance: float) -> _Search:
    @step
    def sides() -> tuple[Array, Array, Array]:
        active, negative, looking_back = old.probe > 0, is_negative(last[1]), old.age < 0
        restart = active & looking_back & negative
        low = jnp.where(restart[None], origin, jnp.where((active & ~looking_back & ~negative)[None], last, old.low))
        high = jnp.where((active & negative)[None], last, old.high)
        return low, high, jnp.where(restart, 1, jnp.where(active & ~looking_back, old.age + 1, old.age))

    low, high, age = sides()
    target = step(lambda: aim(Reading(*low), Reading(*high), age, tolerance))()
    searching = (old.probe > 0) & (age > 0)
    root = jnp.where(searching, jnp.maximum(-target, 0), old.root)
    return _Search(
        low, high, last, root, jnp.where(searching, jnp.maximum(target, 0), 0), age, old.memory, old.steps + 1
    )


def _suspect(h: Piecewise, search: _Search) -> Array:
    """Where to look back next: from the last place looked at, or at first from just before the root."""
    low, last, looking_back = Reading(*search.low), Reading(*search.last), search.age < 0
    before_root = jnp.where(search.root <= low.end, jnp.maximum(low.extended(search.root), 0), 0)
    place, value = jnp.where(looking_back, last.place, search.root), jnp.where(looking_back, last.value, before_root)
    return jnp.where(search.root > 0, h.suspect(search.memory, last, place, value, search.root), 0)


def _crossing(search: _Search) -> Crossing:
    low, high = Reading(*search.low), Reading(*search.high)
    unfinished = jnp.where(high.value < 0, (low.place + high.place) / 2, FAR)
    root = jnp.where(search.root > 0, search.root, unfinished)
    smooth = (root < low.end - margin(root)) | (root > high.start + margin(root))
    return Crossing(root, jnp.where(smooth, root, low.place), jnp.where(smooth, root, high.place), root < FAR)
