"""The user's angles or times as floats, with the warnings that their values call for."""

import datetime
import math
from typing import Any

import numpy as np

from ..hints import Floats
from ..warning import warn
from .columns import is_missing
from .times import clock

# One turn, or one day, in each unit.
TURNS = {
    "degrees": 360.0,
    "radians": 2 * math.pi,
    "gons": 400.0,
    "decadegrees": 36.0,
    "hours": 24.0,
    "minutes": 1440.0,
    "seconds": 86400.0,
    "days": 1.0,
}
TIME_UNITS = ("hours", "minutes", "seconds", "days")
# What data sets write for "not measured", with either sign.
MISSING_CODES = (99, 99.9, 99.99, 777, 888, 990, 998, 999, 999.9, 999.99, 8888, 9999, 9999.9, 99999, 999999, 32768)
# 2π as it may be written when rounded upwards.
FULL_RADIANS = 2 * math.pi + 0.02

_HOUR = datetime.timedelta(hours=1)
_EPOCH = datetime.datetime(1970, 1, 1)


def numbers_or_hours(values: Any, name: str) -> tuple[Floats, set[str]]:
    """The values, NaN where missing, and the forms they had: "number", "duration", "clock" or "date".

    All but numbers are in hours: since midnight, or for dates since 1970, by the local clock.
    """
    data = _array(values)
    hidden = np.ma.getmaskarray(values) if np.ma.isMaskedArray(values) else np.zeros(data.shape, bool)
    if data.dtype.kind in "mM":
        forms = {"date" if data.dtype.kind == "M" else "duration"}
        span = data - np.datetime64("1970-01-01") if data.dtype.kind == "M" else data
        floats = span / np.timedelta64(1, "h")
    elif data.dtype.kind in "OUST":
        items = zip(data.ravel().tolist(), hidden.ravel(), strict=True)
        read = [_item(None if masked else item, name, row) for row, (item, masked) in enumerate(items)]
        forms = {form for value, form in read if not math.isnan(value)}
        floats = np.array([value for value, _ in read], dtype=np.float64).reshape(data.shape)
    elif data.dtype.kind == "c":
        raise TypeError(f"The {name}s are complex numbers. Pass their arguments, np.angle(z), which are in radians.")
    else:
        floats, forms = data.astype(np.float64), {"number"}
    floats = np.where(hidden, np.nan, floats)
    for row in np.flatnonzero(np.isinf(floats))[:1]:
        raise ValueError(f"The {name} in row {row} is infinite. Correct it, or make it NaN if it is missing.")
    if "number" in forms and len(forms) > 1:
        raise ValueError(f"The {name}s mix times with plain numbers. Give them all in one form.")
    return floats, forms


def _array(values: Any) -> np.ndarray:
    """The values as they are. NumPy alone would turn zoned times to UTC, and drop masks in a list."""
    if getattr(getattr(values, "dtype", None), "time_zone", None):
        values = values.to_list()  # polars
    elif getattr(getattr(values, "type", None), "tz", None) and hasattr(values, "to_pylist"):
        values = values.to_pylist()  # pyarrow
    if not isinstance(values, list | tuple):
        return np.asarray(values)
    if values and np.ndim(values[0]):
        return np.array([_array(list(part)) for part in values], dtype=object)
    return np.fromiter(values, dtype=object, count=len(values))


def _item(item: Any, name: str, row: int) -> tuple[float, str]:
    if is_missing(item):
        return math.nan, "number"
    if isinstance(item, np.datetime64 | np.timedelta64):
        hours, forms = numbers_or_hours(item, name)
        return float(hours), forms.pop()
    if isinstance(item, datetime.timedelta):
        return item / _HOUR, "duration"
    if isinstance(item, datetime.time):
        return (datetime.datetime.combine(_EPOCH, item, tzinfo=None) - _EPOCH) / _HOUR, "clock"
    if isinstance(item, datetime.date):
        moment = item if isinstance(item, datetime.datetime) else datetime.datetime.combine(item, datetime.time())
        return (moment.replace(tzinfo=None) - _EPOCH) / _HOUR, "date"
    if isinstance(item, str) and (time := clock(item)):
        return time.hours, "clock"
    try:
        return float(item), "number"
    except (TypeError, ValueError):
        raise ValueError(
            f"The {name} in row {row} is {item!r}, which cannot be read as a number or a time. Make it NaN if it is "
            "missing. For compass points, or degrees and minutes, pass the table to js.read_directions."
        ) from None


def hours_in_turn(hours: Floats, forms: set[str], period: float, in_hours: bool) -> float:
    """The period of times, in hours. One that is a whole turn in another unit, such as 360, means a day."""
    other_turns = [TURNS[unit] for unit in ("degrees", "radians", "gons", "minutes", "seconds")]
    period = 24.0 if not in_hours and np.isclose(period, other_turns).any() else period
    if "clock" in forms and period > 24:
        raise ValueError(f"Times of day cannot repeat after {period:g} hours. Pass period=24.")
    known = hours[~np.isnan(hours)]
    if forms == {"date"} and period <= 24 and known.size > 1 and not (known % 24).any():
        raise ValueError(
            "These are dates with no time of day, so all would be midnight. For the time of year, pass "
            "period=datetime.timedelta(days=365.25)."
        )
    return period


def warn_of_codes(angles: Floats, period: float, name: str) -> None:
    """Warn of 999 and its like, unless the other values run through that many turns too."""
    size = np.abs(angles)
    coded = np.isin(size.astype(np.float32), np.array(MISSING_CODES, np.float32)) & (size > 2 * period)
    if coded.any() and not (size[~coded] > 2 * period).any():
        row = np.flatnonzero(coded)[0]
        warn(
            f"The {name} in row {row} is {angles.flat[row]:g}, which looks like a code for a missing value, and was "
            f'taken as {angles.flat[row] % period:.4g}. Make such values NaN, and test with nan_policy="omit".'
        )


def look_like_radians(angles: Floats) -> bool:
    """Whether several angles that are meant as degrees all lie within 2π. Whole or minute ones are deliberate."""
    known = np.abs(angles[~np.isnan(angles)])
    return bool(known.size >= 3 and 0.1 < known.max() <= FULL_RADIANS and (known % 1).any())


def look_like_degrees(angles: Floats) -> bool:
    """Whether several angles that are meant as radians lie mostly beyond two turns, and all within 360."""
    known = np.abs(angles[~np.isnan(angles)])
    return bool(known.size >= 3 and known.max() <= 360 and np.median(known) > 2 * FULL_RADIANS)
