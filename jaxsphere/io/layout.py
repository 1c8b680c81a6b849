"""Which columns hold the directions, and of what kind they are."""

import math
from dataclasses import dataclass, field

from ..data.times import clock
from .candidates import choose, columns_option, could_be_angle, fits, heading_above
from .cells import is_value, number
from .grid import PREVIEW
from .messages import listing, option, plural
from .names import KINDS, ColumnSet, column_sets, fold, qualifier
from .options import Options
from .table import TextTable
from .units import stated_unit


@dataclass(frozen=True)
class DirectionColumns:
    """One set of column indices, or several that stand side by side, each with its group's label.

    `rivals` are other sets that were passed over, and `spare` the columns to which no option gives a use.
    """

    kind: str
    sets: list[tuple[int, ...]]
    labels: list[str]
    rivals: list[ColumnSet] = field(default_factory=list)
    spare: list[int] = field(default_factory=list)

    @property
    def indices(self) -> list[int]:
        return [i for indices in self.sets for i in indices]


def find_layout(table: TextTable, options: Options) -> DirectionColumns:
    taken = {table.index(column) for column in (*options.labelling, options.counts) if column is not None}
    chosen, rivals = ([], []) if options.columns else choose(table, options.kind, taken)
    if chosen:
        kind, sets = options.kind or chosen[0].kind, [found.indices for found in chosen]
    else:
        kind, sets = (_given if options.columns else _positional)(table, options, taken)
    if len(sets) > 1 and options.group:
        raise ValueError(
            f"{table.file}: the columns make {len(sets)} groups side by side, and group (--group) names other groups. "
            f"Leave it out, or choose one set, as in {columns_option(table, sets[:1])}."
        )
    for indices in sets:
        parts = (f"{role} from {table.describe(i)}" for role, i in zip(KINDS[kind], indices, strict=True))
        table.notes.append(f"Took {', '.join(parts)}.")
    spare = sorted(set(range(table.width)).difference(taken, *sets))
    return DirectionColumns(kind, sets, _labels(table, kind, sets) if len(sets) > 1 else [], rivals, spare)


def _given(table: TextTable, options: Options, taken: set[int]) -> tuple[str, list[tuple[int, ...]]]:
    indices = [table.index(column) for column in options.columns]
    if len({*indices, *taken}) < len(indices) + len(taken):
        raise ValueError(
            f"{table.file}: a column of directions is named twice, or is also one of labels or counts. Name each once."
        )
    names = [table.title(i) for i in indices]
    for kind in () if options.kind else KINDS:
        sets = [one._replace(indices=tuple(indices[i] for i in one.indices)) for one in column_sets(names, kind)]
        if len(sets) * len(KINDS[kind]) == len(indices) and all(fits(table, one) for one in sets):
            return kind, [one.indices for one in sets]
    kind = options.kind or _kind_by_shape(table, indices) or _kind_by_count(table, indices)
    size = len(KINDS[kind])
    if len(indices) % size:
        raise ValueError(
            f"{table.file}: kind {kind!r} takes {size} columns a group ({', '.join(KINDS[kind])}), "
            f"but columns (--columns) names {len(indices)}."
        )
    return kind, [tuple(indices[i : i + size]) for i in range(0, len(indices), size)]


def _positional(table: TextTable, options: Options, taken: set[int]) -> tuple[str, list[tuple[int, ...]]]:
    """The numeric columns, if they can be read in just one way."""
    taken = taken | {index for index, operator in table.filtered.items() if operator == "="}
    numeric = sorted({i for row in table.rows[:PREVIEW] for i, cell in enumerate(row) if is_value(cell)} - taken)
    named = not all(map(str.isdecimal, table.header))
    kind = options.kind or (None if named else _kind_by_shape(table, numeric))
    if kind and len(numeric) == len(KINDS[kind]) and not table.magic:
        return kind, [tuple(numeric)]
    angles = [
        i for i in range(table.width) if i not in taken and (could_be_angle(table, i) or stated_unit(table.title(i)))
    ]
    likely = tuple(angles if named else numeric[: len(KINDS[kind or "dec-inc"])])
    guess = kind or {1: "angle", 2: "dec-inc"}.get(len(likely))
    example = ""
    # Beside a dip, the other angle may be a strike or a dip direction, and is no declination.
    if guess and len(likely) == len(KINDS[guess]) and (kind or qualifier(table.title(likely[-1]), "dip") is None):
        roles = " and ".join(f"{table.describe(i)} is the {role}" for i, role in zip(likely, KINDS[guess], strict=True))
        example = f" If {roles}, pass {columns_option(table, [likely])}."
    raise ValueError(
        f"{table.file}: cannot tell which columns hold the directions. {table.inventory()}. Name them with "
        f"columns (--columns), and say what they are with kind (--kind): {', '.join(KINDS)}.{example}"
    )


def _kind_by_shape(table: TextTable, indices: list[int]) -> str | None:
    if indices and all(any(map(clock, table.sample(i))) for i in indices):
        return "time"
    if len(indices) == 3:
        rows = [[row[i] for i in indices] for row in table.rows[:PREVIEW] if max(indices) < len(row)]
        lengths = [math.hypot(*(number(cell) or 0 for cell in row)) for row in rows if all(map(is_value, row))]
        return "xyz" if all(abs(length - 1) < 0.02 for length in lengths) else None
    return {1: "angle", 2: "dec-inc"}.get(len(indices))


def _kind_by_count(table: TextTable, indices: list[int]) -> str:
    if len(indices) % 2:
        components = f", or {option('kind', 'xyz')} if they are components" if len(indices) % 3 == 0 else ""
        raise ValueError(
            f"{table.file}: say what the {plural(len(indices), 'column')} hold: {option('kind', 'angle')} for one "
            f"group a column{components}."
        )
    return "dec-inc"


def _labels(table: TextTable, kind: str, sets: list[tuple[int, ...]]) -> list[str]:
    """The first way of naming the sets that tells them all apart: by their names, the row above, or their order."""
    names = [table.title(indices[0]) for indices in sets]
    candidates = (
        [qualifier(name, KINDS[kind][0]) or "" for name in names],
        [heading_above(table, indices) for indices in sets],
        names,
        [str(position + 1) for position in range(len(sets))],
    )
    labels = next(labels for labels in candidates if all(labels) and len(set(map(fold, labels))) == len(sets))
    table.notes.append(f"The columns side by side are the groups {listing(labels)}.")
    return labels
