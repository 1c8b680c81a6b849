"""Do the values fit their unit?"""

import re

import numpy as np
from numpy.typing import NDArray

from ...data.angles import FULL_RADIANS, MISSING_CODES, TURNS
from ...hints import Floats
from ..candidates import NEXT_MORNING, columns_option
from ..cells import number
from ..layout import DirectionColumns
from ..messages import option
from ..names import KINDS, fold
from ..table import TextTable
from ..units import TIME_UNITS
from ..values import has_degree_signs

# In turns. Other angles may reach one turn either way, which still catches codes for a missing value such as 999.
_RANGES = {
    **dict.fromkeys(("inclination", "plunge", "latitude", "elevation"), (-0.25, 0.25)),
    "colatitude": (0, 0.5),
    "dip": (0, 0.25),
}
# Multiples of π are written rounded, often upwards.
_RADIAN_SLACK = 0.005
# Fewer values than a test needs say nothing by their range.
ENOUGH = 4


def assumed_unit(table: TextTable, layout: DirectionColumns, values: Floats, marked: NDArray[np.bool_]) -> str:
    """The unit of values for which neither an option nor the header gives one."""
    bare = values[~marked & ~np.isnan(values)]
    if layout.kind == "time":
        _question_hours(table, layout, bare, alone=not marked.any())
        return "hours"
    if not bare.size or marked.any() or table.magic or has_degree_signs(table, layout.indices):
        return "degrees"
    if np.abs(bare).max() <= FULL_RADIANS:
        days = len(KINDS[layout.kind]) == 1 and bare.min() >= 0 and bare.max() <= 1
        raise ValueError(
            f"{table.file}: no angle exceeds 2π, so they could be in radians or degrees. Say which with "
            f"{option('unit', 'radians')} or {option('unit', 'degrees')}"
            + (f"; for fractions of a day or a turn, pass {option('unit', 'days')}." if days else ".")
        )
    # Times of night may run on past 24, and then leave the middle of the day empty.
    latest = 24 if bare.max() <= 24 or ((bare > 8) & (bare < 18)).any() else 30
    if layout.kind == "angle" and bare.size >= ENOUGH and bare.min() >= 0 and bare.max() <= latest:
        table.doubts.append(
            f"Read the angles as degrees, but none exceeds {latest}. If they are times of day, pass "
            f"{option('unit', 'hours')}; if not, confirm with {option('unit', 'degrees')}."
        )
    return "degrees"


def _question_hours(table: TextTable, layout: DirectionColumns, bare: Floats, alone: bool) -> None:
    where = f"{table.file}: the times in {table.describe(layout.indices[0])}"
    minutes = np.round(bare[bare % 1 > 0] % 1 * 100, 6)
    if minutes.size and np.abs(bare).max() <= 1:
        raise ValueError(
            f"{where} that are plain numbers all lie within 1, like a spreadsheet's fractions of a day. For those, "
            f"pass {option('unit', 'days')}; for any other unit, name it with unit (--unit)."
        )
    if minutes.size and (minutes < 60).all() and not (minutes % 1).any() and bare.max() <= 24 * NEXT_MORNING:
        raise ValueError(
            f"{where} could be decimal hours, or hours and minutes. For decimal hours pass {option('unit', 'hours')}; "
            "otherwise write 18.30 as 18:30, or add (hh.mm) to the column's name."
        )
    if alone and minutes.size and bare.size >= ENOUGH and np.abs(bare).max() <= FULL_RADIANS:
        table.doubts.append(
            f"Read the times as hours, but none exceeds 2π. If they are radians, pass {option('unit', 'radians')}; "
            f"if not, confirm with {option('unit', 'hours')}."
        )


def check_ranges(table: TextTable, layout: DirectionColumns, values: Floats, unit: str) -> None:
    slack = _RADIAN_SLACK if unit == "radians" else 1e-9
    if unit == "days" and values.size > 1 and not (values % 1 > 0).any():
        raise ValueError(f"{table.file}: the values are whole days, which give no time of day. Check unit (--unit).")
    # A spreadsheet's dates are days since 1900, whose fraction is the time of day.
    if unit == "days" and not (values < 2).any():
        return
    for axis, role in enumerate(KINDS[layout.kind]):
        turns = _RANGES.get(role, (-1, NEXT_MORNING if unit in TIME_UNITS else 1))
        low, high = (TURNS[unit] * bound for bound in turns)
        outside = (values[..., axis] < low - slack) | (values[..., axis] > high + slack)
        for position, row in np.argwhere(outside)[:1]:
            indices = layout.sets[position]
            mend = _range_mend(table, layout.kind, indices, axis, values[position] * 360 / TURNS[unit], row)
            problem = f"is beyond the range of the {role}, {low:.5g} to {high:.5g} {unit}. {mend}"
            raise table.error(row, indices[axis], problem)


def _range_mend(table: TextTable, kind: str, indices: tuple[int, ...], axis: int, degrees: Floats, row: int) -> str:
    """Only the other readings that all the values allow."""
    cell = table.cells(indices[axis])[row]
    if abs(number(cell) or 0) in MISSING_CODES:
        mend = option("where", f"{table.name(indices[axis])}!={cell}")
        return f"If it stands for a missing value, leave it empty, or pass {mend}."
    mends = ["Correct it, or leave it empty if it is missing"]
    # Serial dates from 1954 to 2064.
    if kind == "time" and 20_000 < (number(cell) or 0) < 60_000 and (number(cell) or 0) % 1:
        mends.append(f"for a spreadsheet's serial dates, pass {option('unit', 'days')}")
    if axis == 0:
        mends.append("if the column is in another unit, name that with unit (--unit)")
    if axis == 1 and not (np.abs(degrees[:, 0]) > 90).any():
        swapped = columns_option(table, [indices[::-1]])
        mends.append(f"if the columns are swapped, pass {swapped} with {option('kind', kind)}")
    if axis == 1 and kind in ("dec-inc", "lon-lat") and not (np.abs(degrees[:, 1] - 90) > 90).any():
        mends.append(f"for a colatitude, pass {columns_option(table, [indices])} with {option('kind', 'lon-colat')}")
    return "; ".join(mends) + "."


def ambiguous_grad(table: TextTable, layout: DirectionColumns) -> str | None:
    """A grad is a degree in German, and a gon in English."""
    german = re.search("richtung|winkel|dekl|streich|läng|kurs|gruppe", fold(" ".join(table.header)))
    if german or not re.search(r"(?<![a-z])grad\b", fold(table.title(layout.indices[0]))):
        return None
    return (
        f"Read 'grad' as German for degrees. If a turn is 400, pass {option('unit', 'gons')}; "
        f"if not, confirm with {option('unit', 'degrees')}."
    )
