"""The sets of columns that could hold the directions, and the choice among them."""

from collections.abc import Sequence

from ..data.angles import FULL_RADIANS, MISSING_CODES
from ..data.times import clock
from .cells import is_value, number
from .messages import listing, option, quoted
from .names import (
    KINDS,
    NO_ANGLES,
    PLANES,
    ColumnSet,
    column_sets,
    english,
    frame_of,
    is_size,
    magic_name,
    mentions,
)
from .notations import compass_point, read_angle, tidy
from .table import TextTable
from .units import NEXT_MORNING, stated_unit

# Beside a measured direction, these say where and when it was measured.
CIRCUMSTANCES = ("lon-lat", "lon-colat", "xyz", "time")

# The kinds that each kind passes over without a word. Beside a magnetic direction, a plane is the bedding.
_OUTRANKS = {
    "dec-inc": set(KINDS) - {"dec-inc", "trend-plunge"},
    "trend-plunge": {*CIRCUMSTANCES, "angle", "axis"},
    **{kind: set(CIRCUMSTANCES) for kind in (*PLANES, "azimuth-elevation")},
}


def choose(table: TextTable, kind: str | None, taken: set[int]) -> tuple[list[ColumnSet], list[ColumnSet]]:
    """The set of columns to read, or several that are groups side by side, and the rivals that they win over."""
    header = ["" if i in taken else name for i, name in enumerate(table.header)]
    found = _named(table, header, kind)
    components = [] if kind else _named(table, header, "components")
    found = found or components
    folded = list(map(magic_name, header))
    if kind in (None, "dec-inc") and folded.count("dir_dec") == folded.count("dir_inc") == 1:
        own = ColumnSet("dec-inc", (folded.index("dir_dec"), folded.index("dir_inc")), "dir", True)
        return [own], [one for one in found if one.kind == own.kind and one.indices != own.indices and not table.magic]
    # In a MagIC table, other angles place or orient the site.
    if table.magic and not kind:
        raise ValueError(
            f"{table.file}: the MagIC table {table.magic!r} has no dir_dec and dir_inc. {table.inventory()}. "
            "Choose other columns with columns (--columns), or another table with table (--table)."
        )
    for other in set(PLANES) - {kind} if kind in PLANES and not found else ():
        if column_sets(header, other):
            raise ValueError(
                f"{table.file}: the columns are named as {other}, not {kind}. Pass {option('kind', other)}."
            )
    best = [one for one in found if one.plain] or found
    if all(one.kind in CIRCUMSTANCES for one in best):
        best = [one for one in found if one.kind not in CIRCUMSTANCES] + best
    if not best or (not kind and _has_orphan(header, best)):
        return [], []
    if len({one.kind for one in best}) > 1:
        choices = " or ".join(_choice(table, one, by_kind=[o.kind for o in best].count(one.kind) == 1) for one in best)
        raise ValueError(f"{table.file} has columns for the kinds {listing(o.kind for o in best)}. Pass {choices}.")
    if len(best) > 1 and (table.magic or not _are_groups(table, best)):
        raise ValueError(_several_sets(table, best))
    return best, [one for one in found + components * (best[0].kind in CIRCUMSTANCES) if one not in best]


def _named(table: TextTable, header: list[str], kind: str | None) -> list[ColumnSet]:
    found: list[ColumnSet] = []
    for each in [kind] if kind else [name for name in KINDS if name != "components"]:
        claimed = {i for one in found for i in one.indices}
        if any(one.kind in PLANES for one in found):  # a dip direction beside a strike says which way it dips
            claimed |= {i for i in range(len(header)) if gives_sides(table, i)}
        outranked = any(each in _OUTRANKS.get(one.kind, ()) for one in found)
        sets = [] if outranked else column_sets(header, each)
        found += [one for one in sets if claimed.isdisjoint(one.indices) and (one.plain or fits(table, one))]
    # A length such as "major axis" is taken for an angle only if it is the one candidate, and then with a warning.
    angles = [one for one in found if one.kind not in ("angle", "axis") or not is_size(header[one.indices[0]])]
    found = angles if angles or len(found) > 1 or (kind == "axis" and column_sets(header, "angle")) else found
    if kind == "axis" and not found:
        found = column_sets(header, "angle") or [
            ColumnSet(kind, (i,), "", False) for i, name in enumerate(header) if mentions(name, "strike|trend")
        ]
    # A plain name alone is taken at its word, so that an error points to the cell that is wrong.
    found = [one for one in found if fits(table, one)] or found
    if not found and kind in (None, "time"):
        clocks = [i for i, name in enumerate(header) if name and any(map(clock, table.sample(i)))]
        return [ColumnSet("time", (i,), header[i], False) for i in clocks]
    return found


