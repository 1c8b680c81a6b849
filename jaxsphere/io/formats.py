"""From a path to a table, by what the file holds rather than by its extension."""

import os
import re

from . import limits
from .delimited import read_text
from .header import plain_table
from .magic import is_magic, magic_table
from .options import Options
from .table import TextTable
from .workbook import is_workbook, read_workbook

_MATLAB = (
    "pandas.DataFrame({{name: v for name, v in scipy.io.loadmat({file!r}, squeeze_me=True).items() if name[0] != '_'}})"
)
# How the formats that the reader does not take begin, what they are, and the Python that makes a frame of each.
_OTHER_FORMATS = (
    (rb"\x1f\x8b", "compressed with gzip", None),
    (rb"%PDF", "a PDF document", None),
    (rb"MATLAB 7\.3", "a MATLAB 7.3 file (MATLAB's writetable saves it as CSV)", None),
    (rb"MATLAB 5\.0", "a MATLAB file", _MATLAB),
    (rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01", "a Stata file", "pandas.read_stata({file!r})"),
    (rb"\$FL[23]", "an SPSS file", "pandas.read_spss({file!r})"),
    (rb"\x00{12}\xc2\xea\x81\x60", "a SAS file", "pandas.read_sas({file!r})"),
    (rb"PAR1[\x15\x16\x19\x26]", "a Parquet file", "pandas.read_parquet({file!r})"),
    (rb"\x89HDF|CDF[\x01\x02\x05]", "an HDF5 or netCDF file", None),
)


def read_table(file: str, options: Options) -> TextTable:
    data = _read_bytes(file)
    _refuse_other_formats(data, file)
    if options.sheet is not None and not is_workbook(data):
        raise ValueError(f"{file} is not a workbook, so it has no sheets. Leave out sheet (--sheet).")
    grid = (read_workbook if is_workbook(data) else read_text)(data, file, options)
    if is_magic(grid):
        return magic_table(grid, options.table)
    if options.table is not None:
        raise ValueError(f"{file} is not a MagIC file, so it has no named tables. Leave out table (--table).")
    return plain_table(grid, options)


def _refuse_other_formats(data: bytes, file: str) -> None:
    for signature, description, loader in _OTHER_FORMATS:
        if re.match(signature, data):
            as_frame = (
                f", or in Python pass it as a frame: js.read_directions({loader.format(file=file)})" if loader else ""
            )
            raise ValueError(
                f"{file} is {description}, which the reader does not take. Save the table as CSV or xlsx{as_frame}."
            )


def _read_bytes(file: str) -> bytes:
    with open(file, "rb") as stream:
        size = os.fstat(stream.fileno()).st_size
        limits.check_size(size, limits.MAX_BYTES, "bytes", file)
        # A pipe reports no size.
        data = stream.read() if size else stream.read(limits.MAX_BYTES + 1)
    limits.check_size(len(data), limits.MAX_BYTES, "bytes", file)
    return data
