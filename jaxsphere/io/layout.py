"""Which columns hold the directions, and of what kind they are."""

import math
from dataclasses import dataclass, field

import numpy as np

from ..data.angles import TIME_UNITS
from ..data.times import clock
from .alternatives import calendar_reading, pair_readings, torsion_reading, wide_reading
from .candidates import choose, columns_option, could_be_angle, fits, heading_above
from .cells import is_value, number
from .grid import PREVIEW
from .messages import listing, option, plural
from .names import KINDS, ColumnSet, calendar_period, column_sets, fold, mentions, qualifier
from .options import Options
from .table import TextTable
from .units import stated_unit

# The periods that mean axes, in degrees and in radians, as they do in `from_angles`.
HALF_TURNS = (180, math.pi)
_ROW_NAMES = r"id|index|unnamed|^(?:no|nr|row|site|sample|specimen|subject|animal|individual|replicate|trial)$"

Sets = list[tuple[int, ...]]


@dataclass(frozen=True)
class DirectionColumns:
    """One set of column indices, or several that lie side by side, each with its group's label.

    `rivals` are other sets that were passed over, and `spare` the columns to which no option gives a use.
    `is_named` says that the columns' names or the user gave the kind, and not just the number of columns.
    """

    kind: str
    sets: Sets
    labels: list[str]
    rivals: list[ColumnSet] = field(default_factory=list)
    spare: list[int] = field(default_factory=list)
    is_named: bool = True

    @property
    def indices(self) -> list[int]:
        return [i for indices in self.sets for i in indices]


def find_layout(table: TextTable, options: Options) -> DirectionColumns:
    named = (*options.labelling, options.counts, options.weights, *options.measures)
    taken = {table.index(column) for column in named if column is not None}
    found, rivals = _find(table, options, taken)
    kind, sets = _with_period(table, options.kind or found[0].kind, found, options), [one.indices for one in found]
    if len(sets) > 1 and options.group:
        raise ValueError(
            f"{table.file}: the columns make {len(sets)} groups side by side, and group (--group) names other groups. "
            f"Leave it out, or choose one set, as in {columns_option(table, sets[:1])}."
        )
    for indices in sets:
        parts = (f"{role} from {table.describe(i)}" for role, i in zip(KINDS[kind], indices, strict=True))
        table.notes.append(f"Took {', '.join(parts)}.")
    spare = sorted(set(range(table.width)).difference(taken, *sets))
    labels = _labels(table, kind, sets) if len(sets) > 1 else []
    names = [table.title(i) for i in sets[0]]
    # Maps give planes as "azimuth" and "inclination" too.
    is_named = bool(column_sets(names, kind)) and not (kind == "dec-inc" and mentions(names[0], "azimuth"))
    return DirectionColumns(kind, sets, labels, rivals, spare, is_named or bool(options.kind))


def _find(table: TextTable, options: Options, taken: set[int]) -> tuple[list[ColumnSet], list[ColumnSet]]:
    """The sets of columns to read, and the rivals that they win over."""
    if options.columns:
        return _given(table, options, [table.index(column) for column in options.columns], taken), []
    if options.wide:
        return _given(table, options, _wide(table, taken), taken), []
    if options.period and options.kind in (None, "angle"):
        free = [i for i in range(table.width) if i not in taken]
        dated = [i for i in free if math.isclose(calendar_period(table.title(i)) or 0, options.period, rel_tol=0.02)]
        if len(dated) == 1:
            return _given(table, options, dated, taken), []
    chosen, rivals = choose(table, options.kind, taken)
    return (chosen, rivals) if chosen else (_positional(table, options, taken), [])


def _with_period(table: TextTable, kind: str, found: list[ColumnSet], options: Options) -> str:
    """The kind, once a period or the unit hhmm has had its say."""
    unit = options.unit or stated_unit(table.title(found[0].indices[0]))
    if options.period and len(KINDS[kind]) > 1:
        raise ValueError(
            f"{table.file}: period (--period) is for one angle or time, but the columns hold {kind} data. Leave it "
            "out, or name one column with columns (--columns)."
        )
    if kind == "angle" and options.period in HALF_TURNS and unit not in TIME_UNITS:
        return "axis"
    return "time" if kind == "angle" and unit == "hhmm" else kind


def _wide(table: TextTable, taken: set[int]) -> list[int]:
    """The columns of a table with one column a group: all but those that name, number or annotate the rows."""

    def is_group(index: int) -> bool:
        cells = table.sample(index)
        # A named column with nothing in it is a group too, which gets a warning.
        has_values = any(map(is_value, cells)) or could_be_angle(table, index) if cells else bool(table.title(index))
        return has_values and not mentions(table.title(index), _ROW_NAMES) and not _numbers_rows(table, index)

    groups = [i for i in range(table.width) if i not in taken and is_group(i)]
    if len(groups) < 2:
        raise ValueError(
            f"{table.file}: wide (--wide) needs a column of values for each of at least two groups. "
            f"{table.inventory()}. Name them with columns (--columns), or leave out wide (--wide)."
        )
    if others := [i for i in range(table.width) if i not in (*taken, *groups) and table.sample(i)]:
        table.notes.append(f"Did not take {table.names(others)} for groups.")
    return groups


