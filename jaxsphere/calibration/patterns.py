"""Calibrations with finitely many resamples: how many there are, and the least p-value that they allow."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from ..backend.layout import Layout
from ..backend.sign_patterns import count_patterns

MOST_RESAMPLES = 10**8
LARGEST_TABLE = 2**24
"""The most entries in a table of arrangements. With more, permutations are drawn at random."""


class Patterns(NamedTuple):
    """All the resamples that a calibration can make of small groups."""

    n_resamples: int  # not counting the data themselves
    floor: float  # the p-value of data that are more extreme than any other pattern


def few_patterns(calibration: str, sizes: Sequence[int], dim: int, n_resamples: int) -> Patterns | None:
    """The patterns, if `n_resamples` are enough to take each once."""
    rows, patterns = sum(sizes), None
    if calibration == "permutation":
        patterns = _arrangements(sizes)
    elif rows > math.log2(MOST_RESAMPLES) + 1:
        return None
    elif calibration == "flip":
        patterns = Patterns(count_patterns(rows) - 1, 1 / count_patterns(rows))
    elif calibration == "rotation" and dim == 2:
        # The data are not among these, whose angles are from each group's own mean. Mirror images come in pairs.
        patterns = Patterns(2**rows, 1 / count_patterns(rows))
    return patterns if patterns and patterns.n_resamples <= n_resamples else None


def _arrangements(sizes: Sequence[int]) -> Patterns | None:
    logarithm = math.lgamma(sum(sizes) + 1) - sum(math.lgamma(n + 1) for n in sizes)
    if logarithm > math.log(LARGEST_TABLE / sum(sizes)):
        return None
    count = _multinomial(sizes)
    # Swapping two whole groups of one size changes no statistic that treats the groups alike.
    return Patterns(count - 1, math.prod(map(math.factorial, Counter(sizes).values())) / count)


def _multinomial(sizes: Sequence[int]) -> int:
    return math.prod(math.comb(sum(sizes[: i + 1]), n) for i, n in enumerate(sizes))


def rows_before(sizes: Array) -> Array:
    """Where every pattern of signs is taken in turn, a group has the bits of the pattern's number from this one on."""
    return (jnp.cumsum(sizes) - sizes).astype(jnp.uint32)


def every_arrangement(layout: Layout, sizes: Sequence[int]) -> np.ndarray:
    """Each way to deal the rows to the groups, the data's own first: the place that each place takes its row from.

    Returns:
        (arrangements, N).
    """
    # Deal one row after another. Each partial deal branches into the groups that still have room.
    dealt, room = np.zeros((1, 0), np.int16), np.array([sizes])
    for _ in range(sum(sizes)):
        parent, group = np.nonzero(room)
        dealt = np.column_stack([dealt[parent], group.astype(np.int16)])
        room = room[parent] - np.eye(len(sizes), dtype=int)[group]
    places, table = np.concatenate(layout.places(sizes)), np.zeros((len(dealt), layout.rows), np.int32)
    table[:, places] = places[np.argsort(dealt, axis=1, kind="stable")]
    return table
