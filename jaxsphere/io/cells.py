"""One cell's text: missing, a number, or something else that looks like data."""

import re
import unicodedata

from ..data.times import clock

DEGREE_SIGN = re.compile(r"\s*(?:[°º˚]|deg(?:rees?)?\.?)$", re.IGNORECASE)

_MISSING = {"", "na", "n/a", "n.a.", "nat", "<na>", "nan", "null", "none", "nd", "n.d.", "-", "--", "–", "—", "?", "."}
# As weather services and loggers write it.
_MISSING |= {"m", "mm", "missing", "---", "///", "***"}
MINUS = str.maketrans(dict.fromkeys("−‐‑‒–—", "-"))
_NUMBER = re.compile(r"[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?", re.ASCII)
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(?:,\d{3})+(?:\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(?:\.\d{3})+(?:,\d*)?"),
}
# Angles such as 12°30' and N30E. "N1" and "NE" are not among them, since they may be names.
_NOTATION = re.compile(r"[-+−NSEW]? ?\d+ ?[°º˚][\d.,'′’\"″” ]*[NSEW]{0,2}|[NS]\d+[EW]|\d+\.\d+[NSEW]", re.IGNORECASE)
_ERROR = re.compile(r"#(?:n/a|nv|n/d|[\w/¡¿]+[!?])|err:\d{3}", re.IGNORECASE)

# What a workbook's cell holds in place of a formula whose value was not saved.
UNSAVED = "(a formula)"


def is_missing(cell: str) -> bool:
    return cell.casefold() in _MISSING or is_error(cell)


def is_error(cell: str) -> bool:
    """Whether a cell shows a spreadsheet's error, such as #N/A or #DIV/0!."""
    return cell.startswith(("#", "Err:")) and bool(_ERROR.fullmatch(cell))


def is_value(cell: str) -> bool:
    """Whether a cell looks like data rather than a name."""
    return number(cell) is not None or clock(cell) is not None or cell == UNSAVED or bool(_NOTATION.fullmatch(cell))


def may_group_thousands(cell: str, mark: str) -> bool:
    """Whether `mark` could separate thousands in `cell`, as the comma in 1,234."""
    return bool(_GROUPED["." if mark == "," else ","].fullmatch(cell.translate(MINUS)))


def number(cell: str, decimal: str | None = None) -> float | None:
    """The number in `cell`, or None. With no `decimal`, a point and a comma both mark decimals.

    >>> number("−12,5°"), number("1,250", decimal="."), number("1_0")
    (-12.5, 1250.0, None)
    """
    if decimal != "," and _NUMBER.fullmatch(cell):
        return float(cell)
    # Spreadsheets mark a number stored as text with an apostrophe, or as the formula ="12".
    text = unicodedata.normalize("NFKC", DEGREE_SIGN.sub("", cell)).translate(MINUS).removeprefix("'")
    if text.startswith('="') and text.endswith('"'):
        text = text[2:-1]
    if decimal and (thousands := "," if decimal == "." else ".") in text:
        if not _GROUPED[decimal].fullmatch(text):
            return None
        text = text.replace(thousands, "")
    text = text.replace(",", ".")
    return float(text) if _NUMBER.fullmatch(text) and not cell.endswith(",") else None
