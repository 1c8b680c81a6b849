"""The paper's function h, along the great circle from θ towards the central sequence Δ."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from ..backend.fusion import step
from ..backend.ranking import Positions, positions, scored_sum, soft_positions, untied_scored_sum
from .polar import pseudo_angle, sine_and_inverse


class Line(NamedTuple):
    """All that h needs of a group, whatever k is. Rows are (n, g, B), and numbers of a group (g, B)."""

    cosine: Array  # x'θ
    along: Array  # x'Δ/|Δ|
    across: Array | None  # the squared length of the rest of x; None on the circle
    table: Array  # the scores, by rank
    mask: Array
    height: Array  # √n |Δ|
    jumps: Array  # see `jump_sizes`
    size: Array
    kappa: Array  # the concentration that FvML data with these moments about θ would have
    widest_tie: Array  # the most rows that share a rank about θ
    temperature: Array | None

    @property
    def on_circle(self) -> bool:
        return self.across is None

    def sine_square(self, along: Array) -> Array:
        return along * along if self.across is None else along * along + self.across

    def turned(self, turn: Array) -> tuple[Array, Array, Array]:
        """Seen from the turned θ: the cosine, the tangent part along the line, and the squared sine."""
        cos, sin = step(lambda: (jnp.cos(turn), jnp.sin(turn)))()
        along = self.along * cos - self.cosine * sin
        return self.cosine * cos + self.along * sin, along, self.sine_square(along)

    def seen_from(self, turn: Array) -> tuple[Array, Array]:
        """Each observation's distance from the turned θ, and its sign's component along the line."""
        cosine, along, square = self.turned(turn)
        sine, inverse = sine_and_inverse(square)
        # On the circle h has plateaus at zero. A sign that rounding moved off ±1 would put a crossing there.
        signs = jnp.where(inverse > 0, jnp.sign(along), 0) if self.on_circle else along * inverse
        return pseudo_angle(cosine, sine), signs

    def ranks(self, distance: Array) -> Positions:
        if self.temperature is None:
            return positions(distance, self.mask)
        return soft_positions(distance, self.mask, self.temperature)

    def h(self, turn: Array) -> Array:
        """Δ'Δ(turned θ), up to a positive factor that makes it one at the start."""
        distance, signs = self.seen_from(turn)
        return scored_sum(self.table, self.ranks(distance), signs, self.mask) / self.height

    def untied_h(self, turn: Array) -> Array:
        """The same for continuous data, which are ranked on short keys."""
        cosine, _, square = self.turned(turn)
        chord, signs = (1 - cosine) ** 2 + square, self.seen_from(turn)[1]
        return untied_scored_sum(self.table, chord, signs, self.mask, self.on_circle) / self.height
