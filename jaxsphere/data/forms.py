"""The forms in which data are given, brought to one: rows with labels."""

import os
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .columns import as_floats, check_alignment
from .labels import encode, in_order
from .validation import vectors


class Column(NamedTuple):
    """Labels other than the groups', such as clusters."""

    labels: tuple[Any, ...]  # sorted; one may have lost all its rows to omission
    codes: np.ndarray  # (n,): each of the user's rows' place among them


class Rows(NamedTuple):
    """Any form of the data, as one row an observation."""

    parts: list[np.ndarray]  # (..., ·, k) each, as the user gave them; rows are numbered through
    groups: Column
    counts: np.ndarray | None
    columns: dict[str, Column]
    starts: np.ndarray | None = None  # of each group, where the user numbers the rows group by group
    is_labelled: bool = True
    weights: np.ndarray | None = None

    @property
    def batch_shape(self) -> tuple[int, ...]:
        return self.parts[0].shape[:-2]

    def name(self, row: Any, data_set: Any = None) -> str:
        code = self.groups.codes[row]
        group = f" (group {self.groups.labels[code]!r})" if code >= 0 and self.is_labelled else ""
        place = row if self.starts is None else row - self.starts[code]
        return f"Row {place}{group}{'' if data_set is None else in_data_set(data_set, self.batch_shape)}"


def as_rows(
    x: Any, groups: Any, counts: Any, columns: Mapping[str, Any], needs_groups: bool, weights: Any = None
) -> Rows:
    """Checks shapes and lengths, and no values."""
    _refuse_tables(x, groups)
    check_alignment({"x": x, "groups": groups, "counts": counts, "weights": weights, **columns})
    if groups is None and _holds_samples(x):
        return _from_samples(x, counts, weights, columns)
    given = _from_rows(x, groups, counts, columns, needs_groups)
    return given._replace(weights=_numbers(weights, "weight", len(given.groups.codes)))


def in_data_set(data_set: Any, batch_shape: tuple[int, ...]) -> str:
    index = [int(i) for i in np.unravel_index(data_set, batch_shape)] if batch_shape else []
    return f" in data set {index[0] if len(index) == 1 else tuple(index)}" if index else ""


def _refuse_tables(x: Any, groups: Any) -> None:
    """A file, or a frame with the name of a column, is for the reader, which knows what its columns mean."""
    is_file, is_frame = isinstance(x, str | os.PathLike), hasattr(type(x), "columns")
    if is_file or (is_frame and isinstance(groups, str)):
        source = repr(os.fspath(x)) if is_file else "frame"
        column = repr(groups) if isinstance(groups, str) else "group_column"
        raise TypeError(
            f"x must hold unit vectors, and this is a {'file' if is_file else 'data frame'}. Read it first, and pass "
            f"the result in place of both x and groups: js.read_directions({source}, {column})."
        )


def _from_rows(x: Any, groups: Any, counts: Any, columns: Mapping[str, Any], needs_groups: bool) -> Rows:
    if isinstance(groups, str):
        raise TypeError(f"groups must hold one label a row, not {groups!r}. Name a method with method=.")
    rows = vectors(x, "x")
    n = rows.shape[-2]
    if groups is None and needs_groups:
        raise ValueError("groups is missing. Give one label a row, or a list or mapping of one array a group.")
    grouping = Column(("all",), np.zeros(n, np.intp)) if groups is None else _column(groups, "groups", n)
    others = {name: _column(column, name, n) for name, column in columns.items()}
    return Rows([rows], grouping, _numbers(counts, "count", n), others, is_labelled=groups is not None)


def _holds_samples(x: Any) -> bool:
    return isinstance(x, Mapping) or (isinstance(x, Sequence) and len(x) > 0 and np.ndim(x[0]) >= 2)


def _from_samples(x: Any, counts: Any, weights: Any, columns: Mapping[str, Any]) -> Rows:
    labels = in_order(x) if isinstance(x, Mapping) else list(range(len(x)))
    if not labels:
        raise ValueError("There is no group. Give one (n, k) array a group.")
    samples = [vectors(x[label], f"Group {label!r}") for label in labels]
    for label, sample in zip(labels, samples, strict=True):
        if (sample.shape[:-2], sample.shape[-1]) != (samples[0].shape[:-2], samples[0].shape[-1]):
            raise ValueError(
                f"Group {label!r} has shape {sample.shape} and group {labels[0]!r} {samples[0].shape}. "
                "Groups may differ in their number of rows alone."
            )
    sizes = [sample.shape[-2] for sample in samples]

    def joined(column: Any, name: str) -> list[Any]:
        try:
            parts = [column[label] for label in labels]
            matches = [len(part) for part in parts] == sizes and not any(isinstance(part, str) for part in parts)
        except (LookupError, TypeError):
            matches = False
        if not matches:
            raise ValueError(f"{name} must be arranged as x is: one array a group, of lengths {sizes}.")
        for label, part in zip(labels, parts, strict=True):
            check_alignment({f"x[{label!r}]": x[label], f"{name}[{label!r}]": part})
        return [entry for part in parts for entry in part]

    return Rows(
        samples,
        Column(tuple(labels), np.repeat(np.arange(len(labels)), sizes)),
        None if counts is None else _numbers(joined(counts, "counts"), "count", sum(sizes)),
        {name: _column(joined(column, name), name, sum(sizes)) for name, column in columns.items()},
        starts=np.cumsum([0, *sizes]),
        weights=None if weights is None else _numbers(joined(weights, "weights"), "weight", sum(sizes)),
    )


def _column(values: Any, name: str, n: int) -> Column:
    labels, codes = encode(values, name)
    if len(codes) != n:
        raise ValueError(f"x has {n} rows and {name} has {len(codes)} labels. Give one label a row.")
    return Column(tuple(labels), codes)


def _numbers(values: Any, name: str, n: int) -> np.ndarray | None:
    if values is None:
        return None
    try:
        numbers = as_floats(values)
    except (TypeError, ValueError) as error:
        kind = "whole" if name == "count" else "positive"
        raise ValueError(f"{name}s must be {kind} numbers, one a row: {error}.") from error
    if numbers.shape != (n,):
        raise ValueError(f"x has {n} rows and {name}s has shape {numbers.shape}. Give one {name} a row.")
    return numbers
