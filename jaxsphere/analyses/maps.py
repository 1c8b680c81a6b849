"""One design tested at many places, such as electrodes, voxels or grid points."""

from collections.abc import Mapping
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..arguments import one_of
from ..data.grouped import Data, gather
from ..data.places import Places, place_name, places_of
from ..estimates.axes import for_axes
from ..hints import FalseDiscoveryRate, Floats, Labels, MethodName, NanPolicy
from ..methods.method import Method
from ..models import wald
from ..models.terms import Term
from ..warning import warn
from .clustered import design_of
from .design_checks import check_clusters, design_test, doubt_clusters, unwrapped
from .design_statistics import stand_in
from .factors import TermName, gather_cells
from .map_result import MapResult
from .map_scan import Scan, scan
from .pairwise import adjusted


def anova_map(
    x: ArrayLike,
    groups: Labels | Mapping[str, Labels],
    clusters: Labels | None = None,
    adjust: Literal["max", FalseDiscoveryRate] = "max",
    method: Method | MethodName = "pseudo-fvml",
    *,
    term: TermName | None = None,
    axial: bool = False,
    n_resamples: int = 9999,
    seed: int = 0,
    normalize: bool = False,
    nan_policy: NanPolicy = "raise",
    progress: bool | None = None,
) -> MapResult:
    """Test the same design at every place, with the same flips everywhere, and adjust for the number of places.

    A place that cannot be tested is marked, with a warning. It has NaN for its results, and counts for no other.

    Args:
        x: (..., n, k) unit vectors: the same n rows at every place. A NaN or a zero vector is a missing row.
        groups: n labels; or factors, as for `factorial`.
        clusters: n labels of the subjects or sites, as for `anova`.
        adjust: "max" bounds the chance of any false rejection, by the largest statistic of each flip. "fdr" (or "bh")
            bounds their expected share, by Benjamini and Hochberg's rule.
        method: "pseudo-fvml", "rank", or another method with a central sequence.
        term: which term to map, if there are several factors.
        nan_policy: "omit" tests each place on the rows that it has. With "raise", a place that lacks some is marked,
            and a row that is missing everywhere or has no label is refused.
        progress: show a bar; by default, on a terminal after two seconds.

    The other arguments are those of `anova`.

    Returns:
        Each place's statistic and its p-values, adjusted and not.

    Of three places, only the last has its second group turned, by 60°:

    >>> import numpy as np, jaxsphere as js
    >>> angles = 20 * np.sin(np.arange(48) * 2.0).reshape(3, 16)
    >>> angles[2, 8:] += 60
    >>> (js.anova_map(js.from_angles(angles, 360), ["a"] * 8 + ["b"] * 8).pvalues < 0.05).tolist()
    [False, False, True]
    """
    one_of(adjust, "adjust", ("max", *get_args(FalseDiscoveryRate)))
    places = places_of(x, normalize)
    data, levels, chosen, name = _labelled(places, groups, clusters, term, nan_policy)
    data, test = for_axes(data, design_test(method, None, n_resamples), axial)
    design, parts, dim = design_of(data, levels), unwrapped(test), places.x.shape[2]
    if parts.calibration != "flip":
        raise ValueError(f"A map is calibrated by flips, and {test} is not. Give the method by itself.")
    check_clusters(design, chosen, name or "the groups", data.labels, dim)
    found = scan(places, data, design, chosen, parts, seed, nan_policy == "omit", progress)
    doubt_clusters(design, chosen, name or "the groups", parts)
    reasons = _reasons(places, data, found, nan_policy)
    _warn_of_marks(reasons, places.shape)

    tested = reasons == ""
    unadjusted, pvalues = np.full((2, len(tested)), np.nan)
    unadjusted[tested] = found.pvalues[tested]
    if adjust == "max":
        pvalues[tested] = _by_maximum(found.statistics[tested], found.maxima)
    else:
        pvalues[tested] = adjusted(unadjusted[tested], "benjamini-hochberg")
    return MapResult(
        statistics=found.statistics.reshape(places.shape),
        pvalues=pvalues.reshape(places.shape),
        unadjusted=unadjusted.reshape(places.shape),
        reasons=reasons.reshape(places.shape),
        diffuse=(found.diffuse & tested).reshape(places.shape),
        df=found.df,
        adjust="max" if adjust == "max" else "fdr",
        term=name,
        labels=data.labels,
        sizes=data.sizes,
        n_clusters=None if clusters is None else int(design.counts.any(axis=1).sum()),
        n_omitted=data.n_omitted,
        n_resamples=len(found.maxima),
        method=parts.method,
    )


def _labelled(
    places: Places,
    groups: Labels | Mapping[str, Labels],
    clusters: Labels | None,
    term: TermName | None,
    nan_policy: NanPolicy,
) -> tuple[Data, tuple[int, ...], Term, str | None]:
    """The rows' numbers sorted into cells, the factors' numbers of levels, and the term with its name."""
    rows = np.where(places.usable.any(axis=0, keepdims=True).T, stand_in(places.x.shape[1]), np.nan)
    if not (isinstance(groups, Mapping) or hasattr(groups, "columns")):
        if term is not None:
            raise ValueError(f"term={term!r} needs factors: give groups as a mapping from their names to labels.")
        data = gather(rows, groups, False, nan_policy, columns={"clusters": clusters})
        return data, (len(data.labels),), (0,), None
    data, factors = gather_cells(rows, groups, clusters, nan_policy=nan_policy)  # type: ignore[arg-type]
    terms = factors.terms(None if term is None else [term])
    if len(terms) > 1:
        raise ValueError(f"A map shows one term. Choose it with term=, from {[factors.name(t) for t in terms]}.")
    return data, factors.shape, terms[0], factors.name(terms[0])


def _reasons(places: Places, data: Data, found: Scan, nan_policy: NanPolicy) -> NDArray[np.str_]:
    """Why each place has no statistic; empty for those that have."""
    usable = places.usable[:, np.concatenate(data.rows)]
    lacking = "too few rows" if nan_policy == "omit" else "missing rows"
    conditions = [~usable.any(axis=1), ~found.was_run, np.isnan(found.statistics)]
    return np.select(conditions, ["no data", lacking, "no direction or no spread"], "")


def _warn_of_marks(reasons: NDArray[np.str_], shape: tuple[int, ...]) -> None:
    marked = reasons != ""
    if not marked.any():
        return
    found = zip(*np.unique(reasons, return_index=True, return_counts=True), strict=True)
    kinds = "; ".join(f"{count} with {why}, first at {place_name(at, shape)}" for why, at, count in found if why)
    mend = ' To test places on the rows that they have, pass nan_policy="omit".' * ("missing rows" in reasons)
    if marked.all():
        raise ValueError(f"No place can be tested: {kinds}.{mend}")
    warn(
        f"{marked.sum()} of {marked.size} places cannot be tested, and are marked with NaN: {kinds}.{mend}",
        marked.reshape(shape),
    )


def _by_maximum(statistics: Floats, maxima: Floats) -> Floats:
    """The share of flips, the data among them, whose largest statistic anywhere reaches each place's."""
    below = np.searchsorted(np.sort(maxima), wald.threshold(statistics))
    return (1 + len(maxima) - below) / (1 + len(maxima))
