"""What each source gave, as one `Directions`."""

from typing import NamedTuple, cast

import numpy as np

from ..data.angles import TURNS
from ..data.units import Reading
from ..hints import Floats
from ..warning import warn
from .directions import Directions
from .labels import file_labels, merge_cases
from .layout import DirectionColumns
from .messages import plural
from .names import KINDS, PLANES
from .options import Options
from .records import check_shared_system, dependence
from .table import TextTable
from .vectors import is_wind

# Kinds whose vectors mean the same as those of another.
_SAME_SPACE = {"trend-plunge": "dec-inc", "lon-colat": "lon-lat", "dipdir-dip": "strike-dip"}


class SourceDirections(NamedTuple):
    """What one source gave. Each list of labels has one a row of `x`, or is empty."""

    table: TextTable
    layout: DirectionColumns
    x: Floats
    unit: str | None
    period: float | None
    factors: list[list[str]]
    sides: list[str]  # the groups that lay side by side
    clusters: list[str]
    weights: Floats | None
    absent: list[str]  # sentences on the values that a filter names and no row has
    covariates: list[Floats]
    bedding: Floats | None


def combine(parts: list[SourceDirections], options: Options) -> Directions:
    first, tables = parts[0], [part.table for part in parts]
    _check_alike(parts)
    check_shared_system([(part.table, part.layout) for part in parts], options)
    notes = [f"{table.file}: {note}" for table in tables for note in table.notes]
    warnings = [f"{table.file}: {warning}" for table in tables for warning in table.warnings]
    warnings += [sentence for sentence in first.absent if all(sentence in part.absent for part in parts)]

    def pooled(lists: list[list[str]]) -> list[str]:
        labels = [label for one in lists for label in one]
        labels, merged = (labels, None) if options.case == "keep" else merge_cases(labels)
        (notes if options.case else warnings).extend([merged] if merged else [])
        return labels

    names = [first.table.name(first.table.index(column)) for column in options.group]
    if len(set(names)) < len(names):
        raise ValueError(f"{first.table.file}: group (--group) names one column twice. Name each factor once.")
    factors = {name: pooled([part.factors[place] for part in parts]) for place, name in enumerate(names)}
    groups = list(map(":".join, zip(*factors.values(), strict=True))) if factors else _groups_by_source(parts, notes)
    clusters = pooled([part.clusters for part in parts])
    if clusters and groups and len(set(zip(clusters, groups, strict=True))) > len(set(clusters)):
        notes.append("A cluster that occurs in several groups is taken as one thing measured in each.")
    shared = next((f"{table.file}: {note}" for table in tables if (note := dependence(table, options))), None)
    skipped = tuple(rows for table in tables for rows in table.skipped)
    for message in filter(None, [" ".join(map(str, skipped)), *warnings]):
        warn(message)
    x, kind = np.concatenate([part.x for part in parts]), first.layout.kind
    total = f"Read {plural(len(x), 'direction')}" + (f" in {plural(len(set(groups)), 'group')}." if groups else ".")
    return Directions(
        x=x,
        groups=np.array(groups, dtype=np.str_) if groups else None,
        kind=kind,
        period=first.period,
        notes=(*notes, *warnings, *([shared] if shared and shared not in warnings else []), *map(str, skipped), total),
        skipped=skipped,
        unit=first.unit,
        clusters=np.array(clusters, dtype=np.str_) if clusters else None,
        factors={name: np.array(labels, dtype=np.str_) for name, labels in factors.items()},
        axial=kind in PLANES or (bool(options.axial) and kind != "axis"),
        weights=None if first.weights is None else np.concatenate([cast(Floats, part.weights) for part in parts]),
        covariates={
            first.table.name(first.table.index(column)): np.concatenate([part.covariates[place] for part in parts])
            for place, column in enumerate(options.covariates)
        },
        bedding=None if first.bedding is None else np.concatenate([cast(Floats, part.bedding) for part in parts]),
        _dependence=shared,
        _account=Reading("; ".join(dict.fromkeys(map(_columns_phrase, parts))), _left_out_phrase(tables)),
    )


def _columns_phrase(part: SourceDirections) -> str:
    """As in "'Dg' (declination) and 'Ig' (inclination), in degrees"."""
    table, kind = part.table, part.layout.kind
    roles = ("time of day",) if kind == "time" and _is_usual_turn(part) else KINDS[kind]
    by_role = zip(roles, zip(*part.layout.sets, strict=True), strict=True)
    columns = " and ".join(f"{table.names(indices, most=6)} ({role})" for role, indices in by_role)
    if kind == "components":
        return f"{columns}, as degrees {'from which the wind blows' if is_wind(table, part.layout) else 'pointed to'}"
    unit = f", in {part.unit}" if part.unit in TURNS else ""
    period = "" if _is_usual_turn(part) else f", with period {part.period:g}"
    return f"{columns}{unit}{period}{', as poles to planes' * (kind in PLANES)}"


def _is_usual_turn(part: SourceDirections) -> bool:
    """Whether a turn is what the unit says: 360 degrees, or 24 hours."""
    return part.period is None or part.period * (1 + (part.layout.kind == "axis")) == TURNS.get(part.unit or "")


def _left_out_phrase(tables: list[TextTable]) -> str:
    skipped = sum(len(rows.lines) for table in tables for rows in table.skipped)
    filtered = sum(table.n_filtered for table in tables)
    by_filter = f"{f', {filtered:,} of them' * bool(skipped)} by the filter" if filtered else ""
    return f"{plural(skipped + filtered, 'row')} left out{by_filter}"


def _groups_by_source(parts: list[SourceDirections], notes: list[str]) -> list[str]:
    if len(parts) == 1:
        return parts[0].sides
    notes.append("The groups are named for the files.")
    names = file_labels([part.table.file for part in parts])
    return [
        label
        for part, name in zip(parts, names, strict=True)
        for label in [f"{name}: {side}" for side in part.sides] or [name] * len(part.x)
    ]


def _check_alike(parts: list[SourceDirections]) -> None:
    for part in parts:
        if _space(part) != _space(parts[0]):
            raise ValueError(
                f"{parts[0].table.file} holds {_space(parts[0])} but {part.table.file} holds {_space(part)}. "
                "Read them alike, with kind (--kind), unit (--unit) and columns (--columns)."
            )


def _space(part: SourceDirections) -> str:
    """What must agree for two sources' vectors to be comparable. A day is one turn in any unit."""
    kind = part.layout.kind
    if kind == "components":
        return "the components of a wind" if is_wind(part.table, part.layout) else "components"
    if part.period is not None and not (kind == "time" and _is_usual_turn(part)):
        return f"{kind} data with period {part.period:g}"
    return f"{_SAME_SPACE.get(kind, kind)} data"
