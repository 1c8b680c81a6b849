"""In which unit are the values, if nothing says?"""

import re

import numpy as np
from numpy.typing import NDArray

from ...data.angles import FULL_RADIANS
from ...hints import Floats
from ..alternatives import calendar_reading, pair_readings
from ..layout import DirectionColumns
from ..messages import option
from ..names import KINDS, fold
from ..options import Options
from ..table import TextTable
from ..units import NEXT_MORNING
from ..values import has_degree_signs

# Fewer values than a test needs say nothing by their range.
ENOUGH = 4


def assumed_unit(
    table: TextTable, layout: DirectionColumns, options: Options, values: Floats, marked: NDArray[np.bool_]
) -> str:
    """The unit of values for which neither an option nor the header gives one."""
    bare = values[~marked & ~np.isnan(values)]
    if layout.kind == "time":
        _question_hours(table, layout, bare, alone=not marked.any())
        return "hours"
    if not bare.size or marked.any() or table.magic or has_degree_signs(table, layout.indices):
        return "degrees"
    calendar = calendar_reading(table, layout.indices) if layout.kind == "angle" and not layout.labels else ""
    if np.abs(bare).max() <= FULL_RADIANS:
        days = len(KINDS[layout.kind]) == 1 and bare.min() >= 0 and bare.max() <= 1
        raise ValueError(
            f"{table.file}: no angle exceeds 2π, so they could be in radians or degrees. Say which with "
            f"{option('unit', 'radians')} or {option('unit', 'degrees')}"
            + (f"; for fractions of a day or a turn, pass {option('unit', 'days')}." if days else ".")
            + calendar
            + (
                pair_readings(table, layout.sets[0], options)
                if layout.kind == "dec-inc" and not layout.is_named
                else ""
            )
        )
    # Times of night may run on past 24, and then leave the middle of the day empty.
    latest = 24 if bare.max() <= 24 or ((bare > 8) & (bare < 18)).any() else 30
    is_small = layout.kind == "angle" and bare.size >= ENOUGH and bare.min() >= 0 and bare.max() <= latest
    if is_small and not calendar:
        are_months = bare.min() >= 1 and bare.max() <= 12 and not (bare % 1).any()
        months = f"if months, {option('period', 12)}; " if are_months else ""
        table.warnings.append(
            f"Read the angles as degrees, but none exceeds {latest}. If they are times of day, pass "
            f"{option('unit', 'hours')}; {months}if degrees, confirm with "
            f"{option('unit', 'degrees')}."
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
            f"if 18.30 means 18:30, pass {option('unit', 'hhmm')}."
        )
    if alone and minutes.size and bare.size >= ENOUGH and np.abs(bare).max() <= FULL_RADIANS:
        table.warnings.append(
            f"Read the times as hours, but none exceeds 2π. If they are radians, pass {option('unit', 'radians')}; "
            f"if not, confirm with {option('unit', 'hours')}."
        )


def ambiguous_grad(table: TextTable, layout: DirectionColumns) -> str | None:
    """A grad is a degree in German, and a gon in English."""
    german = re.search("richtung|winkel|dekl|streich|läng|kurs|gruppe", fold(" ".join(table.header)))
    if german or not re.search(r"(?<![a-z])grad\b", fold(table.title(layout.indices[0]))):
        return None
    return (
        f"Read 'grad' as German for degrees. If a turn is 400, pass {option('unit', 'gons')}; "
        f"if not, confirm with {option('unit', 'degrees')}."
    )
