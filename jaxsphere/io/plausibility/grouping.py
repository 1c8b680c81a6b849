"""The rows' labels as numbers, for the checks that compare rows within their groups."""

from collections.abc import Hashable, Iterable

import numpy as np
from numpy.typing import NDArray

from ..layout import DirectionColumns
from ..options import Options
from ..table import TextTable

# What these checks look for shows in so many rows, and they then cost little beside the reading.
MOST_ROWS = 20_000


def numbered(labels: Iterable[Hashable]) -> NDArray[np.intp]:
    """Each label's place among the distinct ones, in order of appearance."""
    places: dict[Hashable, int] = {}
    return np.array([places.setdefault(label, len(places)) for label in labels], np.intp)


def group_codes(table: TextTable, layout: DirectionColumns, options: Options) -> NDArray[np.intp]:
    """(sets, rows): the number of each direction's group, for the first `MOST_ROWS` rows."""
    columns = [table.cells(table.index(column))[:MOST_ROWS] for column in options.group]
    by_row = numbered(zip(*columns, strict=True)) if columns else np.zeros(min(len(table.rows), MOST_ROWS), np.intp)
    return by_row + np.arange(len(layout.sets))[:, None]
