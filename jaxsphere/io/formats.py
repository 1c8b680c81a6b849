"""From a path to a table, by what the file holds rather than by its extension."""

import os

from . import limits
from .delimited import read_text
from .header import plain_table
from .magic import is_magic, magic_table
from .options import Options
from .table import TextTable
from .workbook import is_workbook, read_workbook

_OTHER_FORMATS = {
    b"\x1f\x8b": "compressed with gzip",
    b"%PDF": "a PDF document",
}


def read_table(file: str, options: Options) -> TextTable:
    data = _read_bytes(file)
    for signature, description in _OTHER_FORMATS.items():
        if data.startswith(signature):
            raise ValueError(f"{file} is {description}, which the reader does not take. Save the table as CSV or xlsx.")
    if options.sheet is not None and not is_workbook(data):
        raise ValueError(f"{file} is not a workbook, so it has no sheets. Leave out sheet (--sheet).")
    grid = (read_workbook if is_workbook(data) else read_text)(data, file, options)
    if is_magic(grid):
        return magic_table(grid, options.table)
    if options.table is not None:
        raise ValueError(f"{file} is not a MagIC file, so it has no named tables. Leave out table (--table).")
    return plain_table(grid, options)


def _read_bytes(file: str) -> bytes:
    with open(file, "rb") as stream:
        size = os.fstat(stream.fileno()).st_size
        limits.check_size(size, limits.MAX_BYTES, "bytes", file)
        # A pipe reports no size.
        data = stream.read() if size else stream.read(limits.MAX_BYTES + 1)
    limits.check_size(len(data), limits.MAX_BYTES, "bytes", file)
    return data
