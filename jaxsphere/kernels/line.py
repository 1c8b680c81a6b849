"""The paper's function h, along the great circle from θ towards the central sequence Δ (Section 5).

The place t on that circle is the direction of θ + t Δ/|Δ|, so the paper's ρ is √n t / ((k-1) |Δ|).
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from ..backend.pytree import Immutable
from ..backend.rows import count_ahead, count_ahead_roughly, look_up, row_sums

COARSE = 0.005
"""The relative error in ρ̂ that keeps the statistic within 1 %."""


class Accuracy(Immutable):
    """How much work ranks and the search are worth."""

    _static = ("tolerance",)
    tolerance: float = 0.0  # the relative error allowed in ρ̂; zero finds it to rounding
    ties: bool = True  # False promises continuous data, which are ranked on their leading bits
    is_smooth: bool = False  # h has only small jumps, so that any crossing lies near the first


class Line(NamedTuple):
    """All that h needs of a sample, whatever k is. Padding has no sign, and is nearer than any observation."""

    cosine: Array  # x'θ, (n,)
    versine: Array  # 1 - x'θ, without cancellation
    along: Array  # x'Δ/|Δ|
    across: Array | None  # the squared length of the rest of x; None on the circle
    table: Array  # the scores, by rank
    height: Array  # √n |Δ|
    size: Array  # n

    def distance(self, t: Array) -> Array:
        """1 - cos of each observation's angle from the place t."""
        length = jnp.sqrt(1 + t * t)
        return (self.versine - t * self.along + t * t / (1 + length)) * (1 / length)

    def ranks(self, t: Array, ties: bool, is_smooth: bool = False) -> Array:
        """From 0. Rows that are tied all along the line have one sign too, so their order does not matter."""
        return count_ahead(self.distance(t)) if ties else count_ahead_roughly(self.distance(t), is_smooth)

    def ahead(self, t: Array) -> Array:
        """How far each observation lies ahead of the place t, along the line, times √(1 + t²)."""
        return self.along - t * self.cosine

    def signs(self, t: Array) -> Array:
        """The component along the line of each observation's sign about the place t."""
        return jnp.sign(self.ahead(t)) if self.across is None else self.ahead(t) * self._inverse_sine(t)

    def sign_rates(self, t: Array) -> Array:
        """The derivatives of `signs` in t, beyond the circle."""
        assert self.across is not None
        return -self.across * self._inverse_sine(t) ** 3 * (self.cosine + t * self.along)

    def _inverse_sine(self, t: Array) -> Array:
        """Of each observation's angle from the place t, over √(1 + t²)."""
        assert self.across is not None
        square = self.ahead(t) ** 2 + self.across * (1 + t * t) + float(jnp.finfo(t.dtype).eps) ** 2.5
        return jnp.sqrt(1 / square)  # in float64 a CPU takes three times as long for 1 / √square

    def rough_h(self, t: Array) -> Array:
        """Δ(θ)'Δ(place t), up to a positive factor that makes it one at the start, from the ranks of a smooth h."""
        return row_sums(look_up(self.table, self.ranks(t, False, True)) * self.signs(t))[0] / self.height


def vanishes(height: Array, size: Array, dim: int) -> Array:
    """Whether Δ is zero up to rounding, which leaves no line; `height` is √n |Δ|.

    On the circle signs often cancel exactly, and that of a row near θ or its antipode has only half its digits.
    """
    return height <= 100 * float(jnp.finfo(jnp.float32 if dim == 2 else height.dtype).eps) * jnp.sqrt(size)
