"""The fold test of Tauxe and Watson (1994): the unfolding at which directions of either polarity cluster most."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ..backend.random import RESAMPLES, Stream, threefry
from ..calibration.resampler import Resampling, budget_of
from ..kernels.folds import largest_eigenvalue, peak, untilted
from ..kernels.vectors import outer
from ..methods.plan import Outcome, Plan

PERCENTS = np.linspace(-50, 200, 101)
"""The unfoldings that are tried. A parabola finds the peak between them."""


class _Sites(NamedTuple):
    scatters: Array  # (sites, percents × 9): each one's mean of xx'
    key: Array


class UnfoldingPlan(Resampling):
    """The statistic is the best unfolding, and `location` the curve of τ₁. Resamples draw sites with replacement."""

    _static = ("n_sites",)
    n_sites: int
    site: Any  # (n,): each row's
    dip_direction: Any  # (n,), in radians
    dip: Any

    def start(self, x: Any, stream: Stream) -> tuple[Outcome, _Sites]:
        rows = untilted(x[:, None], self.dip_direction[:, None], self.dip[:, None] * PERCENTS / 100)
        sums = jax.ops.segment_sum(outer(rows, rows).reshape(len(x), -1), self.site, self.n_sites)
        scatters = sums / jnp.bincount(self.site, length=self.n_sites)[:, None]
        curve = _curve(scatters.mean(axis=0))
        return Outcome(peak(jnp.asarray(PERCENTS), curve), curve), _Sites(scatters, stream.branch(RESAMPLES)[0])

    def statistics(self, state: _Sites, numbers: Array) -> Array:
        def counts(number: Array) -> Array:
            words, _ = threefry(state.key, number, jnp.arange(self.n_sites, dtype=jnp.uint32))
            return jnp.bincount((words % self.n_sites).astype(jnp.int32), length=self.n_sites)

        sums = jnp.matmul(jax.vmap(counts)(numbers).astype(state.scatters.dtype), state.scatters, precision="highest")
        return jax.vmap(lambda total: peak(jnp.asarray(PERCENTS), _curve(total)))(sums)


def unfolding_plan(site: np.ndarray, dip_direction: np.ndarray, dip: np.ndarray, n_resamples: int) -> Plan:
    """The bedding is in degrees."""
    n_sites = int(site.max()) + 1
    budget = budget_of(n_resamples, n_sites + 9 * len(PERCENTS), False, None)
    return UnfoldingPlan(budget, n_sites, site.astype(np.int32), np.radians(dip_direction), np.radians(dip))


def _curve(scatters: Array) -> Array:
    return largest_eigenvalue(scatters.reshape(len(PERCENTS), 3, 3))
