"""Main effects and interactions of several factors."""

from collections.abc import Iterable, Mapping

import numpy as np
from numpy.typing import ArrayLike

from ..estimates.axes import for_axes
from ..estimates.cones import cones_of
from ..estimates.description import describe
from ..hints import Calibration, DirectionsLike, Labels, MethodName, NanPolicy
from ..methods.method import Method
from .clustered import design_of
from .design_checks import check_clusters, check_defined, design_test, doubt_cells, doubt_clusters, unwrapped
from .design_runs import run_term
from .factorial_result import FactorialResult
from .factors import TermName, gather_cells
from .follow_up import Cells


def factorial(
    x: DirectionsLike,
    factors: Mapping[str, Labels] | None = None,
    clusters: Labels | None = None,
    terms: Iterable[TermName] | None = None,
    method: Method | MethodName = "pseudo-fvml",
    *,
    axial: bool = False,
    order: Mapping[str, Labels] | None = None,
    calibration: Calibration | None = None,
    n_resamples: int = 9999,
    seed: int = 0,
    counts: ArrayLike | None = None,
    normalize: bool = False,
    nan_policy: NanPolicy = "raise",
) -> FactorialResult:
    """Test the main effects and interactions of crossed factors. Cells may differ in size and spread.

    Every cell has its own direction and counts equally (Type III). On the circle, no interaction means that the
    factors' angles add. Beyond it, they add in the tangent space at the cells' mean direction.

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
    data, found = gather_cells(x, factors, clusters, order, counts, normalize, nan_policy)
    data, test = for_axes(data, design_test(method, calibration, n_resamples), axial)
    design, parts, described = design_of(data, found.shape), unwrapped(test), describe(data)
    named = {term: repr(found.name(term)) for term in found.terms(terms)}
    for term, name in named.items():
        check_clusters(design, term, name, data.labels, data.dim)

    rows = np.concatenate(data.samples, axis=1)
    verdicts = [run_term(rows, design, term, data.labels, parts, seed) for term in named]
    for (term, name), verdict in zip(named.items(), verdicts, strict=True):
        check_defined(data, verdict, name)
        doubt_clusters(design, term, name, parts)
    within = tuple(design.is_within(term) for term in named)
    if not all(within):
        doubt_cells(data, described)

    def by_term(field: str) -> np.ndarray:
        return np.asarray(data.shaped(np.stack([getattr(verdict, field) for verdict in verdicts], axis=1)))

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
        within=within,
        n_compared=tuple(len(design.clusters_for(term)) for term in named),
        units=data.units,
        _cells_tested=Cells(data, found, parts, seed),
    )
