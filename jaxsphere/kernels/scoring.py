"""The ranks R_j of the cosines x_j'θ, and the scores K(R_j/(n+1)) that they select.

Ranks count from the observation farthest from θ. A `table` lists the scores by rank, and an observation occupies the
interval (`below`, `upto`] of ranks, which is wider than one among ties. Padding ranks after the data.
"""

import jax.numpy as jnp
from jax import Array, lax

from ..backend.rows import LONGEST_COUNTED, count_above, count_ahead, count_ahead_roughly, look_up, row_numbers
from .polar import TIE, pseudo_angle, versine


def rank_scores(table: Array, cosine: Array, sine: Array, is_data: Array, ties: bool, is_smooth: bool = False) -> Array:
    """Each observation's score. Tied ones share the mean of theirs; without `ties`, the data must be continuous."""
    if not ties:
        return jnp.where(
            is_data, look_up(table, count_ahead_roughly(jnp.where(is_data, versine(cosine, sine), 0), is_smooth)), 0
        )
    below, upto = rank_intervals(pseudo_angle(cosine, sine), is_data)
    # The mean comes from a running total and loses digits, which only ties need pay for.
    scores = jnp.where(upto - below == 1, look_up(table, below), mean_scores(table, below, upto))
    return jnp.where(is_data, scores, 0)


def rank_intervals(distance: Array, is_data: Array) -> tuple[Array, Array]:
    """`below` and `upto`, from any increasing function of the angle that is not negative."""
    length, row = len(distance), row_numbers(distance)
    distance = jnp.where(is_data & (distance >= 0), distance, -1 - row.astype(distance.dtype))  # NaN goes last too
    if length <= LONGEST_COUNTED:
        return count_above(distance, distance + TIE), length - count_above(-distance, TIE - distance)
    place = count_ahead(distance)
    ordered = jnp.put_along_axis(distance, place, distance, axis=0, inplace=False)
    apart, edge = ordered[:-1] - ordered[1:] > TIE, jnp.ones_like(place[:1], bool)
    starts, ends = jnp.concatenate([edge, apart]), jnp.concatenate([apart, edge])
    below, upto = lax.cummax(jnp.where(starts, row, 0)), lax.cummin(jnp.where(ends, row + 1, length), reverse=True)
    return look_up(below, place), look_up(upto, place)


def mean_scores(table: Array, below: Array, upto: Array) -> Array:
    """The mean of the table over intervals of ranks, whose ends may be fractions."""
    before = jnp.cumsum(table, axis=0) - table

    def integral(rank: Array) -> Array:
        whole = jnp.clip(jnp.floor(rank).astype(jnp.int32), 0, len(table) - 1)
        return look_up(before, whole) + (rank - whole).astype(table.dtype) * look_up(table, whole)

    return (integral(upto) - integral(below)) / (upto - below).astype(table.dtype)
