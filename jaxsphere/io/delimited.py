"""Text as rows of cells: CSV, TSV and columns padded with spaces."""

import csv
import re
from collections.abc import Iterator
from itertools import takewhile

from ..data.times import clock, is_date
from . import limits
from .cells import is_value
from .decoding import decode
from .grid import PREVIEW, Grid, collect
from .messages import option, quoted
from .names import KINDS, column_sets
from .options import DELIMITERS, Options

# The unit separator, which no one types: splitting at it leaves each line whole.
_ONE_COLUMN = "\x1f"
_MARKS = "\t;|,"


def read_text(data: bytes, file: str, options: Options) -> Grid:
    text, encoding = decode(data, file, options.encoding)
    limits.check_size(text.count("\n"), limits.MAX_ROWS, "rows", file)
    lines = text.split("\n")
    declared = re.fullmatch(r'"?sep=(.)"?', lines[0], re.IGNORECASE)
    if declared:
        lines[0] = ""
    delimiter = options.delimiter or (declared[1] if declared else _detect(lines, file, options.decimal))
    _check_cells(text, lines, delimiter, file)
    name = next((name for name, character in DELIMITERS.items() if character == delimiter), repr(delimiter))
    form = "one column of text" if delimiter == _ONE_COLUMN else f"{name}-separated text"
    return collect(file, f"{form} in {encoding}", _split(lines, delimiter, file), padded=delimiter == " ")


def _check_cells(text: str, lines: list[str], delimiter: str, file: str) -> None:
    """Refuse too many cells before they are split, since each then takes some fifty bytes."""
    limits.check_size(text.count(delimiter) if delimiter != " " else 0, limits.MAX_CELLS, "cells", file)
    for line in (line for line in lines if len(line) > limits.MAX_LINE):
        cells = len(line.split(None if delimiter == " " else delimiter, limits.MAX_LINE))
        limits.check_size(cells, limits.MAX_LINE, "cells in one line", file)


def _split(lines: list[str], delimiter: str, file: str) -> Iterator[tuple[int, list[str]]]:
    spaced = (" ".join(line.split()) for line in lines) if delimiter == " " else lines
    reader = csv.reader((line + "\n" for line in spaced), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if reader.line_num > line and _swallows_rows(cells, delimiter):
                raise csv.Error("the quoted text runs on into the next rows")
            yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f'{file}, line {line}: {error}. Look there for a quotation mark (") left open.') from None


def _swallows_rows(cells: list[str], delimiter: str) -> bool:
    """Tell a stray quotation mark, which takes in a row's worth of data, from a note of several lines."""
    return any(
        cell.count(delimiter) >= len(cells) - 1
        and any(is_value(part.strip()) for part in cell.replace("\n", delimiter).split(delimiter)[1:])
        for cell in cells
        if "\n" in cell
    )


def _detect(lines: list[str], file: str, decimal: str | None) -> str:
    sample = [line[:10_000] for line in lines[: 10 * PREVIEW] if line.strip()][:PREVIEW]
    if any(re.match(r'"?tab( delimited)?"? *\t', line, re.IGNORECASE) for line in sample):
        return "\t"
    if _has_spaced_header(sample):
        return " "
    # The later lines vote, since the earlier ones may be a title.
    voters = [line for line in sample if re.search(r"\d", line)]
    voters = voters[len(voters) // 2 :]
    scores = {d: sum(_holds_data(line, d) for line in voters) for d in DELIMITERS.values()}
    scores[_ONE_COLUMN] = sum(is_value(line.strip().strip('"')) for line in voters)
    spaces_lead = all(score <= max(scores[" "], scores[_ONE_COLUMN]) / 2 for d, score in scores.items() if d in _MARKS)
    if spaces_lead and (regular := next((d for d in _MARKS if _divides_evenly(sample, d)), None)):
        return regular
    if len(sample) > 1 and all(map(_is_one_entry, sample[len(sample) // 2 :])):
        return _ONE_COLUMN
    if not any(scores.values()):
        return next((d for d in scores if any(d in line for line in sample)), _ONE_COLUMN)
    # Rarer characters come first: a file with semicolons may well hold commas and spaces too.
    delimiter = next(d for d, score in scores.items() if score > max(scores.values()) / 2)
    if delimiter == ",":
        return _comma_or_decimal(sample, file, decimal)
    return delimiter


def _has_spaced_header(sample: list[str]) -> bool:
    """Whether spaces alone part a row of names, and the rows below it alike. Any commas then lie within cells."""
    unmarked = (line.split() for line in sample if not set(line) & set(_MARKS))
    has_names = any(column_sets(row, kind) for row in unmarked for kind in KINDS)
    return has_names and sum(map(is_value, sample[-1].split())) > 1 and _divides_evenly(sample, " ")


def _is_one_entry(line: str) -> bool:
    """Whether a line is a date, a time or a word, whatever commas and spaces it or the header may hold."""
    entry = line.strip()
    return bool(clock(entry)) or ((is_date(entry) or entry.isalpha()) and not set(entry) & set(_MARKS))


def _divides_evenly(sample: list[str], delimiter: str) -> bool:
    """Whether a row of names and all below it have one number of cells. Spaces then lie within cells, as in "25 W"."""
    rows = list(csv.reader(sample, delimiter=delimiter, skipinitialspace=True))
    width = len(rows[-1]) if rows else 0
    even = list(takewhile(lambda row: len(row) == width, reversed(rows)))
    return (
        width > 1 and len(even) > len(rows) / 2 and any(column_sets(row, kind) for row in even[-3:] for kind in KINDS)
    )


def _holds_data(line: str, delimiter: str) -> bool:
    if delimiter == " ":
        cells = [] if is_value(line.strip().strip('"')) else line.split()
    else:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return len(cells) > 1 and any(is_value(cell.strip().strip('"')) for cell in cells)


def _comma_or_decimal(sample: list[str], file: str, decimal: str | None) -> str:
    """The delimiter of a file in which every comma might mark decimals."""
    start = next(i for i, line in enumerate(sample) if _holds_data(line, ","))
    rows = [line.split() for line in sample[start:]]
    tokens = [token for row in rows for token in row if "," in token]
    above = sample[start - 1] if start else ""
    if decimal == "." or not all(map(is_value, tokens)):
        return ","
    if any(len(row) > 1 for row in rows):
        return " " if all(len(row) > 1 for row in rows) else ","
    if decimal == ",":
        return _ONE_COLUMN
    fractions = [token.partition(",")[2] for token in tokens]
    if "," not in above and (above or all(len(digits) == 1 for digits in fractions) or len(tokens) < len(rows)):
        raise ValueError(
            f"{file}: {quoted(tokens[0])} could be two columns or one number with a decimal comma. "
            f"Say which with {option('delimiter', 'comma')} or {option('decimal', ',')}."
        )
    return ","
