"""Angles to unit vectors, and back. A NaN angle gives a NaN row, which `anova` reports or omits.

Under `jit`, `vmap` or `grad` the functions take traced values, of which only shapes are checked, and return JAX arrays.
"""

import datetime
import sys
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..hints import Floats
from ..warning import warn
from .angles import hours_in_turn, look_like_degrees, look_like_radians, numbers_or_hours, warn_of_codes
from .columns import as_floats, check_alignment


def from_dec_inc(dec: ArrayLike, inc: ArrayLike) -> Floats:
    """Unit vectors from declinations and inclinations in degrees.

    Returns:
        An array of shape (..., 3): north, east and down. A missing angle (NaN, None, `pandas.NA` or a masked entry)
        gives a NaN row.

    Warns:
        JaxsphereWarning: Of a code such as 999, of angles that look like radians, and of two pandas objects whose
            indexes are in different orders.

    >>> from_dec_inc([0, 90], [0, 30]).round(3).tolist()
    [[1.0, 0.0, 0.0], [0.0, 0.866, 0.5]]
    """
    return _from_sphere(dec, inc, "declination", "inclination")


def from_lon_lat(lon: ArrayLike, lat: ArrayLike) -> Floats:
    """Unit vectors from longitudes and latitudes in degrees, which are checked as in `from_dec_inc`.

    Returns:
        An array of shape (..., 3), whose z points to the north pole.
    """
    return _from_sphere(lon, lat, "longitude", "latitude")


def from_angles(angles: ArrayLike, period: float | datetime.timedelta | np.timedelta64 | None = None) -> Floats:
    """Unit vectors from angles, times of day or durations.

    Args:
        angles: Numbers; or clock times ("18:30", `datetime.time`), datetimes or timedeltas, from Python, NumPy,
            pandas, polars or pyarrow. A datetime with a zone is read by its local clock.
        period: For numbers, the value after which they repeat: 360, 2π, 24 for hours, 180 for axes. For times, a
            number of hours or a timedelta; by default a day, which 360, 2π, 1440 and 86400 also mean.

    Returns:
        An array of shape (..., 2): cosines and sines. A missing value (NaN, None, NaT, `pandas.NA` or a masked entry)
        gives a NaN row.

    Warns:
        JaxsphereWarning: Of a code such as 999, and of radians given as degrees or degrees as radians.

    >>> from_angles([6, 12], period=24).round(3).tolist()
    [[0.0, 1.0], [-1.0, 0.0]]
    >>> to_angles(from_angles(["06:00", "6:30 pm"]), period=24).tolist()
    [6.0, 18.5]
    """
    values, forms = (_traced_floats(angles), {"number"}) if is_traced(angles) else numbers_or_hours(angles, "angle")
    if period is None and "number" in forms:
        raise TypeError("Numbers need a period: 360 for degrees, 2π for radians, 24 for hours, 180 for axes.")
    if is_traced(angles, period):
        return circle_vectors(values, _period(period))
    length = 24.0 if period is None else _period(period)
    if forms - {"number"}:
        in_hours = isinstance(period, datetime.timedelta | np.timedelta64)
        return circle_vectors(values, hours_in_turn(values, forms, length, in_hours))
    warn_of_codes(values, length, "angle")
    if length in (180, 360) and look_like_radians(values):
        turn = "2 * np.pi" if length == 360 else "np.pi"
        warn(f"No angle exceeds 2π, yet the period is {length:g}. If they are radians, pass period={turn}.")
    if np.isclose(length, 2 * np.pi) and look_like_degrees(values):
        warn("Most angles lie several turns beyond the period of 2π. If they are degrees, pass period=360.")
    return circle_vectors(values, length)


def circle_vectors(angles: Floats, period: float) -> Floats:
    """`from_angles` for numbers that need no check."""
    xp, turns = _namespace(angles, period), angles / period
    # In float32, a small negative angle would lose its digits in the remainder.
    turn = 2 * np.pi * (turns % 1.0 if xp is np else turns - xp.round(turns))
    return xp.stack([xp.cos(turn), xp.sin(turn)], axis=-1)


def sphere_vectors(azimuth: Floats, elevation: Floats) -> Floats:
    """`from_dec_inc` for degrees that need no check."""
    xp = _namespace(azimuth, elevation)
    a, e = xp.broadcast_arrays(xp.radians(azimuth % 360.0 if xp is np else azimuth), xp.radians(elevation))
    return xp.stack([xp.cos(e) * xp.cos(a), xp.cos(e) * xp.sin(a), xp.sin(e)], axis=-1)


