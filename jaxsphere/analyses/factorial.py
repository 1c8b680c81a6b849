"""Main effects and interactions of several factors."""

from collections.abc import Iterable, Mapping
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ..data.grouped import Compare, OnFailure
from ..diagnostics.curvature import check_curvature
from ..diagnostics.rounding import allowing_for_ties
from ..diagnostics.weights import check_strata, sideways
from ..estimates.axes import for_axes
from ..estimates.cones import cones_of
from ..estimates.description import describe
from ..hints import Calibration, DirectionsLike, Labels, MethodName, NanPolicy
from ..methods.method import Method
from ..results.result import keeps_warnings
from .clustered import design_of
from .design_checks import (
    check_clusters,
    check_compare,
    check_defined,
    design_test,
    doubt_clusters,
    doubt_rows,
    unwrapped,
)
from .design_runs import run_term
from .factorial_result import FactorialResult
from .factors import TermName, gather_cells
from .follow_up import Cells


@keeps_warnings
def factorial(
    x: DirectionsLike,
    factors: Mapping[str, Labels] | None = None,
    clusters: Labels | None = None,
    terms: Iterable[TermName] | None = None,
    method: Method | MethodName = "pseudo-fvml",
    *,
    compare: Compare | None = None,
    weights: ArrayLike | Literal["clusters"] | None = None,
    axial: bool = False,
    order: Mapping[str, Labels] | None = None,
    calibration: Calibration | None = None,
    n_resamples: int = 9999,
    seed: int = 0,
    counts: ArrayLike | None = None,
    normalize: bool = False,
    nan_policy: NanPolicy = "raise",
    on_failure: OnFailure = "raise",
) -> FactorialResult:
    """Test the main effects and interactions of crossed factors. Cells may differ in size and spread.

    Every cell has its own direction and counts equally (Type III). On the circle, no interaction means that the
    factors' angles add, even past a whole turn. Beyond it, they add in the tangent space at the cells' mean direction.

    Args:
        x: (n, k) unit vectors, (..., n, k) for a batch, or what `read_directions` returns.
        factors: n labels by each factor's name, as a mapping or a data frame. By default, those that were read.
        clusters: n labels of the sites or subjects. A factor may vary between them or within them.
        terms: which to test, such as ["age", "age:treatment"]; by default, all. No test depends on this choice.
        method: "pseudo-fvml", "rank", or another method with a central sequence.
        order: the levels of any factor in the order for the result; by default, sorted.
        calibration: "flip", the default, or "asymptotic".

    The other arguments are those of `anova`.

    Returns:
        A statistic and a p-value for each term, and the cells' directions. `print` it for the ANOVA table.

    Light turns these bearings by 40° at either age, so only its main effect is significant:

    >>> import jaxsphere as js
    >>> bearings = [3, 352, 11, 347, 6, 38, 51, 29, 44, 35, 355, 9, 344, 4, 14, 47, 31, 40, 53, 33]
    >>> factors = {"age": ["young"] * 10 + ["old"] * 10, "light": (["off"] * 5 + ["on"] * 5) * 2}
    >>> result = js.factorial(js.from_angles(bearings, 360), factors)
    >>> result.terms, (result.pvalues < 0.05).tolist()
    (('age', 'light', 'age:light'), [False, True, False])
    """
    options = {"weights": weights, "compare": compare, "on_failure": on_failure}
    data, found = gather_cells(x, factors, clusters, order, counts, normalize, nan_policy, **options)
    data, test = for_axes(data, design_test(method, calibration, n_resamples), axial)
    design, parts, described = design_of(data, found.shape), unwrapped(allowing_for_ties(data, test)), describe(data)
    named = {term: repr(found.name(term)) for term in found.terms(terms)}
    if compare == "turns":
        check_compare(design, list(named))
    for term, name in named.items():
        check_clusters(design, term, name, data.labels, data.dim)

    rows = np.concatenate(data.samples, axis=1)
    verdicts = [run_term(rows, design, term, data.labels, parts, seed) for term in named]
    for (term, name), verdict in zip(named.items(), verdicts, strict=True):
        check_defined(data, verdict, name)
        doubt_clusters(design, term, name, parts)
        check_curvature(data, described, found.shape, term, name, verdict.pvalue)
    doubt_rows(data, described, design, list(named), parts)
    if between := [verdict.pvalue for term, verdict in zip(named, verdicts, strict=True) if not design.is_within(term)]:
        check_strata(data, sideways, np.max(between, axis=0))

    def by_term(field: str) -> np.ndarray:
        return np.asarray(data.tested(np.stack([getattr(verdict, field) for verdict in verdicts], axis=1)))

    return FactorialResult(
        terms=tuple(map(found.name, named)),
        statistics=by_term("statistic"),
        df=np.array([verdict.df for verdict in verdicts]),
        pvalues=by_term("pvalue"),
        pvalue_stderr=by_term("stderr"),
        factors=found.names,
        levels=found.levels,
        sizes=data.sizes,
        cones=cones_of(data, described, 0.95),
        method=parts.method,
        calibration=parts.calibration,
        n_resamples=tuple(verdict.n_resamples for verdict in verdicts),
        n_omitted=data.n_omitted,
        n_clusters=None if data.clusters is None else int(design.counts.any(axis=1).sum()),
        within=tuple(map(design.is_within, named)),
        n_compared=tuple(len(design.clusters_for(term)) for term in named),
        units=data.units,
        _cells_tested=Cells(data, found, parts, seed),
    )
