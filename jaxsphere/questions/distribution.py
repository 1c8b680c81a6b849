"""The test of any difference between groups: the energy statistic of chords (Rizzo and Székely's DISCO), permuted."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ..backend.dealing import order_of_lots
from ..backend.random import RESAMPLES, Stream, threefry
from ..calibration.resampler import Resampling, budget_of
from ..kernels.chords import chords
from ..kernels.vectors import dot, scaled
from ..methods.plan import Outcome, Plan
from .cells import RowCells

MOST_EXACT, LANDMARKS = 1024, 256
"""Beyond so many rows, chords are interpolated from those to a few rows drawn by lot (Nyström's method), so that time
and memory grow with n and not with n². The p-value stays exact, since the lot knows nothing of the groups."""


class _Products(NamedTuple):
    """Points whose squared distances are the cells' mean chords, about their centre: as products, or as coordinates."""

    table: Array  # (cells, cells) or (cells, landmarks)
    lengths: Array  # (cells,): the points' squared lengths
    remainder: Array | None  # with coordinates: the part of those that they lack
    key: Array


class EnergyPlan(Resampling):
    """The statistic is the share of the dispersion that lies between groups, as a ratio like F.

    A resample deals the cells out to the groups anew, within `blocks`. Any weights go with them.
    """

    cells: RowCells
    blocks: Any  # (cells,), or None for one block
    axial: bool

    def start(self, x: Any, stream: Stream) -> tuple[Outcome, _Products]:
        key = stream.branch(RESAMPLES)[0]
        state = self._exact(x, key) if len(x) <= MOST_EXACT else self._interpolated(x, key)
        return Outcome(self._ratios(state, self.cells.group[None])[0], None), state

    def statistics(self, state: _Products, numbers: Array) -> Array:
        def dealt(number: Array) -> Array:
            group = jnp.asarray(self.cells.group)
            if self.blocks is None and len(group) > MOST_EXACT:
                # Lots that end in the label sort several times as fast as lots that carry a second array along.
                mask = np.uint32((1 << (self.cells.n_groups - 1).bit_length()) - 1)
                lots, _ = threefry(state.key, number, jnp.arange(len(group), dtype=jnp.uint32))
                return (jnp.sort(lots & ~mask | group.astype(jnp.uint32), stable=False) & mask).astype(group.dtype)
            order = order_of_lots(state.key, number, jnp.ones(len(group), bool))
            if self.blocks is None:
                return group[order]
            blocks = jnp.asarray(self.blocks)
            return group.at[jnp.argsort(blocks)].set(group[order[jnp.argsort(blocks[order], stable=True)]])

        return self._ratios(state, jax.vmap(dealt)(numbers))

    def _ratios(self, state: _Products, groups: Array) -> Array:
        """For each row of labels, (L, cells)."""
        counts, (table, lengths, remainder, _) = self.cells.counts, state
        weights = self._weights(table.dtype)
        members = jnp.where(groups[:, None] == jnp.arange(len(counts))[:, None], weights, 0)
        sums, total = jnp.matmul(members, table, precision="highest"), dot(weights, lengths)
        if remainder is None:
            squares, of_all = dot(sums, members), jnp.zeros_like(total)
        else:
            squares, of_all = dot(sums, sums) + dot(members, weights * remainder), (weights**2 * remainder).mean()
        masses, df = counts, jnp.full_like(total, len(counts) - 1)
        if self.cells.weights is not None:
            # What chance alone puts between the groups depends on where the heavy cells are dealt.
            masses = members.sum(axis=2)
            df = dot(dot(members, weights * lengths), counts.sum() / masses - 1) / total
        between = (squares / masses).sum(axis=1) - of_all
        within = jnp.maximum(total - between, jnp.finfo(total.dtype).eps * total)
        return between / within * (counts.sum() - len(counts)) / df

    def _weights(self, dtype: np.dtype) -> Array:
        """(cells,), with a mean of one."""
        return jnp.ones(len(self.cells.group), dtype) if self.cells.weights is None else self.cells.weights

    def _exact(self, x: Array, key: Array) -> _Products:
        distances = self.cells.mean(self.cells.mean(chords(x, x, self.axial)).T)
        # With a cell's own chords left out, large and small cells have the same expected share.
        distances = jnp.where(jnp.eye(len(distances), dtype=bool), 0, distances)
        weights = self._weights(x.dtype)
        means = (weights * distances).mean(axis=1)
        products = (means[:, None] + means - (weights * means).mean() - distances) / 2
        return _Products(products, jnp.diagonal(products), None, key)

    def _interpolated(self, x: Array, key: Array) -> _Products:
        lots, _ = threefry(key, np.uint32(0), jnp.arange(len(x), dtype=jnp.uint32))
        chosen = jnp.argsort(lots)[: LANDMARKS + 1]
        distances = chords(x, x[chosen], self.axial)
        # The first landmark is the origin.
        products = (distances[:, :1] + distances[chosen[0], 1:] - distances[:, 1:]) / 2
        values, vectors = jnp.linalg.eigh(products[chosen[1:]])
        is_kept = values > LANDMARKS * jnp.finfo(x.dtype).eps * values[-1]  # landmarks may coincide
        basis = jnp.where(is_kept, vectors / jnp.sqrt(jnp.where(is_kept, values, 1)), 0)
        points = self.cells.mean(jnp.matmul(products, basis, precision="highest"))
        remainder = self.cells.mean(distances[:, 0]) - dot(points, points)
        points -= scaled(self._weights(x.dtype), points).mean(axis=0)
        return _Products(points, dot(points, points) + remainder, remainder, key)


def blocks_of(cells: RowCells) -> np.ndarray:
    """Each cell's block. A cluster in several groups is a block; the clusters in one group alone make one together."""
    return np.where(np.bincount(cells.cluster)[cells.cluster] > 1, cells.cluster + 1, 0).astype(np.int32)


def energy_plan(cells: RowCells, axial: bool, n_resamples: int, settled_above: float | None = None) -> Plan:
    blocks = blocks_of(cells)
    # The matrix product gains from many resamples at once, which their labels alone would not allow for many rows.
    budget = budget_of(n_resamples, min(len(blocks), 2 * MOST_EXACT) * cells.n_groups, False, settled_above)
    return EnergyPlan(budget, cells, blocks if blocks.any() else None, axial)
