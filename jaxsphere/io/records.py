"""What the rows of a MagIC table are, by its data model: their frame, their quality, and whether any counts twice.

The rules hold for any table that has kept MagIC's column names.
"""

from collections import defaultdict

from .cells import number
from .layout import DirectionColumns
from .messages import listing, option, plural
from .names import fold, frame_of, magic_name
from .options import Options
from .table import TextTable

_TILT = "dir_tilt_correction"
_LEVELS = ("specimen", "sample", "site", "location")
# A column, a value in it, and what that says of a row.
_SUSPECT = (
    ("result_quality", "b", "marked as bad"),
    ("quality", "b", "marked as bad"),
    ("orientation_quality", "b", "whose orientation is marked as bad"),
    ("result_type", "m", "derived from a model, not measured"),
    (_TILT, "-1", "that are unoriented, in specimen coordinates"),
    (_TILT, "-2", "that are oriented to the horizontal only, with no true declination"),
    (_TILT, "-3", "whose coordinate system is unknown"),
)
_SYSTEMS = "-1 is specimen, 0 geographic, 100 tilt-corrected"

# The file and line at which each (location, name) was first seen.
Seen = dict[tuple[str, str], tuple[str, int]]


def check_records(table: TextTable, options: Options, seen: Seen) -> None:
    columns = _columns(table)
    groups = [table.index(column) for column in options.group]
    level = _level(table)
    if "method_codes" in columns and level not in ("site", "location"):
        _drop_planes(table, columns["method_codes"])
    if _TILT in columns and columns[_TILT] not in groups:
        _check_one_system(table, columns[_TILT])
    labelling = [table.index(column) for column in options.labelling]
    if (
        level in _LEVELS
        and level in columns
        and (table.magic or ("dir_dec" in columns and columns[level] not in labelling))
    ):
        _check_repeats(table, level, columns, options.duplicates, seen)
    for name, value, meaning in _SUSPECT:
        # Whoever selects or compares bad rows knows of them. In another table, "b" may be a grade.
        asked = name != _TILT and (columns.get(name) in groups or table.filtered.get(columns.get(name, -1)) == "=")
        if name in columns and not asked and (table.magic or name != "quality"):
            _warn_of_rows(table, columns[name], value, meaning)
    if level == "measurement" and _TILT not in columns:
        table.warnings.append("A table of measurements is in specimen coordinates, so its directions are unoriented.")


def _columns(table: TextTable) -> dict[str, int]:
    return {magic_name(name): index for index, name in enumerate(table.header)}


def _level(table: TextTable) -> str:
    """What one row is."""
    return table.magic.removesuffix("s") if table.magic else next((n for n in _LEVELS if n in _columns(table)), "")


def _drop_planes(table: TextTable, index: int) -> None:
    """A fitted plane is stored as its pole. A row that also names a line or a mean is a direction found from planes."""

    def is_pole(cell: str) -> bool:
        codes = {code.strip().upper()[:6].rstrip("-") for code in cell.split(":")}
        return "DE-BFP" in codes and not codes & {"DE-BFL", "DE-FM"}

    poles = {cell: is_pole(cell) for cell in set(table.cells(index))}
    if not (all(poles.values()) and table.filtered.get(index) == "="):
        reason = "the pole of a fitted plane (DE-BFP) in place of a direction"
        table.keep([not poles[cell] for cell in table.cells(index)], reason)


def _warn_of_rows(table: TextTable, index: int, value: str, meaning: str) -> None:
    cells = table.cells(index)
    alike = {cell for cell in set(cells) if fold(cell) == value or number(cell) == (number(value) or "")}
    count = sum(cell in alike for cell in cells)
    if count:
        fix = f" To leave them out, pass {option('where', f'{table.name(index)}!={value}')}."
        table.warnings.append(f"Kept {plural(count, 'row')} {meaning}.{fix if count < len(cells) else ''}")


def _systems(table: TextTable) -> dict[float, str]:
    """The tilt corrections of the rows, with their spelling."""
    cells = dict.fromkeys(table.cells(_columns(table)[_TILT])) if _TILT in _columns(table) else {}
    return {value: cell for cell in cells if (value := number(cell)) is not None}


def _check_one_system(table: TextTable, index: int) -> None:
    systems = _systems(table)
    if not systems or table.filtered.get(index) == "=":
        return
    fix = option("where", f"{table.name(index)}={max(systems):g}")
    if len(systems) > 1:
        raise ValueError(
            f"{table.file} gives directions in several coordinate systems: {_TILT} is {listing(systems.values())} "
            f"({_SYSTEMS}). Choose one, as in {fix}."
        )
    if blank := sum(number(cell) is None for cell in table.cells(index)):
        table.warnings.append(
            f"Kept {plural(blank, 'row')} with a blank {_TILT} beside rows with {max(systems):g}, though they may be "
            f"in another coordinate system. To leave them out, pass {fix}."
        )


