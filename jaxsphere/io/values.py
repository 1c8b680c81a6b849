"""Columns of text as numbers."""

import functools
import math
import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..data.angles import TURNS
from ..data.times import clock, day_of_year, duration_hours, is_date, month_number
from ..data.units import is_year
from ..hints import Floats
from . import limits
from .cells import DEGREE_SIGN, may_group_thousands, number
from .messages import listing, option
from .names import KINDS, fold
from .notations import examples, read_angle, tidy
from .options import Options
from .rows import is_blank
from .table import TextTable
from .units import NEXT_MORNING, counts_backwards, stated_unit

# Cells whose values are remembered. A table of all distinct cells would outgrow the processor's cache.
_REMEMBERED = 4096
_PLAIN_NUMBERS = (*KINDS["xyz"], *KINDS["components"], "count", "weight", "number")


class Numbers(NamedTuple):
    """A column's values, NaN where missing. Those that are `marked` show their own unit: hours, or else degrees."""

    values: Floats
    marked: NDArray[np.bool_]


def read_column(table: TextTable, index: int, role: str, options: Options) -> Numbers:
    cells, name, decimal = table.used(index), table.title(index), options.decimal
    unit = options.unit or stated_unit(name)
    # An angle reaches a thousand only if it is unwrapped, but a count, a second of the day or a component may.
    is_unwrapped = role == "angle" and any(TURNS["gons"] < abs(number(c) or 0) < 999 for c in table.sample(index))
    if role in _PLAIN_NUMBERS or stated_unit(name) in ("minutes", "seconds") or is_unwrapped:
        _check_thousands(table, index, ",." if role == "count" else ",", decimal)
    packed = role == "time" and "hhmm" in (unit, stated_unit(name))
    to_hhmm = 100 if packed and _has_dotted_minutes(table, index) else 1
    calendar = _calendar(options.period) if unit in (None, "days") else None
    o_means = functools.cache(lambda: letter_o(table, index))
    # 12:30 is degrees and minutes as a latitude, but as a lone angle it is more likely a time.
    may_be_clock = functools.cache(lambda: unit != "degrees" and not has_long_durations(table, index))

    def read(cell: str) -> tuple[float, bool]:
        """The value, and whether it shows its own unit."""
        value = None if ":" in cell else number(cell, decimal)
        if value is None and is_blank(cell):
            return math.nan, False
        if value is None and calendar and (value := calendar(cell)) is not None:
            return value, False
        if value is not None and not packed:
            return value, False
        if value is not None:
            value = _packed_hours(value * to_hhmm)
        elif role == "time":
            value = _hours(cell)
        elif role not in _PLAIN_NUMBERS and not (role in ("angle", "axis") and clock(cell) and may_be_clock()):
            value = _degrees(cell, role, o_means)
        if value is None:
            raise table.error(cells.index(cell), index, _unreadable(cell, role, options))
        return value, True

    both = np.fromiter(map(functools.lru_cache(_REMEMBERED)(read), cells), "f8,?", len(cells))
    values, marked = both["f0"], both["f1"]
    for row in np.flatnonzero(np.isinf(values))[:1]:
        raise table.error(row, index, "is not a number: it is too large. Correct it.")
    return Numbers(np.where(marked, values, -values) if counts_backwards(name) and role != "number" else values, marked)


def _calendar(period: float | None) -> Callable[[str], float | None] | None:
    """What turns a date or a month's name into its place in a year of this period."""
    return month_number if period == 12 else day_of_year if period and is_year(period) else None


def _hours(cell: str) -> float | None:
    if "day" in cell and (hours := duration_hours(cell)) is not None:
        return hours
    time = clock(cell)
    return time.hours if time else number(cell[:-1].rstrip()) if cell[-1] in "hH" else None


def _degrees(cell: str, role: str, o_means: Callable[[], str]) -> float | None:
    """A spreadsheet keeps 85:20:31 as a duration, whose hours are the degrees."""
    if "day" in cell:
        return duration_hours(cell)
    return None if number(cell) is not None else read_angle(tidy(cell, o_means()), role)


def has_long_durations(table: TextTable, index: int) -> bool:
    """Whether a column has cells such as 85:20:31, which are too long for times of day."""
    durations = (duration_hours(cell) for cell in table.sample(index))
    return any(hours is not None and abs(hours) > 24 * NEXT_MORNING for hours in durations)


def _has_dotted_minutes(table: TextTable, index: int) -> bool:
    """Whether times are written as 23.03 and not as 2303. A workbook keeps 23.00 as 23, so one cell cannot tell."""
    values = [value for value in map(number, set(table.cells(index))) if value is not None]
    return any(value % 1 for value in values) or ("hh.mm" in fold(table.title(index)) and max(values, default=0) < 100)


