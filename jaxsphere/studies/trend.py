"""Regression as a method of a power study."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np
from jax import Array

from ..analyses.covariates import Variable, formula_of
from ..analyses.regression_runs import fit_plan, problem_of, terms_plan
from ..backend.random import Stream, group_keys
from ..calibration.resampled import COST_OF_FLIPPING
from ..calibration.resampler import Resampling
from ..kernels.vectors import Numbers
from ..methods.method import COST_OF_ROWS, switch
from ..methods.plan import Outcome, Plan, Setting
from ..models.covariate_fit import FitPlan
from ..models.covariate_wald import FlippedCovariates
from ..questions.in_studies import OfRows, numbers_a_group
from ..questions.uniformity import DoubledPlan

_COST_OF_FITTING = 10 * COST_OF_ROWS


class Trend(OfRows):
    """For `power`, `study` and `sample_size`: the test of `regression`, for a covariate with one value in each group.

    Args:
        values: such as the groups' doses. By default they are evenly spaced.
        n_resamples: flips in each replication.
        axial: the rows are axes.

    Four doses, each unit of which turns the heading by 3°. The trend is found more often than any difference is:

    >>> import jaxsphere as js
    >>> doses = np.array([0, 2, 5, 10])
    >>> poles = js.from_angles(3 * doses, 360)
    >>> js.power(js.FvML(5), [10] * 4, poles, [js.Trend(doses), "pseudo-fvml"], 2000).power.round(1).tolist()
    [0.7, 0.5]
    """

    _static = ("values", "n_resamples")
    _function = "regression"
    _is_resampled = True
    values: Sequence[float] | np.ndarray | None = None
    n_resamples: int = 199
    axial: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        switch(self, "axial")
        if self.values is not None:
            self._set("values", numbers_a_group(self.values, "values"))
            if np.ptp(self.values) == 0:
                raise ValueError("values are all equal, so there can be no trend. Give each group's own.")

    @property
    def _is_axial(self) -> bool:  # type: ignore[override]
        return self.axial

    @property
    def cost(self) -> float:
        return _COST_OF_FITTING + COST_OF_FLIPPING * self.n_resamples

    def _plan(self, setting: Setting) -> Plan:
        sizes, dim, n = setting.sizes, setting.dim, sum(setting.sizes)
        values = self._by_row("values", sizes) if self.values else np.repeat(np.arange(len(sizes), dtype=float), sizes)
        formula = formula_of([Variable("values", None, values.mean(keepdims=True))], ())
        problem = problem_of(formula, [values[:, None]], np.full(n, 1 / n), None, self.axial and dim > 2, False)
        fit, key = fit_plan(problem, n, n), group_keys(0, 1)[0]
        test = terms_plan(problem, fit.regressors, np.arange(1), dim, self.n_resamples, key, setting.settled_above)
        plan = _TrendPlan(test.budget, fit, test)
        return DoubledPlan(plan) if self.axial and dim == 2 else plan


class _TrendPlan(Resampling):
    fit: FitPlan
    test: FlippedCovariates  # of one term

    def start(self, x: Any, stream: Stream) -> tuple[Outcome, Any]:
        # Every replication flips by one matrix of signs, after a pattern of its own that comes from its stream.
        test = dataclasses.replace(self.test, key=stream.keys[0])
        outcome, state = test.start(self.fit.evaluate(x).state.fit, stream)
        return outcome._replace(statistic=outcome.statistic[0]), state

    def statistics(self, state: Any, numbers: Array) -> Array:
        return self.test.statistics(state, numbers)[0]

    def threshold(self, observed: Numbers) -> Numbers:
        return self.test.threshold(observed)
