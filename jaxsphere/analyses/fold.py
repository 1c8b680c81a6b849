"""The palaeomagnetic fold test: was the rock magnetised before it was folded?"""

from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ..calibration.resampled import calibrated
from ..data.columns import as_floats, check_alignment
from ..data.coordinates import sphere_vectors
from ..data.grouped import Data, source_of
from ..data.labels import places_in
from ..data.validation import vectors
from ..estimates.description import describe
from ..estimates.principal import mean_axis
from ..hints import DirectionsLike, Floats, Labels, NanPolicy
from ..kernels.folds import untilted
from ..methods.reference import critical_value, upper_tail
from ..questions.cells import cells_of
from ..questions.fold import PERCENTS, expansion, telling_sites, unfolding_plan
from ..results.result import Block, Columns, keeps_warnings
from ..results.tables import Table, pvalue_text
from ..warning import warn
from .anova_result import AnovaResult
from .asking import checked, given_weights, resample_count, run_plan
from .clustered import conclude_clustered
from .conclusion import conclude
from .design_checks import design_test
from .question_results import QuestionResult, shared_fields

Verdict = Literal["positive", "negative", "synfolding", "indeterminate", "inconsistent"]

_MEANINGS = {
    "positive": "the bounds include 100 % and exclude 0 %, as for a magnetisation older than the folding",
    "negative": "the bounds include 0 % and exclude 100 %, as for a magnetisation younger than the folding",
    "synfolding": "the bounds lie between 0 % and 100 %, as for a magnetisation acquired during folding",
    "indeterminate": "the bounds include both 0 % and 100 %",
    "inconsistent": "the bounds lie outside 0 % to 100 %, so check the bedding, and whether the fold plunges",
}
_FEWEST_SITES, _TRUSTED_SITES, _FEWEST_TELLING = 4, 10, 6
_KINDS = ("", "dec-inc", "trend-plunge", "xyz")
"""The reader's kinds whose third coordinate points down, and that have a polarity."""


@dataclass(frozen=True, eq=False, kw_only=True)
class FoldResult(QuestionResult):
    """Unfoldings are in per cent. The labels and sizes are those of the limbs."""

    unfolding: float
    """At which the directions cluster most."""
    low: float
    high: float
    """With `low`, its 95 % bootstrap bounds. They stop at the ends of the search, -50 and 200."""
    percents: Floats = field(repr=False)
    eigenvalues: Floats = field(repr=False)
    """τ₁ at each of `percents`: the largest eigenvalue of the mean of xx'."""
    resampled: Floats = field(repr=False)
    """The best unfolding of each bootstrap sample."""
    before: AnovaResult | None = field(repr=False)
    after: AnovaResult | None = field(repr=False)
    """Do the limbs share a mean direction, at 0 % and at 100 %? None if a limb has fewer than two sites."""

    @property
    def verdict(self) -> Verdict:
        """By whether the bounds include 0 % and 100 %."""
        if self.low <= 100 <= self.high:
            return "indeterminate" if self.low <= 0 else "positive"
        if self.low <= 0 <= self.high:
            return "negative"
        return "synfolding" if 0 < self.low < 100 else "inconsistent"

    def _blocks(self) -> list[Block]:
        lines = [
            f"Fold test: {self.verdict}",
            f"best unfolding = {self.unfolding:z.0f} %, 95% bounds {self.low:z.0f} to {self.high:z.0f} % "
            f"({len(self.resampled)} bootstrap samples of {'rows' if self.cluster_counts is None else 'clusters'})",
            _MEANINGS[self.verdict],
            *self._notes(),
        ]
        if self.before is None or self.after is None:
            return [lines, ["The limbs were not compared: one has fewer than two sites."]]
        tests, text = {"before": self.before, "after": self.after}, self.units.direction_text
        means = {f"mean {when}": list(map(text, test.cones.directions)) for when, test in tests.items()}
        rows = [(when, f"{test.statistic:.4f}", pvalue_text(float(test.pvalue))) for when, test in tests.items()]
        title = ["Do the limbs share a mean direction, before and after untilting? Pseudo-FvML test, by flips"]
        return [lines, self._table(means), title, Table(["untilting", "statistic", "p"], rows)]

    def _columns(self) -> Columns:
        columns = {name: getattr(self, name) for name in ("unfolding", "low", "high", "verdict")}
        columns |= {"n": sum(self.sizes), "n_resamples": len(self.resampled)}
        for when, test in (("before", self.before), ("after", self.after)):
            columns |= {f"{name}_{when}": getattr(test, name, np.nan) for name in ("statistic", "pvalue")}
        return {name: [value] for name, value in columns.items()}


