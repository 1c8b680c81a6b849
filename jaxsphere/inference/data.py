"""The user's data, checked and sorted into groups."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple, Protocol, runtime_checkable

import numpy as np

from ..arguments import one_of
from .columns import as_floats, check_alignment
from .labels import encode, in_order, places_in
from .units import Units, units_of
from .validation import complete_rows, frequencies, unit_rows, vectors


@runtime_checkable
class Source(Protocol):
    """What `read_directions` returns, as far as this layer knows it."""

    x: np.ndarray
    groups: np.ndarray | None
    kind: str
    period: float | None
    notes: tuple[str, ...]


class Column(NamedTuple):
    """Labels other than the groups', such as clusters."""

    labels: tuple[Any, ...]  # sorted; one may have lost all its rows to omission
    codes: np.ndarray  # (n,): each of the user's rows' place among them


class Data(NamedTuple):
    samples: list[np.ndarray]  # (data sets, n_i, k) unit vectors in float64; never write to them
    labels: tuple[Any, ...]
    batch_shape: tuple[int, ...]
    n_omitted: int
    rows: tuple[np.ndarray, ...] = ()  # (n_i,) a group: the user's row that each one came from
    source: Source | None = None  # what was read
    columns: Mapping[str, Column] = MappingProxyType({})
    units: Units = Units()
    axial: bool = False  # the rows are axes, whose signs have been chosen
    is_reversal: bool = False  # the groups are two polarities, one of which has been flipped

    @property
    def sizes(self) -> tuple[int, ...]:
        return tuple(x.shape[1] for x in self.samples)

    @property
    def dim(self) -> int:
        return self.samples[0].shape[2]

    @property
    def clusters(self) -> list[np.ndarray] | None:
        """The codes of the column "clusters", if there is one. Groups share them."""
        return self.codes("clusters") if "clusters" in self.columns else None

    def codes(self, column: str) -> list[np.ndarray]:
        """Each row's place among a column's labels, (n_i,) a group."""
        return [self.columns[column].codes[rows] for rows in self.rows]

    def select(self, groups: Sequence[int]) -> "Data":
        """The groups at these positions alone."""
        return self._replace(
            samples=[self.samples[i] for i in groups],
            labels=tuple(self.labels[i] for i in groups),
            rows=tuple(self.rows[i] for i in groups),
        )

    def shaped(self, values: Any) -> Any:
        """Values with one row a data set, in the shape of the user's batch; a lone number as a Python one."""
        values = np.asarray(values).reshape(self.batch_shape + np.shape(values)[1:])
        return values.item() if values.ndim == 0 else values

    def where(self, data_set: Any) -> str:
        return _in_data_set(data_set, self.batch_shape)


def gather(
    x: Any,
    groups: Any,
    normalize: bool,
    nan_policy: str,
    counts: Any = None,
    fewest: int = 2,
    *,
    order: Iterable[Hashable] | None = None,
    columns: Mapping[str, Any] | None = None,
) -> Data:
    """Check the data in any of their forms. With `fewest=1`, rows without labels are one group.

    `columns` holds further labels, one a row, under the names that messages give them; None stands for no column.
    They are checked as `groups` is, and a row that lacks one is incomplete.
    """
    one_of(nan_policy, "nan_policy", ("raise", "omit"))
    source = x if isinstance(x, Source) else None
    if source is not None:
        x, groups = source.x, source.groups if groups is None else groups
    columns = {name: column for name, column in (columns or {}).items() if column is not None}
    check_alignment({"x": x, "groups": groups, "counts": counts, **columns})
    if groups is None and _holds_samples(x):
        table = _from_samples(x, counts, columns)
    else:
        table = _from_rows(x, groups, counts, columns, fewest)
    data = _sort_into_groups(table, normalize, nan_policy)._replace(source=source, units=units_of(source))
    _check_sizes(data, fewest)
    return data if order is None else data.select(places_in(order, list(data.labels)))