def is_traced(*values: Any) -> bool:
    """As the backend's, without loading JAX for those who only read files: until it is loaded, nothing is traced."""
    if "jax" not in sys.modules:
        return False
    from ..backend import pytree

    return pytree.is_traced(*values)


def _namespace(*values: Any) -> Any:
    return sys.modules["jax"].numpy if is_traced(values) else np


def _traced_floats(values: Any) -> Any:
    jnp = _namespace(values)
    array = jnp.asarray(values)
    return array if jnp.issubdtype(array.dtype, jnp.floating) else array.astype(float)


def to_dec_inc(x: ArrayLike) -> tuple[Floats, Floats]:
    """Returns the declinations in [0, 360) and inclinations in [-90, 90] of vectors of shape (..., 3)."""
    v, xp = _vectors(x, 3), _namespace(x)
    return _wrap(v, 360.0), xp.degrees(xp.arctan2(v[..., 2], xp.hypot(v[..., 0], v[..., 1])))


def to_lon_lat(x: ArrayLike) -> tuple[Floats, Floats]:
    """Returns the longitudes in [0, 360) and latitudes in [-90, 90] of vectors of shape (..., 3)."""
    return to_dec_inc(x)


def to_angles(x: ArrayLike, period: float) -> Floats:
    """Returns the angles in [0, period) of vectors of shape (..., 2)."""
    return _wrap(_vectors(x, 2), _period(period))


def _from_sphere(azimuth: ArrayLike, elevation: ArrayLike, azimuth_name: str, elevation_name: str) -> Floats:
    a, e = _degrees(azimuth, azimuth_name), _degrees(elevation, elevation_name)
    # A column against a row would broadcast to a table of all pairs, which nobody means.
    if a.ndim and e.ndim and a.shape != e.shape:
        raise ValueError(
            f"The {azimuth_name}s have shape {a.shape} and the {elevation_name}s {e.shape}. Give one of each a row."
        )
    if is_traced(a, e):
        return sphere_vectors(a, e)
    steep = np.flatnonzero(np.abs(e) > 90 + 1e-9)
    if steep.size:
        raise ValueError(
            f"The {elevation_name} in row {steep[0]} is {e.flat[steep[0]]:g}, beyond ±90°. Give the {azimuth_name} "
            f"first and the {elevation_name} second; for a colatitude, pass 90 - colatitude."
        )
    check_alignment({azimuth_name[:3]: azimuth, elevation_name[:3]: elevation})
    warn_of_codes(a, 360, azimuth_name)
    if look_like_radians(a) and not (np.abs(e) > np.pi / 2 + 0.01).any():
        warn(
            f"No {azimuth_name} exceeds 2π and no {elevation_name} π/2, yet they are taken as degrees. If they are "
            "radians, convert both with np.degrees."
        )
    return sphere_vectors(a, e)


def _degrees(values: ArrayLike, name: str) -> Floats:
    if is_traced(values):
        return _traced_floats(values)
    angles, forms = numbers_or_hours(values, name)
    if forms - {"number"}:
        raise TypeError(f"The {name}s are times, not degrees. Convert times with js.from_angles.")
    return angles


def _period(period: Any) -> float:
    if is_traced(period):
        return period
    length = float(numbers_or_hours(period, "period")[0])
    if not 0 < length < np.inf:
        raise ValueError(f"period must be positive, not {period}: 360 for degrees, 2π for radians, 24 for hours.")
    return length


def _vectors(x: ArrayLike, dim: int) -> Floats:
    v = _traced_floats(x) if is_traced(x) else as_floats(x)
    if v.shape[-1:] != (dim,):
        raise ValueError(f"Expected vectors of shape (..., {dim}), not {v.shape}. Give one vector a row.")
    if is_traced(v):
        return v
    zero = np.flatnonzero(~v.any(axis=-1))
    if zero.size:
        raise ValueError(f"Row {zero[0]} is the zero vector, which has no direction. Remove it.")
    return v


def _wrap(v: Floats, period: float) -> Floats:
    # The second remainder catches a tiny negative angle, which the first rounds up to the period itself.
    return _namespace(v).arctan2(v[..., 1], v[..., 0]) * (period / (2 * np.pi)) % period % period


def degrees_between(a: Floats, b: Floats) -> Floats:
    """The angles between unit vectors along the last axis."""
    return np.degrees(2 * np.arctan2(np.linalg.norm(a - b, axis=-1), np.linalg.norm(a + b, axis=-1)))