def untilt(
    x: DirectionsLike, dip_direction: ArrayLike | None = None, dip: ArrayLike | None = None, percent: ArrayLike = 100
) -> Floats:
    """Correct directions for the tilt of their beds, by turning each about its bed's strike.

    Args:
        x: (..., 3) unit vectors in geographic coordinates, as from `from_dec_inc`; or what `read_directions` returns.
        dip_direction: degrees clockwise from north, for all rows or for each: the right-hand strike plus 90.
        dip: degrees below the horizontal, and over 90 for an overturned bed. By default both are those that
            `read_directions(..., bedding=True)` read.
        percent: how much of the tilt to undo, for all rows or for each. With -100 the rows are tilted instead.

    Returns:
        Unit vectors in the shape of x. A row with a missing value is NaN.

    >>> import jaxsphere as js
    >>> [round(float(angle)) for angle in js.to_dec_inc(js.untilt(js.from_dec_inc(90, 50), dip_direction=90, dip=30))]
    [90, 20]
    """
    source: Any = source_of(x)
    given = x if source is None else source.x
    rows = vectors([given], "x")[0].astype(np.float64)
    _check_kind(rows.shape[-1], getattr(source, "kind", ""), (*_KINDS, "strike-dip", "dipdir-dip"))
    dip_direction, dip = _bedding(x, dip_direction, dip, rows.shape[:-1])
    angle = np.radians(dip) * _for_rows(percent, "percent", rows.shape[:-1]) / 100
    return np.where(
        np.isnan(angle + dip_direction)[..., None], np.nan, untilted(rows, np.radians(dip_direction), angle)
    )


@keeps_warnings
def fold_test(
    x: DirectionsLike,
    dip_direction: ArrayLike | None = None,
    dip: ArrayLike | None = None,
    groups: Labels | None = None,
    *,
    clusters: Labels | None = None,
    weights: ArrayLike | Literal["clusters"] | None = None,
    order: Labels | None = None,
    n_resamples: int = 9999,
    seed: int = 0,
    counts: ArrayLike | None = None,
    normalize: bool = False,
    nan_policy: NanPolicy = "raise",
) -> FoldResult:
    """Find the unfolding at which directions cluster most (Tauxe and Watson 1994), and compare the fold's limbs.

    The rows may be of either polarity, or axes. The limbs are compared before and after untilting, as McFadden and
    Jones (1981) proposed, but by the pseudo-FvML test with flips, once all rows have one polarity.

    Args:
        x: (n, 3) unit vectors in geographic coordinates, or what `read_directions` returns.
        dip_direction, dip: as in `untilt`.
        groups: n labels of the limbs. By default the rows are split in two by their bedding.
        clusters: n labels of the sites, where the rows are specimens. Each site then counts once in the unfolding, and
            is resampled whole.

    The other arguments are those of `anova`.

    Returns:
        The best unfolding with its bounds and verdict, and the two comparisons. `plot.fold` draws it.

    Synthetic sites that agreed before their beds were tilted to east and west:

    >>> import jaxsphere as js
    >>> dip_direction, dip = [90, 270] * 6, 40
    >>> x = js.from_dec_inc([0, 5, 352, 8, 3, 355, 10, 358, 354, 2, 6, 350], [45, 50, 42, 48, 52, 40] * 2)
    >>> js.fold_test(js.untilt(x, dip_direction, dip, -100), dip_direction, dip, n_resamples=999).verdict
    'positive'
    """
    source: Any = source_of(x)
    shape = vectors(x if source is None else source.x, "x").shape
    if len(shape) > 2:
        raise ValueError(f"fold_test takes one data set, of shape (n, 3), not {shape}. Name the limbs with groups.")
    _check_kind(shape[-1], getattr(source, "kind", ""), _KINDS)
    dip_direction, dip = _bedding(x, dip_direction, dip, shape[:1])
    lacks_bedding = np.isnan(dip_direction + dip)
    if lacks_bedding.any() and nan_policy == "raise":
        raise ValueError(
            f'Row {lacks_bedding.argmax()} has no bedding. Fill it in, or pass nan_policy="omit" to leave it out.'
        )
    columns = {"bedding": np.where(lacks_bedding, np.nan, 0)}
    data = checked(x, groups, 1, clusters, weights, False, None, counts, normalize, nan_policy, columns)._replace(
        axial=False
    )
    data = _by_bedding(data, dip_direction, dip) if data.labels == ("all",) else data
    data = data if order is None else data.select(places_in(order, list(data.labels)))
    rows, n_resamples = np.concatenate(data.rows), resample_count(n_resamples)
    clustered, weighted = (own and [np.concatenate(own)] for own in (data.clusters, given_weights(data)))
    sites, dip_direction, dip = cells_of([len(rows)], clustered, weighted), dip_direction[rows], dip[rows]
    check_sites(dip_direction, dip, sites.n_clusters)
    geographic = np.concatenate(data.samples, axis=1)
    found = run_plan(unfolding_plan(sites, dip_direction, dip, n_resamples), geographic, data, seed, keep=True)
    unfolding, resampled = float(found.outcome.statistic[0]), np.asarray(found.resampled)[0]
    n_sites, n_telling = float(sites.worth[0]), telling_sites(sites, dip_direction, dip)
    _warn_of_few_sites(n_sites, n_telling, sites.weights is not None)
    low, high = _bounds(resampled, *expansion(n_sites, n_telling))
    if unfolding in PERCENTS[[0, -1]]:
        warn(
            f"The directions cluster most at {unfolding:g} % unfolding, where the search ends, so the data do not date "
            "the magnetisation. Check that dip directions are not strikes, and that the directions are geographic."
        )
    before, best, after = (untilt(geographic, dip_direction, dip, percent) for percent in (0, unfolding, 100))
    sign = _polarities(best)
    limbs = [_compare_limbs(data, sign * directions, n_resamples, seed) for directions in (before, after)]
    return FoldResult(
        **shared_fields(data),
        unfolding=unfolding,
        low=low,
        high=high,
        percents=PERCENTS.copy(),
        eigenvalues=found.outcome.location[0],
        resampled=resampled,
        before=limbs[0],
        after=limbs[1],
    )


