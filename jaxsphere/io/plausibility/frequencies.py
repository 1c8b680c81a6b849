"""Does a column that nothing uses say how often each row was seen?"""

from collections import defaultdict

import numpy as np

from ...hints import Floats
from ..cells import is_value, number
from ..layout import DirectionColumns
from ..messages import option
from ..names import COUNTS, IDENTIFIERS, QUANTITIES, mentions
from ..table import TextTable
from ..units import stated_unit
from .scale import ENOUGH

_FREQUENCY = r"counts?|freq|frequency|frequence|frecuencia|haufigkeit|anzahl|effectifs?"
# Nobody tabulates in classes narrower than this, in degrees, nor in more rows than these.
_NARROWEST_CLASS = 3.5
_MOST_ROWS = 20_000


def unused_frequencies(table: TextTable, layout: DirectionColumns, degrees: Floats) -> str | None:
    """`degrees` is (sets, rows, angles)."""
    unused = [] if table.magic else layout.spare
    likely = [i for i in unused if mentions(table.title(i), f"^(?:{_FREQUENCY})$")]
    whole = [i for i in unused if _could_count(table, i)]
    if whole and not likely and not layout.labels and ENOUGH <= len(table.rows) <= _MOST_ROWS:
        hinted = [i for i in whole if mentions(table.title(i), f"{_FREQUENCY}|{COUNTS}")]
        groups = [degrees[0, rows] for rows in _groups(table, layout)]
        if all(len(np.unique(group, axis=0)) == len(group) for group in groups):
            # On the sphere, "n" is usually the number of specimens behind a mean.
            on_circle = degrees.shape[-1] == 1
            # A log of times is in order too.
            is_table = _in_classes(groups) or (on_circle and layout.kind != "time" and _in_order(groups, fewest=5))
            likely = (hinted or whole) if is_table else hinted if on_circle else []
    if not likely:
        return None
    name = table.name(likely[0])
    return f"Counted each row once. If {name!r} says how often, pass {option('counts', name)}."


def _could_count(table: TextTable, index: int) -> bool:
    name, values = table.title(index), np.array([number(cell) for cell in table.sample(index)], float)
    if not ((values >= 0) & (values == np.floor(values))).all() or len(set(values)) < 2:
        return False
    if mentions(name, f"{_FREQUENCY}|{COUNTS}"):
        return True
    # A serial number climbs by ones, and so does a group's number, with pauses.
    steps = np.diff(values)
    has_unit = stated_unit(name) not in (None, "days")
    is_serial = np.isin(steps, (0, 1)).all() or (steps == 1).mean() > 0.7
    return not (is_serial or mentions(name, f"{IDENTIFIERS}|{QUANTITIES}|direction") or has_unit)


def _groups(table: TextTable, layout: DirectionColumns) -> list[list[int]]:
    """The rows that share their labels: in the columns that options name, and in others that repeat a few words."""

    def labels_rows(index: int) -> bool:
        cells = table.sample(index)
        return index not in layout.spare or (not any(map(is_value, cells)) and len(set(cells)) <= len(cells) / 3)

    columns = [table.cells(i) for i in range(table.width) if i not in layout.indices and labels_rows(i)]
    groups = defaultdict(list)
    for row in range(len(table.rows)):
        groups[tuple(cells[row] for cells in columns)].append(row)
    return list(groups.values())


def _in_order(groups: list[Floats], fewest: int) -> bool:
    """Whether each group's angles rise, but for one step across north in a long list."""
    return all(len(group) >= fewest and (np.diff(group[:, 0]) < 0).sum() <= (len(group) > 7) for group in groups)


def _in_classes(groups: list[Floats]) -> bool:
    """Whether the angles lie on a coarse grid, and either fill it or are listed in order."""
    for angles in np.concatenate(groups).T[::-1]:
        gaps = np.diff(np.unique(angles))
        step = gaps.min(initial=360)
        if step < _NARROWEST_CLASS or not np.allclose(gaps / step, np.round(gaps / step), atol=0.1):
            return False
    gaps = np.concatenate([np.diff(np.sort(group[:, 0])) for group in groups])
    return bool(gaps.size) and (_in_order(groups, fewest=1) or bool((gaps < 1.1 * step).mean() >= 0.75))
