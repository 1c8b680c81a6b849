"""The sheet of a workbook that holds the directions, as rows of cells."""

import io
import warnings
import zipfile
from collections import defaultdict
from itertools import islice

from . import limits
from .cells import is_value
from .grid import PREVIEW, Grid, collect
from .header import named_header
from .messages import listing, option
from .names import fold
from .options import Options
from .sheets import Rows, Sheet, ods_sheets, xls_sheets, xlsx_sheets

_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _COMPOUND))


def read_workbook(data: bytes, file: str, options: Options) -> Grid:
    try:
        with warnings.catch_warnings():
            # They concern styles and extensions, never values.
            warnings.filterwarnings("ignore", category=UserWarning, module="openpyxl")
            form, sheets = _open(data, file)
            sheet = _choose(sheets, file, options)
            return collect(file, f"sheet {sheet.title!r} of an {form} workbook", _filled(sheet))
    # Three libraries, and their parsers, each have errors of their own for a damaged file.
    except Exception as error:
        if isinstance(error, ImportError | MemoryError) or (isinstance(error, ValueError) and file in str(error)):
            raise
        raise ValueError(
            f"{file} is damaged, is locked with a password, or is not an xlsx, ods or xls workbook ({error}). "
            "Save it as plain xlsx or CSV."
        ) from error


def _open(data: bytes, file: str) -> tuple[str, list[Sheet]]:
    if data.startswith(_COMPOUND):
        return "xls", xls_sheets(data)
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
        is_ods = "content.xml" in archive.namelist()
    limits.check_size(unpacked, limits.MAX_BYTES, "bytes when unpacked", file)
    return ("ods", ods_sheets(data, file)) if is_ods else ("xlsx", xlsx_sheets(data))


def _choose(sheets: list[Sheet], file: str, options: Options) -> Sheet:
    titles = [sheet.title for sheet in sheets]
    wanted = options.sheet
    if wanted is not None:
        if isinstance(wanted, str) and fold(wanted) in map(fold, titles):
            return sheets[list(map(fold, titles)).index(fold(wanted))]
        if str(wanted).isdecimal() and 1 <= int(wanted) <= len(sheets):
            return sheets[int(wanted) - 1]
        raise ValueError(f"{file} has no sheet {wanted!r}. Its sheets, counted from 1, are {listing(titles)}.")
    previews = [(sheet, collect(file, "", islice(_filled(sheet), PREVIEW)).rows) for sheet in sheets]
    filled = [(sheet, rows) for sheet, rows in previews if rows and sheet.visible]
    hidden = [sheet.title for sheet, rows in previews if rows and not sheet.visible]
    named = [sheet for sheet, rows in filled if named_header(rows, options) is not None]
    if hidden and not named and not any(is_value(cell) for _, rows in filled for row in rows for cell in row):
        raise ValueError(
            f"{file} has data in hidden sheets alone: {listing(hidden)}. To read one, name it, as in "
            f"{option('sheet', hidden[0])}."
        )
    candidates = named or [sheet for sheet, _ in filled] or sheets[:1]
    if len(candidates) > 1:
        raise ValueError(
            f"{file} has data in the sheets {listing(sheet.title for sheet in candidates)}. "
            f"Choose one, as in {option('sheet', candidates[0].title)}."
        )
    return candidates[0]


def _filled(sheet: Sheet) -> Rows:
    """The rows, with the text of each merged cell in every row that it spans and that holds anything else."""
    starts = defaultdict(list)
    for first, last, column in sheet.merged:
        starts[first].append((last, column))
    spanning: dict[int, tuple[int, str]] = {}
    for line, cells in sheet.rows():
        spanning = {column: span for column, span in spanning.items() if span[0] >= line}
        if spanning and any(cells):
            cells = cells + [""] * (max(spanning) + 1 - len(cells))
            for column, (_, text) in spanning.items():
                cells[column] = text
        spanning |= {column: (last, cells[column]) for last, column in starts.get(line, ()) if column < len(cells)}
        yield line, cells
