"""A grid as a table: the header found, and the rows that are not data set aside."""

import re
from collections import Counter
from dataclasses import replace
from itertools import chain, repeat, starmap, zip_longest

from .cells import is_missing, is_value
from .grid import PREVIEW, Grid, Row
from .messages import line_list, listing, option, plural
from .names import KINDS, column_sets, fold, is_unit, words
from .options import Options
from .table import TextTable, matches
from .units import counts_backwards, stated_unit

_SUMMARIES = {"mean", "average", "total", "sum", "overall mean", "fisher mean"}


def plain_table(grid: Grid, options: Options) -> TextTable:
    """The table in a grid that may have a title, a header, both or neither."""
    if grid.padded:
        grid = replace(grid, rows=[_rejoin_names(row) for row in grid.rows[:PREVIEW]] + grid.rows[PREVIEW:])
    preview = grid.rows[:PREVIEW]
    header = named_header(preview, options)
    if header is None:
        header = _group_names(preview) if options.wide else _labelled_header(preview, options)
    if header is not None:
        return build_table(grid, header + 1, has_header=True)
    start = _first_data_row(preview)
    has_header = 0 < start < len(preview) and _could_head(preview[start - 1], preview[start], grid.padded)
    table = build_table(grid, start, has_header)
    if options.wide and not has_header and not options.columns:
        numbers = [str(i + 1) for i in sorted(_value_columns(table.rows[0]))] if table.rows else []
        table.warnings.append(
            f"Found no names for the groups, and read line {grid.lines[start]} as data. If it holds their names, put "
            f"a word in each, as in 'dose 10'; if not, confirm with {option('columns', numbers)}."
        )
    return table


def _labelled_header(rows: list[Row], options: Options) -> int | None:
    """The position of the row that has the columns of labels which the options name."""
    asked = [str(column) for column in options.labelling if not str(column).isdecimal()]
    headers = (i for i, row in enumerate(rows) if len(row) > len(asked) and all(matches(row, name) for name in asked))
    # In a header of two rows, the labels' names may be in the upper one, which is left to `build_table`.
    return next((i for i in headers if asked and rows[i + 1 :] and not _continues_header(rows[i], rows[i + 1])), None)


def _continues_header(upper: Row, row: Row) -> bool:
    """Whether a row has no values, and leaves a cell empty under a name."""
    return not any(map(is_value, row)) and any(name and not cell for name, cell in zip(upper, row, strict=False))


def _group_names(rows: list[Row]) -> int | None:
    """The position of a wide table's header, in which some of the groups' names may be numbers."""
    start = _first_data_row(rows)
    above = rows[start - 1] if 0 < start < len(rows) else ()
    is_full = len(above) >= len(rows[start]) > 1 if above else False
    return start - 1 if is_full and any(map(is_value, above)) else None


def build_table(grid: Grid, start: int, has_header: bool) -> TextTable:
    """The table whose data begin at row `start` of the grid."""
    rows, lines, top = grid.rows[start:], grid.lines[start:], start - has_header
    if not rows:
        raise ValueError(f"{grid.file} has no rows of data. Check that it is the right file and was saved whole.")
    header = grid.rows[top] if has_header else ()
    size = _units_rows(rows) if has_header and not (grid.padded and len(rows[0]) != len(header)) else 0
    for units in rows[:size]:
        header = tuple(starmap(_with_unit, zip_longest(header, units, fillvalue="")))
    rows, lines = rows[size:], lines[size:]
    if has_header and top and sum(map(bool, grid.rows[top - 1])) > 1 and not grid.padded:
        # In a header of two rows, a name such as "Site" is often in the upper one alone.
        header = tuple(
            name or upper for name, upper in zip(header, chain(grid.rows[top - 1], repeat("")), strict=False)
        )
    above = dict(zip(grid.lines[:top], grid.rows[:top], strict=True))
    table = TextTable(grid.file, header, rows, lines, max(len(header), *set(map(len, rows))), above)
    title = f", passing over {line_list(list(above))} as a title" if above else ""
    place = f"the header on {line_list(grid.lines[top : start + size])}" if has_header else "no header"
    table.notes.append(f"Read as {grid.form}, with {place}{title}.")
    if not has_header and rows[0] == ("0", "1"):
        table.warnings.append(f"Read '0, 1' on line {lines[0]} as data. If it is a header, give the columns names.")
    table.keep([row != header for row in table.rows], "the header repeated")
    table.keep([row[0][:2] not in ("#", "# ") for row in table.rows], "a comment")
    _drop_summary(table)
    _check_widths(table, grid.padded)
    return table


