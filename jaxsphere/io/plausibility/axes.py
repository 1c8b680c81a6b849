"""Are the rows axes, whose two ends are the same? Axes are written by one end, and so fill only half the space."""

import numpy as np

from ...hints import Floats
from ..candidates import gives_sides
from ..layout import DirectionColumns
from ..messages import option
from ..names import mentions
from ..options import Options
from ..table import TextTable
from .grouping import MOST_ROWS, group_codes

# Fewer directions than these often keep to one half by chance.
_FEWEST = 8
# The log of the likelihood ratio from which angles are taken for axes. A name such as "heading" asks for more.
_EVIDENCE, _EVIDENCE_AGAINST_NAME = 2.5, 5.0
_DIRECTED = "heading|bearing|wind|aspect|dipdirection"
# Groups whose means are so many degrees apart within half a turn would, as axes, be neighbours.
_FAR_APART = 135
# On the sphere, a row is at the far end of its group's axis if it lies within 45° of that end.
_AT_END = np.cos(np.pi / 4)
_LINES = "strike|lineament|lineation"
_AXES = "axis|axes|pole|poles|hinge|lineation"
_EITHER = "orientation|alignment|trend"


def half_turn(table: TextTable, layout: DirectionColumns, options: Options, azimuths: Floats) -> str | None:
    """`azimuths` is (sets, rows), in degrees."""
    if layout.kind not in ("angle", "strike-dip"):
        return None
    name, known = table.title(layout.indices[0]), ~np.isnan(azimuths[:, :MOST_ROWS])
    groups, angles = group_codes(table, layout, options)[known], azimuths[:, :MOST_ROWS][known]
    # Radians are rounded, and so may end a little beyond the half turn.
    halves = {start: (angles - start + 0.2) % 360 - 0.2 for start in (0, -90)}
    halves = {start: half for start, half in halves.items() if len(half) >= _FEWEST and half.max() <= 180.2}
    is_either = layout.kind == "angle" and mentions(name, _EITHER)
    is_directed = mentions(name, _DIRECTED)
    start = next((start for start, half in halves.items() if is_either or _suit_axes(half, groups, is_directed)), None)
    span = f"they keep to half a turn, {start}° to {(start or 0) + 180}°"
    if layout.kind == "strike-dip":
        has_sides = any(gives_sides(table, i) for i in layout.spare)
        has_sides |= any(cell[-1].isalpha() for cell in table.sample(layout.indices[1]))
        return None if start is None or has_sides else _one_sided_strikes(span)
    if start is None and not mentions(name, _LINES):
        return None
    return (
        f"Read {table.names(layout.indices)} as directions, but "
        f"{'the name suggests lines' if start is None else span}. If they are axes, for which 10° and 190° are the "
        f"same, a test of directions can miss a real difference: pass {option('kind', 'axis')} or "
        f"{option('axial', True)}. If they are directions, confirm with {option('kind', 'angle')}."
    )


def _one_sided_strikes(span: str) -> str:
    return (
        f"Read the strikes by the right-hand rule, but {span}, as strikes do that leave the side of the dip open. "
        f"Give each dip its side, as in 45SE; or, if the rule holds, confirm with {option('kind', 'strike-dip')}."
    )


def _suit_axes(half: Floats, groups: np.ndarray, is_directed: bool) -> bool:
    """Whether angles from 0 to 180 run on across their ends, where directions would thin out or spill over."""
    by_group = np.split(half[np.argsort(groups, kind="stable")], np.cumsum(np.bincount(groups))[:-1])
    by_group = [angles for angles in by_group if len(angles) > 2 and np.ptp(angles)]
    evidence = sum(_log_likelihood(angles, 180) - _log_likelihood(angles, 360) for angles in by_group)
    if is_directed or not by_group:
        return evidence > _EVIDENCE_AGAINST_NAME
    return bool(evidence > _EVIDENCE or np.ptp([angles.mean() for angles in by_group]) > _FAR_APART)


def _log_likelihood(angles: Floats, period: float) -> float:
    """Of a wrapped normal distribution with this period, which makes no difference far from the ends."""
    mean = np.exp(2j * np.pi * angles / period).mean()
    offsets = (angles - np.angle(mean) * period / (2 * np.pi) + period / 2) % period - period / 2
    # The plain variance is the better estimate until the angles wrap, and the one from the mean vector after that.
    variances = offsets.var(), -2 * np.log(np.clip(abs(mean), 0.05, 1 - 1e-12)) * (period / (2 * np.pi)) ** 2
    turns = offsets[:, None] + period * np.arange(-2, 3)
    densities = (np.exp(-(turns**2) / (2 * v)).sum(axis=1) / np.sqrt(2 * np.pi * v) for v in variances)
    return max(float(np.log(density + 1e-300).sum()) for density in densities)


def one_hemisphere(table: TextTable, layout: DirectionColumns, x: Floats) -> str | None:
    """A shallow axis that is always written by its lower end falls into two lobes, at opposite sides of the net."""
    if layout.kind not in ("trend-plunge", "dec-inc", "azimuth-elevation") or table.magic:
        return None
    rows = x[~np.isnan(x).any(axis=-1)]
    if len(rows) < _FEWEST or ((rows[:, 2] < 0).any() and (rows[:, 2] > 0).any()):
        return None
    cosines = rows @ np.linalg.eigh(rows.T @ rows)[1][:, -1]
    at_ends = (cosines > _AT_END).sum(), (cosines < -_AT_END).sum()
    is_split = min(at_ends) >= 2 and sum(at_ends) >= len(rows) / 2
    if not (is_split or mentions(table.title(layout.indices[0]), _AXES)):
        return None
    evidence = "gather at opposite sides of it, as axes do" if is_split else "their names suggest axes"
    return (
        f"Read {table.names(layout.indices)} as directions, but they keep to one hemisphere and {evidence}. For fold "
        f"axes, lineations or poles, pass {option('axial', True)}; if they are directions, confirm with "
        f"{option('kind', layout.kind)}."
    )
