"""`jaxsphere anova`."""

import argparse
import dataclasses
import warnings
from typing import Any

from ..inference.anova import AnovaResult, anova
from ..inference.coordinates import to_angles, to_dec_inc
from ..inference.data import gather
from ..inference.pairwise import PairwiseResult, pairwise
from ..inference.reversal import ReversalResult, polarities, reversal_test
from ..inference.tables import text
from ..io import Directions, read_directions
from ..methods.catalogue import as_method
from ..methods.method import Method
from ..methods.rank import Rank
from ..plot import circular, equal_area
from .expressions import parse
from .output import PICTURES, check_target, save_picture, to_json
from .parser import READER_OPTIONS


def run(options: argparse.Namespace, doubts: list[str]) -> None:
    check_target(options.plot, "--plot", PICTURES, options.files)
    method, directions = _method(options), _read(options)
    if directions.groups is None and not options.reversal:
        raise ValueError(
            "The rows have no groups. Name their column with --group, give one file a group, or pass --reversal."
        )
    settings = {name: getattr(options, name) for name in ("calibration", "n_resamples", "seed")}
    result = (reversal_test if options.reversal else anova)(directions, method=method, **settings)
    pairs = None
    if options.pairwise:
        with warnings.catch_warnings(record=True) as repeated:
            pairs = pairwise(directions, method=method, adjust=options.adjust, **settings)
        for warning in repeated:
            if str(warning.message) not in doubts:
                warnings.warn(warning.message, stacklevel=1)
    if options.json:
        print(to_json(_record(result, pairs, directions) | {"warnings": doubts}), end="")
    else:
        table = result.to_text(directions.period or 360)
        table = table.replace("mean dec, inc", "mean lon, lat") if directions.kind.startswith("lon") else table
        print(*map(text, directions.notes), "", table, *(["", pairs] if pairs else []), sep="\n")
    if options.plot:
        data = gather(directions, None, False, "raise", fewest=1)
        data = polarities(data) if options.reversal else data
        samples = {label: x[0] for label, x in zip(data.labels, data.samples, strict=True)}
        period = directions.period or 360
        save_picture(
            options.plot,
            lambda ax: equal_area(samples, ax=ax) if data.dim == 3 else circular(samples, ax=ax, period=period),
        )


def _method(options: argparse.Namespace) -> Method:
    method = as_method(parse(options.method or ("rank" if options.scores else "pseudo-fvml")))
    if options.scores is None:
        return method
    if not isinstance(method, Rank):
        raise ValueError(f"--scores belongs to the rank test, not to {method}. Use --method rank, or drop it.")
    return dataclasses.replace(method, scores=parse(options.scores))


def _read(options: argparse.Namespace) -> Directions:
    given = {name: getattr(options, name) for name in READER_OPTIONS if getattr(options, name) is not None}
    columns = None if options.columns is None else options.columns.split(",")
    return read_directions(options.files, options.group, where=options.where, columns=columns, **given)


def _record(result: AnovaResult, pairs: PairwiseResult | None, directions: Directions) -> dict[str, Any]:
    names = ["statistic", "df", "pvalue", "labels", "sizes", "location", "calibration"]
    names += ["n_resamples", "n_degenerate", "pvalue_stderr"]
    names += ["angle", "critical_angle", "classification", "flipped"] if isinstance(result, ReversalResult) else []
    cones = result.cones
    angles = (
        to_angles(cones.directions, directions.period)
        if directions.period
        else zip(*to_dec_inc(cones.directions), strict=True)
    )
    columns = {
        "label": cones.labels,
        "size": cones.sizes,
        "direction": cones.directions,
        "mean": angles,
        "concentration": cones.concentrations,
        "cone95": cones.angles,
        "fisher_k": cones.fisher_k,
        "alpha95": cones.alpha95,
    }
    record = {name: getattr(result, name) for name in names} | {"method": str(result.method), "groups": _rows(columns)}
    if pairs is not None:
        columns = {"pair": pairs.pairs, "angle": pairs.angles, "statistic": pairs.statistics}
        record |= {
            "adjust": pairs.adjust,
            "pairwise": _rows(columns | {"unadjusted": pairs.unadjusted, "pvalue": pairs.pvalues}),
        }
    skipped = [
        {"file": s.file, "reason": s.reason, "count": len(s.lines), "lines": s.lines} for s in directions.skipped
    ]
    return record | {"notes": directions.notes, "skipped": skipped}


def _rows(columns: dict[str, Any]) -> list[dict[str, Any]]:
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
