"""Numbers that are read beside the directions: covariates, and the bedding for a fold test."""

from dataclasses import replace

import numpy as np

from ..data.angles import TURNS
from ..hints import Floats
from .candidates import gives_sides
from .cells import is_missing, number
from .layout import DirectionColumns
from .messages import option
from .names import column_sets, fold, frame_of, magic_name, mentions, qualifier
from .options import Options
from .table import TextTable
from .units import stated_unit
from .values import read_column

_BED = "bed|beds|bedding|strata|stratification|schichtung|s 0"
_STEEPEST = 180  # degrees: an overturned bed that lies flat


def with_bedding_columns(table: TextTable, options: Options) -> Options:
    """The options, with the two columns of the bedding where they only ask for it. Call it before any filter."""
    if options.bedding is True:
        options = replace(options, bedding=[table.name(index) for index in _find_bedding(table)])
    if isinstance(options.bedding, list) and options.bedding and table.magic == "sites":
        _share_within_sites(table, [table.index(column) for column in options.bedding])
    return options


def _find_bedding(table: TextTable) -> tuple[int, ...]:
    if not table.header and table.width == 4:
        return 2, 3  # as PmagPy's foldtest reads them
    found = [one.indices for kind in ("dipdir-dip", "strike-dip") for one in column_sets(table.header, kind)]
    found = [pair for pair in found if mentions(table.title(pair[1]), _BED)] or found
    # A strike and a dip direction beside one dip say the same.
    if len({dip for _, dip in found}) != 1:
        raise ValueError(
            f"{table.file}: cannot tell which columns hold the bedding. {table.inventory()}. Name the dip direction "
            f"and then the dip, as in {option('bedding', ['dip_direction', 'dip'])}."
        )
    return found[0]


def _share_within_sites(table: TextTable, indices: list[int]) -> None:
    """MagIC may give a site's bedding in one row and its direction in another."""
    names = list(map(magic_name, table.header))
    if "site" not in names:
        return
    sites = list(zip(*(table.cells(names.index(name)) for name in ("location", "site") if name in names), strict=True))
    own = list(zip(*map(table.cells, indices), strict=True))
    known: dict[tuple[str, ...], set[tuple[str, ...]]] = {}
    for site, cells in zip(sites, own, strict=True):
        if site[-1] and not any(map(is_missing, cells)):
            known.setdefault(site, set()).add(cells)
    for row, (site, cells) in enumerate(zip(sites, own, strict=True)):
        if all(map(is_missing, cells)) and len(known.get(site, ())) == 1:
            table.fill(row, dict(zip(indices, next(iter(known[site])), strict=True)))


def check_geographic(table: TextTable, layout: DirectionColumns, options: Options) -> None:
    """Directions that are corrected for tilt already would be corrected twice."""
    names = list(map(magic_name, table.header))
    if not options.bedding:
        return
    problem = "Bedding is for directions in geographic coordinates, and"
    if "dir_tilt_correction" in names:
        index = names.index("dir_tilt_correction")
        if any(number(cell) for cell in set(table.cells(index))):
            raise ValueError(
                f"{table.file}: {problem} some rows here are in others. Select the geographic ones with "
                f"{option('where', f'{table.name(index)}=0')}."
            )
    elif frame_of(table.title(layout.indices[0])) == "tilt-corrected":
        raise ValueError(
            f"{table.file}: {problem} {table.names(layout.indices)} are named as corrected for tilt already. Name the "
            "geographic ones with columns (--columns), or rename these if they are geographic."
        )


def read_bedding(table: TextTable, layout: DirectionColumns, options: Options) -> Floats | None:
    """Each row's dip direction and dip in degrees, (rows, 2)."""
    if not isinstance(options.bedding, list) or not options.bedding:
        return None
    first, second = map(table.index, options.bedding)
    is_strike = qualifier(table.title(first), "strike") is not None or fold(table.title(first)) == "str"
    if is_strike and (sides := [i for i in layout.spare if gives_sides(table, i)]):
        raise ValueError(
            f"{table.file}: {table.describe(sides[0])} seems to give the side to which the beds dip, and the bedding "
            "takes strikes by the right-hand rule alone. Give each bed's dip direction in degrees instead."
        )

    def degrees(index: int, role: str) -> Floats:
        values, is_marked = read_column(table, index, role, replace(options, period=None))
        unit = stated_unit(table.title(index)) or options.unit or "degrees"
        return np.where(is_marked, values, values * 360 / TURNS.get(unit, 360))

    azimuth, dip = degrees(first, "number" if is_strike else "dip direction"), degrees(second, "number")
    for row in np.flatnonzero(np.abs(azimuth) > 360)[:1]:
        raise table.error(row, first, "is no bearing. Correct it, or leave the cell empty to skip the row.")
    for row in np.flatnonzero((dip < 0) | (dip > _STEEPEST))[:1]:
        problem = (
            f"is no dip, which runs from 0 to {_STEEPEST}. Correct it, or name the dip second in bedding (--bedding)."
        )
        raise table.error(row, second, problem)
    what = "strike, by the right-hand rule," if is_strike else "dip direction"
    table.notes.append(
        f"Took the beds' {what} from {table.describe(first)}, and their dip from {table.describe(second)}."
    )
    return np.column_stack([(azimuth + 90 * is_strike) % 360, dip])


def read_covariates(table: TextTable, options: Options) -> list[Floats]:
    indices = [table.index(column) for column in options.covariates]
    if len(set(indices)) < len(indices):
        raise ValueError(f"{table.file}: a covariate is named twice. Name each once.")
    table.notes += [f"Took a covariate from {table.describe(index)}." for index in indices]
    return [read_column(table, index, "number", replace(options, unit=None, period=None)).values for index in indices]