def fits(table: TextTable, found: ColumnSet) -> bool:
    """Whether the cells bear the names out: a "time" may be "dusk", and an "elevation" a height."""
    index = found.indices[-1]
    cells, role = table.sample(index), KINDS[found.kind][-1]
    largest = max({abs(value) for value in map(number, cells) if value is not None} - {*MISSING_CODES}, default=0)
    if role == "elevation" and largest > 90:
        return False
    if role == "time" and not found.plain and largest > 24 * NEXT_MORNING and not stated_unit(table.title(index)):
        return False
    readable = any(is_value(cell) or read_angle(tidy(cell, "E"), role) is not None for cell in cells)
    return readable or (not cells and found.plain)


def could_be_angle(table: TextTable, index: int) -> bool:
    """Whether a column holds compass points, or numbers that suit angles under a name that suggests nothing else."""
    name, cells = table.title(index), table.sample(index)
    points = {compass_point(tidy(cell, "E")) for cell in cells} - {None}
    # N and S alone may be a polarity or a side.
    if (len(points) > 2 or points - {0, 90, 180, 270}) and not any(map(is_value, cells)):
        return True
    values = [value for value in map(number, cells) if value is not None]
    is_other = "%" in name or mentions(name, NO_ANGLES) or is_size(name)
    if is_other or len(set(values)) < 2 or len(values) < len(cells) / 2:
        return False
    within = sum(abs(value) <= 360 for value in values) > 0.8 * len(values)
    is_serial = values == sorted(values) and len({b - a for a, b in zip(values, values[1:], strict=False)}) == 1
    states_angle = stated_unit(name) in ("degrees", "radians", "gons")
    largest = max(map(abs, values))
    like_radians = largest <= FULL_RADIANS and max(values) - min(values) > 1 and any(value % 1 for value in values)
    return states_angle or like_radians or (within and largest > 24 and not (is_serial and values[0] <= 1))


def gives_sides(table: TextTable, index: int) -> bool:
    """Whether a column says to which side planes dip."""
    cells, name = table.sample(index), table.title(index)
    letters = all(compass_point(tidy(cell, "E")) is not None for cell in cells)
    named = mentions(name, "dipdirection|^dd$") or (letters and mentions(name, "dip|direction|dir|quad|quadrant|sens"))
    return bool(cells) and named


def _has_orphan(header: list[str], best: list[ColumnSet]) -> bool:
    """An inclination with no partner belongs to a direction whose other name went unrecognised."""
    used = {i for one in best for i in one.indices}
    others = [name for i, name in enumerate(header) if i not in used]
    return best[0].kind not in _OUTRANKS and any(
        mentions(name, "inc|incl|inclination|plunge|dip") or english(name) in ("d", "dec", "decl", "declination")
        for name in others
    )


def _are_groups(table: TextTable, sets: list[ColumnSet]) -> bool:
    qualifiers = [one.qualifier for one in sets]
    headings = [heading_above(table, one.indices) for one in sets]
    return (
        len(sets[0].indices) > 1
        and sets[0].kind != "components"
        and (all(qualifiers) or not any(qualifiers))
        and not any(map(frame_of, qualifiers))
        and not any(frame_of(heading) for heading in headings if len(heading) > 1 and all(headings))
    )


def _several_sets(table: TextTable, sets: list[ColumnSet]) -> str:
    choices = " or ".join(_choice(table, one) for one in sets[:4])
    message = f"{table.file} has {len(sets)} sets of {sets[0].kind} columns. Choose one: {choices}."
    if any(frame_of(f"{one.qualifier} {heading_above(table, one.indices)}") for one in sets):
        return message + " Their names say that they are not groups, but the same rows more than once."
    return f"{message} If they are groups side by side, pass {columns_option(table, [one.indices for one in sets])}."


def _choice(table: TextTable, one: ColumnSet, by_kind: bool = False) -> str:
    names = heading_above(table, one.indices) or ", ".join(map(table.title, one.indices))
    if by_kind:
        return f"{option('kind', one.kind)} for {quoted(', '.join(map(table.title, one.indices)))}"
    by_number = table.name(one.indices[0]).isdecimal()
    return columns_option(table, [one.indices]) + (f" for {quoted(names)}" if by_number else "")


def heading_above(table: TextTable, indices: Sequence[int]) -> str:
    """What the row above the header says over these columns."""
    above = next(reversed(table.above.values()), ())
    return next((above[i] for i in sorted(indices) if i < len(above) and above[i]), "")


def columns_option(table: TextTable, sets: Sequence[Sequence[int]]) -> str:
    indices = [i for indices in sets for i in indices]
    return option("columns", [str(i + 1) if "," in table.name(i) else table.name(i) for i in indices])
