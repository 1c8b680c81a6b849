"""Turning each cluster as a whole, so that all lie about one direction.

Subjects whose own directions lie all round the circle leave every cell near uniform, however alike a treatment shifts
them. Once they are carried together, the cells show the shift.
"""

import jax
import jax.numpy as jnp
from jax import Array

from ..kernels.vectors import dot, first_axis, scaled, turn
from .comparison import Links, Placement
from .geometry import Geometry


def carried(x: Array, rows: Placement, links: Links, geometry: Geometry) -> Array:
    """The rows, (N, k), after the smallest rotation that takes their cluster's direction to the common one."""
    own = _own_directions(x, rows, links, geometry)
    if x.shape[1] == 2:
        (cosine, sine), (first, second), common = own[links.cluster].T, x.T, first_axis(2, x.dtype)
        moved = jnp.stack([cosine * first + sine * second, cosine * second - sine * first], axis=1)
    else:
        common = geometry.common(own)
        moved = turn(x, geometry.facing(own, common)[links.cluster], common)
    # Rows that cancel have turned neither way.
    return jnp.where((dot(own, own) == 0)[links.cluster, None], common, moved)


def _own_directions(x: Array, rows: Placement, links: Links, geometry: Geometry) -> Array:
    """(clusters, k): the mean of each cluster's rows, which treats all cells alike and so keeps the level.

    But the mean of two opposite rows is noise. A cell that is clearly opposite to its reference counts against it.
    """
    n_clusters, n_cells = links.counts.shape
    slots = links.cluster * n_cells + rows.cell
    means = jax.ops.segment_sum(scaled(rows.share, geometry.embed(x)), slots, n_clusters * n_cells)
    means = means.reshape(n_clusters, n_cells, -1)
    shares = links.counts / jnp.maximum(links.counts.sum(axis=1, keepdims=True), 1)
    return geometry.direction(scaled(jnp.where(_opposed(means, links), -shares, shares), means).sum(axis=1), x.shape[1])


def _opposed(means: Array, links: Links) -> Array:
    """Which cells clearly disagree with their reference, (m,), from the clusters' means, (clusters, m, e).

    A cluster's mean is set against its own in the reference cell, which serves wherever clusters lie, and against that
    of all clusters, which is less noisy where they lie together.
    """
    shared = ((links.counts > 0) & (links.counts[:, links.reference] > 0)).astype(means.dtype)
    reference, count = means[:, links.reference], jnp.maximum(shared.sum(axis=0), 2)

    def is_negative(agreement: Array) -> Array:
        """By a t test across the clusters."""
        mean = (shared * agreement).sum(axis=0) / count
        variance = (shared * (agreement - mean) ** 2).sum(axis=0) / (count * (count - 1))
        return mean < -links.critical * jnp.sqrt(variance)

    def faces_away(one: Array, other: Array) -> Array:
        return is_negative(dot(one, other.sum(axis=0)))

    # One way round would not do: a tight cell faces away from the chance mean of a uniform one half the time.
    return is_negative(dot(means, reference)) | (faces_away(means, reference) & faces_away(reference, means))
