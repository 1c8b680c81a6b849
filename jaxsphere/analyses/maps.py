"""One design tested at many places, such as electrodes, voxels or grid points."""

import math
from collections.abc import Mapping
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..arguments import one_of, probability
from ..backend.devices import require_memory
from ..data.grouped import Compare, Data, gather
from ..data.places import place_label, place_name
from ..estimates.axes import for_axes
from ..estimates.place_effects import place_effects
from ..hints import FalseDiscoveryRate, Floats, HoldsDirections, Labels, MethodName, NanPolicy
from ..methods.method import Method
from ..methods.reference import critical_value
from ..models import wald
from ..models.design import Design
from ..models.map_plans import log_arrangements
from ..models.terms import Term
from ..results.result import keeps_warnings
from ..warning import warn
from .clustered import design_of
from .design_checks import check_clusters, check_compare, design_test, doubt_clusters, unwrapped
from .design_statistics import stand_in
from .factors import TermName, gather_cells
from .map_input import MapInput, map_input
from .map_result import MapResult
from .map_scan import MapTest, Scan, scan
from .pairwise import adjusted
from .regions import Region, connected, edges_of, largest_masses

_FEWEST_ARRANGEMENTS, _AMPLE_ARRANGEMENTS = 40, 1000
"""With fewer, permutations of two equal groups give no p-value below 0.05; and from where they are advised."""
_BYTES_KEPT = 32
"""For each resampled statistic that passes the threshold of regions, with its copies."""