def _packed_hours(hhmm: float) -> float | None:
    """The hours in 2303."""
    if not 0 <= hhmm <= 2400 * NEXT_MORNING:
        return None
    hours, minutes = divmod(round(hhmm), 100)
    return hours + minutes / 60 if minutes < 60 else None


def _unreadable(cell: str, role: str, options: Options) -> str:
    missing, on_circle = "or leave it empty if it is missing.", role in ("angle", "axis", "time")
    if on_circle and month_number(cell):
        return f"is a month. For the time of year, pass {option('period', 12)}."
    if on_circle and ":" not in cell and is_date(cell) and number(cell) is None:
        if options.period and is_year(options.period):
            return "could have its day or its month first. Write the dates with the year first, as in 2024-05-01."
        return (
            "is a date with no time of day, which is not midnight. For the time of year, pass "
            f"{option('period', 365.25)}. Otherwise add the time, {missing}"
        )
    if role == "time" and duration_hours(cell) is not None:
        return (
            f"is not a time of day, since it is past 24 hours. If it is degrees and minutes, pass "
            f"{option('kind', 'angle')} with {option('unit', 'degrees')}. Otherwise write it as a time on the clock."
        )
    if role == "time":
        forms = "18:30, 6:30 pm, 2024-05-01 18:30 or 18.5"
        return f"is not a time in a form that the reader takes, such as {forms}. Write it so, {missing}"
    if on_circle and clock(cell):
        return (
            f"looks like a time of day. If the column holds times, pass {option('kind', 'time')}; if it holds degrees "
            f"and minutes, pass {option('unit', 'degrees')}."
        )
    forms = "12" if role == "count" else "12.5" if role in _PLAIN_NUMBERS else examples(role)
    forms = forms.replace(".", options.decimal or ".")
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


def check_clocks(table: TextTable, index: int, days: float) -> None:
    """Times are read as they are written, in a cycle of so many `days`. Warn of mixed zones, and refuse mere dates."""
    times = [time for time in map(clock, table.sample(index)) if time]
    # A time of day gives the place in a cycle only if the cycle starts afresh at each midnight.
    if times and not math.isclose(1 / days, round(1 / days)) and not has_long_durations(table, index):
        raise ValueError(
            f"{table.file}: {table.describe(index)} holds times of day, which do not say where each falls in a cycle "
            f"of {24 * days:g} hours. Give the time since one starting moment as a number, or leave out period "
            "(--period)."
        )
    zones = [time.zone for time in times if time.zone]
    if len(set(zones)) > 1:
        table.warnings.append(
            f"The times in {table.describe(index)} are in the zones {listing(zones)}, and each was read by its own "
            "clock. If one clock should serve for all, convert them to one zone."
        )
    if len(times) > 1 and all(time.dated and not time.hours for time in times):
        cells = table.cells(index)
        if not any(time and time.hours for time in map(clock, set(cells))):
            problem = "and all below it are at midnight, so they are dates with no time of day."
            raise table.error(0, index, f"{problem} For the time of year, pass {option('period', 365.25)}.")


def frequencies(table: TextTable, index: int, options: Options) -> NDArray[np.int64]:
    counts = read_column(table, index, "count", options).values
    wrong = np.flatnonzero(~(counts >= 0) | (counts != np.floor(counts)))
    if wrong.size:
        problem = "is not a count. A test needs how many were observed, not a share: write a whole number, 0 or more."
        raise table.error(wrong[0], index, problem)
    limits.check_size(float(counts.sum()), limits.MAX_ROWS, "rows once each is repeated by its count", table.file)
    table.notes.append(f"Repeated each row by its count in {table.describe(index)}.")
    return counts.astype(np.int64)


def read_weights(table: TextTable, index: int, options: Options) -> Floats:
    values = read_column(table, index, "weight", options).values
    for row in np.flatnonzero(~(values > 0))[:1]:
        leave_out = option("where", f"{table.name(index)}>0")
        raise table.error(row, index, f"is not a weight. Write a number above 0, or pass {leave_out}.")
    table.notes.append(f"Took the weights from {table.describe(index)}.")
    return values


def _check_thousands(table: TextTable, index: int, marks: str, decimal: str | None) -> None:
    cells = table.cells(index)
    for mark in "" if decimal else marks:
        marked = [row for row, cell in enumerate(cells) if mark in cell]
        if marked and all(may_group_thousands(cells[row], mark) for row in marked):
            choice = f"{option('decimal', '.')} or {option('decimal', ',')}"
            raise table.error(marked[0], index, f"may hold thousands or decimals. Name the decimal mark: {choice}.")
