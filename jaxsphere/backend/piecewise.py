"""The first sign change, to the last digit, of many functions that are smooth between jumps.

Each function h has h(0) = 1 and is searched on (0, `FAR`]. A reading of h tells its slope, where its smooth piece ends
and how far it jumps there, so the search stops once it has seen the piece that crosses zero, or one beside the jump
that does. It then looks back for an earlier negative value, and starts again from any that it finds. Lanes never
influence one another.

A rough h may cross zero at places far apart. Its first probes are then those of the coarse search, whose places are
angles with these as their tangents, so that `anova` and a power study settle on the same crossing.
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple, Protocol

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from .bracketing import FAR, Reading, aim, margin
from .first_crossing import END, MOST_STEPS, Bracket, Crossing, Effort, is_negative, start, update
from .folding import count_true
from .ordering import Pairs
from .together import all_together, together

_NEARBY = 0.01
"""The share of the root that is left to look back over, for a jagged h, once the coarse search has looked farther.
Looking farther would find narrow dips that a power study cannot afford to, and the two would part."""
STRAGGLERS = 0.15
"""Looking back begins once no more than this share of the lanes is still searching, and shares their probes."""
_NOTHING = Reading._make([0.0] * len(Reading._fields))
_ORIGIN = Reading._make(float(name == "value") for name in Reading._fields)
"""No reading, and the one at zero, in plain numbers."""


class Piecewise(Protocol):
    """h, with a memory of its last reading that makes the next one cheap."""

    @property
    def may_rise(self) -> Array:
        """Whether h jumps upwards in any lane. If not, no earlier crossing is suspected."""

    def read(self, memory: Pairs, place: Array, again: Array) -> tuple[Pairs, Reading]:
        """`again` is false for the first reading."""

    def suspect(self, memory: Pairs, last: Reading, place: Array, value: Array, root: Array) -> Array:
        """Given that h is `value` at `place`, the nearest earlier place where it may be negative; or zero."""


class _Lanes(NamedTuple):
    """What each lane knows."""

    low: Reading  # one that is not negative
    high: Reading  # a negative one, or zeros until there is one
    last: Reading
    target: Array  # where h is wanted next; or minus the root, once that is known; or zero where there is no search
    age: Array  # the steps taken on this bracket; -1 once looking back has begun

    def stacked(self) -> Array:
        """A loop copies each array that it carries, so it carries one."""
        return jnp.stack(jax.tree.leaves(self))

    @staticmethod
    def unstacked(rows: Sequence[Array] | Array) -> "_Lanes":
        fields = iter(rows)
        low, high, last = (Reading(*itertools.islice(fields, len(Reading._fields))) for _ in range(3))
        return _Lanes(low, high, last, *fields)


class _Search(NamedTuple):
    lanes: Array  # stacked
    back: Array  # where h is wanted while looking back; otherwise zero
    coarse: Array  # a stacked `Bracket`, which leads while it has a probe
    led: Array  # that probe's tangent
    memory: Pairs
    steps: Array


def first_crossing(h: Piecewise, memory: Pairs, guess: Array, effort: Effort, tolerance: float) -> Crossing:
    """Search from the angle `guess`, or not at all where that is zero, to a relative `tolerance`."""
    zero, is_rough, place = jnp.zeros_like(guess), effort.is_rough(guess), _tangent(guess)
    origin = Reading._make(jnp.full_like(guess, value) for value in _ORIGIN)

    def unfinished(search: _Search) -> Array:
        wanted = jnp.maximum(_Lanes.unstacked(search.lanes).target, search.back)
        return (count_true(wanted > 0) > 0) & (search.steps < MOST_STEPS)

    def advance(search: _Search) -> _Search:
        memory, reading = h.read(search.memory, _next_place(search), search.steps > 0)
        lanes = _with_reading(search, reading, origin, tolerance)
        is_time = h.may_rise & (count_true(lanes.target > 0) <= int(STRAGGLERS * len(guess)))
        stacked = lanes.stacked()
        back = lax.cond(is_time, lambda: look_back(_Lanes.unstacked(stacked), memory), lambda: zero)
        coarse, led = _led_further(search, reading.value, effort)
        return _Search(stacked, back, coarse, led, memory, search.steps + 1)

    def look_back(lanes: _Lanes, memory: Pairs) -> Array:
        back = _suspect(h, lanes, memory)
        return jnp.where(is_rough & effort.is_jagged & (back < -lanes.target * (1 - _NEARBY)), 0, back)

    lanes, coarse = _first_lanes(place), start(jnp.where(is_rough, guess, 0))
    first = _Search(lanes, zero, jnp.stack(coarse), jnp.where(is_rough, place, 0), memory, jnp.int32(0))
    return _crossing(_Lanes.unstacked(lax.while_loop(unfinished, advance, first).lanes))


def _first_lanes(place: Array) -> Array:
    """Stacked `_Lanes` that want h at `place`. They come from one loop, where `stacked` would compile one a field."""
    fields = {"low": _ORIGIN, "high": _NOTHING, "last": _ORIGIN, "target": np.nan, "age": 0}  # NaN stands for `place`
    values = np.array(jax.tree.leaves([fields[name] for name in _Lanes._fields]), place.dtype)[:, None]
    return jnp.where(np.isnan(values), place, values)


def _tangent(angle: Array) -> Array:
    return jnp.minimum(jnp.tan(jnp.minimum(angle, END - 1 / FAR)), FAR)


def _next_place(search: _Search) -> Array:
    """A lane that has finished reads its last place again, which moves none of its rows."""
    lanes = _Lanes.unstacked(search.lanes)
    own = jnp.where(lanes.target > 0, lanes.target, jnp.where(search.back > 0, search.back, lanes.last.place))
    return jnp.where(search.led > 0, search.led, own)


def _led_further(search: _Search, value: Array, effort: Effort) -> tuple[Array, Array]:
    """The coarse search after this value of h, and its next place. In most tiles it leads no lane."""

    def updated() -> tuple[Array, Array]:
        coarse = Bracket(*together(*update(Bracket(*search.coarse), value, effort)))
        return jnp.stack(coarse), _tangent(coarse.probe)

    return lax.cond(count_true(search.led > 0) > 0, updated, lambda: (search.coarse, search.led))


def _with_reading(search: _Search, last: Reading, origin: Reading, tolerance: float) -> _Lanes:
    old, is_led, negative = _Lanes.unstacked(search.lanes), search.led > 0, is_negative(last.value)
    looking_back = (search.back > 0) | (is_led & (Bracket(*search.coarse).age < 0))
    narrowing, restart = (old.target > 0) & ~looking_back, looking_back & negative
    low = _where(restart, origin, _where(narrowing & ~negative, last, old.low))
    high = _where(restart | (narrowing & negative), last, old.high)
    age = jnp.where(restart | is_led, 1, jnp.where(looking_back, -1, old.age + narrowing))
    low, high, age = all_together((low, high, age))

    target = aim(low, high, age, tolerance)
    # The coarse search may end far from the root, and looking back needs a last reading beside it.
    target = jnp.where(is_led & (target < 0), jnp.maximum(low.place, high.place), target)
    return _Lanes(low, high, last, *together(jnp.where(age > 0, target, old.target), age))


def _where(condition: Array, chosen: Reading, otherwise: Reading) -> Reading:
    return jax.tree.map(lambda a, b: jnp.where(condition, a, b), chosen, otherwise)


def _suspect(h: Piecewise, lanes: _Lanes, memory: Pairs) -> Array:
    """Where to look back next: from the last place looked at, or at first from just before the root."""
    low, high, last, root = lanes.low, lanes.high, lanes.last, -lanes.target
    before_root = jnp.where(root <= low.end, low.extended(root), jnp.where(root == high.start, high.before_start, 0))
    place, value = jnp.where(lanes.age < 0, last.place, root), jnp.where(lanes.age < 0, last.value, before_root)
    return jnp.where(root > 0, h.suspect(memory, last, place, value, root), 0)


def _crossing(lanes: _Lanes) -> Crossing:
    low, high = lanes.low, lanes.high
    bracketed = high.value < 0
    root = jnp.where(lanes.target < 0, -lanes.target, jnp.where(bracketed, (low.place + high.place) / 2, FAR))
    edge = margin(root)
    smooth = (root < low.end - edge) | (bracketed & (root > high.start + edge))
    # A jump that was seen from one side has a margin on the other.
    below = jnp.where(root <= low.end + edge, low.place, root - edge)
    above = jnp.where(bracketed & (root >= high.start - edge), high.place, root + edge)
    return Crossing(root, jnp.where(smooth, root, below), jnp.where(smooth, root, above), root < FAR)
