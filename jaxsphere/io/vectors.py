"""The direction columns as unit vectors."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..data.angles import TIME_UNITS, TURNS
from ..data.coordinates import circle_vectors, sphere_vectors
from ..data.units import unit_name
from ..hints import Floats
from .candidates import gives_sides
from .cells import number
from .companions import completed
from .layout import HALF_TURNS, DirectionColumns
from .messages import line_list, listing
from .names import KINDS, PLANES, mentions
from .notations import read_angle, tidy, with_side
from .options import Options
from .plausibility import assumed_unit, check_ranges
from .table import TextTable
from .units import stated_unit
from .values import check_clocks, letter_o, read_column

# Letters that lie nearer than this to a strike, in degrees, do not say to which side the plane dips.
_CLEAR_SIDE = 20


class ColumnVectors(NamedTuple):
    """`x` is (sets, rows, k), with NaN where a cell is missing. `period` is that of circular data."""

    x: Floats
    degrees: Floats  # (sets, rows, columns), as the file has them
    unit: str | None
    period: float | None


def unit_vectors(table: TextTable, layout: DirectionColumns, options: Options) -> ColumnVectors:
    kind, roles = layout.kind, KINDS[layout.kind]
    columns = [[read_column(table, *pair, options) for pair in zip(s, roles, strict=True)] for s in layout.sets]
    values, marked = (np.array([[column[part] for column in s] for s in columns]).transpose(0, 2, 1) for part in (0, 1))
    for position, indices in enumerate(layout.sets):
        for axis, (index, role) in enumerate(zip(indices, roles, strict=True)):
            values[position, :, axis] = completed(table, layout, index, role, values[position, :, axis])
    if kind == "xyz":
        return ColumnVectors(_normalised(table, layout, values), values, None, None)
    if kind == "components":
        return _bearings(table, layout, values)
    stated = options.unit or _header_unit(table, layout)
    unit, turn = _unit_and_turn(table, layout, options, "hours" if stated == "hhmm" else stated, values, marked)
    if unit in TURNS:
        values = np.where(marked, values * (TURNS[unit] / TURNS["hours" if kind == "time" else "degrees"]), values)
    check_ranges(table, layout, options, np.where(marked & (kind == "time"), np.nan, values), unit, turn)
    degrees = values * (360 / turn)
    if len(roles) == 1:
        for index in layout.indices if kind == "time" and marked.any() else ():
            check_clocks(table, index, turn / TURNS[unit])
        period = turn / 2 if kind == "axis" else turn
        table.notes.append(
            f"The unit is {unit}, with period {period:g}." if unit in TURNS else f"The period is {period:g}."
        )
        return ColumnVectors(circle_vectors(values[..., 0], period), degrees, unit, period)
    table.notes.append(f"The unit is {unit}.")
    azimuth, second = np.moveaxis(degrees, -1, 0)
    if roles[1] in ("dip", "plunge"):
        downhill = azimuth + (90 if kind == "strike-dip" else 0)
        azimuth = np.array([_sided(table, layout, *each) for each in zip(layout.sets, downhill, second, strict=True)])
    if kind in PLANES:
        rule = " Where no letters give the side, they dip to the right of their strike." * (kind == "strike-dip")
        table.notes.append(f"The planes are tested by their poles, which are axes.{rule}")
        azimuth = azimuth + 180
    elevation = 90 - second if kind in (*PLANES, "lon-colat") else second
    return ColumnVectors(sphere_vectors(azimuth, np.clip(elevation, -90, 90)), degrees, unit, None)


def _unit_and_turn(
    table: TextTable,
    layout: DirectionColumns,
    options: Options,
    stated: str | None,
    values: Floats,
    marked: NDArray[np.bool_],
) -> tuple[str, float]:
    """The unit of the values, and what a whole turn is in it."""
    if options.period is None:
        unit = stated or assumed_unit(table, layout, options, values, marked)
        return unit, TURNS[unit]
    turn = options.period * (2 if layout.kind == "axis" and options.period in HALF_TURNS else 1)
    unit = stated or unit_name(turn)
    return "hours" if unit not in TURNS and layout.kind == "time" and marked.any() else unit, turn


def is_wind(table: TextTable, layout: DirectionColumns) -> bool:
    """Whether components are those of the wind, which is named for where it comes from. "u10" is measured at 10 m."""
    return layout.kind == "components" and mentions(table.title(layout.indices[0]), r"wind|u 100?|100? u")


def _bearings(table: TextTable, layout: DirectionColumns, values: Floats) -> ColumnVectors:
    """Components as degrees clockwise from north."""
    east, north = np.moveaxis(values, -1, 0)
    still = (east == 0) & (north == 0)
    for rows in still:
        table.skip("both components 0, and so no direction", [table.lines[row] for row in np.flatnonzero(rows)])
    degrees = np.where(still, np.nan, np.degrees(np.arctan2(east, north)) + 180 * is_wind(table, layout)) % 360
    way = "from which the wind blows" if is_wind(table, layout) else "towards which the components point"
    table.notes.append(f"The directions are those {way}, in degrees clockwise from north.")
    return ColumnVectors(circle_vectors(degrees, 360), degrees[..., None], "degrees", 360.0)


def _header_unit(table: TextTable, layout: DirectionColumns) -> str | None:
    stated = {unit for i in layout.indices if (unit := stated_unit(table.title(i)))}
    # On the sphere, minutes and seconds are those of arc.
    stated -= set(TIME_UNITS[1:]) if len(KINDS[layout.kind]) > 1 else set()
    if len(stated) > 1:
        raise ValueError(
            f"{table.file}: the header gives the units {listing(sorted(stated))}. Convert the columns to one unit; "
            "or, if they are in one already, name it with unit (--unit)."
        )
    return stated.pop() if stated else None


def _sided(
    table: TextTable, layout: DirectionColumns, indices: tuple[int, ...], downhill: Floats, steepness: Floats
) -> Floats:
    """The bearing down each dip or plunge, turned round where the row's letters point the other way."""
    sides, source = _sides(table, layout, indices[1])
    agreement = np.cos(np.radians(sides - downhill))
    matters = (steepness > 0) & (steepness < 90)
    least = 0 if layout.kind == "dipdir-dip" else -1
    unclear = (np.abs(agreement) < np.sin(np.radians(_CLEAR_SIDE)) - 1e-9) | (agreement < least - 1e-9)
    for row in np.flatnonzero(unclear & matters)[:1]:
        other = f"{table.cells(indices[0])[row]!r} in {table.describe(indices[0])}"
        raise table.error(row, source, f"points a way that does not go with {other}. Correct one of them.")
    if layout.kind == "strike-dip":
        by_quadrant = np.array([cell[:1].isalpha() for cell in table.cells(indices[0])], bool)
        unsaid = np.flatnonzero(np.isnan(sides) & matters & (by_quadrant | ~np.isnan(sides).all()))
        if unsaid.size:
            table.warnings.append(
                f"The strikes may not follow the right-hand rule, but it had to serve for the dips with no side "
                f"({line_list([table.lines[row] for row in unsaid], table.place)}). Give their sides, as in 45SE."
            )
    return np.where(agreement < 0, downhill + 180, downhill)