def named_header(rows: list[Row], options: Options) -> int | None:
    """The position of the row that names the direction columns, if one does."""
    asked = [c for c in options.columns if not str(c).isdecimal()]
    wide = sum(len(row) > 1 for row in rows) > len(rows) / 2

    def names_directions(row: Row) -> bool:
        if asked:
            return all(matches(row, str(name)) for name in asked)
        # A title can hold such words too, but as a sentence in a single cell.
        return (sum(map(bool, row)) > 1 or not wide) and any(column_sets(row, kind) for kind in KINDS)

    found = None
    for position, row in enumerate(rows):
        holds_values = any(map(is_value, row))
        if holds_values and found is not None and not any(map(is_value, rows[found])):
            break
        if (
            found == position - 1
            and _units_rows(rows[position:])
            and sum(map(bool, rows[position - 1])) >= len(row) > 1
        ):
            break
        if names_directions(row) and (found is None or not holds_values):
            found = position
    if found is not None and not asked and any(map(is_value, rows[found])):
        # With numbers where the next row has them, it is a row of data whose label happens to be such a word.
        following = rows[found + 1 : found + 2]
        if following and _value_columns(rows[found]) == _value_columns(following[0]):
            return None
    return found


def _rejoin_names(row: Row) -> Row:
    """Undo what splitting at spaces does to a header such as "# Dec (°) Inc (°)"."""
    if any(map(is_value, row)) or row == ("#",):
        return row
    joined: list[str] = []
    for cell in row[row[0] == "#" :]:
        if joined and re.fullmatch(r"[(\[].*[)\]]|°", cell):
            joined[-1] += f" {cell}"
        else:
            joined.append(cell)
    return tuple(joined) if any(column_sets(joined, kind) for kind in KINDS) else row


def _units_rows(rows: list[Row]) -> int:
    """How many rows under a header belong to it: one of units, and perhaps one that says how each was logged."""
    if len(rows) < 2 or any(map(is_value, rows[0])):
        return 0
    numeric = frozenset().union(*map(_value_columns, rows[1:PREVIEW]))
    # Over a column of labels, a unit must be all that the cell holds.
    if not any(is_unit(cell) or (i in numeric and stated_unit(cell)) for i, cell in enumerate(rows[0])):
        return 0
    logged = [cell for i, cell in enumerate(rows[1]) if i in numeric and not is_missing(cell)]
    return 1 + (len(rows) > 2 and len(logged) > 1 and not any(map(is_value, rows[1])))


def _with_unit(name: str, cell: str) -> str:
    """A column's name, with what the row of units says of an angle or a time: "degT" is degrees, but "degC" is not."""
    unit, others = stated_unit(cell), set(map(fold, words(cell)))
    if not unit or others & {"c", "f", "k", "celsius", "fahrenheit", "kelvin", "per", "sec"} or "/" in cell:
        return name
    if not others or counts_backwards(f"{name} {cell}"):
        return f"{name} {cell}"
    # The word "hours" would make any column a time of day.
    return f"{name} ({'h' if unit == 'hours' else unit})"


def _value_columns(row: Row) -> frozenset[int]:
    return frozenset(i for i, cell in enumerate(row) if is_value(cell))


def _first_data_row(rows: list[Row]) -> int:
    patterns = Counter(filter(None, map(_value_columns, rows)))
    if not patterns:
        return min(1, len(rows))
    usual = max(patterns, key=lambda pattern: (patterns[pattern], len(pattern)))
    return next(
        position
        for position, row in enumerate(rows)
        if min(usual) < len(row) and all(is_value(row[i]) or is_missing(row[i]) for i in usual if i < len(row))
    )


def _could_head(row: Row, first: Row, padded: bool) -> bool:
    if _value_columns(row) & _value_columns(first):
        return False
    return len(row) == len(first) if padded else len(row) > 1 or len(first) == 1


def _drop_summary(table: TextTable) -> None:
    """Set aside a last row such as "Mean, 12.5, 48.1", unless other rows carry the same word as their label."""
    if len(table.rows) > 1:
        index, word = next((i, cell) for i, cell in enumerate(table.rows[-1]) if cell)
        if fold(word).rstrip(":") in _SUMMARIES and table.cells(index).count(word) == 1:
            table.keep([True] * (len(table.rows) - 1) + [False], f"a summary ({word!r})")


def _check_widths(table: TextTable, padded: bool) -> None:
    """Refuse a row whose cells may have slid into the wrong columns."""
    widths = Counter(map(len, table.rows))
    if not widths or not (padded or table.header):
        return
    expected = len(table.header) or widths.most_common(1)[0][0]
    for row, line in zip(table.rows, table.lines, strict=True):
        if len(row) > expected or (padded and len(row) < expected):
            fix = (
                "Spaces cannot mark an empty cell or be part of a label: write NA, quote the label, or save as CSV"
                if padded
                else "Name every column, quote cells that hold the delimiter, or set delimiter (--delimiter)"
            )
            raise ValueError(
                f"{table.file}, line {line} has {plural(len(row), 'cell')} ({listing(row, most=8)}) where "
                f"{'the header has' if table.header else 'most lines have'} {expected}. {fix}."
            )
