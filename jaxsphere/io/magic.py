"""MagIC 3 files: finding the table with the directions."""

import re
from dataclasses import replace

from .cells import is_value
from .grid import PREVIEW, Grid, Row
from .header import build_table
from .messages import listing, option
from .names import fold, magic_name
from .table import TextTable


def is_magic(grid: Grid) -> bool:
    return any(map(_opens_table, grid.rows[:PREVIEW]))


def magic_table(grid: Grid, wanted: str | None) -> TextTable:
    """The table called `wanted`; by default the sites, or else the only table with directions."""
    parts: list[tuple[str, Grid]] = []
    last_header: dict[str, int] = {}
    for row, line in zip(grid.rows, grid.lines, strict=True):
        if _opens_table(row):
            name = fold(row[1])
            declared = re.fullmatch(r"(\d) headers?", fold(row[-1]))
            last_header[name] = line + (int(declared[1]) if declared else 1)
            parts.append((name, replace(grid, form=f"MagIC table {name!r} ({grid.form})", rows=[], lines=[])))
        elif parts and not row[0].startswith(">>>>"):
            parts[-1][1].rows.append(row)
            parts[-1][1].lines.append(line)
    names = [name for name, _ in parts]
    directed = [name for name, part in parts if _header_position(part) is not None]
    candidates = [fold(wanted)] if wanted else ["sites"] if "sites" in directed else directed or names
    name = candidates[0]
    if name.startswith(("er_", "pmag_", "rmag_", "magic_")):
        raise ValueError(f"{grid.file} follows MagIC's data model 2 ({name!r}). Convert it to MagIC 3 first.")
    if len(set(candidates)) > 1 or name not in names:
        example = option("table", (directed or names)[0])
        raise ValueError(f"{grid.file} holds the MagIC tables {listing(names)}. Choose one, as in {example}.")
    if names.count(name) > 1:
        raise ValueError(f"{grid.file} holds {names.count(name)} tables called {name!r}. Save each in its own file.")
    part = parts[names.index(name)][1]
    table = _table(part, last_header[name])
    table.magic = name
    if name == "specimens" and names.count("samples") == 1 and len(parts[names.index("samples")][1].rows) > 1:
        _add_sites(table, _table(parts[names.index("samples")][1], last_header["samples"]))
    return table


def _table(part: Grid, last_header: int) -> TextTable:
    position = _header_position(part)
    declared = max(sum(line <= last_header for line in part.lines) - 1, 0)
    table = build_table(part, (declared if position is None else position) + 1, has_header=True)
    table.keep([n > last_header or any(map(is_value, row)) for n, row in zip(table.lines, table.rows, strict=True)])
    return table


def _add_sites(specimens: TextTable, samples: TextTable) -> None:
    """A specimen names its sample alone. Its site, which is its cluster, is in the table of samples."""
    own, theirs = (list(map(magic_name, table.header)) for table in (specimens, samples))
    if "site" in own or "sample" not in own or not {"sample", "site"} <= set(theirs):
        return
    pairs = zip(samples.cells(theirs.index("sample")), samples.cells(theirs.index("site")), strict=True)
    sites, width = {sample: site for sample, site in pairs if site}, specimens.width
    rows = zip(specimens.rows, specimens.cells(own.index("sample")), strict=True)
    specimens.rows = [(*row, *[""] * (width - len(row)), sites.get(sample, "")) for row, sample in rows]
    specimens.header, specimens.width = (*specimens.header, "site"), width + 1
    specimens.notes.append("Took each specimen's site from the table of samples.")


def _opens_table(row: Row) -> bool:
    return len(row) in (2, 3) and fold(row[0]) in ("tab", "tab delimited") and row[1].isidentifier()


def _header_position(part: Grid) -> int | None:
    """Where the header of a table with directions is. MagIC's spreadsheets put descriptive rows above it."""
    return max((i for i, row in enumerate(part.rows[:5]) if "dir_dec" in map(magic_name, row)), default=None)
