"""The results of a command as a JSON object, and as tables. Angles are in the data's unit."""

from typing import Any, NamedTuple

from ..analyses.anova_result import AnovaResult
from ..analyses.factorial_result import FactorialResult
from ..analyses.fold import FoldResult
from ..analyses.follow_up import MarginalMeans, SimpleEffects
from ..analyses.map_result import MapResult
from ..analyses.pairwise_result import PairwiseResult
from ..analyses.question_results import OneSampleResult, QuestionResult
from ..analyses.regression_result import RegressionResult
from ..analyses.reversal import ReversalResult
from ..analyses.spread import SpreadResult
from ..data.coordinates import to_dec_inc
from ..data.units import units_of
from ..estimates.cones import Cones
from ..io import Directions
from ..results.result import Columns, tidy
from ..results.tables import SMALLEST_PVALUE


class Findings(NamedTuple):
    directions: Directions
    test: AnovaResult | FactorialResult
    pairs: PairwiseResult | None = None
    means: MarginalMeans | None = None
    effects: SimpleEffects | None = None


def tables(found: Findings) -> dict[str, Columns]:
    groups = found.test.cones._columns() | {"group": _names(found.test.cones)}
    pairs = {"pairwise": _bounded(found.pairs._columns())} if found.pairs else {}
    return {"test": _bounded(found.test._columns()), "groups": groups, **_follow_up(found), **pairs}


def _follow_up(found: Findings) -> dict[str, Columns]:
    results = {"marginal_means": found.means, "simple_effects": found.effects}
    return {name: _bounded(result._columns()) for name, result in results.items() if result is not None}


def record(found: Findings) -> dict[str, Any]:
    test, pairs = found.test, found.pairs
    fields = _factorial(test) if isinstance(test, FactorialResult) else _one_way(test)
    fields |= {name: getattr(test, name) for name in ("sizes", "calibration", "n_resamples", "n_clusters")}
    fields |= {"labels": _names(test.cones), "method": str(test.method), "groups": _groups(test.cones)}
    if pairs is not None:
        columns = {"pair": list(pairs.pairs), "angle": pairs.units.span(pairs.angles), **_bounded(pairs._columns())}
        fields |= {"adjust": pairs.adjust, "pairwise": _rows(columns)}
    return fields | {name: _rows(columns) for name, columns in _follow_up(found).items()}


def reading_record(directions: Directions) -> dict[str, Any]:
    """The fields that every command gives, on what was read."""
    units = units_of(directions)
    skipped = [
        {"file": rows.file, "reason": rows.reason, "count": len(rows.lines), "lines": rows.lines}
        for rows in directions.skipped
    ]
    fields = {"kind": directions.kind, "unit": units.unit, "axial": units.axial or units.doubled}
    return fields | {"skipped": skipped, "reading": units.reading}


def question_tables(result: QuestionResult) -> dict[str, Columns]:
    found = {"groups" if isinstance(result, OneSampleResult) else "test": _bounded(result._columns())}
    if isinstance(result, FoldResult) and result.before and result.after:
        found |= {"before": result.before.cones._columns(), "after": result.after.cones._columns()}
    return found


def question_record(result: QuestionResult) -> dict[str, Any]:
    """A test of all groups together has its numbers at the top, and a test of each group has them in `groups`."""
    fields = {name: getattr(result, name) for name in ("labels", "sizes", "cluster_counts")}
    rows = {name: _rows(columns) for name, columns in question_tables(result).items()}
    if not isinstance(result, SpreadResult):
        return fields | rows.pop("test", [{}])[0] | rows
    whole = {name: rows["test"][0][name] for name in ("method", "statistic", "pvalue")} | {"df": result.df}
    own = [{name: row[name] for name in ("group", "n", "spread", "low", "high")} for row in rows["test"]]
    return fields | whole | {"groups": own}


def regression_tables(result: RegressionResult) -> dict[str, Columns]:
    names = list(result.slopes)
    slopes = tidy({"covariate": names, **result._slope_columns(names)}, rows=len(names))
    return {"test": _bounded(result._columns()), "slopes": slopes}


def regression_record(result: RegressionResult) -> dict[str, Any]:
    terms, slopes = map(_rows, regression_tables(result).values())
    return {"terms": terms, "slopes": slopes} | {
        name: getattr(result, name) for name in ("n", "n_clusters", "n_resamples")
    }


def map_tables(result: MapResult) -> dict[str, Columns]:
    if not result.regions:
        return {"places": result._columns()}
    regions = {name: [getattr(region, name) for region in result.regions] for name in ("size", "mass", "pvalue")}
    peaks = [region.peak if isinstance(region.peak, tuple) else (region.peak,) for region in result.regions]
    about: Columns = {"region": list(range(len(peaks))), "peak": [":".join(map(str, peak)) for peak in peaks]}
    return {"places": result._columns(), "regions": about | regions}


def map_record(result: MapResult) -> dict[str, Any]:
    names = "labels", "sizes", "n_clusters", "term", "df", "adjust", "calibration", "n_resamples"
    fields = {name: getattr(result, name) for name in names} | {"method": str(result.method), "regions": []}
    return fields | {name: _rows(columns) for name, columns in map_tables(result).items()}


def _one_way(test: AnovaResult) -> dict[str, Any]:
    names = ["statistic", "df", "pvalue", "effect_size", "location", "n_degenerate", "pvalue_stderr"]
    fields = {name: getattr(test, name) for name in names} | {"pvalue": max(float(test.pvalue), SMALLEST_PVALUE)}
    if isinstance(test, ReversalResult):
        fields |= {"angle": test.units.span(test.angle), "critical_angle": test.units.span(test.critical_angle)}
        fields |= {"classification": test.classification, "flipped": test.flipped}
    return fields


def _factorial(test: FactorialResult) -> dict[str, Any]:
    return {"terms": _rows(_bounded(test._columns())), "factors": dict(zip(test.factors, test.levels, strict=True))}


def _groups(cones: Cones) -> list[dict[str, Any]]:
    coordinates = cones.units.coordinates(cones.directions)
    on_circle = len(coordinates) == 1
    columns = {
        "label": _names(cones),
        "size": cones.sizes,
        "direction": cones.directions,
        "mean": next(iter(coordinates.values())) if on_circle else zip(*to_dec_inc(cones.directions), strict=True),
        "mean_text": map(cones.units.direction_text, cones.directions),
        "concentration": cones.concentrations,
        "cone95": cones.units.span(cones.angles),
        "resultant_length": cones.resultant_lengths,
        "fisher_k": cones.fisher_k,
        "alpha95": cones.units.span(cones.alpha95),
    }
    return _rows(columns | coordinates)


def _names(cones: Cones) -> list[object]:
    """A cell's levels are joined as the reader joins them."""
    return [":".join(label) if isinstance(label, tuple) else label for label in cones.labels]


def _bounded(columns: dict[str, list[Any]]) -> Columns:
    """A p-value that underflows is given as its upper bound, not as 0."""
    names = {"pvalue", "unadjusted"}.intersection(columns)
    return columns | {name: [max(pvalue, SMALLEST_PVALUE) for pvalue in columns[name]] for name in names}


def _rows(columns: dict[str, Any]) -> list[dict[str, Any]]:
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
