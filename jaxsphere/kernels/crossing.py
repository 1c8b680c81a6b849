"""The first place at which h is negative: the paper's ρ̂ = inf{ρ > 0: h(ρ) < 0}.

h is smooth between jumps. It jumps where two observations swap ranks, and on the circle where the line passes one.
Some jumps go up, so h can change sign several times. The search therefore moves its lower end only over stretches in
which h cannot have been negative, until one jump at most is left between the ends. The crossing then has a formula.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from ..backend.rows import computed_once, look_up, repeat_while, row_sums
from .line import Accuracy, Line

FAR = 1e6
"""Where a search gives up, a millionth of a radian short of a quarter turn."""

LONGEST_EXACT = 8192
"""In longer samples each reading is a long sort, and the search takes any crossing, to `_LONG_TOLERANCE`."""

MOST_CAREFUL_STEPS, _MOST_STEPS = 200, 300
"""Where h stays near zero for a long way, ruling out its dips can take very long. After this many steps the search
stops looking for them."""

_LONG_TOLERANCE = 1e-6
_STRAIGHT = 0.03
"""If no sign changes by more than this between the ends, h is straight enough there for Newton's method."""


class Readout(NamedTuple):
    place: Array
    h: Array
    falling: Array  # the part of h that falling scores take away; see `_read`
    ranks: Array  # (n,)
    signs: Array  # (n,)


class Progress(NamedTuple):
    low: Readout  # h is not negative up to here
    high: Readout  # h is negative here; all zeros until such a place is known
    probe: Array  # where to read next; zero once the search has ended
    streak: Array  # how many readings in a row have moved the lower end, or if negative the upper
    rise: Array  # how far h can have risen in all the steps, and the sum of their lengths
    length: Array
    steps: Array


def first_crossing(line: Line, guess: Array, accuracy: Accuracy) -> Array:
    """The place t, or infinity where h stays positive. It has the derivatives of the crossing itself.

    Args:
        guess: a first place to read, which changes only how long the search takes. Zero skips the search.
    """
    tolerance, ties = accuracy.tolerance, accuracy.ties
    is_long = len(line.cosine) > LONGEST_EXACT
    low, high = _bracket(lax.stop_gradient(line), guess, max(tolerance, is_long * _LONG_TOLERANCE), ties, not is_long)
    return jnp.where(high.place > 0, _within(line, low, high, 1 if tolerance > 1e-3 else 3), jnp.inf)


def is_negative(value: Array) -> Array:
    """On the circle h can be zero over a whole stretch, where rounding must not count as a crossing."""
    return value < -(1e-11 if value.dtype == jnp.float64 else 2e-5)


def margin(place: Array) -> Array:
    """How far to stay from a jump, so that rounding cannot decide the side."""
    return 1e-12 + 1e-11 * place if place.dtype == jnp.float64 else 2e-7 + 2e-5 * place


def _bracket(line: Line, guess: Array, tolerance: float, ties: bool, is_careful: bool) -> tuple[Readout, Readout]:
    drops = jnp.maximum(jnp.diff(line.table, axis=0, append=line.table[-1:]), 0)
    falls = lax.cumsum(drops, reverse=True)  # how far the scores have fallen, on the way out to each rank

    def advance(old: Progress) -> Progress:
        new, rise = _read(line, falls, jnp.where(old.probe > 0, old.probe, old.low.place), old.low, ties)
        is_start, step = old.low.place == 0, old.probe - old.low.place
        rise = jnp.where(is_start | (old.steps > is_careful * MOST_CAREFUL_STEPS), 0, rise)
        is_high = (old.probe > 0) & is_negative(new.h)
        is_low = (old.probe > 0) & ~is_high & (~is_negative(new.h - rise) | (step <= 3 * margin(old.probe)))
        streak = jnp.where(
            is_low, jnp.maximum(old.streak, 0) + 1, jnp.where(is_high, jnp.minimum(old.streak, 0) - 1, 0)
        )
        low, high = _where(is_low, new, old.low), _where(is_high, new, old.high)
        search = Progress(low, high, old.probe, streak, old.rise + rise, old.length + step, old.steps + 1)

        is_taken = is_low | is_high
        jumps = _jumps(line, low, Readout(*(jnp.where(is_taken, a, b) for a, b in zip(high, new, strict=True))))
        probe = jnp.where(is_taken, _aim(search, jumps, guess), _retreat(low, new, rise, jumps, old.streak == 0))
        is_narrow = high.place - low.place <= tolerance * high.place + 3 * margin(high.place)
        is_settled = (is_taken & (jumps.number <= 1) & (jumps.bent == 0)) | is_narrow
        has_ended = jnp.where(high.place > 0, is_settled, low.place >= FAR) | (search.steps >= _MOST_STEPS)
        return search._replace(probe=jnp.where(has_ended | ~(old.probe > 0), 0, probe))

    # Ties and an observation at θ make h jump at once, so a careful search first reads just beyond the start.
    zero, zeros = jnp.zeros_like(guess), jnp.zeros_like(line.along)
    unread = Readout(zero, zero, zero, zeros.astype(jnp.int32), zeros)
    first = jnp.where(guess > 0, margin(zero), 0) if is_careful else guess
    start = Progress(unread._replace(h=zero + 1), unread, first, zero, zero, zero, zero)
    return repeat_while(lambda search: search.probe > 0, advance, start, line.along)[:2]


