"""Do the values lie within the range of their kind and unit?"""

import numpy as np

from ...data.angles import MISSING_CODES, TIME_UNITS, TURNS, look_like_degrees
from ...hints import Floats
from ..alternatives import calendar_reading, pair_readings, wide_reading
from ..candidates import columns_option
from ..cells import number
from ..layout import DirectionColumns
from ..messages import option
from ..names import KINDS, calendar_period, mentions, qualifier
from ..options import Options
from ..table import TextTable
from ..units import NEXT_MORNING, stated_unit

# In turns. Other angles may reach one turn either way, which still catches codes for a missing value such as 999.
_RANGES = {
    **dict.fromkeys(("inclination", "plunge", "latitude", "elevation"), (-0.25, 0.25)),
    "colatitude": (0, 0.5),
    "dip": (0, 0.25),
}
# Multiples of π are written rounded, often upwards.
_RADIAN_SLACK = 0.005
_UNWRAPPED = r"unwrap\w*|unwound|cumul\w*|cum|continuous|accumulated"
# One or two values beyond a turn are more likely typing errors than further turns.
_FEWEST_UNWRAPPED = 3


def check_ranges(
    table: TextTable, layout: DirectionColumns, options: Options, values: Floats, unit: str, turn: float
) -> None:
    """Refuse a value that its column cannot hold. `values` is (sets, rows, angles), with `turn` to the circle."""
    known = values[~np.isnan(values)]
    if unit == "days" and turn == 1 and known.size > 1 and not (known % 1).any():
        raise ValueError(
            f"{table.file}: the values are whole days, which give no time of day. For days of the year, pass "
            f"{option('period', 365.25)}."
        )
    # A spreadsheet's dates are days since 1900, whose fraction is the time of day.
    if unit == "days" and turn == 1 and not (known < 2).any():
        return
    slack = _RADIAN_SLACK if unit == "radians" else 1e-9
    for axis, role in enumerate(KINDS[layout.kind]):
        low, high = (turn * bound for bound in _RANGES.get(role, (-1, NEXT_MORNING if unit in TIME_UNITS else 1)))
        column = values[..., axis]
        outside = (column < low - slack) | (column > high + slack)
        if outside.any() and len(KINDS[layout.kind]) == 1 and _runs_on(table, layout, options, column, outside, unit):
            # A code such as 9999 still shows, by lying beyond all the rest.
            coded = np.isin(np.abs(column), MISSING_CODES)
            outside &= coded & (np.abs(column) > np.nanmax(np.abs(column[~coded]), initial=0))
        for position, row in np.argwhere(outside)[:1]:
            indices = layout.sets[position]
            fix = _range_fix(table, layout, options, indices, axis, values[position] * 360 / turn, row)
            within = f"{low:.5g} to {high:.5g}{f' {unit}' * (unit in TURNS)}"
            raise table.error(row, indices[axis], f"is beyond the range of the {role}, {within}. {fix}")


def _runs_on(
    table: TextTable, layout: DirectionColumns, options: Options, angles: Floats, outside: np.ndarray, unit: str
) -> bool:
    """Whether angles are unwrapped, so that whole turns are to be taken off. It warns if only the values say so."""
    name = table.title(layout.indices[0])
    if options.period or mentions(name, _UNWRAPPED):
        table.notes.append("Took whole turns off the values beyond one turn.")
        return True
    beyond = set(np.abs(angles[outside]).tolist()).difference(MISSING_CODES)
    is_angle = layout.kind != "time" and unit in ("degrees", "radians") and not calendar_period(name)
    if not is_angle or len(beyond) < _FEWEST_UNWRAPPED or (unit == "radians" and look_like_degrees(angles)):
        return False
    # With no unit, angles up to 400 may be gons; and with no name for an angle, larger numbers may be anything.
    is_named = qualifier(name, layout.kind) is not None
    if not (options.unit or stated_unit(name) or (is_named and max(beyond) > TURNS["gons"])):
        return False
    table.warnings.append(
        f"Took whole turns off {outside.sum():,} values beyond one turn, up to {max(beyond):g} {unit}, as for "
        f"unwrapped angles. Confirm with {option('period', TURNS[unit])}; if they are errors or codes, correct them."
    )
    return True


