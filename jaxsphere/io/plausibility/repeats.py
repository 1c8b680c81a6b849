"""Are the rows independent? Several rows of one animal or site repeat a label, and are more alike than the rest."""

import numpy as np
from numpy.typing import NDArray

from ...hints import Floats
from ..cells import is_missing, number
from ..layout import DirectionColumns
from ..messages import option
from ..names import PLANES, QUANTITIES, mentions
from ..notations import compass_point, tidy
from ..options import Options
from ..records import dependence
from ..table import TextTable
from .grouping import MOST_ROWS, group_codes, numbered

_SUBJECTS = (
    r"id|(?:animal|subject|subj|participant|patient|individual|mouse|rat|bird|fish|fly|site|station|plot|nest|litter"
    r"|colony|cage|tank|dish|image|tag|ring|donor|cluster|outcrop|tier|proband|sujet)s?(?:id)?"
)
# Columns that measure something, or say the direction again in other words, are no labels of subjects.
_MEASURED = rf"{QUANTITIES}|direction|angle|heading|bearing|azimuth|strike|dip|sector|quadrant|octant|bin|class"
# A column with fewer labels than these is a factor, such as sex.
_FEWEST_LABELS = 4
# How often independent rows may raise a false alarm: by a column whose name suggests subjects, and by any other.
_ALPHA_NAMED, _ALPHA = 0.02, 0.001

Codes = NDArray[np.intp]


def repeated_rows(table: TextTable, layout: DirectionColumns, options: Options, x: Floats) -> str | None:
    """`x` is (sets, rows, k). In a MagIC table, only specimens and samples can share a cluster: their site."""
    shared_sites = dependence(table, options)
    if (table.magic and not shared_sites) or not layout.spare:
        return None
    sets, rows = np.nonzero(~np.isnan(x[:, :MOST_ROWS]).any(axis=-1))
    groups, points = numbered(group_codes(table, layout, options)[sets, rows].tolist()), x[sets, rows]
    if not len(points):
        return None
    if layout.kind in PLANES or (options.axial and layout.kind != "axis"):
        points = (points[:, :, None] * points[:, None, :]).reshape(len(points), -1)
    candidates = [i for i in layout.spare if _could_label(table, i)]
    if options.clusters is not None:
        # The clusters then take the place of the rows, since cells, say, may in turn share an animal.
        named = table.cells(table.index(options.clusters))
        candidates = [i for i in candidates if mentions(table.title(i), _SUBJECTS) and _holds(table.cells(i), named)]
        clusters = _within(groups, numbered(named[row] for row in rows.tolist()))
        first = np.sort(np.unique(clusters, return_index=True)[1])
        rows, groups, points = rows[first], groups[first], _means(points, clusters)[first]
    residuals, found = _standardised(points, groups), []
    for index in candidates:
        cells = [row[index] if index < len(row) else "" for row in table.rows[:MOST_ROWS]]
        # A row with no label shares it with no other.
        labels = numbered(row if is_missing(cells[row]) else cells[row] for row in rows.tolist())
        is_named = mentions(table.title(index), _SUBJECTS)
        if labels.max() + 1 >= _FEWEST_LABELS and (is_named or _is_designed(labels, groups)):
            pvalue = _likeness_pvalue(residuals, groups, _within(groups, labels))
            found += [(not is_named, pvalue, index)] * (pvalue < (_ALPHA_NAMED if is_named else _ALPHA))
    if not found:
        return None
    name, what = table.name(min(found)[2]), "rows" if options.clusters is None else "clusters"
    return shared_sites or (
        f"Took the {what} as independent, but {name!r} repeats within groups, and {what} that share it are more alike "
        f"than others. If they come from one animal, subject or site, a p-value may be far too small: pass "
        f"{option('clusters', name)}. If {name!r} is a treatment, add it to group (--group)."
    )


def _could_label(table: TextTable, index: int) -> bool:
    name, cells = table.title(index), table.sample(index)
    if mentions(name, _SUBJECTS):
        return True
    has_fractions = any((number(cell) or 0) % 1 for cell in cells)
    return not (has_fractions or mentions(name, _MEASURED) or all(compass_point(tidy(c)) is not None for c in cells))


def _holds(outer: list[str], inner: list[str]) -> bool:
    """Whether all the rows with one `inner` label have one `outer` label."""
    return len(set(zip(outer, inner, strict=True))) == len(set(inner))


def _within(groups: Codes, labels: Codes) -> Codes:
    """A number for each label in each group."""
    return np.unique(groups * (labels.max() + 1) + labels, return_inverse=True)[1]


def _is_designed(labels: Codes, groups: Codes) -> bool:
    """Whether labels lie as subjects do: each in one group, or in runs of rows. Trial numbers do neither."""
    cells = _within(groups, labels)
    is_nested = groups.max() > 0 and cells.max() == labels.max()
    return bool(is_nested or np.count_nonzero(np.diff(cells)) == cells.max())


def _means(points: Floats, codes: Codes) -> Floats:
    """For each row, the mean of the rows with its code."""
    sums = np.stack([np.bincount(codes, column) for column in points.T], axis=1)
    return (sums / np.bincount(codes)[:, None])[codes]


def _standardised(points: Floats, groups: Codes) -> Floats:
    """The rows' offsets from their groups' means, scaled so that all groups have one spread."""
    offsets = points - _means(points, groups)
    return offsets / np.sqrt(np.maximum(_means((offsets**2).sum(axis=1, keepdims=True), groups), 1e-20))


def _likeness_pvalue(residuals: Floats, groups: Codes, cells: Codes) -> float:
    """The F test of a nested ANOVA. Box's correction counts the dimensions that the residuals really fill."""
    df_between, df_within = cells.max() - groups.max(), len(cells) - cells.max() - 1
    scatter = residuals.T @ residuals
    if df_between < 2 or df_within < _FEWEST_LABELS or np.trace(scatter) < 1:
        return 1.0
    # Most files never get here, and need not wait for this import.
    from scipy.special import fdtrc

    between = (_means(residuals, cells) ** 2).sum()
    ratio = between / df_between / max((np.trace(scatter) - between) / df_within, 1e-20)
    dimensions = np.trace(scatter) ** 2 / (scatter**2).sum()
    return float(fdtrc(dimensions * df_between, dimensions * df_within, ratio))