def _sides(table: TextTable, layout: DirectionColumns, index: int) -> tuple[Floats, int]:
    """The bearings of the letters after each dip, or in a column beside a strike; NaN for none. And their column."""
    o_means, cells = letter_o(table, index), table.cells(index)
    lettered = {
        cell: both[1] for cell in set(cells) if number(cell) is None and (both := with_side(tidy(cell, o_means)))
    }
    beside = [i for i in layout.spare if gives_sides(table, i)] if layout.kind == "strike-dip" else []
    if beside and not lettered and not layout.labels:
        index, o_means, cells = beside[0], letter_o(table, beside[0]), table.cells(beside[0])
        lettered = {cell: side for cell in set(cells) if (side := read_angle(tidy(cell, o_means), "angle")) is not None}
        table.notes.append(f"Took the side of each dip from {table.describe(index)}.")
    return np.array([lettered.get(cell, np.nan) for cell in cells]), index


def _normalised(table: TextTable, layout: DirectionColumns, values: Floats) -> Floats:
    largest = np.abs(values).max(axis=-1, keepdims=True)
    for position, row, _ in np.argwhere(largest == 0)[:1]:
        raise table.error(
            row, layout.sets[position][0], "begins a zero vector, which has no direction. Remove the row."
        )
    # Dividing by the largest component first keeps the squares from overflowing or vanishing.
    scaled = values / largest
    table.notes.append("Scaled the vectors to unit length.")
    return np.asarray(scaled / np.linalg.norm(scaled, axis=-1, keepdims=True))