def _read(line: Line, falls: Array, place: Array, earlier: Readout, ties: bool) -> tuple[Readout, Array]:
    """The reading at a place, and the most that h can have risen in all since an earlier one.

    A swap lifts h only where the scores fall outwards, and by as much as it lowers Σ falls × signs. Otherwise only a
    sign that moves the way of its score lifts h, as those beyond 90° do.
    """
    ranks, signs = computed_once(line.ranks(place, ties), line.signs(place))
    (scores, fallen), moved = computed_once(look_up(line.table, ranks), look_up(falls, ranks)), signs - earlier.signs
    lifts = jnp.maximum(scores * moved, 0) + fallen * jnp.maximum(moved, 0)
    h, falling, lift = (total / line.height for total in row_sums(scores * signs, fallen * signs, lifts))
    return Readout(place, h, falling, ranks, signs), jnp.maximum(earlier.falling - falling + lift, 0)


class _Jumps(NamedTuple):
    """What happens between two readings."""

    number: Array  # a lower bound, which is exact up to one
    place: Array  # a weighted mean of their places
    bent: Array  # how many signs change too much for h to be straight


def _jumps(line: Line, low: Readout, high: Readout) -> _Jumps:
    """Two rows swap where their distances are equal, and the line passes a row where `ahead` is zero.

    Both are linear equations in t, and so is their sum over all the jumps.
    """
    climbs, moved = (high.ranks - low.ranks).astype(line.along.dtype), high.signs - low.signs
    constant, factor, changes = climbs * line.versine, climbs * line.along, jnp.abs(climbs)
    if line.across is None:
        constant, factor = constant - moved * line.along / 2, factor - moved * line.cosine / 2
        constant, factor, changes = row_sums(constant, factor, changes + jnp.abs(moved))
        bent = jnp.zeros_like(changes)
    else:
        is_bent = (jnp.abs(moved) > _STRAIGHT).astype(moved.dtype)
        constant, factor, changes, bent = row_sums(constant, factor, changes, is_bent)
    place = constant / jnp.where(factor == 0, 1, factor)
    is_between = (factor != 0) & (place >= low.place - margin(place)) & (place <= high.place + margin(place))
    return _Jumps(changes / 2, jnp.where(is_between, place, (low.place + high.place) / 2), bent)


def _aim(search: Progress, jumps: _Jumps, guess: Array) -> Array:
    """Where to read next. It bears on the number of steps alone."""
    low, high, streak = search.low, search.high, jnp.abs(search.streak)
    is_bracketed, width = high.place > 0, high.place - low.place
    # The way to where a straight h would be zero, shortened by the share that h may rise on it.
    outward = low.place * low.h / jnp.maximum(1 - low.h, low.h / 3)
    way = jnp.where(
        is_bracketed, width * low.h / (low.h - high.h), jnp.where(low.place < guess / 100, 0.9 * guess, outward)
    )
    way *= jnp.maximum(low.h, 1e-4) / (jnp.maximum(low.h, 1e-4) + way * search.rise / search.length)
    # Interpolation closes in from one side only, so the longer it does, the farther beyond it to aim.
    beyond = jnp.minimum(low.place + way + low.place * jnp.minimum(1e-4 * 4**streak, 3), FAR)
    least = jnp.minimum(0.02 * streak**2, 0.5)
    inside = low.place + jnp.clip(way, least * width, (1 - least) * width)
    # Among a few jumps, or many at one place, reading beside their mean parts them fastest.
    edge = margin(jumps.place)
    beside = jnp.where(jumps.place + 2 * edge < high.place, jumps.place + edge, jumps.place - edge)
    beside = jnp.clip(beside, low.place + edge, high.place - edge)  # rounding may put a jump at an end, to stay there
    parts_jumps = (jumps.number > 1) & ((jumps.number <= 4) | ((search.steps > 12) & (search.steps % 3 == 0)))
    return jnp.where(is_bracketed, jnp.where(parts_jumps, beside, inside), beyond)


def _retreat(low: Readout, new: Readout, rise: Array, jumps: _Jumps, is_again: Array) -> Array:
    """Where to read after a step that may hide a dip: the share of the way over which h could have fallen to zero.

    No shorter step parts the jumps of tied rows. So a second retreat goes up to the jumps, or from there just across.
    """
    shorter = low.place + (new.place - low.place) * jnp.clip(low.h / (low.h - new.h + rise), 0.1, 0.7)
    edge = margin(jumps.place)
    beside = jnp.where(jumps.place - 2 * edge > low.place, jumps.place - edge, low.place + 2.5 * edge)
    return jnp.where(is_again & (jumps.number >= 1), beside, shorter)


def _within(line: Line, low: Readout, high: Readout, newton_steps: int) -> Array:
    """The crossing between two readings: at their jump, or else where h, with the ranks held fixed, is zero.

    Each of these formulas gives the derivatives too.
    """
    jump = _jumps(line, low, high).place
    if line.across is None:
        return jump
    before, after, signs = look_up(line.table, low.ranks), look_up(line.table, high.ranks), line.signs(jump)
    is_before, is_by_then = (total < 0 for total in row_sums(before * signs, after * signs))
    scores = jnp.where(is_before, before, after)
    root = start = low.place + (high.place - low.place) * low.h / jnp.where(high.place > 0, low.h - high.h, 1)
    for _ in range(newton_steps):
        value, rate = row_sums(scores * line.signs(root), scores * line.sign_rates(root))
        better = root - value / jnp.where(rate < 0, rate, -1)
        root = jnp.where(jnp.abs(better - start) <= high.place - low.place, better, root)
    return jnp.where(is_by_then & ~is_before, jump, root)


def _where(condition: Array, chosen: Readout, otherwise: Readout) -> Readout:
    place, h, falling, *rows = (jnp.where(condition, a, b) for a, b in zip(chosen, otherwise, strict=True))
    return Readout(place, h, falling, *computed_once(*rows))
