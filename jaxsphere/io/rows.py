"""The rows that hold no direction, or no label: each is set aside with its reason."""

import numpy as np

from .cells import is_error, is_missing, is_value, number
from .layout import DirectionColumns
from .messages import option, plural
from .names import fold, mentions, qualifier
from .notations import NO_DIRECTION
from .options import Options
from .table import TextTable


def drop_incomplete(table: TextTable, layout: DirectionColumns, options: Options) -> None:
    """Report the rows that lack a direction or a label, and remove those of which nothing can be used."""
    # With no header, a first row that has a typing error looks like a title.
    enough = all if table.header else any
    stray = [n for n, row in table.above.items() if enough(i < len(row) and is_value(row[i]) for i in layout.indices)]
    table.skip("numbers above the table", [] if layout.labels else stray)
    if layout.labels:
        _report_gaps(table, layout)
    else:
        for word in dict.fromkeys(filter(NO_DIRECTION.fullmatch, table.cells(layout.indices[0]))):
            table.keep([cell != word for cell in table.cells(layout.indices[0])], f"{word!r} for a direction")
        table.keep(list(map(all, zip(*_present(table, layout.sets[0]), strict=True))), "no direction")
    for place, column in enumerate(options.labelling):
        index, what = table.index(column), "group" if place < len(options.group) else "cluster"
        labelled = [bool(cell) and not is_error(cell) for cell in table.used(index)]
        table.keep(labelled, f"no {what} in {table.describe(index)}")
    for place, index in enumerate(map(table.index, options.measures)):
        what = "covariate" if place < len(options.covariates) else "bedding"
        table.keep(_present(table, (index,))[0], f"no {what} in {table.describe(index)}")


def is_blank(cell: str) -> bool:
    return not cell[:1].isdigit() and (is_missing(cell) or bool(NO_DIRECTION.fullmatch(cell)))


def _present(table: TextTable, indices: tuple[int, ...]) -> list[list[bool]]:
    """(columns, rows): whether each cell holds something."""
    return [[not is_blank(cell) for cell in table.used(i)] for i in indices]


def _report_gaps(table: TextTable, layout: DirectionColumns) -> None:
    for label, indices in zip(layout.labels, layout.sets, strict=True):
        cells = np.array(_present(table, indices), bool)
        # Below a shorter group's last row, nothing is missing.
        end = np.flatnonzero(cells.any(axis=0)).max(initial=-1) + 1
        if not cells.all(axis=0).any():
            table.warnings.append(f"The columns of group {label!r} hold no direction, so it is left out.")
        table.skip(f"no direction for {label!r}", [table.lines[i] for i in np.flatnonzero(~cells[:, :end].all(axis=0))])


def drop_calms(table: TextTable, layout: DirectionColumns) -> None:
    """A wind of speed 0 has no direction. Other angles beside a speed of 0 get a warning if they all read north."""
    if layout.kind != "angle" or layout.labels:
        return
    name = table.title(layout.indices[0])
    speeds = {i: rest for i in layout.spare if (rest := qualifier(table.title(i), "speed")) is not None}
    # Flat ground has no aspect, and a step of no length no heading.
    speeds = speeds or {i: "" for i in layout.spare if mentions(table.title(i), "slope|distance|step length|amplitude")}
    # Of several speeds, the direction's own is the one that is named like it.
    own = [i for i, rest in speeds.items() if fold(rest) == fold(qualifier(name, "angle") or "")]
    for index in (own or list(speeds))[:1]:
        still = [number(cell) == 0 or fold(cell).startswith("calm") for cell in table.cells(index)]
        angles = {number(cell) for cell, calm in zip(table.cells(layout.indices[0]), still, strict=True) if calm}
        fix = option("where", f"{table.name(index)}>0")
        is_wind = mentions(name, "wind|dd") and mentions(table.title(index), "speed")
        if angles and is_wind and (own or len(speeds) == 1 or angles <= {0, 360}):
            table.keep([not calm for calm in still], f"speed 0, a calm, which {fix} leaves out with no warning")
        elif angles and angles <= {0, 360}:
            table.warnings.append(
                f"Read {plural(sum(still), 'row')} with 0 in {table.describe(index)} as north. If they are calms, "
                f"stops or flat ground, which have no direction, pass {fix}."
            )
