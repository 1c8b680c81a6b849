"""The fold test as a method of a power study."""

from collections.abc import Sequence
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax.scipy import special

from ..analyses.fold import check_bedding, check_sites
from ..backend.random import Stream
from ..kernels.tails import f_tail
from ..methods.method import COST_OF_ROWS
from ..methods.plan import Outcome, Plan, Setting
from ..questions.cells import cells_of
from ..questions.fold import PERCENTS, UnfoldingPlan, expansion, telling_sites, unfolding_plan
from ..questions.in_studies import OfRows, numbers_a_group


class Fold(OfRows):
    """For `power`, `study` and `sample_size`: it rejects where the bounds of `fold_test` exclude 0 % unfolding.

    Each group is a limb, with one bedding. The poles are the limbs' directions in geographic coordinates.

    Args:
        dip_direction, dip: in degrees, for all groups or for each.
        n_resamples: bootstrap samples in each replication.

    Sites that were magnetised before their beds were tilted by 8° to east and west:

    >>> import jaxsphere as js
    >>> poles = js.untilt(js.from_dec_inc([0, 0], [60, 60]), [90, 270], 8, percent=-100)
    >>> js.power(js.FvML(20), [10, 10], poles, js.Fold([90, 270], 8), 256).power.round(1).tolist()
    [0.6]
    """

    _static = ("dip_direction", "dip", "n_resamples")
    _function = "fold_test"
    _is_axial = _is_resampled = True
    dip_direction: float | Sequence[float] | np.ndarray
    dip: float | Sequence[float] | np.ndarray
    n_resamples: int = 199

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("dip_direction", "dip"):
            self._set(name, numbers_a_group(getattr(self, name), name))
        check_bedding(np.asarray(self.dip_direction), np.asarray(self.dip))

    @property
    def cost(self) -> float:
        return COST_OF_ROWS * (len(PERCENTS) + self.n_resamples)

    def _plan(self, setting: Setting) -> Plan:
        if setting.dim != 3:
            raise ValueError(
                f"A fold test is for the sphere, and the poles have {setting.dim} coordinates. Give three."
            )
        dip_direction, dip = (self._by_row(name, setting.sizes) for name in ("dip_direction", "dip"))
        sites = cells_of([sum(setting.sizes)])
        check_sites(dip_direction, dip, sites.n_clusters)
        df, factor = expansion(sites.n_clusters, telling_sites(sites, dip_direction, dip))
        return _ExcludesZero(unfolding_plan(sites, dip_direction, dip, self.n_resamples), df, factor)


class _ExcludesZero(Plan):
    """The statistic is the size of the best unfolding. The p-value is the level of the bounds that just reach 0 %."""

    _static = ("df", "factor")
    plan: UnfoldingPlan
    df: float
    factor: float

    def evaluate(self, x: Any, stream: Stream | None = None) -> Outcome:
        assert stream is not None
        outcome, state = self.plan.start(x, stream)
        resampled = self.plan.statistics(state, 1 + jnp.arange(self.plan.budget.count, dtype=jnp.uint32))
        below = (resampled <= 0).mean(dtype=x.dtype)
        # The inverse of the expansion that `fold_test` gives its percentiles.
        score = special.ndtri(jnp.minimum(below, 1 - below))
        return Outcome(abs(outcome.statistic), None, f_tail(score**2 / self.factor, 1, self.df))
