"""Does one value mean "no direction", as -1 does for flat ground and 0 for a calm?"""

from collections import Counter

import numpy as np

from ...hints import Floats
from ..cells import number
from ..layout import DirectionColumns
from ..messages import option, plural
from ..names import mentions
from ..table import TextTable

# Values in the range of an angle that are also used as codes.
_USUAL_CODES = (0, 360, 99, 99.9, 99.99, -1, -9, -9.9, -9.99, -99, -99.9, -99.99)
# Such a value is a spike if it is this many times as frequent as each of so many values nearest to it, or if it
# repeats and is this many times as far from them as they are from each other.
_SPIKE, _NEIGHBOURS = 4, 8
# The only negative value is no angle if no other lies within so many degrees of it, or is half as frequent.
_APART = 5


def two_norths(table: TextTable, layout: DirectionColumns) -> str | None:
    """Weather services write 360 for north, and 0 for a calm."""
    index = layout.indices[0]
    if layout.kind != "angle" or not mentions(table.title(index), "wind|dd"):
        return None
    has_speed = any(mentions(table.title(i), "speed") for i in layout.spare)
    if has_speed or not {0, 360} <= set(map(number, set(table.cells(index)))):
        return None
    return (
        f"Read both 0 and 360 in {table.describe(index)} as north. If 0 means a calm, which has no direction, pass "
        f"{option('where', f'{table.name(index)}!=0')}; if not, write north in one way."
    )


def spike(table: TextTable, layout: DirectionColumns, azimuths: Floats) -> str | None:
    """`azimuths` is (sets, rows), in degrees."""
    for indices, angles in zip(layout.sets, azimuths, strict=True):
        if layout.kind in ("xyz", "components", "lon-lat", "lon-colat") or np.isnan(angles).all():
            continue
        index, known = indices[0], np.flatnonzero(~np.isnan(angles))
        values, first, counts = np.unique(angles[known], return_index=True, return_counts=True)
        for place in sorted({0, len(values) - 1, int(counts.argmax())}):
            cell = table.cells(index)[known[first[place]]]
            if _is_code(number(cell), place, values, counts):
                return _code_warning(table, layout, index, angles == values[place])
    return None


def _is_code(written: float | None, place: int, values: Floats, counts: np.ndarray) -> bool:
    """Whether one of the distinct `values` is out of keeping with the others. `written` is it in the file's unit."""
    distance = np.abs((values - values[place] + 180) % 360 - 180)
    nearest = [i for i in np.argsort(distance)[: _NEIGHBOURS + 1] if i != place][:_NEIGHBOURS]
    if len(nearest) < 3 or counts.sum() < _NEIGHBOURS:
        return False
    if place == 0 and values[0] < 0 <= values[1] and (counts[0] > 1 or written in _USUAL_CODES):
        # Angles that run on past 180 are counted from 0 to 360, and then none is negative.
        close = counts[nearest][distance[nearest] <= _APART]
        return bool(values[-1] > 180 or (counts[0] > 1 and counts[0] > 2 * close.max(initial=0)))
    is_usual = values[place] <= 0 or abs(values[place]) > 360 or written in _USUAL_CODES
    is_alone = counts[place] > 2 and distance[nearest[0]] > _SPIKE * max(np.median(np.diff(values)), _APART)
    is_spike = is_alone or counts[place] >= _SPIKE * counts[nearest].max()
    return bool(is_usual and len(nearest) == _NEIGHBOURS and is_spike)


def _code_warning(table: TextTable, layout: DirectionColumns, index: int, coded: np.ndarray) -> str:
    cells = Counter(cell for cell, is_coded in zip(table.cells(index), coded, strict=True) if is_coded)
    cell = cells.most_common(1)[0][0]
    # A filter would take the other groups' values from a wide table, and cannot match midnight on many dates.
    can_filter = not layout.labels and (len(cells) == 1 or number(cell) is not None)
    fix = f"pass {option('where', f'{table.name(index)}!={cell}')}" if can_filter else "leave those cells empty"
    meanings = "an unknown time" if layout.kind == "time" else "flat ground, a calm or a missing value"
    return (
        f"Read {cell!r} in {table.describe(index)} as a direction in {plural(int(coded.sum()), 'row')}, but it does "
        f"not fit among the other values. If it is a code for {meanings}, it distorts the means: {fix}."
    )
