"""A pandas, polars or pyarrow frame as a table of text, so that its columns are understood as a file's are."""

import datetime
from collections.abc import Iterable
from typing import Any, Protocol

import numpy as np

from ..data.columns import is_missing
from .grid import cell_text
from .options import Options
from .table import TextTable

_FOR_FILES = ("sheet", "table", "encoding", "delimiter")
_FRAMES = {"pandas": ("DataFrame", "Series"), "polars": ("DataFrame", "Series"), "pyarrow": ("Table", "RecordBatch")}


class Frame(Protocol):
    """A pandas or polars DataFrame or Series, or a pyarrow Table."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    def equals(self, other: Any, /) -> bool: ...


def is_frame(source: object) -> bool:
    """No library is imported to find out."""
    classes = {(cls.__module__.partition(".")[0], cls.__name__) for cls in type(source).__mro__}
    return any(name in _FRAMES.get(library, ()) for library, name in classes)


def frame_table(frame: Any, name: str, options: Options) -> TextTable:
    for option in _FOR_FILES:
        if getattr(options, option) is not None:
            raise ValueError(f"{option} is an option for files, and this is a data frame. Leave it out.")
    frame = frame.to_frame() if len(frame.shape) == 1 else frame
    if not all(frame.shape):
        raise ValueError(f"{name} has no rows of data. Check the selection that made it.")
    if hasattr(type(frame), "to_pydict"):
        named = [(name, column.to_pylist()) for name, column in zip(frame.column_names, frame.columns, strict=True)]
    elif hasattr(type(frame), "get_columns"):
        named = [(column.name, column.to_list()) for column in frame.get_columns()]
    else:
        named = [(label, column.tolist()) for label, column in frame.items()]
        # The index comes last, so that the columns keep their numbers.
        index = frame.index
        for level, label in enumerate(index.names):
            if label not in frame.columns and (label is not None or index.dtype.kind in "mM"):
                named.append(("index" if label is None else label, index.get_level_values(level).tolist()))
    header = tuple(" ".join(map(str, label if isinstance(label, tuple) else [label])).strip() for label, _ in named)
    rows = list(zip(*(_texts(values) for _, values in named), strict=True))
    table = TextTable(name, header, rows, list(range(len(rows))), len(header), {}, place="row")
    table.notes.append("Read as a data frame, whose rows are counted from 0.")
    return table


def _texts(values: list[object]) -> Iterable[str]:
    values = [None if isinstance(value, np.ndarray) or is_missing(value) else value for value in values]
    moments = [value for value in values if isinstance(value, datetime.datetime)]
    # A frame stores dates as moments at midnight.
    dates_alone = not any(moment.time() != datetime.time() for moment in moments)
    return [cell_text(v.date() if dates_alone and isinstance(v, datetime.datetime) else v).strip() for v in values]
