"""What each source gave, as one `Directions`."""

from typing import NamedTuple

import numpy as np

from ..hints import Floats
from ..warning import warn
from .directions import Directions
from .labels import file_labels, merge_cases
from .layout import DirectionColumns
from .messages import plural
from .names import PLANES
from .options import Options
from .records import check_shared_system, dependence
from .table import TextTable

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
    sides: list[str]  # the groups that stood side by side
    clusters: list[str]
    absent: list[str]  # sentences on the values that a filter names and no row has


def combine(parts: list[SourceDirections], options: Options) -> Directions:
    first, tables = parts[0], [part.table for part in parts]
    _check_alike(parts)
    check_shared_system([(part.table, part.layout) for part in parts], options)
    notes = [f"{table.file}: {note}" for table in tables for note in table.notes]
    doubts = [f"{table.file}: {doubt}" for table in tables for doubt in table.doubts]
    doubts += [sentence for sentence in first.absent if all(sentence in part.absent for part in parts)]

    def pooled(lists: list[list[str]]) -> list[str]:
        labels = [label for one in lists for label in one]
        labels, merged = (labels, None) if options.case == "keep" else merge_cases(labels)
        (notes if options.case else doubts).extend([merged] if merged else [])
        return labels

    names = [first.table.name(first.table.index(column)) for column in options.group]
    if len(set(names)) < len(names):
        raise ValueError(f"{first.table.file}: group (--group) names one column twice. Name each factor once.")
    factors = {name: pooled([part.factors[place] for part in parts]) for place, name in enumerate(names)}
    groups = list(map(":".join, zip(*factors.values(), strict=True))) if factors else _groups_by_source(parts, notes)
    clusters = pooled([part.clusters for part in parts])
    if clusters and groups and len(set(zip(clusters, groups, strict=True))) > len(set(clusters)):
        notes.append("A cluster that stands in several groups is taken as one thing measured in each.")
    shared = next((f"{table.file}: {note}" for table in tables if (note := dependence(table, options))), None)
    skipped = tuple(rows for table in tables for rows in table.skipped)
    for message in filter(None, [" ".join(map(str, skipped)), *doubts]):
        warn(message)
    x, kind = np.concatenate([part.x for part in parts]), first.layout.kind
    total = f"Read {plural(len(x), 'direction')}" + (f" in {plural(len(set(groups)), 'group')}." if groups else ".")
    return Directions(
        x=x,
        groups=np.array(groups, dtype=np.str_) if groups else None,
        kind=kind,
        period=first.period,
        notes=(*notes, *doubts, *([shared] if shared else []), *map(str, skipped), total),
        skipped=skipped,
        unit=first.unit,
        clusters=np.array(clusters, dtype=np.str_) if clusters else None,
        factors={name: np.array(labels, dtype=np.str_) for name, labels in factors.items()},
        axial=kind in PLANES or (bool(options.axial) and kind != "axis"),
        _dependence=shared,
    )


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
    if part.period is not None and kind != "time":
        return f"{kind} data with period {part.period:g}"
    return f"{_SAME_SPACE.get(kind, kind)} data"
