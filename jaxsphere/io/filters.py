"""`where`: which rows are read."""

import datetime
import operator
import re
from typing import NamedTuple

from ..data.times import clock
from .cells import is_missing, number
from .labels import tidy_label
from .messages import listing, plural
from .names import fold, is_unit, magic_name
from .options import OPERATORS, Column, Condition, Options
from .table import TextTable

_ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_PHRASES = {"=": "is", "!=": "is not", "<": "is below", "<=": "is at most", ">": "is above", ">=": "is at least"}
_OPERATOR = re.compile("|".join(OPERATORS))


class _Filter(NamedTuple):
    column: int
    operator: str
    values: list[str]


def apply_filters(table: TextTable, options: Options) -> list[str]:
    """Keep the rows that meet every filter. Returns a sentence for each value that a filter names and no row has."""
    filters = _merged([one for condition in options.where for one in _resolve(table, condition)])
    absent = [sentence for one in filters for sentence in _absent_values(table, one, options)]
    for one in filters:
        before = len(table.rows)
        if one.operator in _ORDERS:
            present = [not is_missing(cell) for cell in table.cells(one.column)]
            table.keep(present, f"nothing to compare in {table.describe(one.column)}")
        cells = table.used(one.column)
        meets = _ordering(table, one, options) if one.operator in _ORDERS else _equality(table, one, options)
        condition = f"{table.describe(one.column)} {_PHRASES[one.operator]} {' or '.join(map(repr, one.values))}"
        if not any(meets.values()):
            left = " left" if table.filtered else ""
            raise ValueError(f"{table.file} has no row{left} where {condition}. The values there are {listing(meets)}.")
        table.keep([meets[cell] for cell in cells])
        table.n_filtered += len(cells) - len(table.rows)
        table.filtered[one.column] = one.operator
        table.notes.append(f"Kept the {plural(len(table.rows), 'row')} of {before:,} where {condition}.")
    return absent


def _resolve(table: TextTable, condition: Condition) -> list[_Filter]:
    """A condition's column, operator and values. Names and labels may themselves hold signs such as <."""
    if isinstance(condition, str):
        splits = [(condition[: m.start()], m[0], condition[m.end() :]) for m in _OPERATOR.finditer(condition, 1)]
        name, sign, value = next((split for split in splits if _find(table, split[0]) is not None), splits[0])
        return [_Filter(_index(table, name), sign.replace("==", "="), [value.strip()])]
    column, values = condition
    if _find(table, column) is None and str(column).rstrip().endswith(OPERATORS):
        return [one for value in values for one in _resolve(table, f"{column}{value}")]
    index = _index(table, column)
    labels = set(map(fold, set(table.cells(index))))
    return [_with_own_operator(index, value, labels) for value in values]


def _with_own_operator(index: int, value: str, labels: set[str]) -> _Filter:
    """A value such as ">=5" is a comparison, unless a cell holds just that."""
    sign = _OPERATOR.match(value) if fold(value) not in labels else None
    if sign is None:
        return _Filter(index, "=", [value.strip()])
    return _Filter(index, sign[0].replace("==", "="), [value[sign.end() :].strip()])


def _find(table: TextTable, column: Column) -> int | None:
    """A filter decides what is left out, so it must name its column in full: only case and spacing may differ."""
    name = str(column).strip()
    if name.isdecimal() and 1 <= int(name) <= table.width:
        return table.index(column if isinstance(column, int) else name)
    named = [title for title in table.header if title == name] or [
        title for title in table.header if name and magic_name(title) == magic_name(name)
    ]
    # A row of units adds to the names in the header.
    named = named or [t for t in table.header if fold(t).startswith(f"{fold(name)} ") and is_unit(t[len(name) :])]
    return table.index(named[0]) if named else None


def _index(table: TextTable, column: Column) -> int:
    index = _find(table, column)
    if index is None:
        raise ValueError(
            f"{table.file} has no column {column!r}, and where (--where) needs a whole name. {table.inventory()}."
        )
    return index


def _merged(filters: list[_Filter]) -> list[_Filter]:
    """Several values for one column to equal are alternatives."""
    merged: dict[object, _Filter] = {}
    for place, one in enumerate(filters):
        key = place if one.operator in _ORDERS else (one.column, one.operator)
        merged[key] = one._replace(values=merged[key].values + one.values) if key in merged else one
    return list(merged.values())


def _quantity(text: str, decimal: str | None) -> tuple[str, float] | None:
    """What can be put in order, with its sort: a number, a date written year first, or a time of day."""
    if (value := number(text, decimal)) is not None or (value := number(text)) is not None:
        return "number", value
    try:
        return "date", datetime.datetime.fromisoformat(text).replace(tzinfo=datetime.UTC).timestamp()
    except ValueError:
        time = clock(text)
        return ("time", time.hours) if time and not time.dated else None


def _keys(table: TextTable, index: int, text: str, options: Options) -> set[object]:
    """What `text` is equal to. A cell of MagIC's method codes is a list, and equals each of its items."""
    items = text.split(":") if magic_name(table.title(index)) == "method_codes" else []
    spell = tidy_label if options.case == "keep" else fold
    return {_quantity(text, options.decimal) or spell(text), *map(spell, items)}


def _equality(table: TextTable, one: _Filter, options: Options) -> dict[str, bool]:
    wanted = [_keys(table, one.column, value, options) for value in one.values]
    keys = {cell: _keys(table, one.column, cell, options) for cell in dict.fromkeys(table.cells(one.column))}
    return {cell: any(value <= key for value in wanted) == (one.operator == "=") for cell, key in keys.items()}


def _ordering(table: TextTable, one: _Filter, options: Options) -> dict[str, bool]:
    bound = _quantity(one.values[0], options.decimal)
    if bound is None:
        raise ValueError(
            f"{table.file}: {one.operator} in where (--where) needs a number, a time such as 18:30 or a date such as "
            f"2024-05-01, not {one.values[0]!r}."
        )
    cells, meets = table.cells(one.column), {}
    for cell in dict.fromkeys(cells):
        time = clock(cell) if bound[0] == "time" else None
        value = ("time", time.hours) if time else _quantity(cell, options.decimal)
        if value is None or value[0] != bound[0]:
            problem = f"cannot be compared with {one.values[0]!r}. Write it in that form, or leave it empty."
            raise table.error(cells.index(cell), one.column, problem)
        meets[cell] = _ORDERS[one.operator](value[1], bound[1])
    return meets


def _absent_values(table: TextTable, one: _Filter, options: Options) -> list[str]:
    """A mistyped value would keep the rows that it was meant to remove, or lose a group."""
    if one.operator in _ORDERS or (one.operator == "=" and len(one.values) == 1):
        return []
    return [
        f"No row has {value!r} in {table.describe(one.column)}, so that part of where (--where) does nothing."
        for value in one.values
        if not any(_equality(table, _Filter(one.column, "=", [value]), options).values())
    ]