def _check_kind(dim: int, kind: str, allowed: tuple[str, ...]) -> None:
    if dim != 3 or kind not in allowed:
        found = f"were read as {kind}" if kind else f"have {dim} coordinates"
        raise ValueError(
            f"Untilting needs declinations and inclinations, and these directions {found}. Make them with "
            "js.from_dec_inc, or name their two columns with columns (--columns)."
        )


def _bedding(x: object, dip_direction: Any, dip: Any, shape: tuple[int, ...]) -> tuple[Floats, Floats]:
    """Each row's, in degrees: as given, or else as read."""
    read = getattr(source_of(x), "bedding", None)
    if dip_direction is None and dip is None and read is not None:
        dip_direction, dip = read.T
    if dip_direction is None or dip is None:
        raise ValueError(
            "The bedding is missing. Give dip_direction and dip, or pass bedding=True to js.read_directions."
        )
    check_alignment({"x": x, "dip_direction": dip_direction, "dip": dip})
    dip_direction, dip = _for_rows(dip_direction, "dip_direction", shape), _for_rows(dip, "dip", shape)
    check_bedding(dip_direction, dip)
    return dip_direction, dip


def check_bedding(dip_direction: Floats, dip: Floats) -> None:
    for name, values, most in (("dip", dip, 180), ("dip_direction", dip_direction, 450)):
        for wrong in values[np.abs(values) > most][:1]:
            raise ValueError(
                f"{name} holds {wrong:g}, which is no {name.replace('_', ' ')} in degrees. Give the dip direction "
                "first and the dip second, and write a missing value as NaN."
            )


def _for_rows(values: Any, name: str, shape: tuple[int, ...]) -> Floats:
    try:
        numbers = as_floats(values)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be numbers: {error}.") from error
    if np.isinf(numbers).any():
        raise ValueError(f"{name} holds an infinite value. Correct it.")
    if numbers.size > 1 and numbers.shape != shape[len(shape) - numbers.ndim :]:
        raise ValueError(
            f"x has rows of shape {shape} and {name} has shape {numbers.shape}. Give one value, or one for each row."
        )
    return np.broadcast_to(numbers.squeeze() if numbers.size == 1 else numbers, shape)


