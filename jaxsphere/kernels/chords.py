"""Straight-line distances between rows, from which spreads and energy statistics are made.

The chord between two axes is 2 sin α, which on the circle is the chord between their doubled angles.
"""

import math

import jax.numpy as jnp
from jax import Array, lax

from .vectors import FEW, dot, safe_sqrt

_CHORDS_AT_ONCE = 2**20
"""No table of all pairs is held: at 20,000 rows it would take 3.2 GB."""


def chords(x: Array, y: Array, axial: bool) -> Array:
    """Between each of the rows x, (n, k), and each of y, (l, k): (n, l)."""
    if x.shape[1] <= FEW:
        square = dot(x[:, None] - y, x[:, None] - y)
    else:
        x, y = x - y[0], y - y[0]  # or the squares of a tight group would cancel
        square = dot(x, x)[:, None] + dot(y, y) - 2 * jnp.matmul(x, y.T, precision="highest")
    return safe_sqrt(square * (4 - square) if axial else square)


def chord_sums(x: Array, weights: Array, axial: bool, groups: Array, cells: Array) -> Array:
    """For each row, the weighted sum of its chords to the rows of its own group that lie in other cells, (n,)."""

    def of_row(row: tuple[Array, Array, Array]) -> Array:
        counts = (groups == row[1]) & (cells != row[2])
        return jnp.where(counts, weights * chords(row[0][None], x, axial)[0], 0).sum()

    return lax.map(of_row, (x, groups, cells), batch_size=min(max(_CHORDS_AT_ONCE // len(x), 1), len(x)))


def uniform_chord(dim: int, axial: bool) -> float:
    """The mean chord from any point to uniform directions or axes.

    >>> round(uniform_chord(2, False) * math.pi, 9), round(uniform_chord(3, False) * 3, 9)
    (4.0, 4.0)
    """
    twice = 2 * math.lgamma(dim / 2)
    if axial:
        return 2 * math.exp(twice - math.lgamma((dim - 1) / 2) - math.lgamma((dim + 1) / 2))
    return math.exp((dim - 1) * math.log(2) + twice - math.lgamma(dim - 0.5)) / math.sqrt(math.pi)
