"""The reader's options, checked once and brought to one form."""

import codecs
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, Literal

import numpy as np

from ..data.angles import TURNS
from .messages import listing
from .names import KINDS

Column = str | int
# A filter as text, such as "n>=5", or a column with the values that it may have.
Condition = str | tuple[Column, list[str]]

OPERATORS = ("!=", "<=", ">=", "==", "<", ">", "=")

DELIMITERS = {"tab": "\t", "semicolon": ";", "bar": "|", "comma": ",", "space": " "}
_CHOICES = {
    "kind": tuple(KINDS),
    "unit": (*TURNS, "hhmm"),
    "decimal": (".", ","),
    "duplicates": ("raise", "first", "keep"),
    "case": ("merge", "keep"),
}


@dataclass(frozen=True)
class Options:
    group: list[Column]
    clusters: Column | None
    where: list[Condition]
    columns: list[Column]
    kind: str | None
    unit: str | None
    period: float | None
    axial: bool
    wide: bool
    counts: Column | None
    weights: Column | None
    covariates: list[Column]
    bedding: list[Column] | Literal[True]  # True until its two columns have been found
    sheet: Column | None
    table: str | None
    encoding: str | None
    delimiter: str | None
    decimal: str | None
    duplicates: str | None
    case: str | None

    @property
    def labelling(self) -> list[Column]:
        """The columns of labels."""
        return self.group + ([] if self.clusters is None else [self.clusters])

    @property
    def measures(self) -> list[Column]:
        """The columns of covariates and of bedding."""
        return self.covariates + ([] if self.bedding is True else self.bedding)


def checked_options(**given: Any) -> Options:
    for name in (*_CHOICES, "table", "encoding", "delimiter"):
        if not isinstance(given[name], str | None):
            raise TypeError(f"{name} must be a string, not {given[name]!r}.")
    for name, choices in _CHOICES.items():
        if given[name] not in (None, *choices):
            raise ValueError(f"{name} (--{name}) must be one of {listing(choices)}, not {given[name]!r}.")
    for name in ("clusters", "counts", "weights", "sheet"):
        if given[name] is not None:
            given[name] = _name_or_number(given[name], name)
    if given["encoding"] is not None:
        _check_encoding(given["encoding"])
    given["where"] = _filters(given["where"])
    for name in ("group", "columns", "covariates"):
        given[name] = [] if given[name] is None else [_name_or_number(c, name) for c in _many(given[name])]
    for name in ("axial", "wide"):
        if not isinstance(given[name], bool | np.bool_):
            raise TypeError(f"{name} must be True or False, not {given[name]!r}.")
    if given["unit"] == "hhmm" and given["kind"] not in (None, "angle", "time"):
        raise ValueError(f"The unit hhmm is for times of day, not for {given['kind']} data. Leave out kind (--kind).")
    given["kind"] = "time" if given["unit"] == "hhmm" else given["kind"]
    given["bedding"] = _bedding(given["bedding"])
    given["period"] = _period(given["period"])
    given["delimiter"] = _delimiter(given["delimiter"])
    return Options(**given)


def _bedding(bedding: object) -> list[Column] | Literal[True]:
    if bedding is None or isinstance(bedding, bool | np.bool_):
        return True if bedding else []
    if len(columns := _many(bedding)) != 2 or columns[0] == columns[1]:
        raise ValueError(f"bedding (--bedding) takes two columns, the dip direction and then the dip, not {bedding!r}.")
    return [_name_or_number(column, "bedding") for column in columns]


def _period(period: object) -> float | None:
    if period is None:
        return None
    if isinstance(period, bool) or not isinstance(period, Real):
        raise TypeError(f"period must be a number, such as 365.25 for days of the year, not {period!r}.")
    if not 0 < float(period) < math.inf:
        raise ValueError(f"period (--period) must be positive, such as 365.25 for days of the year, not {period}.")
    # On a command line, π is typed as 3.14 or 3.1416.
    return next((pi for pi in (math.pi, math.tau) if math.isclose(period, pi, rel_tol=1e-3)), float(period))


def _many(value: Any) -> list[Any]:
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str | bytes) else [value]


def _name_or_number(value: object, name: str) -> Column:
    if isinstance(value, str):
        return value
    if isinstance(value, Integral) and not isinstance(value, bool):
        return int(value)
    raise TypeError(f"{name} takes a name, or a number counted from 1, not {value!r}.")


def _filters(where: object) -> list[Condition]:
    if isinstance(where, Mapping):
        return [_condition(_name_or_number(column, "where"), _many(wanted)) for column, wanted in where.items()]
    conditions = [] if where is None else _many(where)
    for condition in conditions:
        if not isinstance(condition, str):
            raise TypeError(f'where takes conditions such as "n>=5", or a mapping such as {{"site": "A"}}: {where!r}.')
        if not any(operator in condition[1:] for operator in OPERATORS):
            raise ValueError(
                f"where (--where) takes COLUMN=VALUE, or one of != < <= > >= in place of =, not {condition!r}."
            )
    return conditions


def _condition(column: Column, wanted: list[Any]) -> Condition:
    if not wanted or not all(isinstance(value, str | Real) for value in wanted):
        raise TypeError(f"A value in where must be text, a number or a list of them, not {wanted!r}.")
    is_comparison = len(wanted) == 2 and wanted[0] in OPERATORS and wanted[1] not in OPERATORS
    return f"{column}{wanted[0]}{wanted[1]}" if is_comparison else (column, list(map(str, wanted)))


def _check_encoding(encoding: str) -> None:
    try:
        codecs.lookup(encoding)
        "a".encode(encoding)
    except LookupError:
        raise ValueError(f"Unknown encoding {encoding!r}. Usual ones are utf-8, utf-16 and cp1252.") from None


def _delimiter(given: str | None) -> str | None:
    if given is None:
        return None
    delimiter = "\t" if given == r"\t" else DELIMITERS.get(given, given)
    if len(delimiter) != 1 or delimiter in '"\r\n':
        raise ValueError(f"delimiter (--delimiter) must be one character or {listing(DELIMITERS)}, not {given!r}.")
    return delimiter
