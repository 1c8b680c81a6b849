"""Tables as CSV and xlsx, in which no label becomes a formula."""

import csv
import io
import math
from collections.abc import Mapping
from typing import BinaryIO

from ..extras import require
from .result import Columns
from .tables import text


def csv_text(columns: Columns) -> str:
    """A label that a spreadsheet would run as a formula gets a leading apostrophe."""
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerow(map(_inert, columns))
    writer = csv.writer(buffer, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    writer.writerows(map(_inert, row) for row in zip(*columns.values(), strict=True))
    return buffer.getvalue()


def _inert(value: object) -> object:
    is_formula = isinstance(value, str) and (
        value.lstrip().startswith(tuple("=+-@＝＋－＠")) or value.startswith(("\t", "\r"))
    )
    return f"'{value}" if is_formula else value


def write_xlsx(stream: BinaryIO, sheets: Mapping[str, Columns]) -> None:
    """One sheet a table. Labels are stored as text, and so need no apostrophe."""
    book = require("openpyxl").Workbook()
    book.remove(book.active)
    for title, columns in sheets.items():
        sheet = book.create_sheet(title)
        for place, (name, values) in enumerate(columns.items(), start=1):
            for line, value in enumerate([name, *values], start=1):
                if isinstance(value, str):
                    sheet.cell(line, place, text(value)).data_type = "s"
                elif not isinstance(value, float) or math.isfinite(value):
                    sheet.cell(line, place, value)
    # In memory first: a workbook that fails part-way into a file fails again, aloud, when it is collected.
    book.save(whole := io.BytesIO())
    stream.write(whole.getvalue())