def _poles(dip_direction: Floats, dip: Floats) -> Floats:
    return sphere_vectors(dip_direction + 180, 90 - dip)


def _by_bedding(data: Data, dip_direction: Floats, dip: Floats) -> Data:
    """Two limbs: the split of the beds' poles, along the line of their greatest variance, that leaves least within."""
    rows = data.rows[0]
    poles = _poles(dip_direction[rows], dip[rows])
    check_sites(dip_direction[rows], dip[rows], len(rows))
    # A site lies on one limb.
    site = np.arange(len(rows)) if data.clusters is None else np.unique(data.clusters[0], return_inverse=True)[1]
    centred = poles - poles.mean(axis=0)
    place = (np.bincount(site, centred @ mean_axis(centred[None])[0]) / np.bincount(site))[site]
    ordered, before = np.sort(place), np.arange(1, len(rows))
    is_first = place <= ordered[np.argmax(np.cumsum(ordered)[:-1] ** 2 / (before * before[::-1]))]
    if is_first.all():
        return data
    sides = {_name(poles[side].mean(axis=0)): side for side in (is_first, ~is_first)}
    sides = dict(sorted(sides.items())) if len(sides) == 2 else {"limb 1": is_first, "limb 2": ~is_first}
    samples = [data.samples[0][:, side] for side in sides.values()]
    return data._replace(samples=samples, labels=tuple(sides), rows=tuple(rows[side] for side in sides.values()))


def _name(pole: Floats) -> str:
    dip, toward = np.degrees([np.arctan2(np.hypot(*pole[:2]), pole[2]), np.arctan2(-pole[1], -pole[0])])
    return f"dips {dip:.0f} to {round(toward) % 360:03}"


def check_sites(dip_direction: Floats, dip: Floats, n_sites: int) -> None:
    if np.ptp(_poles(dip_direction, dip), axis=0).max() < 1e-9:
        raise ValueError(
            "All beds have the same attitude, so untilting turns all directions alike and cannot date them. A fold "
            "test needs sites with different bedding."
        )
    if n_sites < _FEWEST_SITES:
        raise ValueError(f"A fold test needs at least {_FEWEST_SITES} sites, and there are {n_sites}.")


def _warn_of_few_sites(n_sites: float, n_telling: float, is_weighted: bool) -> None:
    if n_sites < _TRUSTED_SITES:
        warn(
            f"With only {n_sites:.2g} sites{' in effect, given the weights,' * is_weighted} the bootstrap's bounds are "
            "rough, and may be too narrow. Rely on them only where they clear 0 % or 100 % by a wide margin."
        )
    elif n_telling < _FEWEST_TELLING:
        warn(
            "The unfolding rests on a few sites whose bedding differs from that of the rest. Some bootstrap samples "
            "lack them, so the bounds may be far too wide. Add sites with such bedding, to make six or more."
        )


def _bounds(resampled: Floats, df: float, factor: float) -> tuple[float, float]:
    """Percentiles, moved outwards as far as Student's t lies beyond the normal."""
    tail = upper_tail(np.asarray(critical_value(0.05, (1, df)) * factor), (1,)) / 2
    low, high = np.quantile(resampled, [tail, 1 - tail])
    return float(low), float(high)


def _polarities(x: Floats) -> Floats:
    """The sign, (1, n, 1), that turns each row to the side of the principal axis where most of them lie."""
    sign = np.where(x @ mean_axis(x)[..., None] < 0, -1.0, 1.0)
    return sign if sign.sum() >= 0 else -sign


def _compare_limbs(data: Data, x: Floats, n_resamples: int, seed: int) -> AnovaResult | None:
    if len(data.labels) < 2 or cells_of(data.sizes, data.clusters).counts.min() < 2:
        return None
    samples = np.split(x, np.cumsum(data.sizes)[:-1], axis=1)
    data = data._replace(samples=samples, units=replace(data.units, axial=False))
    if not data.is_design:
        return conclude(data, describe(data), calibrated("pseudo-fvml", "flip", n_resamples), seed)
    return conclude_clustered(data, describe(data), design_test("pseudo-fvml", None, n_resamples), seed)
