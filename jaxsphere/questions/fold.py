"""The fold test of Tauxe and Watson (1994): the unfolding at which directions of either polarity cluster most."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ..backend.random import RESAMPLES, Stream, threefry
from ..calibration.resampler import Resampling, budget_of
from ..kernels.folds import largest_eigenvalue, peak, untilted
from ..kernels.vectors import outer, scaled
from ..methods.plan import Outcome
from .cells import RowCells
from .uniformity import worth

PERCENTS = np.linspace(-50, 200, 101)
"""The unfoldings that are tried. A parabola finds the peak between them."""
_LEAST_DF = 10
"""Resamples that lack a small limb already widen the percentiles, so fewer degrees of freedom would do it twice."""


class _Sites(NamedTuple):
    scatters: Array  # (sites, percents × 9): each one's mean of xx', times its weight
    key: Array


class UnfoldingPlan(Resampling):
    """The statistic is the best unfolding, and `location` the curve of τ₁. Resamples draw sites with replacement."""

    _static = ("n_sites",)
    n_sites: int
    site: Any  # (n,): each row's
    shares: Any  # (n,): each row's part in the mean over sites; those of an average site add up to one
    dip_direction: Any  # (n,), in radians
    dip: Any

    def start(self, x: Any, stream: Stream) -> tuple[Outcome, _Sites]:
        percents = PERCENTS.astype(x.dtype)
        rows = untilted(x[:, None], self.dip_direction[:, None], self.dip[:, None] * percents / 100)
        products = scaled(self.shares, outer(rows, rows).reshape(len(x), -1))
        scatters = jax.ops.segment_sum(products, self.site, self.n_sites)
        curve = _curve(scatters.mean(axis=0))
        return Outcome(_best(curve), curve), _Sites(scatters, stream.branch(RESAMPLES)[0])

    def statistics(self, state: _Sites, numbers: Array) -> Array:
        def counts(number: Array) -> Array:
            words, _ = threefry(state.key, number, jnp.arange(self.n_sites, dtype=jnp.uint32))
            return jnp.bincount((words % self.n_sites).astype(jnp.int32), length=self.n_sites)

        sums = jnp.matmul(jax.vmap(counts)(numbers).astype(state.scatters.dtype), state.scatters, precision="highest")
        return jax.vmap(lambda total: _best(_curve(total)))(sums)


def unfolding_plan(sites: RowCells, dip_direction: np.ndarray, dip: np.ndarray, n_resamples: int) -> UnfoldingPlan:
    """The sites are the cells of one group. The bedding is in degrees."""
    n_sites, shares = sites.n_clusters, sites.share * (1 if sites.weights is None else sites.weights[sites.of_row])
    budget = budget_of(n_resamples, n_sites + 9 * len(PERCENTS), False, None)
    return UnfoldingPlan(
        budget, n_sites, sites.cluster[sites.of_row], shares, np.radians(dip_direction), np.radians(dip)
    )


def telling_sites(sites: RowCells, dip_direction: np.ndarray, dip: np.ndarray) -> float:
    """How many sites the unfolding rests on: one counts by the square of its tilt's distance from the mean tilt.

    Two limbs of one size count in full. Beside a large limb, a small one counts for little more than its own sites.
    """
    weights, azimuth = np.ones(sites.n_clusters) if sites.weights is None else sites.weights, np.radians(dip_direction)
    of_rows = dip * np.stack([np.cos(azimuth), np.sin(azimuth)])
    tilts = np.stack([np.bincount(sites.of_row, sites.share * part) for part in of_rows], axis=1)
    levers = np.sqrt(weights)[:, None] * (tilts - np.average(tilts, axis=0, weights=weights))
    return float(worth(levers) if levers.any() else sites.worth[0])


def expansion(n_sites: float, n_telling: float) -> tuple[float, float]:
    """For Hesterberg's expanded percentiles: the degrees of freedom of t, and a factor on the variance."""
    spare = max(n_sites - 2, 1)
    return min(spare, max(n_telling, _LEAST_DF)), n_sites / spare


def _best(curve: Array) -> Array:
    return peak(jnp.asarray(PERCENTS.astype(curve.dtype)), curve)


def _curve(scatters: Array) -> Array:
    return largest_eigenvalue(scatters.reshape(len(PERCENTS), 3, 3))
