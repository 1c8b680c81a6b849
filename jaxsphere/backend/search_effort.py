"""How hard the line search must work, from how rough its function is.

h moves in jumps: one whenever two observations swap ranks, as large as the difference of their scores, and on the
circle one whenever the turned θ passes an observation. Over a short stretch it is a random walk with drift -1, whose
variance these jumps give. A smooth h needs two probes. A rough one needs a bracket, and one that also jumps upwards,
as it does for scores that fall with the angle, may cross zero several times.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from .first_crossing import Effort
from .vectors import Numbers

COARSE = 0.005
"""The relative width of a bracket that keeps the statistic within 1 %."""
_LONG_SAMPLE = 8192


class Accuracy(NamedTuple):
    """How much work ranks and the search are worth."""

    tolerance: float  # the relative width of the final bracket; zero searches to the last digit
    ties: bool = True  # False promises continuous data, which are ranked on short integer keys


EXACT = Accuracy(0.0)


def finest_tolerance(accuracy: Accuracy, length: int, dtype: np.dtype) -> float:
    """The relative width at which a fine search stops. In long samples the jumps are too small for more to matter."""
    floor = 1e-6 if length > _LONG_SAMPLE or dtype == np.float32 else 1e-12
    return max(accuracy.tolerance, floor)


def jump_sizes(table: Numbers, size: Numbers, dim: int) -> Numbers:
    """(4, ...): the variance of all jumps, of upward ones, and of those at the antipode, for a unit density and turn;
    and the square of the largest jump that can mislead a search.

    `table`, (rows, ...), is NumPy or JAX, and repeats its last score over the padding.
    """
    steps = table[1:] - table[:-1]
    u = (np.arange(1, len(table), dtype=table.dtype).reshape(-1, *[1] * (table.ndim - 1)) / size).clip(0, 1)
    # Swaps are as frequent as angles are dense, which off the circle they are not in either tail.
    swaps = 2 * size / (dim - 1) * steps**2 * (1 if dim == 2 else 2 * (u * (1 - u)) ** 0.5)
    passes = 4 * size if dim == 2 else 0.3 * size**0.5 / (dim - 2) ** 2
    every = swaps.sum(axis=0) + passes * table[-1] ** 2
    upward = (swaps * (steps > 0)).sum(axis=0) + passes * table[-1] ** 2 * (table[-1] < 0)
    xp = every.__array_namespace__()
    largest = xp.maximum(steps.max(axis=0), abs(table[-1]) * (2 if dim == 2 else 1))
    return xp.stack([every, upward, passes * table[0] ** 2, largest**2])


def coarse_effort(
    jumps: Array, kappa: Array, height: Array, size: Array, guess: Array, dim: int, *, shortcut: bool
) -> Effort:
    """The effort that keeps Q within 1 %. With `shortcut`, a smooth h needs no bracket, and steps are limited.

    The constants were set by comparing with the exact search over laws, scores, sizes and dimensions.
    """
    antipode = jumps[2] / (1 + kappa / (dim - 1)) ** 4
    every, upward = jumps[0] + antipode, jumps[1] + antipode

    def exposure(turn: Array) -> Array:
        """What turns jump sizes into the variance of h: the angles' density, from the moments or the slope."""
        # A root well before the guess shows a core that is denser than the moments say.
        core = jnp.clip(guess / (1.3 * turn), 1, 3) ** 2
        return core * jnp.maximum(0.45 * jnp.sqrt(kappa + 0.5) * turn / height, 0.5 / size) / height

    def is_smooth(turn: Array) -> Array:
        # Judged at the usual length of Δ: the few lanes with a far shorter one would hold up their whole tile.
        return every * exposure(turn) * height < 0.004 * jnp.sqrt(size)

    def margin(turn: Array) -> Array:
        return jnp.where(is_smooth(turn) & shortcut, 0, 3 * upward * exposure(turn))

    def is_rough(turn: Array) -> Array:
        return ~is_smooth(turn) & (margin(turn) > COARSE / 2)

    def residual(turn: Array) -> Array:
        allowed = jnp.where(is_smooth(turn), 0.08, 3e-5 / (every * exposure(turn)))
        # Far from a group's centre its signs saturate, and h bends away from the line through h(0).
        allowed = jnp.minimum(allowed, jnp.minimum(0.003 * (size / height) ** 2 / (1 + jumps[3]), 0.08))
        return jnp.where((margin(turn) < COARSE) & (allowed > 0.003), allowed, 0) * shortcut

    # The few lanes that go on for long hold up their tile. They seldom end anywhere else, unless h has large jumps or
    # the group is diffuse.
    patience = 7 + 100 * jumps[3] ** 2 + antipode + (50 if dim == 2 else 5) / (1 + kappa) ** 2
    is_jagged = (jumps[3] > 1) | (dim == 2)
    return Effort(COARSE, COARSE / 2, 0.95, patience if shortcut else jnp.inf, is_jagged, residual, is_rough, margin)
