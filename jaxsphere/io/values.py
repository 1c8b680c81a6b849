"""Columns of text as numbers."""

import functools
import math
import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..data.times import clock, is_date
from ..hints import Floats
from . import limits
from .cells import DEGREE_SIGN, may_group_thousands, number
from .messages import listing, option
from .names import fold
from .notations import examples, read_angle, tidy
from .rows import is_blank
from .table import TextTable
from .units import counts_backwards, stated_unit

# Cells whose values are remembered. A table of all distinct cells would outgrow the processor's cache.
_REMEMBERED = 4096


class Numbers(NamedTuple):
    """A column's values, NaN where missing. Those that are `marked` show their own unit: hours, or else degrees."""

    values: Floats
    marked: NDArray[np.bool_]


def read_column(table: TextTable, index: int, role: str, decimal: str | None) -> Numbers:
    # No angle reaches a thousand, but a count, a second of the day or a component of a field may.
    if role in ("x", "y", "z", "count") or stated_unit(table.title(index)) in ("minutes", "seconds"):
        _check_thousands(table, index, ",." if role == "count" else ",", decimal)
    cells, name = table.used(index), table.title(index)
    packed = role == "time" and bool(re.search(r"hh\.?mm\b", fold(name)))
    o_means = functools.cache(lambda: letter_o(table, index))

    def read(cell: str) -> tuple[float, bool]:
        """The value, and whether it shows its own unit."""
        value = None if ":" in cell else _packed_hours(cell) if packed else number(cell, decimal)
        if value is not None:
            return value, packed
        if is_blank(cell):
            return math.nan, False
        value = _other_form(cell, role, o_means)
        if value is None:
            raise table.error(cells.index(cell), index, _unreadable(cell, role, decimal))
        return value, True

    both = np.fromiter(map(functools.lru_cache(_REMEMBERED)(read), cells), "f8,?", len(cells))
    values, marked = both["f0"], both["f1"]
    for row in np.flatnonzero(np.isinf(values))[:1]:
        raise table.error(row, index, "is not a number that can be held. Correct it.")
    return Numbers(np.where(marked, values, -values) if counts_backwards(name) else values, marked)


def _other_form(cell: str, role: str, o_means: Callable[[], str]) -> float | None:
    if role == "time":
        time = clock(cell)
        return time.hours if time else number(cell[:-1].rstrip()) if cell[-1] in "hH" else None
    # 12:30 is degrees and minutes as a latitude, but as a lone angle it is more likely a time.
    if role in ("x", "y", "z", "count") or (role in ("angle", "axis") and clock(cell)) or number(cell) is not None:
        return None
    return read_angle(tidy(cell, o_means()), role)


def _packed_hours(cell: str) -> float | None:
    """The hours in 2303 or 23.03, under a name that says "hhmm"."""
    value = number(cell)
    if value is None or math.isinf(value):
        return None
    hours, minutes = divmod(round(value * (100 if value % 1 or re.search("[.,]", cell) else 1)), 100)
    return hours + minutes / 60 if minutes < 60 else None


def _unreadable(cell: str, role: str, decimal: str | None) -> str:
    missing = "or leave it empty if it is missing."
    if role == "time" and ":" not in cell and is_date(cell):
        return f"is a date with no time of day, which is not midnight. Add the time, {missing}"
    if role == "time":
        forms = "18:30, 6:30 pm, 2024-05-01 18:30 or 18.5"
        return f"is not a time in a form that the reader takes, such as {forms}. Write it so, {missing}"
    if role in ("angle", "axis") and clock(cell):
        return f"looks like a time of day. If the column holds times, pass {option('kind', 'time')}."
    forms = "12" if role == "count" else "12.5" if role in "xyz" else examples(role)
    forms = forms.replace(".", decimal or ".")
    return f"is not a number in a form that the reader takes, such as {forms}. Write it so, {missing}"


def letter_o(table: TextTable, index: int) -> str:
    """What O means among a column's compass letters: the one of E and W that is absent, or else the name's language."""
    cells = table.cells(index)
    lettered = [cell for cell in dict.fromkeys(cells) if cell.lower() != cell.upper() and not is_blank(cell)]
    texts = {cell: tidy(cell) for cell in lettered if number(cell) is None}
    letters = set("".join(texts.values()))
    # Beside digits alone, an O is more likely a mistyped zero.
    with_o = [cell for cell, text in texts.items() if re.fullmatch(r"[NSO. -]*O[NSO. -]*|.*[NS°' ].*O", text)]
    if not with_o or not letters <= set("NSEWO0123456789°'\",.- "):
        return "O"
    name = fold(" ".join(table.header))
    german = "W" in letters or ("E" not in letters and re.search("richtung|streichen|fallen|länge", name))
    romance = "E" in letters or ("W" not in letters and re.search("vent|viento|direcci|pendage|buzamiento", name))
    if bool(german) == bool(romance):
        problem = "could lie to the east (Ost) or to the west (ouest, oeste). Write E or W in place of O."
        raise table.error(cells.index(with_o[0]), index, problem)
    return "E" if german else "W"


def has_degree_signs(table: TextTable, indices: list[int]) -> bool:
    return any(DEGREE_SIGN.search(cell) for i in indices for cell in table.sample(i))


def check_clocks(table: TextTable, index: int) -> None:
    """Times are read as they are written. Say so if their zones differ, and refuse dates that only look like times."""
    times = [time for time in map(clock, table.sample(index)) if time]
    zones = [time.zone for time in times if time.zone]
    if len(set(zones)) > 1:
        table.doubts.append(
            f"The times in {table.describe(index)} are in the zones {listing(zones)}, and each was read by its own "
            "clock. If one clock should serve for all, convert them to one zone."
        )
    if len(times) > 1 and all(time.dated and not time.hours for time in times):
        cells = table.cells(index)
        if not any(time and time.hours for time in map(clock, set(cells))):
            raise table.error(0, index, "and all below it are at midnight, so they are dates with no time of day.")


def frequencies(table: TextTable, index: int, decimal: str | None) -> NDArray[np.int64]:
    counts = read_column(table, index, "count", decimal).values
    wrong = np.flatnonzero(~(counts >= 0) | (counts != np.floor(counts)))
    if wrong.size:
        raise table.error(wrong[0], index, "is not a count. Write a whole number, 0 or more.")
    limits.check_size(float(counts.sum()), limits.MAX_ROWS, "rows once each is repeated by its count", table.file)
    table.notes.append(f"Repeated each row by its count in {table.describe(index)}.")
    return counts.astype(np.int64)


def _check_thousands(table: TextTable, index: int, marks: str, decimal: str | None) -> None:
    cells = table.cells(index)
    for mark in "" if decimal else marks:
        marked = [row for row, cell in enumerate(cells) if mark in cell]
        if marked and all(may_group_thousands(cells[row], mark) for row in marked):
            choice = f"{option('decimal', '.')} or {option('decimal', ',')}"
            raise table.error(marked[0], index, f"may hold thousands or decimals. Name the decimal mark: {choice}.")
