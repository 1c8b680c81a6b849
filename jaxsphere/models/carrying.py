"""Turning each cluster as a whole, so that all lie about one direction.

Subjects whose own directions lie all round the circle leave every cell near uniform, however alike a treatment shifts
them. Once they are carried together, the cells show the shift.

A cluster's direction is the mean of its rows, which treats all cells alike and so keeps the level. But the mean of rows
that lie far apart is noise. On the circle, such cells are first turned together. Beyond it, no one rotation does that,
so clusters stay where they are if each cell has a direction even so.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ..kernels.vectors import dot, first_axis, quotient, scaled, turn, unit
from .comparison import Links, Placement
from .geometry import Geometry

_APART_ON_CIRCLE, _APART = float(np.cos(np.radians(80))), float(np.cos(np.radians(100)))
"""The cosines from which two cells count as far apart. On the circle, pairs with noise of 35° lose power beyond 90°."""
_HAS_DIRECTION = 3.3
"""Uniform clusters give |Σ x|² / Σ |x|² above this 2 % of the time on the sphere, and less often in more dimensions."""
_PHASE_STEPS = 4


class Caution(NamedTuple):
    """Cells that were turned together by their own estimated directions look better known than they are."""

    share: Array  # of their effects that counts
    ceiling: Array  # on the statistic


def carried(x: Array, rows: Placement, links: Links, geometry: Geometry) -> tuple[Array, Caution | None]:
    """The rows, (N, k), after the smallest rotation that takes their cluster's direction to the common one."""
    n_clusters, n_cells = links.masses.shape
    slots = links.cluster * n_cells + rows.cell
    means = jax.ops.segment_sum(scaled(rows.share, geometry.embed(x)), slots, n_clusters * n_cells)
    means = means.reshape(n_clusters, n_cells, -1)
    shares = quotient(jnp.asarray(links.masses), jnp.sum(links.masses, axis=1, keepdims=True))
    caution = None
    if x.shape[1] == 2:
        phases, are_apart, ceiling = _phases(means, links)
        together = scaled(shares, _less(means, phases))
        own = geometry.direction(together.sum(axis=1), 2)
        caution = Caution(jnp.where(are_apart, _slope_share(dot(together, own[:, None]), shares), 1), ceiling)
        common, moved = first_axis(2, x.dtype), _less(x, own[links.cluster])
    else:
        signed = jnp.where(_opposed(means, links), -shares, shares)
        own = geometry.direction(scaled(signed, means).sum(axis=1), x.shape[1])
        common = geometry.common(own)
        moved = turn(x, geometry.facing(own, common)[links.cluster], common)
    # Rows that cancel have turned neither way.
    moved = jnp.where((dot(own, own) == 0)[links.cluster, None], common, moved)
    return moved if x.shape[1] == 2 else jnp.where(_lie_apart(means, links), x, moved), caution


def _less(a: Array, b: Array) -> Array:
    """Vectors on the circle at a's angles less b's: a times the conjugate of b."""
    return jnp.stack([dot(a, b), a[..., 1] * b[..., 0] - a[..., 0] * b[..., 1]], axis=-1)


def _phases(means: Array, links: Links) -> tuple[Array, Array, Array]:
    """The cells' directions within a cluster, (m, 2), or one for all; and whether any are far apart, which decides.

    They are the phases of the leading singular vector of the table exp(iθ), clusters by cells. Even uniform rows line
    up along some phases, so with them comes a ceiling: the statistic that is as rare as this much agreement.
    """
    turns = _less(means[:, :, None], means[:, None]).sum(axis=0)  # (m, m, 2): from the second cell to the first
    phases = lax.fori_loop(
        0,
        _PHASE_STEPS,
        lambda _, phases: unit(_less(phases, turns.swapaxes(0, 1)).sum(axis=1)),
        unit(turns[jnp.arange(len(turns)), links.reference]),
        unroll=True,
    )
    are_apart = (links.are_linked & (dot(phases[:, None], phases) < _APART_ON_CIRCLE)).any()
    # Under the null hypothesis, each sum of turns has its mean on the positive half of the first axis.
    squares = dot(means, means)
    distances = jnp.minimum(turns[..., 0], 0) ** 2 + turns[..., 1] ** 2
    evidence = quotient(distances, (squares[:, :, None] * squares[:, None]).sum(axis=0)).sum(where=links.are_linked)
    ceiling = jnp.interp(evidence, links.evidence, links.ceilings)
    is_limited = are_apart & (evidence < links.evidence[-1])
    return jnp.where(are_apart, phases, first_axis(2, means.dtype)), are_apart, jnp.where(is_limited, ceiling, jnp.inf)


def _slope_share(cosines: Array, shares: Array) -> Array:
    """How fast the residuals follow a cell's phase, over how fast they would if each row pulled its cluster alike.

    `cosines`, (clusters, m), are those of the residuals, times the cells' `shares` of the cluster.
    """
    pulls = quotient(cosines, cosines.sum(axis=1, keepdims=True))
    return jnp.clip(quotient((cosines * (1 - pulls)).sum(), (cosines * (1 - shares)).sum()), 0.1, 1)


def _lie_apart(means: Array, links: Links) -> Array:
    """Whether every cell has a direction as the clusters lie, and two linked ones are far apart."""
    sums = means.sum(axis=0)
    have_directions = (dot(sums, sums) > _HAS_DIRECTION * dot(means, means).sum(axis=0)).all()
    return have_directions & (links.are_linked & (dot(unit(sums)[:, None], unit(sums)) < _APART)).any()


def _opposed(means: Array, links: Links) -> Array:
    """Which cells, (m,), clearly point away from their reference in each cluster, by a t test across the clusters."""
    shared = ((links.masses > 0) & (links.masses[:, links.reference] > 0)).astype(means.dtype)
    agreement, count = dot(means, means[:, links.reference]), jnp.maximum(shared.sum(axis=0), 2)
    mean = (shared * agreement).sum(axis=0) / count
    variance = (shared * (agreement - mean) ** 2).sum(axis=0) / (count * (count - 1))
    return mean < -links.critical * jnp.sqrt(variance)