def _range_fix(
    table: TextTable,
    layout: DirectionColumns,
    options: Options,
    indices: tuple[int, ...],
    axis: int,
    degrees: Floats,
    row: int,
) -> str:
    """Only the other readings that all the values allow. `degrees` is (rows, angles)."""
    kind, cell = layout.kind, table.cells(indices[axis])[row]
    beyond = degrees[np.abs(degrees[:, axis]) > 360, axis]
    is_spike = len(beyond) > 2 and not np.ptp(beyond) and not calendar_reading(table, indices)
    if is_spike or abs(number(cell) or 0) in MISSING_CODES:
        fix = f", or pass {option('where', f'{table.name(indices[axis])}!={cell}')}" * (not layout.labels)
        return f"If it means a missing value, leave it empty{fix}."
    fixes = ["Correct it, or leave it empty if it is missing"]
    if len(indices) == 1:
        other = wide_reading(table, options) or calendar_reading(table, indices)
        return "; ".join(fixes + ([] if other else _circle_fixes(table, indices[0], kind, options))) + f".{other}"
    if axis == 0:
        fixes.append("if the column is in another unit, name that with unit (--unit)")
    if axis == 1 and not (np.abs(degrees[:, 0]) > 90).any():
        swapped = columns_option(table, [indices[::-1]])
        fixes.append(f"if the columns are swapped, pass {swapped} with {option('kind', kind)}")
    if kind == "dec-inc" and not layout.is_named and layout.labels:
        fixes.append(f"if each column is a group, pass {option('wide', True)}")
    elif kind == "dec-inc" and not layout.is_named:
        return (
            f"{'; '.join(fixes)}. They may not be declination and inclination.{pair_readings(table, indices, options)}"
        )
    elif axis == 1 and kind in ("dec-inc", "lon-lat") and not (np.abs(degrees[:, 1] - 90) > 90).any():
        fixes.append(f"for a colatitude, pass {columns_option(table, [indices])} with {option('kind', 'lon-colat')}")
    return "; ".join(fixes) + "."


def _circle_fixes(table: TextTable, index: int, kind: str, options: Options) -> list[str]:
    values = np.array([value for value in map(number, set(table.cells(index))) if value is not None] or [np.nan])
    unit = options.unit or stated_unit(table.title(index))
    are_whole, largest = not (values % 1).any(), np.abs(values).max()
    could_be_hhmm = are_whole and values.min() >= 0 and 400 < largest <= 2400 and (values % 100 < 60).all()
    could_be_days = are_whole and largest <= 366 and kind == "angle" and qualifier(table.title(index), kind) is None
    turn = TURNS.get(unit or ("hours" if kind == "time" else "degrees"), 24)
    readings = {
        # Serial dates from 1954 to 2064.
        f"for a spreadsheet's serial dates, pass {option('unit', 'days')}": (
            kind == "time" and values.min() > 20_000 and largest < 60_000 and not are_whole
        ),
        f"if 1830 means 18:30, pass {option('unit', 'hhmm')}": could_be_hhmm and not unit,
        f"for days of the year, pass {option('period', 365.25)}": could_be_days and not unit,
        f"if a turn is 400, pass {option('unit', 'gons')}": kind != "time" and not unit and largest <= 400,
        f"if they are degrees, pass {option('unit', 'degrees')}": unit == "radians" and largest <= 360,
        f"if the values run on through several turns, pass {option('period', turn)}": largest < 20_000,
        "for any other unit, name it with unit (--unit)": True,
    }
    return [advice for advice, fits in readings.items() if fits]