@keeps_warnings
def anova_map(
    x: ArrayLike | HoldsDirections,
    groups: Labels | Mapping[str, Labels] | None = None,
    clusters: Labels | None = None,
    adjust: Literal["max", "cluster", FalseDiscoveryRate] = "max",
    method: Method | MethodName = "pseudo-fvml",
    *,
    term: TermName | None = None,
    calibration: Literal["flip", "permutation", "bootstrap"] | None = None,
    adjacency: Any = None,
    threshold: float | None = None,
    places: str | Labels | Mapping[str, Labels] | None = None,
    names: Labels | Mapping[str, Labels] | None = None,
    compare: Compare | None = None,
    weights: ArrayLike | Literal["clusters"] | None = None,
    axial: bool = False,
    order: Labels | Mapping[str, Labels] | None = None,
    n_resamples: int = 9999,
    seed: int = 0,
    normalize: bool = False,
    nan_policy: NanPolicy = "raise",
    progress: bool | None = None,
) -> MapResult:
    """Test the same design at every place, with the same resamples everywhere, and adjust for the number of places.

    A place that cannot be tested is marked, with a warning. It has NaN for its results, and counts for no other.

    Args:
        x: (..., n, k) unit vectors: the same n rows at every place. A NaN or a zero vector is a missing row. With
            `places`, a long table: (rows, k) unit vectors, or what `read_directions` returns.
        groups: one label a row; or factors, as for `factorial`. By default, those that were read.
        clusters: one label a row, for the subjects or sites, as for `anova`.
        adjust: "max" bounds the chance of any false rejection, by the largest statistic of each resample. "cluster"
            does so for regions of neighbouring places. "fdr" (or "bh") bounds the expected share of false rejections.
        method: "pseudo-fvml", "rank", or another method with a central sequence.
        term: which term to map, if there are several factors.
        calibration: "flip", the default, for errors that are not skewed. "permutation" is exact if the groups have one
            distribution, skewed or not. "bootstrap" needs neither, and is cautious.
        adjacency: for regions, a matrix, sparse or not, that marks the neighbours among all places in C order, or among
            those along one axis. By default, places are neighbours if they follow each other along an axis.
        threshold: for regions, roughly the unadjusted p-value that a place must reach to be in one; by default 0.05.
        places: for a long table, the name of the column of places that was read, or a list of such names; or one label
            a row, or a mapping from titles to such labels.
        names: of the places, in the order of `x` and of `adjacency`; for several axes, a mapping from their titles.
        order: the groups' labels, or a mapping of some factors' levels. It sets the sign of the differences.
        nan_policy: "omit" tests each place on the rows that it has. With "raise", a place that lacks some is marked,
            and a row that is missing everywhere or has no label is refused.
        progress: show a bar; by default, on a terminal after two seconds.

    The other arguments are those of `anova`.

    Returns:
        Each place's statistic, effect size and p-values, adjusted and not, and any regions.

    Of three places, only the last has its second group turned, by 60°:

    >>> import numpy as np, jaxsphere as js
    >>> angles = 20 * np.sin(np.arange(48) * 2.0).reshape(3, 16)
    >>> angles[2, 8:] += 60
    >>> (js.anova_map(js.from_angles(angles, 360), ["a"] * 8 + ["b"] * 8).pvalues < 0.05).tolist()
    [False, False, True]
    """
    one_of(adjust, "adjust", ("max", "cluster", *get_args(FalseDiscoveryRate)))
    one_of(calibration, "calibration", ("flip", "permutation", "bootstrap", None))
    if places is not None and not (weights is None or isinstance(weights, str)):
        raise ValueError("A long table takes only weights='clusters'. For others, give x as an array (..., n, k).")
    given = map_input(x, groups, clusters, places, names, normalize, nan_policy)
    shape, dim, edges = given.places.shape, given.places.x.shape[2], _edges(given, adjust, adjacency, threshold)
    data, levels, chosen, name = _labelled(given, term, order, nan_policy, weights=weights, compare=compare)
    data, test = for_axes(data._replace(units=given.units), design_test(method, None, n_resamples), axial)
    design, parts = design_of(data, levels), unwrapped(test)
    if parts.calibration != "flip":
        raise ValueError(f"A map needs resamples, and {test} takes none. Give the method by itself.")
    check_clusters(design, chosen, name or "the groups", data.labels, dim)
    if compare == "turns":
        check_compare(design, [chosen])
    if calibration == "permutation":
        _check_permutations(design, chosen)
    bar = None if edges is None else _bar(design, chosen, dim, threshold, math.prod(shape) * parts.n_resamples)
    wanted = MapTest(design, chosen, parts, calibration or "flip", seed, bar)
    found = scan(given.places, data, wanted, nan_policy == "omit", progress)
    doubt_clusters(design, chosen, name or "the groups", parts)
    reasons = _reasons(given, data, found, nan_policy)
    _warn_of_marks(reasons, given)
    tested = reasons == ""
    _warn_of_skew(found, wanted, int(tested.sum()))

    def mapped(values: Floats) -> Floats:
        return np.where(tested, values, np.nan).reshape(shape)

    pvalues, regions = np.ones(len(tested)), None
    if edges is not None:
        regions = _regions(found, edges, wanted, given)
        for region in regions:
            pvalues.reshape(shape)[region.index] = region.pvalue
    elif adjust == "max":
        pvalues[tested] = _by_maximum(found.statistics[tested], found.maxima)
    else:
        pvalues[tested] = adjusted(found.pvalues[tested], "benjamini-hochberg")
    differences, shares = place_effects(given.places, np.concatenate(data.rows), design, chosen, data.axial)
    return MapResult(
        statistics=found.statistics.reshape(shape),
        pvalues=mapped(pvalues),
        unadjusted=mapped(found.pvalues),
        reasons=reasons.reshape(shape),
        diffuse=(found.diffuse & tested).reshape(shape),
        df=design.degrees_of_freedom(chosen, dim),
        adjust=adjust if adjust in ("max", "cluster") else "fdr",
        term=name,
        labels=data.labels,
        sizes=data.sizes,
        n_clusters=None if given.clusters is None else int(design.counts.any(axis=1).sum()),
        n_omitted=data.n_omitted + given.n_omitted,
        n_resamples=len(found.maxima),
        method=parts.method,
        calibration=wanted.calibration,
        within=design.is_within(chosen),
        differences=mapped(data.units.degrees(differences)),
        effect_sizes=mapped(shares) if len(levels) == 1 else None,
        names=given.names,
        regions=regions,
        threshold=bar,
        units=data.units,
    )


