"""From checked data to a p-value, and the result that holds it."""

import numpy as np

from ..arguments import whole_number
from ..backend.pytree import Shapes
from ..calibration.patterns import Patterns
from ..calibration.resampled import Resampled
from ..calibration.resampler import monte_carlo_error
from ..data.grouped import Data
from ..diagnostics.doubts import warn_of
from ..estimates.cones import cones_of
from ..estimates.description import Description
from ..estimates.dispersion import between_share
from ..methods.method import Method
from ..methods.plan import Outcome
from ..methods.reference import upper_tail
from ..methods.user_method import UserMethod
from ..warning import warn
from .anova_result import AnovaResult
from .evaluation import evaluate

MOST_DEGENERATE = 0.01
"""The share of the resamples that may be left out without a warning."""
FAR_TAIL, FEW_ROWS = 0.005, 6
"""Rotation takes a group's own angles for its distribution. With this few rows they are often all too small, and a
p-value of 0.002 or less comes up in as many as 1 % of null data sets."""


def parts_of(test: Method) -> tuple[Method, str]:
    """The statistic's method, and the calibration."""
    return (test._inner, test.calibration) if isinstance(test, Resampled) else (test, "asymptotic")


def conclude(data: Data, described: Description, test: Method, seed: int) -> AnovaResult:
    """Run a test on checked data, and warn of whatever in its outcome may spoil the p-value."""
    method, calibration = parts_of(test)
    seed, df = whole_number(seed, "seed", 0), method.degrees_of_freedom(data.sizes, data.dim)
    outcome, resampled, _ = evaluate(method if calibration == "asymptotic" else test, data, seed)
    if calibration not in ("asymptotic", "flip") and method._searches:
        # Among its resamples, the data's own line search was cut short.
        outcome = evaluate(method, data).outcome._replace(pvalue=outcome.pvalue)
    _check_outcome(data, outcome, method)
    if doubt := test._doubt(Shapes(data.dim, data.sizes, np.float64)):
        warn(doubt)
    pvalue = np.asarray(upper_tail(outcome.statistic, df) if outcome.pvalue is None else outcome.pvalue)
    resampled = np.empty((len(pvalue), 0)) if resampled is None else resampled
    n_resamples, degenerate = resampled.shape[1], np.isnan(resampled).sum(axis=1)
    stderr = np.zeros_like(pvalue)
    if isinstance(test, Resampled) and n_resamples:
        _check_degenerate(data, calibration, degenerate, n_resamples)
        patterns = test._patterns(data.sizes, data.dim)
        at_floor = _check_floor(data, calibration, pvalue, patterns) if patterns else np.False_
        if calibration == "rotation" and min(data.sizes) <= FEW_ROWS:
            _check_far_tail(data, method, (pvalue < FAR_TAIL) & ~at_floor)
        if not patterns:
            stderr = monte_carlo_error(pvalue, n_resamples - degenerate)
    return AnovaResult(
        statistic=data.tested(outcome.statistic),
        pvalue=data.tested(pvalue),
        df=df[0] if len(df) == 1 else df or None,
        location=data.shaped(outcome.location),
        labels=data.labels,
        sizes=data.sizes,
        method=method,
        calibration=calibration,
        cones=cones_of(data, described, 0.95),
        n_omitted=data.n_omitted,
        n_resamples=n_resamples,
        n_degenerate=data.shaped(degenerate),
        pvalue_stderr=data.tested(stderr),
        null_distribution=data.tested(resampled) if n_resamples else None,
        effect_size=data.tested(between_share(data, described)),
        units=data.units,
    )


def _check_degenerate(data: Data, calibration: str, degenerate: np.ndarray, n_resamples: int) -> None:
    warn_of(
        data,
        degenerate > MOST_DEGENERATE * n_resamples,
        f"{degenerate.max()} of {n_resamples} resamples were degenerate and left out: a group is too small for the "
        f"{calibration}. Consider 'pseudo-fvml' with calibration='flip'.",
    )


def _check_floor(data: Data, calibration: str, pvalue: np.ndarray, patterns: Patterns) -> np.ndarray:
    """Returns which p-values are at the floor."""
    at_floor = pvalue <= patterns.floor * (1 + 1e-9)
    warn_of(
        data,
        at_floor,
        f"The p-value is at its floor: {sum(data.sizes)} rows have only {1 / patterns.floor:,.0f} distinct patterns "
        f"for calibration={calibration!r}, so p cannot fall below {patterns.floor:.3g} however far apart the groups "
        "are. Only more rows can show more.",
    )
    return at_floor


def _check_far_tail(data: Data, method: Method, too_small: np.ndarray) -> None:
    fix = "calibration='flip'" if method._has_central_sequence else "method='pseudo-fvml' with calibration='flip'"
    warn_of(
        data,
        too_small,
        f"With a group of {min(data.sizes)} rows, rotation's p-values below {FAR_TAIL} can be several times too small. "
        f"Use {fix}.",
    )


def _check_outcome(data: Data, outcome: Outcome, method: Method) -> None:
    data.refuse(
        np.isnan(outcome.location).any(axis=1),
        lambda where: (
            f"The groups cancel exactly{where}, so they have no common direction to test about. "
            "If they are of opposite polarity, flip one (-x) or use js.reversal_test."
        ),
    )
    cause = (
        "Its function gave NaN, or a p-value outside [0, 1]. For a statistic, give df or returns='statistic'."
        if isinstance(method, UserMethod)
        else "A group lies along one great circle or axis, or every resample did. Use 'pseudo-fvml'."
    )
    data.refuse(np.isnan(outcome.statistic), lambda where: f"The statistic of {method} is undefined{where}. {cause}")
    if outcome.no_crossing is not None:
        warn_of(
            data,
            np.asarray(outcome.no_crossing),
            "{group} gave the rank test's line search no crossing within 90° of the common direction{others}: the "
            "group lies far off, or the scores do not suit it, and the p-value may be wrong. Use method='pseudo-fvml'.",
        )
