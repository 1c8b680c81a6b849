"""The test of a common mean direction, for one data set or a batch."""

from typing import Any

from ..methods.method import Method
from ..methods.resampled import calibrated
from .anova_result import AnovaResult
from .conclusion import conclude, parts_of
from .data import Data, gather
from .description import describe
from .doubts import check_assumptions, check_directions


def anova(
    x: Any,
    groups: Any = None,
    method: Method | str = "pseudo-fvml",
    *,
    calibration: str | None = None,
    n_resamples: int = 9999,
    seed: int = 0,
    counts: Any = None,
    normalize: bool = False,
    nan_policy: str = "raise",
) -> AnovaResult:
    """Test whether groups of unit vectors share one mean direction. Computed in float64.

    Args:
        x: (n, k) unit vectors, or (..., n, k) for a batch of data sets that share `groups`. Without `groups`, a list or
            mapping of one array a group, or what `read_directions` returns.
        groups: n labels of any kind; results follow their sorted order.
        method: a method, or its name.
        calibration: "asymptotic", "rotation", "bootstrap", "permutation" or "simulation". By default the method's
            limit law, or simulation for Watson's V.
        n_resamples: how many resamples a calibration takes.
        seed: makes them reproducible.
        counts: how often each row was observed, for binned data.
        normalize: scale rows to unit length, where otherwise they must have it to two decimals.
        nan_policy: "omit" leaves out rows with a NaN or a missing label, where "raise" refuses them.

    >>> import jaxsphere as js
    >>> x = js.from_angles([10, 20, 25, 30, 35, 45, 50, 65, 30, 40, 50, 55, 60, 65, 80, 85], period=360)
    >>> round(js.anova(x, ["a"] * 8 + ["b"] * 8).pvalue, 3)
    0.025
    """
    test = calibrated(method, calibration, n_resamples)
    return analyse(gather(x, groups, normalize, nan_policy, counts), test, seed)


def analyse(data: Data, test: Method, seed: int) -> AnovaResult:
    """Describe, doubt and test checked data."""
    described = describe(data)
    check_directions(data, described)
    check_assumptions(data, described, *parts_of(test))
    return conclude(data, described, test, seed)