def _labelled(
    given: MapInput, term: TermName | None, order: Any, nan_policy: NanPolicy, **options: Any
) -> tuple[Data, tuple[int, ...], Term, str | None]:
    """The rows' numbers sorted into cells, the factors' numbers of levels, and the term with its name."""
    places, groups, clusters = given[:3]
    rows = np.where(places.usable.any(axis=0, keepdims=True).T, stand_in(places.x.shape[1]), np.nan)
    if not (isinstance(groups, Mapping) or hasattr(groups, "columns")):
        if term is not None:
            raise ValueError(f"term={term!r} needs factors: give groups as a mapping from their names to labels.")
        data = gather(rows, groups, False, nan_policy, order=order, columns={"clusters": clusters}, **options)
        return data, (len(data.labels),), (0,), None
    data, factors = gather_cells(rows, groups, clusters, order, nan_policy=nan_policy, **options)
    terms = factors.terms(None if term is None else [term])
    if len(terms) > 1:
        raise ValueError(f"A map shows one term. Choose it with term=, from {[factors.name(t) for t in terms]}.")
    return data, factors.shape, terms[0], factors.name(terms[0])


def _edges(given: MapInput, adjust: str, adjacency: Any, threshold: float | None) -> NDArray[np.intp] | None:
    """The neighbours, if regions are wanted."""
    if adjust != "cluster":
        if adjacency is not None or threshold is not None:
            raise ValueError("adjacency and threshold define regions. Add adjust='cluster', or leave them out.")
        return None
    if given.unordered:
        raise ValueError(
            f"The places in {given.unordered[0]!r} are names, so nothing says which are neighbours. List them with "
            "names=, in the order of the rows of adjacency=, or without that in their order along a line."
        )
    return edges_of(adjacency, given.places.shape)


def _can_permute(design: Design, term: Term) -> bool:
    level = np.unravel_index(design.cells, design.levels)[term[0]]
    is_nested = len(np.unique(design.clusters * design.levels[term[0]] + level)) == len(np.unique(design.clusters))
    return len(term) == 1 and design.weights is None and (is_nested or design.is_within(term))


def _check_permutations(design: Design, term: Term) -> None:
    if len(term) > 1:
        raise ValueError(
            "An interaction cannot be tested by permutation, since moving rows would also undo the main effects. Use "
            "calibration='flip', or for skewed data calibration='bootstrap'."
        )
    if not _can_permute(design, term):
        raise ValueError(
            "Permutation cannot move rows that differ in weight, nor compare the means of groups that share clusters. "
            "Use calibration='flip', or for skewed data calibration='bootstrap'."
        )
    if log_arrangements(design, term) < math.log(_FEWEST_ARRANGEMENTS):
        raise ValueError(
            "These rows have too few permutations for a p-value below 0.05; clusters change places only with others "
            "of their size. Use calibration='flip', or for skewed data calibration='bootstrap'."
        )


