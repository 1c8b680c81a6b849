"""Is the table a histogram, with a column that nothing uses to say how often each direction was seen?"""

from collections import defaultdict

import numpy as np

from ...hints import Floats
from ..alternatives import sampled_numbers
from ..cells import is_value, number
from ..layout import DirectionColumns
from ..messages import option
from ..names import COUNTS, IDENTIFIERS, QUANTITIES, mentions
from ..options import Options
from ..table import TextTable
from ..units import stated_unit
from .grouping import MOST_ROWS, group_codes
from .scale import ENOUGH

_FREQUENCY = r"counts?|freq|frequency|frequence|frecuencia|haufigkeit|anzahl|effectifs?"
# Angles on a finer grid than this, in degrees, are more likely rounded than counted in classes.
_NARROWEST_CLASS = 3.5
# Measurements are seldom equally spaced by chance when there are this many; rounding may vary the gaps by this share.
_FEWEST_BINS, _ROUNDED = 6, 0.15


def unused_frequencies(table: TextTable, layout: DirectionColumns, options: Options, degrees: Floats) -> str | None:
    """`degrees` is (sets, rows, angles)."""
    unused = [] if table.magic else layout.spare
    likely = [i for i in unused if mentions(table.title(i), f"^(?:{_FREQUENCY})$")]
    whole = [i for i in unused if _could_count(table, i)]
    if whole and not likely and not layout.labels and ENOUGH <= len(table.rows) <= MOST_ROWS:
        hinted = [i for i in whole if mentions(table.title(i), f"{_FREQUENCY}|{COUNTS}")]
        groups = [degrees[0, rows] for rows in _groups(table, layout)]
        if all(len(np.unique(group, axis=0)) == len(group) for group in groups):
            # On the sphere, "n" is usually the number of specimens behind a mean.
            on_circle = degrees.shape[-1] == 1
            # A log of times is in order too.
            is_table = _in_classes(groups) or (on_circle and layout.kind != "time" and _in_order(groups, fewest=5))
            likely = (hinted or whole) if is_table else hinted if on_circle else []
    if not likely and unused and not layout.labels and len(table.rows) <= MOST_ROWS:
        amounts = [i for i in unused if _is_amount(table, i)]
        likely = amounts if amounts and _are_bins(table, layout, options, degrees[0, :, 0]) else []
    if not likely:
        return None
    name = table.name(likely[0])
    if not (sampled_numbers(table, likely[0]) % 1).any():
        return f"Counted each row once. If {name!r} says how often, pass {option('counts', name)}."
    return (
        f"Counted each row once and ignored {table.names(likely)}, though the rows look like the bins of "
        "a histogram. A test of the bins alone says nothing about the data, and shares give no sample size. Test the "
        "original measurements, or add a column with the number observed in each bin and name it with counts "
        "(--counts)."
    )


def _is_amount(table: TextTable, index: int) -> bool:
    """Whether a column has varied numbers, none of them negative, and is no serial number."""
    values = sampled_numbers(table, index)
    if len(values) < len(table.sample(index)) or len(set(values)) < 3 or values.min() < 0:
        return False
    # A serial number, or the bins' other edge, climbs by equal steps.
    steps = np.diff(values).round(6)
    return bool(np.median(steps) <= 0 or (steps == np.median(steps)).mean() < 0.7)


def _are_bins(table: TextTable, layout: DirectionColumns, options: Options, angles: Floats) -> bool:
    """Whether every group's angles are equally spaced, and each is listed equally often."""
    groups = group_codes(table, layout, options)[0]
    for group in range(groups.max() + 1):
        bins, repeats = np.unique(angles[groups == group], return_counts=True)
        gaps = np.diff(bins)
        if len(bins) < _FEWEST_BINS or np.ptp(repeats) or not np.ptp(gaps) <= _ROUNDED * gaps.max():
            return False
    return True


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
