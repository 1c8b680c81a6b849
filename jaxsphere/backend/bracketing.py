"""Where to read a piecewise smooth function next, from the readings on either side of its sign change."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from .first_crossing import is_negative

FAR = 1e6
"""Where a search gives up."""

_INTERPOLATED_STEPS = 12
_LEAST_MARGIN, _RELATIVE_MARGIN = {4: 2e-7, 8: 1e-12}, {4: 2e-5, 8: 1e-11}
_LEAST_FALL = 1e-6


class Reading(NamedTuple):
    """h at `place`, in a smooth piece from `start` to `end`."""

    place: Array
    value: Array
    slope: Array
    start: Array
    end: Array
    rise_at_start: Array  # the jumps of h, or zero where they are not known
    rise_at_end: Array
    steady: Array  # how far the slope changes slowly

    def extended(self, place: Array) -> Array:
        return self.value + self.slope * (place - self.place)

    @property
    def before_start(self) -> Array:
        return self.extended(self.start) - self.rise_at_start

    @property
    def after_end(self) -> Array:
        return self.extended(self.end) + self.rise_at_end

    def newton(self) -> tuple[Array, Array]:
        """The zero of the tangent, and whether it lies in this piece. A value that is zero but for rounding is one."""
        falls = self.slope * self.place < -_LEAST_FALL
        zero = self.place - self.value / jnp.where(falls, self.slope, -1)
        zero = jnp.where(is_negative(self.value), zero, jnp.maximum(zero, self.start))
        return zero, falls & (zero >= self.start) & (zero < self.end)


def margin(place: Array) -> Array:
    """How far to stay from a jump, so that rounding cannot decide the side."""
    return _LEAST_MARGIN[place.dtype.itemsize] + _RELATIVE_MARGIN[place.dtype.itemsize] * place


def aim(low: Reading, high: Reading, age: Array, tolerance: float) -> Array:
    """The next place to read; or minus the root, once that is known. `high` is zeros until a value is negative."""
    bracketed, edge = high.value < 0, margin(low.end)
    top = jnp.where(bracketed, high.place, FAR)

    (from_low, in_low), (from_high, in_high) = low.newton(), high.newton()
    prefer_low = in_low & (~in_high | (low.value < -high.value))
    newton, base = jnp.where(prefer_low, from_low, from_high), jnp.where(prefer_low, low.place, high.place)
    in_piece = in_low | in_high
    converged = in_piece & (jnp.abs(newton - base) <= tolerance**0.5 * base)

    adjacent = bracketed & (jnp.abs(high.start - low.end) <= edge)
    error_low, error_high = _doubt(low, high, low.end), _doubt(high, low, high.start)
    doubt_low = low.extended(low.end) < error_low - jnp.abs(low.value) * (low.value < 0)
    doubt_high = high.extended(high.start) >= -error_high
    # A jump over zero is seen from both its sides, or from one that knows its size.
    from_both = adjacent & ~in_piece & ~doubt_high
    from_below = (low.rise_at_end < 0) & is_negative(low.after_end + error_low) & (low.end < top)
    jumps_at_end = ~in_low & ~doubt_low & (from_both | from_below)
    from_above = (high.rise_at_start < 0) & (high.before_start > error_high) & (high.start > low.end)
    jumps_at_start = ~in_piece & ~doubt_high & from_above

    beside_jump = jnp.where(doubt_low, low.end - edge, high.start + edge)
    between = jnp.where(adjacent, beside_jump, _across_pieces(low, high, age, edge))
    target = jnp.where(in_piece, newton, jnp.where(bracketed, between, _outward(low, age, edge)))

    # Bisection is the safeguard. It halves the ratio of the ends where that is large.
    wide = (high.place > 8 * low.place) & (low.place > 0)
    middle = jnp.where(wide, jnp.sqrt(low.place * high.place), (low.place + high.place) / 2)
    slow = (age >= _INTERPOLATED_STEPS) & (age % 2 == 0)
    target = jnp.where(bracketed & (wide | slow | (target <= low.place) | (target >= top)), middle, target)

    narrow = top - low.place <= jnp.where(bracketed, tolerance * top + 2.5 * edge, 0)
    root = jnp.where(converged, newton, jnp.where(jumps_at_start, high.start, jnp.where(bracketed, middle, FAR)))
    root = jnp.where(jumps_at_end, low.end, root)
    return jnp.where(converged | jumps_at_end | jumps_at_start | narrow, -root, jnp.minimum(target, FAR))


def _doubt(reading: Reading, other: Reading, place: Array) -> Array:
    """How far the tangent may be from h at `place`, judged by how the slope changes across the bracket."""
    reach = jnp.abs(place - reading.place)
    bend = 2 * jnp.abs(reading.slope - other.slope) + jnp.abs(reading.slope) * (
        0.05 + 2 * reach / (place + margin(place))
    )
    return jnp.where(reach < 2 * margin(place), 0, jnp.where(reach > 1.01 * reading.steady, jnp.inf, reach * bend))


def _across_pieces(low: Reading, high: Reading, age: Array, edge: Array) -> Array:
    """Regula falsi over the pieces that have not been read."""
    above, below = jnp.maximum(low.after_end, 0), jnp.maximum(-high.before_start, 0)
    share = above / (above + below + 1e-30)
    # Regula falsi closes a bracket from one side. Aiming past its estimate closes the other.
    stretch = _stretch(age - 1)
    share = jnp.where(share < 0.1, jnp.minimum(share * stretch, 0.5), share)
    share = jnp.where(share > 0.7, jnp.maximum(1 - (1 - share) * stretch, 0.5), share)
    return low.end + edge / 2 + share * (high.start - low.end - edge)


def _stretch(age: Array) -> Array:
    """How much farther to go than an estimate says. The first ones are unbiased, and likely to hit the last piece."""
    return 1 + 0.1 * jnp.maximum(age - 1, 0) ** 2


def _outward(low: Reading, age: Array, edge: Array) -> Array:
    """Follow the line through h(0) = 1, and a little farther each time."""
    height = jnp.clip(low.after_end, 0, 0.9)
    growth = height / (1 - height) * _stretch(age) + 1e-5 * age**4
    growth = jnp.minimum(growth, 3 * low.place / low.end - 1)
    # The place is the tangent of an angle, and it is the angle that should grow by this share.
    return low.end * (1 + growth) * (1 + growth * low.end**2) + edge
