"""The sheets of xlsx, xls and ods workbooks, in one form. Each format has its library."""

import datetime
import io
import re
from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import repeat
from typing import Any, NamedTuple

from ..extras import require
from . import limits
from .cells import UNSAVED, is_error
from .grid import cell_text

Rows = Iterator[tuple[int, list[str]]]

# In days. A larger number that is shown as a time is a date whose format hides the day.
_LONGEST_DURATION = 3650


class Sheet(NamedTuple):
    """`rows` gives each line with its cells. `merged` has the first line, last line and column of each merged cell."""

    title: str
    visible: bool
    rows: Callable[[], Rows]
    merged: list[tuple[int, int, int]]


def xlsx_sheets(data: bytes) -> list[Sheet]:
    """The sheets are streamed, since openpyxl otherwise makes a cell for every place in a merged or formatted range."""

    def load(data_only: bool) -> Any:
        reader = require("openpyxl.reader.excel").ExcelReader(io.BytesIO(data), read_only=True, data_only=data_only)
        reader.read()
        return reader

    values, formulas = load(True), cache(partial(load, False))
    parts = {sheet.name: relation.target for sheet, relation in values.parser.find_sheets()}
    sheets = []
    for sheet in values.wb.worksheets:
        xml = values.archive.read(parts[sheet.title])
        twin = formulas().wb[sheet.title] if re.search(rb"<(?:\w+:)?f[ >]", xml) else None
        sheets.append(
            Sheet(sheet.title, sheet.sheet_state == "visible", partial(_xlsx_rows, sheet, twin), _merged(xml))
        )
    return sheets


def _merged(xml: bytes) -> list[tuple[int, int, int]]:
    """A stream does not show merged cells. One that spans whole columns, as "A:A" does, names no lines."""
    ranges = re.findall(rb"""<(?:\w+:)?mergeCell\s[^>]*?ref=["']([^"']+)""", xml)
    bounds = (require("openpyxl.utils").range_boundaries(cells.decode()) for cells in ranges)
    return [(top or 1, bottom or limits.MAX_ROWS, (left or 1) - 1) for left, top, _, bottom in bounds]


def _xlsx_rows(sheet: Any, formulas: Any) -> Rows:
    for one in filter(None, (sheet, formulas)):
        # Some programs record a wrong extent, at which a stream would stop.
        one.reset_dimensions()
    twins = repeat(repeat(None)) if formulas is None else formulas.iter_rows()
    for line, (cells, twin) in enumerate(zip(sheet.iter_rows(), twins, strict=False), start=1):
        if cells and any(texts := [_xlsx_text(*pair) for pair in zip(cells, twin, strict=False)]):
            yield line, texts


def _xlsx_text(cell: Any, formula: Any) -> str:
    # A formula that gave empty text has the type of a string.
    if cell.value is None and cell.data_type == "n" and formula is not None and formula.data_type == "f":
        return UNSAVED
    return (
        _dated(cell.value, cell.number_format) if isinstance(cell.value, datetime.datetime) else cell_text(cell.value)
    )


def _shown(number_format: str) -> str:
    """A format's letters for the parts of a date or a time, without its literal text, colour and locale."""
    return re.sub(r'"[^"]*"|\\.|\[(?![hms]+\])[^\]]*\]', "", number_format.lower())


def _dated(moment: datetime.datetime, number_format: str) -> str:
    """Only its format tells a date alone from midnight on that date."""
    shows_time = "h" in _shown(number_format)
    # A duration is stored as a moment in the calendar's first days: 24:00 is 1 January 1900.
    if moment < datetime.datetime(1900, 3, 1) and shows_time:
        return cell_text(moment - datetime.datetime(1899, 12, 31))
    return cell_text(moment if shows_time or moment.time() != datetime.time() else moment.date())


def xls_sheets(data: bytes) -> list[Sheet]:
    book = require("xlrd").open_workbook(
        file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )
    return [
        Sheet(
            sheet.name,
            not sheet.visibility,
            partial(_xls_rows, book, sheet),
            [(top + 1, bottom, left) for top, bottom, left, _ in sheet.merged_cells],
        )
        for sheet in book.sheets()
    ]


