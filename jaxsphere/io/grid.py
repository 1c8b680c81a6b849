"""A file's cells, before any of them has a meaning."""

import datetime
from collections.abc import Iterable
from dataclasses import dataclass

from . import limits

Row = tuple[str, ...]

# How many rows are searched for the delimiter, the header and the numeric columns.
PREVIEW = 200


@dataclass(frozen=True)
class Grid:
    """The rows that are not blank, with their line numbers. `padded` says that only spaces divide the cells."""

    file: str
    form: str
    rows: list[Row]
    lines: list[int]
    padded: bool = False


def collect(file: str, form: str, numbered_rows: Iterable[tuple[int, list[str]]], padded: bool = False) -> Grid:
    """Trim the cells, and drop blank rows and the blank cells that end a row."""
    rows, lines, size = [], [], 0
    for line, cells in numbered_rows:
        size += len(cells)
        if size > limits.MAX_CELLS or line > limits.MAX_ROWS:
            limits.check_size(size, limits.MAX_CELLS, "cells", file)
            limits.check_size(line, limits.MAX_ROWS, "rows", file)
        row = list(map(str.strip, cells))
        while row and not row[-1]:
            row.pop()
        if row:
            rows.append(tuple(row))
            lines.append(line)
    return Grid(file, form, rows, lines, padded)


def cell_text(value: object) -> str:
    """A workbook's or a frame's value as it would be written in a text file. A time is that of its own zone."""
    if isinstance(value, float):
        return repr(float(value)).removesuffix(".0")
    if isinstance(value, datetime.timedelta):
        time = (datetime.datetime.min + datetime.timedelta(0, value.seconds, value.microseconds)).time()
        return f"{value.days} days {time}" if value.days else str(time)
    if isinstance(value, datetime.datetime | datetime.time):
        return str(value.replace(tzinfo=None))
    return "" if value is None else str(value)
