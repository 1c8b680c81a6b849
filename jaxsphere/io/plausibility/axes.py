"""Are the rows axes, whose two ends are the same? Axes are written by one end, and so fill only half the space."""

import numpy as np

from ...hints import Floats
from ..candidates import gives_sides
from ..layout import DirectionColumns
from ..messages import listing, option
from ..names import mentions
from ..options import Options
from ..table import TextTable
from .grouping import group_codes

# Fewer directions than these often keep to one half by chance.
_FEWEST = 8
# Angles that keep to half a turn are cut off there if this share of them lies within so many degrees of its ends,
_CROWDED, _NEAR_END = 0.15, 20
# or if a group leaves a gap inside it that is this many times as wide as the gap across its ends.
_WIDER = 2
# On the sphere, a row is at the far end of its group's axis if it lies within 45° of that end.
_AT_END = np.cos(np.pi / 4)
_LINES = "strike|lineament|lineation"
_EITHER = "orientation|alignment|trend"


def half_turn(table: TextTable, layout: DirectionColumns, options: Options, degrees: Floats) -> str | None:
    """`degrees` is (sets, rows, angles)."""
    if layout.kind not in ("angle", "strike-dip"):
        return None
    name, angles = table.title(layout.indices[0]), degrees[..., 0].ravel()
    groups, angles = (a[~np.isnan(angles)] for a in (group_codes(table, layout, options).ravel(), angles))
    # Radians are rounded, and so may end a little beyond the half turn.
    halves = {start: (angles - start + 0.2) % 360 - 0.2 for start in (0, -90)}
    halves = {start: half for start, half in halves.items() if len(half) >= _FEWEST and half.max() <= 180.2}
    is_either = layout.kind == "angle" and mentions(name, _EITHER)
    start = next((start for start, half in halves.items() if is_either or _is_cut_off(half, groups)), None)
    span = f"they keep to half a turn, {start}° to {(start or 0) + 180}°"
    if layout.kind == "strike-dip":
        has_sides = any(gives_sides(table, i) for i in layout.spare)
        has_sides |= any(cell[-1].isalpha() for cell in table.sample(layout.indices[1]))
        return None if start is None or has_sides else _one_sided_strikes(span)
    if start is None and not mentions(name, _LINES):
        return None
    return (
        f"Read {listing(map(table.name, layout.indices))} as directions, but "
        f"{'the name suggests lines' if start is None else span}. If they are axes, for which 10° and 190° are the "
        f"same, a test of directions can miss a real difference: pass {option('kind', 'axis')} or "
        f"{option('axial', True)}. If they are directions, confirm with {option('kind', 'angle')}."
    )


def _one_sided_strikes(span: str) -> str:
    return (
        f"Read the strikes by the right-hand rule, but {span}, as strikes do that leave the side of the dip open. "
        f"Give each dip its side, as in 45SE; or, if the rule holds, confirm with {option('kind', 'strike-dip')}."
    )


def _is_cut_off(half: Floats, groups: np.ndarray) -> bool:
    """Whether angles from 0 to 180 run on across their ends, where directions would thin out before them."""
    near_ends = (half < _NEAR_END).sum(), (half > 180 - _NEAR_END).sum()
    if min(near_ends) >= 2 and sum(near_ends) >= _CROWDED * len(half):
        return True
    by_group = np.split(half[np.argsort(groups, kind="stable")], np.cumsum(np.bincount(groups))[:-1])
    in_order = (np.sort(part) for part in (half, *by_group) if len(part) > 2)
    return any(np.diff(angles).max() > _WIDER * (180 - np.ptp(angles)) for angles in in_order)


def one_hemisphere(table: TextTable, layout: DirectionColumns, x: Floats) -> str | None:
    """A shallow axis that is always written by its lower end falls into two lobes, at opposite sides of the net."""
    if layout.kind not in ("trend-plunge", "dec-inc", "azimuth-elevation") or table.magic:
        return None
    rows = x[~np.isnan(x).any(axis=-1)]
    if len(rows) < _FEWEST or ((rows[:, 2] < 0).any() and (rows[:, 2] > 0).any()):
        return None
    cosines = rows @ np.linalg.eigh(rows.T @ rows)[1][:, -1]
    at_ends = (cosines > _AT_END).sum(), (cosines < -_AT_END).sum()
    if min(at_ends) < 2 or sum(at_ends) < len(rows) / 2:
        return None
    return (
        f"Read {listing(map(table.name, layout.indices))} as directions, but they keep to one hemisphere and gather at "
        f"opposite sides of it, as axes do. For fold axes, lineations or poles, pass {option('axial', True)}; if they "
        f"are directions, confirm with {option('kind', layout.kind)}."
    )
