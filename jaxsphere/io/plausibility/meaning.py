"""Are the columns what they were taken for? Their names may leave that open, or speak against it."""

import numpy as np

from ...hints import Floats
from ..alternatives import calendar_reading, pair_readings
from ..candidates import columns_option
from ..layout import DirectionColumns
from ..messages import option
from ..names import column_sets, is_size
from ..options import Options
from ..table import TextTable
from ..values import has_long_durations
from .scale import ENOUGH


def unnamed_pair(table: TextTable, layout: DirectionColumns, options: Options, degrees: Floats) -> str | None:
    """Two columns are taken for declination and inclination, unless something else fits their names and values."""
    if layout.kind != "dec-inc" or layout.is_named or degrees.shape[1] < ENOUGH:
        return None
    first, second = degrees[~np.isnan(degrees).any(axis=-1)].T
    # An azimuth and an inclination may be those of planes, but no plane has a negative dip.
    if column_sets([table.title(i) for i in layout.sets[0]], "dec-inc") and len(set(second[second < 0])) > 1:
        return None
    # PmagPy's files have no header. Components would be small, or negative.
    if not table.header and first.min() >= 0 and first.max() > 90:
        return None
    opening = f"Read {table.names(layout.indices)} as declination and inclination"
    if layout.labels:
        return (
            f"{opening} in pairs, but the names do not say so. If each column is a group, pass "
            f"{option('wide', True)}; if they are pairs, say of what, as in {option('kind', 'dec-inc')}."
        )
    readings = pair_readings(table, layout.sets[0], options)
    return f"{opening}, but the names do not say so, and the wrong kind gives a wrong test.{readings}"


def size_as_angle(table: TextTable, layout: DirectionColumns) -> str | None:
    sizes = [i for i in layout.indices if is_size(table.title(i))]
    # In a wide table the names are those of groups, such as "large size".
    if layout.kind not in ("angle", "axis") or layout.labels or not sizes:
        return None
    return (
        f"Read {table.describe(sizes[0])} as angles, but its name suggests a length or a size, which has no direction. "
        f"Name the column of angles with columns (--columns); or, if this is it, confirm with "
        f"{option('unit', 'degrees')}."
    )


def calendar_as_angle(table: TextTable, layout: DirectionColumns) -> str | None:
    advice = calendar_reading(table, layout.indices) if layout.kind == "angle" and not layout.labels else ""
    if not advice:
        return None
    return (
        f"Read {table.describe(layout.indices[0])} as degrees, which repeat after 360, but its name suggests the "
        f"calendar.{advice} If not, confirm with {option('unit', 'degrees')}."
    )


def degrees_as_times(table: TextTable, layout: DirectionColumns) -> str | None:
    """A spreadsheet turns degrees, minutes and seconds typed as 85:20:31 into a duration."""
    if layout.kind != "time" or not any(has_long_durations(table, i) for i in layout.indices):
        return None
    return (
        f"Read {table.names(layout.indices)} as times of day, but the cells are durations past 24 hours, "
        f"whose whole days were dropped. If they are degrees, minutes and seconds, pass "
        f"{columns_option(table, layout.sets)} with {option('kind', 'angle')}; if the time of day is meant, confirm "
        f"with {option('kind', 'time')}."
    )
