"""Could other columns be the ones that are meant?"""

import numpy as np

from ...data.times import clock
from ...hints import Floats
from ..candidates import columns_option, could_be_angle
from ..cells import is_value, number
from ..layout import DirectionColumns
from ..messages import listing, option
from ..names import KINDS, NO_ANGLES, mentions
from ..table import TextTable
from .scale import ENOUGH

# Two independent groups of eight rows on the sphere are correlated this much about once in a thousand times.
_TOGETHER = 0.72


def _instead(table: TextTable, layout: DirectionColumns, names: str, other: str) -> str:
    return (
        f"Read {table.names(layout.indices)}, though {names} could be meant. For that, pass "
        f"{other}; to confirm this reading, pass {columns_option(table, layout.sets)}."
    )


def passed_over(table: TextTable, layout: DirectionColumns) -> str | None:
    # Planes beside their own poles are the same data.
    poles = mentions(table.title(layout.indices[0]), "pole")
    rivals = [one for one in layout.rivals if not (poles and "dip" in KINDS[one.kind])]
    # Compass points beside degrees are too, and an "aspect" of 1, 2 or 3 is no angle.
    numeric = [one for one in rivals if any(map(is_value, table.sample(one.indices[0])))]
    rivals = [one for one in numeric if one.kind != "angle" or could_be_angle(table, one.indices[0])]
    if not rivals:
        return None
    names = listing(table.title(i) for one in rivals for i in one.indices)
    return _instead(table, layout, names, " or ".join(columns_option(table, [one.indices]) for one in rivals))


def unfamiliar_direction(table: TextTable, layout: DirectionColumns) -> str | None:
    """Coordinates and times often only say where and when something else was measured."""
    circumstance = layout.kind in ("lon-lat", "lon-colat", "xyz", "time") and not layout.rivals
    others = [i for i in layout.spare if could_be_angle(table, i)] if circumstance else []
    if layout.kind == "time" and circumstance:
        others += [i for i in layout.spare if any(time and not time.dated for time in map(clock, table.sample(i)))]
    if not others:
        return None
    # An inclination may be too shallow to look like an angle by itself.
    partner = others[0] + 1
    steep = [number(cell) for cell in table.sample(partner)] if partner in layout.spare else []
    paired = steep and all(v is not None and abs(v) <= 90 for v in steep) and layout.kind != "time"
    paired = paired and not mentions(table.title(partner), NO_ANGLES)
    likely = [others[0], partner] if paired else others[:1]
    advice = columns_option(table, [likely]) + f" with {option('kind', 'dec-inc')}" * bool(paired)
    return _instead(table, layout, table.names([*likely, *others]), advice)


def lone_elevation(table: TextTable, layout: DirectionColumns) -> str | None:
    for index in layout.spare if layout.kind == "angle" and not layout.labels else ():
        name, values = table.title(index), [number(cell) for cell in table.sample(index)]
        zenith = mentions(name, "zenith|polar")
        angular = values and all(value is not None and abs(value) <= (180 if zenith else 90) for value in values)
        if angular and (zenith or mentions(name, "elevation|alt|altitude|pitch")) and not mentions(name, "m|km|ft|asl"):
            kind = option("kind", "lon-colat" if zenith else "azimuth-elevation")
            return (
                f"Left out {table.describe(index)}. If it is the directions' second angle, pass "
                f"{columns_option(table, [[*layout.indices, index]])} with {kind}; if not, confirm with "
                f"{columns_option(table, layout.sets)}."
            )
    return None


def third_component(table: TextTable, layout: DirectionColumns) -> str | None:
    upward = [i for i in layout.spare if mentions(table.title(i), "w|upward|dz|vz|uz")]
    if layout.kind != "components" or not upward:
        return None
    return (
        f"Left out {table.describe(upward[0])}. If it is the vertical component, pass "
        f"{columns_option(table, [[*layout.indices, upward[0]]])} with {option('kind', 'xyz')}; for the horizontal "
        f"direction alone, confirm with {option('kind', 'components')}."
    )


def same_rows_twice(table: TextTable, layout: DirectionColumns, x: Floats) -> str | None:
    """Sets side by side are two estimates, not two groups, if each row has a name or their errors go together."""
    if not layout.labels or np.isnan(x).any() or x.shape[1] < ENOUGH:
        return None
    first, second = x[:2] - x[:2].mean(axis=1, keepdims=True)
    correlated = len(first) >= 8 and (first * second).sum() > _TOGETHER * np.linalg.norm(first) * np.linalg.norm(second)
    names = "site|sample|specimen|subject|animal|individual|station|flow|id|name"
    named = [table.name(i) for i in layout.spare if mentions(table.title(i), names)]
    if not (correlated or named):
        return None
    paired = f"; to compare them within rows, pass {option('clusters', named[0])}" if named else ""
    return (
        f"Read {listing(layout.labels)} as independent groups, but each row looks like one thing measured more than "
        f"once. If so, choose one estimate, as in {columns_option(table, layout.sets[:1])}{paired}; if they are "
        f"independent groups, confirm with {columns_option(table, layout.sets)}."
    )