class _Table(NamedTuple):
    """Any form of the data, as one row an observation."""

    x: np.ndarray  # (..., n, k)
    groups: Column
    counts: np.ndarray | None
    columns: dict[str, Column]
    starts: np.ndarray | None = None  # of each group, where the user numbers the rows group by group
    is_labelled: bool = True

    def name(self, row: Any, data_set: Any = None) -> str:
        code = self.groups.codes[row]
        group = f" (group {self.groups.labels[code]!r})" if code >= 0 and self.is_labelled else ""
        place = row if self.starts is None else row - self.starts[code]
        return f"Row {place}{group}{'' if data_set is None else _in_data_set(data_set, self.x.shape[:-2])}"


def _from_rows(x: Any, groups: Any, counts: Any, columns: Mapping[str, Any], fewest: int) -> _Table:
    if isinstance(groups, str):
        raise TypeError(f"groups must hold one label a row, not {groups!r}. Name a method with method=.")
    rows = vectors(x, "x")
    n = rows.shape[-2]
    if groups is None and fewest > 1:
        raise ValueError("groups is missing. Give one label a row, or a list or mapping of one array a group.")
    grouping = Column(("all",), np.zeros(n, np.intp)) if groups is None else _column(groups, "groups", n)
    others = {name: _column(column, name, n) for name, column in columns.items()}
    return _Table(rows, grouping, _counts(counts, n), others, is_labelled=groups is not None)


def _holds_samples(x: Any) -> bool:
    return isinstance(x, Mapping) or (isinstance(x, Sequence) and len(x) > 0 and np.ndim(x[0]) >= 2)


def _from_samples(x: Any, counts: Any, columns: Mapping[str, Any]) -> _Table:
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

    return _Table(
        np.concatenate(samples, axis=-2),
        Column(tuple(labels), np.repeat(np.arange(len(labels)), sizes)),
        None if counts is None else _counts(joined(counts, "counts"), sum(sizes)),
        {name: _column(joined(column, name), name, sum(sizes)) for name, column in columns.items()},
        starts=np.cumsum([0, *sizes]),
    )


def _column(values: Any, name: str, n: int) -> Column:
    labels, codes = encode(values, name)
    if len(codes) != n:
        raise ValueError(f"x has {n} rows and {name} has {len(codes)} labels. Give one label a row.")
    return Column(tuple(labels), codes)


def _counts(values: Any, n: int) -> np.ndarray | None:
    if values is None:
        return None
    try:
        counts = as_floats(values)
    except (TypeError, ValueError) as error:
        raise ValueError(f"counts must be whole numbers, one a row: {error}.") from error
    if counts.shape != (n,):
        raise ValueError(f"x has {n} rows and counts has shape {counts.shape}. Give one count a row.")
    return counts


def _sort_into_groups(table: _Table, normalize: bool, nan_policy: str) -> Data:
    x, (labels, codes) = table.x.reshape(-1, *table.x.shape[-2:]), table.groups
    missing = {f"label in {name}": column.codes < 0 for name, column in table.columns.items()} | {"label": codes < 0}
    if table.counts is not None:
        missing["count"] = np.isnan(table.counts)
    kept = complete_rows(x, missing, nan_policy, table.name)
    x = unit_rows(x, kept, normalize, table.name)
    repeats = kept.astype(np.intp) if table.counts is None else frequencies(table.counts, kept, x, table.name)
    by_group = np.argsort(codes, kind="stable")
    ends = np.cumsum(np.bincount(codes[kept], repeats[kept], len(labels)).astype(np.intp))
    rows = tuple(np.split(np.repeat(by_group, repeats[by_group]), ends[:-1]))
    return Data([x[:, r] for r in rows], labels, table.x.shape[:-2], int((~kept).sum()), rows, columns=table.columns)


def _check_sizes(data: Data, fewest: int) -> None:
    if len(data.labels) < fewest:
        found = f"only one group, {data.labels[0]!r}" if data.labels else "no group"
        raise ValueError(f"There is {found}. A comparison needs at least two: check the labels.")
    for label, size in zip(data.labels, data.sizes, strict=True):
        if size < 2:
            raise ValueError(
                f"Group {label!r} has {'only one row' if size else 'no rows'}, and a group needs at least two. "
                "Remove it, or merge it with another."
            )


def _in_data_set(data_set: Any, batch_shape: tuple[int, ...]) -> str:
    index = [int(i) for i in np.unravel_index(data_set, batch_shape)] if batch_shape else []
    return f" in data set {index[0] if len(index) == 1 else tuple(index)}" if index else ""