def _numbers_rows(table: TextTable, index: int) -> bool:
    """Whether a column of a wide table climbs by ones. Other equal steps are those of bins, and are refused."""
    values = np.array([number(cell) for cell in table.cells(index)[:PREVIEW]], float)
    steps = np.diff(values).round(3)
    if len(steps) < 2 or not (steps == steps[0]).all() or steps[0] <= 0:
        return False
    is_named = any(qualifier(table.title(index), role) is not None for role in ("angle", "time"))
    if len(steps) >= 5 and (is_named or steps[0] != 1):
        raise ValueError(
            f"{table.file}: {table.describe(index)} climbs by equal steps, like the bins of a histogram, and the other "
            "columns would then be amounts, not directions. Give one row for each group and bin, with the number "
            "observed, and name those columns with group (--group) and counts (--counts). If the table does hold "
            "directions, name their columns with columns (--columns)."
        )
    return bool(steps[0] == 1)


def _given(table: TextTable, options: Options, indices: list[int], taken: set[int]) -> list[ColumnSet]:
    if len({*indices, *taken}) < len(indices) + len(taken):
        raise ValueError(
            f"{table.file}: a column of directions is named twice, or is also one of labels, counts or weights, "
            "a covariate or the bedding. Name each once."
        )
    names = [table.title(i) for i in indices]
    for kind in () if options.kind else KINDS:
        sets = [one._replace(indices=tuple(indices[i] for i in one.indices)) for one in column_sets(names, kind)]
        is_one_group = options.wide and len(sets) == 1
        if len(sets) * len(KINDS[kind]) == len(indices) and all(fits(table, one) for one in sets) and not is_one_group:
            return sets
    on_circle = options.wide or options.period is not None
    kind = options.kind or _kind_by_shape(table, indices, on_circle) or _kind_by_count(table, indices)
    size = len(KINDS[kind])
    if len(indices) % size:
        raise ValueError(
            f"{table.file}: kind {kind!r} takes {size} columns a group ({', '.join(KINDS[kind])}), "
            f"but there are {len(indices)}. Name them with columns (--columns)."
        )
    return [ColumnSet(kind, tuple(indices[i : i + size]), "", False) for i in range(0, len(indices), size)]


def _positional(table: TextTable, options: Options, taken: set[int]) -> list[ColumnSet]:
    """The numeric columns, if they can be read in just one way."""
    taken = taken | {index for index, operator in table.filtered.items() if operator == "="}
    numeric = sorted({i for row in table.rows[:PREVIEW] for i, cell in enumerate(row) if is_value(cell)} - taken)
    named = not all(map(str.isdecimal, table.header))
    kind = options.kind or ("angle" if options.period else None if named else _kind_by_shape(table, numeric))
    if kind and len(numeric) == len(KINDS[kind]) and not table.magic:
        return [ColumnSet(kind, tuple(numeric), "", False)]
    free = [i for i in range(table.width) if i not in taken]
    angles = [i for i in free if could_be_angle(table, i) or stated_unit(table.title(i))]
    likely = tuple(angles if named else numeric[: len(KINDS[kind or "dec-inc"])])
    example = torsion_reading(table, free) or calendar_reading(table, free) * (len(likely) < 2)
    if not example and len(likely) == len(KINDS[kind or "angle"]):
        roles = zip(likely, KINDS[kind or "angle"], strict=True)
        meaning = " and ".join(f"{table.describe(i)} is the {role}" for i, role in roles)
        example = f" If {meaning}, pass {columns_option(table, [likely])}."
    elif not example and len(likely) == 2 and not kind:
        example = pair_readings(table, likely, options)
    raise ValueError(
        f"{table.file}: cannot tell which columns hold the directions. {table.inventory()}. Name them with "
        f"columns (--columns), and say what they are with kind (--kind): {', '.join(KINDS)}.{example}"
        + wide_reading(table, options)
        * (len(likely) > 2 or not named)
    )


def _kind_by_shape(table: TextTable, indices: list[int], on_circle: bool = False) -> str | None:
    if indices and all(any(map(clock, table.sample(i))) for i in indices):
        return "time"
    if on_circle:
        return "angle"
    if len(indices) == 3:
        rows = [[row[i] for i in indices] for row in table.rows[:PREVIEW] if max(indices) < len(row)]
        lengths = [math.hypot(*(number(cell) or 0 for cell in row)) for row in rows if all(map(is_value, row))]
        return "xyz" if all(abs(length - 1) < 0.02 for length in lengths) else None
    return {1: "angle", 2: "dec-inc"}.get(len(indices))


def _kind_by_count(table: TextTable, indices: list[int]) -> str:
    if len(indices) % 2:
        components = f", or {option('kind', 'xyz')} if they are components" if len(indices) % 3 == 0 else ""
        raise ValueError(
            f"{table.file}: say what the {plural(len(indices), 'column')} hold: {option('wide', True)} for one "
            f"group a column{components}."
        )
    return "dec-inc"


def _labels(table: TextTable, kind: str, sets: Sets) -> list[str]:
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
