"""The test of a common mean direction, for one data set or a batch."""

from collections.abc import Sequence
from typing import Any, Literal

from numpy.typing import ArrayLike

from ..calibration.resampled import calibrated
from ..data.grouped import Compare, Data, OnFailure, gather
from ..diagnostics.axial_doubts import check_axes
from ..diagnostics.doubts import check_assumptions, check_directions
from ..diagnostics.rounding import allowing_for_ties
from ..estimates.axes import for_axes
from ..estimates.description import Description, describe
from ..hints import Calibration, DirectionsLike, Labels, MethodName, NanPolicy
from ..methods.method import Method
from ..results.result import keeps_warnings
from .anova_result import AnovaResult
from .clustered import analyse_clustered, columns_of, design_of
from .conclusion import conclude, parts_of
from .design_checks import check_compare, design_test


@keeps_warnings
def anova(
    x: DirectionsLike,
    groups: Labels | None = None,
    method: Method | MethodName = "pseudo-fvml",
    *,
    clusters: Labels | None = None,
    compare: Compare | None = None,
    weights: ArrayLike | Literal["clusters"] | None = None,
    axial: bool = False,
    order: Labels | None = None,
    calibration: Calibration | None = None,
    n_resamples: int = 9999,
    seed: int = 0,
    counts: ArrayLike | None = None,
    normalize: bool = False,
    nan_policy: NanPolicy = "raise",
    on_failure: OnFailure = "raise",
) -> AnovaResult:
    """Test whether groups of unit vectors share one mean direction. Computed in float64.

    Args:
        x: (n, k) unit vectors, or (..., n, k) for a batch of data sets that share `groups`. Without `groups`, a list or
            mapping of one array a group, or what `read_directions` returns.
        groups: n labels of any kind.
        method: a method, or its name.
        clusters: n labels of the sites or subjects, where rows are not independent. A label means the same cluster in
            every group, so a subject in two groups makes a pair. By default, those that `read_directions` read.
        compare: for subjects that are in several groups, "turns" asks whether they turn alike from one to another,
            wherever each lies, and "means" whether the groups' mean directions differ. By default, turns where the
            design allows them, with a warning if means may be meant.
        weights: n positive precision or survey weights, of any scale; unlike `counts`, they leave n as it is. With
            "clusters", each cluster counts once whatever its size. By default, those that `read_directions` read.
        axial: take x and -x as one observation.
        order: the groups' labels in the order for the result; by default, sorted.
        calibration: "asymptotic", "flip", "rotation", "bootstrap", "permutation" or "simulation". By default the
            method's large-sample distribution, simulation for Watson's V, and flips with clusters or weights.
        n_resamples: how many resamples a calibration takes.
        seed: makes them reproducible.
        counts: how often each row was observed, for binned data.
        normalize: scale rows to unit length, where otherwise they must have it to two decimals.
        nan_policy: "omit" leaves out rows with a NaN or a missing label, where "raise" refuses them.
        on_failure: "nan" gives NaN for a data set that has no statistic, and counts it in `n_failed`.

    Returns:
        The statistic and p-value, with each group's mean direction and cone. `print` it for a report.

    Do two sets of bearings differ? At the 5 % level they do:

    >>> import jaxsphere as js
    >>> x = js.from_angles([10, 20, 25, 30, 35, 45, 50, 65, 30, 40, 50, 55, 60, 65, 80, 85], period=360)
    >>> round(js.anova(x, ["a"] * 8 + ["b"] * 8).pvalue, 3)
    0.025

    Six animals face anywhere, and each turns clockwise when treated. No other pattern of signs is as extreme:

    >>> x = js.from_angles([0, 70, 130, 170, 250, 300, 20, 85, 155, 200, 260, 322], period=360)
    >>> js.anova(x, ["before"] * 6 + ["treated"] * 6, clusters=[1, 2, 3, 4, 5, 6] * 2).pvalue
    0.03125
    """
    options: dict[str, Any] = {"weights": weights, "compare": compare, "on_failure": on_failure}
    data = gather(x, groups, normalize, nan_policy, counts, order=order, columns=columns_of(x, clusters), **options)
    if compare == "turns":
        check_compare(design_of(data), [(0,)])
    test = (design_test if data.is_design else calibrated)(method, calibration, n_resamples)
    return analyse(*for_axes(data, test, axial), seed)


def analyse(data: Data, test: Method, seed: int) -> AnovaResult:
    """Describe checked data, warn of whatever breaks the test's assumptions, and run it."""
    described, test = describe(data), allowing_for_ties(data, test)
    if data.is_design:
        return analyse_clustered(data, described, test, seed)
    check_groups(data, described, test)
    return conclude(data, described, test, seed)


def check_groups(
    data: Data, described: Description, test: Method, comparisons: Sequence[Sequence[int]] | None = None
) -> None:
    """Warn of whatever may spoil a test of independent rows, or on one for each of `comparisons` of groups."""
    if data.axial:
        check_axes(data, described, *parts_of(test), comparisons)
    else:
        check_directions(data, described)
        check_assumptions(data, described, *parts_of(test), comparisons)