def _xls_rows(book: Any, sheet: Any) -> Rows:
    xlrd = require("xlrd")

    def text(cell: Any) -> str:
        if cell.ctype == xlrd.XL_CELL_DATE:
            number_format = book.format_map[book.xf_list[cell.xf_index].format_key].format_str
            if cell.value < 1 or (cell.value < _LONGEST_DURATION and not re.search("[dy]", _shown(number_format))):
                return cell_text(datetime.timedelta(milliseconds=round(cell.value * 86_400_000)))
            return _dated(xlrd.xldate_as_datetime(cell.value, book.datemode), number_format)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code[cell.value])
        return cell_text(bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value)

    for line, cells in enumerate(sheet.get_rows(), start=1):
        yield line, list(map(text, cells))


def ods_sheets(data: bytes, file: str) -> list[Sheet]:
    document = require("odf.opendocument").load(io.BytesIO(data))
    styles = document.automaticstyles.childNodes
    hidden = {_get(s, "name") for s in styles if any(_get(part, "display") == "false" for part in s.childNodes)}
    sheets = []
    for table in _descendants(document.spreadsheet, "table"):
        merged: list[tuple[int, int, int]] = []
        rows = list(_ods_rows(table, merged, file))
        visible = _get(table, "style-name") not in hidden and _get(table, "display") != "false"
        sheets.append(Sheet(_get(table, "name"), visible, rows.__iter__, merged))
    return sheets


def _ods_rows(table: Any, merged: list[tuple[int, int, int]], file: str) -> Rows:
    """Equal neighbours are stored once, with a count. The blanks that fill a sheet are not written out here."""
    line = 1
    for row in _descendants(table, "table-row"):
        cells: list[str] = []
        column = 0
        for cell in _descendants(row, "table-cell", "covered-table-cell"):
            text, times = _ods_text(cell), int(_get(cell, "number-columns-repeated") or 1)
            if text:
                limits.check_size(column + times, limits.MAX_COLUMNS, "columns", file)
                cells += [""] * (column - len(cells)) + [text] * times
                if span := _get(cell, "number-rows-spanned"):
                    merged.append((line, line + int(span) - 1, column))
            column += times
        times = int(_get(row, "number-rows-repeated") or 1)
        if cells:
            limits.check_size(line + times, limits.MAX_ROWS, "rows", file)
            yield from zip(range(line, line + times), repeat(cells))
        line += times


def _ods_text(cell: Any) -> str:
    if duration := re.fullmatch(r"(-?)P(?:(\d+)D)?T(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?", _get(cell, "time-value")):
        days, hours, minutes, seconds = (float(part or 0) for part in duration.groups()[1:])
        span = datetime.timedelta(days, hours=hours, minutes=minutes, seconds=seconds)
        return cell_text(-span if duration[1] else span)
    shown = "\n".join(map(require("odf.teletype").extractText, _descendants(cell, "p")))
    if date := _get(cell, "date-value"):
        # A moment at midnight is stored as its date, but is shown with its time.
        return date.replace("T", " ") + (" 00:00:00" if "T" not in date and ":" in shown else "")
    if _get(cell, "value") and not is_error(shown):
        return cell_text(float(_get(cell, "value")))
    unsaved = _get(cell, "formula") and not _get(cell, "value-type") and not cell.childNodes
    return UNSAVED if unsaved else shown or _get(cell, "string-value")


def _get(element: Any, name: str) -> str:
    """An attribute by its name in any namespace; empty if there is none."""
    attributes = getattr(element, "attributes", None) or {}
    return next((str(value) for (_, key), value in attributes.items() if key == name), "")


def _descendants(element: Any, *names: str) -> Iterator[Any]:
    """The outermost elements with these names, other than those of comments."""
    for child in element.childNodes:
        name = getattr(child, "qname", ("", ""))[1]
        if name in names:
            yield child
        elif name != "annotation":
            yield from _descendants(child, *names)