def _bar(design: Design, term: Term, dim: int, threshold: float | None, n_statistics: int) -> float:
    """The statistic whose p-value is about `threshold`, by an F approximation. Any bar keeps the level."""
    threshold = probability(0.05 if threshold is None else threshold, "threshold")
    require_memory(_BYTES_KEPT * threshold * n_statistics, "The regions", "Lower n_resamples or threshold.")
    df, n_clusters = design.degrees_of_freedom(term, dim), len(design.clusters_for(term))
    freedom = max(n_clusters - df // (dim - 1) - (not design.is_within(term)), 1)
    return float(df * critical_value(threshold, (df, freedom * (dim - 1))) * n_clusters / freedom)


def _regions(found: Scan, edges: NDArray[np.intp], wanted: MapTest, given: MapInput) -> tuple[Region, ...]:
    """The heaviest first."""
    from scipy import sparse

    statistics, shape = found.statistics, given.places.shape
    assert wanted.threshold is not None
    passes = statistics > wanted.threshold
    if not passes.any():
        return ()
    region, masses = connected(sparse.csr_array(np.where(passes, statistics, 0)[:, None]), edges)
    pvalues, sizes = _by_maximum(masses, largest_masses(found.passing, edges)), np.bincount(region)
    places = np.flatnonzero(passes)[np.lexsort((-statistics[passes], region))]
    index, ends = np.unravel_index(places, shape), np.cumsum(sizes)

    def described(number: int) -> Region:
        own = slice(ends[number] - sizes[number], ends[number])
        peak, own_index = place_label(places[own.start], shape, given.names), tuple(axis[own] for axis in index)
        return Region(int(sizes[number]), float(masses[number]), float(pvalues[number]), peak, own_index)

    return tuple(map(described, np.argsort(-masses, kind="stable")))


def _reasons(given: MapInput, data: Data, found: Scan, nan_policy: NanPolicy) -> NDArray[np.str_]:
    """Why each place has no statistic; empty for those that have."""
    usable = given.places.usable[:, np.concatenate(data.rows)]
    lacking = "too few rows" if nan_policy == "omit" else "missing rows"
    conditions = [~usable.any(axis=1), ~found.was_run, np.isnan(found.statistics)]
    return np.select(conditions, ["no data", lacking, "no direction or no spread"], "")


def _warn_of_marks(reasons: NDArray[np.str_], given: MapInput) -> None:
    marked, shape = reasons != "", given.places.shape
    if not marked.any():
        return
    found = zip(*np.unique(reasons, return_index=True, return_counts=True), strict=True)
    kinds = "; ".join(f"{n} with {why}, first at {place_name(at, shape, given.names)}" for why, at, n in found if why)
    fix = ' To test places on the rows that they have, pass nan_policy="omit".' * ("missing rows" in reasons)
    if marked.all():
        raise ValueError(f"No place can be tested: {kinds}.{fix}")
    warn(
        f"{marked.sum()} of {marked.size} places cannot be tested, and are marked with NaN: {kinds}.{fix}",
        marked.reshape(shape),
    )


def _warn_of_skew(found: Scan, wanted: MapTest, n_places: int) -> None:
    if wanted.calibration == "bootstrap" or not found.skew.matters(n_places):
        return
    design, term = wanted.design, wanted.term
    # One skewed distribution cancels between groups of one size, and between the conditions of one subject.
    is_uneven = not design.is_within(term) and np.ptp(design.clusters_a_cell(term)) > 0
    may_permute = _can_permute(design, term) and is_uneven and not found.skew.has_unequal_spreads
    if wanted.calibration == "permutation" and may_permute:
        return
    what = "differences within clusters" if design.is_within(term) else "groups"
    how = "skewed" if may_permute or design.is_within(term) else "skewed, and may not share one distribution"
    fix = "Use calibration='bootstrap'."
    if may_permute and log_arrangements(design, term) > math.log(_AMPLE_ARRANGEMENTS):
        fix = "Use calibration='permutation', which is exact if the groups have the same spread and shape."
    warn(
        f"Taken over all places, the {what} are {how}. With calibration={wanted.calibration!r}, that makes the "
        f"smallest p-values too small, so that places can be significant by chance far more often than 5 %. {fix}"
    )


def _by_maximum(statistics: Floats, maxima: Floats) -> Floats:
    """The share of resamples, the data among them, whose largest statistic anywhere reaches each of these."""
    below = np.searchsorted(np.sort(maxima), wald.threshold(statistics))
    return (1 + len(maxima) - below) / (1 + len(maxima))