def check_shared_system(read: list[tuple[TextTable, DirectionColumns]], options: Options) -> None:
    """Refuse files whose directions are in different coordinate systems, and warn of those that may be."""
    known = [(table, _systems(table)) for table, _ in read if _systems(table)]
    compared = any(_columns(table)[_TILT] in map(table.index, options.group) for table, _ in known)
    for table, systems in [] if compared else known[1:]:
        if systems.keys() != known[0][1].keys():
            raise ValueError(
                f"The files are in different coordinate systems: {_TILT} is {listing(known[0][1].values())} in "
                f"{known[0][0].file} but {listing(systems.values())} in {table.file} ({_SYSTEMS}). Give files that "
                "share one."
            )
    frames = defaultdict(list)
    for table, layout in read:
        systems = _systems(table)
        frame = frame_of(table.title(layout.indices[0])) if layout.kind == "dec-inc" else None
        frames[{0.0: "geographic", 100.0: "tilt-corrected"}.get(max(systems)) if systems else frame].append(table)
    if "tilt-corrected" in frames and not compared:
        for table in frames["geographic"] + [table for table in frames[None] if table.magic]:
            table.warnings.append(
                f"Nothing says that its directions are tilt-corrected, as those of {frames['tilt-corrected'][0].file} "
                "are. Check that the files share one coordinate system."
            )


def dependence(table: TextTable, options: Options) -> str | None:
    """A sentence, if the rows are specimens or samples that share sites which are neither clusters nor groups."""
    columns, level = _columns(table), _level(table)
    parent = next((name for name in ("site", "sample") if name in columns and name != level), None)
    if level not in ("measurement", "specimen", "sample") or "dir_dec" not in columns:
        return None
    if parent and columns[parent] in map(table.index, options.labelling):
        return None
    opening = f"The rows are {level}s, and those of one site are not independent, so a p-value may be far too small."
    if parent != "site":
        return None if options.clusters else f"{opening} Add a column of sites, and name it with clusters (--clusters)."
    sites = table.cells(columns["site"])
    clusters = sites if options.clusters is None else table.cells(table.index(options.clusters))
    whole_sites = options.clusters is not None and len(set(zip(sites, clusters, strict=True))) == len(set(sites))
    if whole_sites or len(set(sites)) == len(sites):
        return None
    return f"{opening} Pass {option('clusters', table.name(columns['site']))}."


def cluster_names(table: TextTable, index: int, labels: list[str]) -> list[str]:
    """The `labels` in a column of clusters. Two locations may each have a site "1", which is then two clusters."""
    columns = _columns(table)
    if index != columns.get("site") or "location" not in columns or "dir_dec" not in columns:
        return labels
    pairs = list(zip(table.cells(columns["location"]), labels, strict=True))
    distinct = len(set(pairs)) > len(set(labels)) and all(place for place, _ in pairs)
    return [f"{place}: {site}" for place, site in pairs] if distinct else labels


def _check_repeats(table: TextTable, level: str, columns: dict[str, int], policy: str | None, seen: Seen) -> None:
    names = table.cells(columns[level])
    places = table.cells(columns["location"]) if "location" in columns else []
    # Two locations may each have a site "1", but a row with no location could belong to either.
    if not places or not all(places):
        places = [""] * len(names)
    keys = list(zip(map(fold, places), map(fold, names), strict=True))
    first = [
        not key[1] or seen.setdefault(key, (table.file, line)) == (table.file, line)
        for key, line in zip(keys, table.lines, strict=True)
    ]
    if all(first):
        return
    if policy == "first":
        table.keep(first, f"a {level} already read")
    elif policy == "keep":
        table.notes.append(f"Kept {plural(first.count(False), 'row')} whose {level} was already read.")
    else:
        row = first.index(False)
        file, line = seen[keys[row]]
        earlier = table.rows[table.lines.index(line)] if file == table.file else table.rows[row]
        differing = [name for name, a, b in zip(table.header, earlier, table.rows[row], strict=False) if a != b]
        raise ValueError(
            f"{table.file}, {table.place} {table.lines[row]}: {level} {names[row]!r} is listed more than once, "
            f"first on {table.place} {line}"
            f"{'' if file == table.file else f' of {file}'}, and would be counted twice "
            f"({plural(first.count(False), 'repeated row')} in all). "
            + (f"The two rows differ in {listing(differing)}. " if differing else "")
            + f"Select one row for each {level} with where (--where COLUMN=VALUE), take the first with "
            f"{option('duplicates', 'first')}, or count them all with {option('duplicates', 'keep')}."
        )
