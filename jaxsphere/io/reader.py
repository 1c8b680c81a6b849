"""`read_directions`: from files and frames to unit vectors and their groups."""

import dataclasses
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from ..results.result import keeps_warnings
from .combining import SourceDirections, combine
from .directions import Directions
from .filters import apply_filters
from .formats import read_table
from .frames import Frame, frame_table, is_frame
from .labels import column_labels
from .layout import find_layout
from .measures import check_geographic, read_bedding, read_covariates, with_bedding_columns
from .options import Column, Options, checked_options
from .plausibility import other_readings
from .records import Seen, check_records, cluster_names
from .rows import drop_calms, drop_incomplete
from .table import TextTable
from .values import frequencies, read_weights
from .vectors import unit_vectors

Source = str | os.PathLike[str] | Frame


@keeps_warnings
def read_directions(
    path: Source | Sequence[Source],
    group: str | int | Sequence[str | int] | None = None,
    *,
    clusters: str | int | None = None,
    where: str | Sequence[str] | Mapping[str, str | float | Sequence[str | float]] | None = None,
    columns: str | int | Sequence[str | int] | None = None,
    kind: str | None = None,
    unit: str | None = None,
    period: float | None = None,
    axial: bool = False,
    wide: bool = False,
    counts: str | int | None = None,
    weights: str | int | None = None,
    covariates: str | int | Sequence[str | int] | None = None,
    bedding: bool | Sequence[str | int] = False,
    sheet: str | int | None = None,
    table: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    duplicates: str = "raise",
    case: str | None = None,
) -> Directions:
    """Read directions and their groups from text, workbooks, MagIC 3 files, or pandas, polars or pyarrow frames.

    A reading is silent only if the columns' names or your options settle it, and the values fit it.
    A column is given by its name or its number, counted from 1.

    Args:
        path: One file or frame, or several. Several are one group each, or are pooled if `group` is given.
        group: The column of group labels, or several columns for several factors.
        clusters: The column that says which rows belong together, such as the site or the subject.
        where: Keep the rows that meet conditions, such as `["quality!=bad", "n>=5"]`, with =, !=, <, <=, > or >=.
            Or a mapping from a column to a value, a list of alternatives, or a comparison such as ">=5".
        columns: The direction's columns, in the order of `kind`. Several sets in a row are one group each.
        kind: "dec-inc", "trend-plunge", "strike-dip", "dipdir-dip", "azimuth-elevation", "lon-lat", "lon-colat",
            "xyz", "angle", "axis" (an angle that repeats after half a turn), "time" or "components" (east, then north).
        unit: "degrees", "radians", "gons", "decadegrees" (tens of degrees), "hours", "minutes", "seconds", "days"
            or "hhmm" (1830 or 18.30 for 18:30).
        period: The value after which one column repeats: 365.25 for days of the year or dates, 12 for months, 360 for
            unwrapped degrees, 180 for axes.
        axial: Mark the rows as axes, whose signs mean nothing. Planes are marked so in any case.
        wide: Each column is a group, named by its header.
        counts: A column that says how many times each row was observed.
        weights: A column of positive numbers, kept as `weights`, which `anova` then uses.
        covariates: One or more columns of numbers, kept by name as `covariates`, for `regression`.
        bedding: The columns of the beds' dip direction (or right-hand strike, if it is named so) and dip, for
            `fold_test` and `untilt`. True finds them by their names.
        sheet: The name or number of a workbook's sheet.
        table: The table of a MagIC file; by default "sites".
        encoding: The encoding of a text file, such as "cp1250".
        delimiter: One character, or "comma", "semicolon", "tab", "bar" or "space".
        decimal: The decimal mark, "." or ",". The other one may then separate thousands.
        duplicates: For a site that a MagIC table lists more than once: "raise", take the "first" row, or "keep" all.
        case: "merge" or "keep" labels that differ only in letter case. By default they are merged with a warning.

    Returns:
        A `Directions`, which unpacks as `x, groups` and prints how the source was read.

    Raises:
        ValueError: If a file is malformed, ambiguous or too large. The message names the cause and the fix.
        OSError: If a file cannot be opened.

    Warns:
        JaxsphereWarning: If rows were skipped, or if another reading is plausible. The message names the option
            that settles it.

    >>> import pandas as pd
    >>> frame = pd.DataFrame({"coast": ["east", "east", "west"], "Wind direction": ["NNE", "N", "SW"]})
    >>> wind = read_directions(frame, "coast")
    >>> wind.to_pandas()["angle"].round(1).tolist(), wind.groups.tolist()
    ([22.5, 0.0, 225.0], ['east', 'east', 'west'])
    """
    options = checked_options(
        group=group,
        clusters=clusters,
        where=where,
        columns=columns,
        kind=kind,
        unit=unit,
        period=period,
        axial=axial,
        wide=wide,
        counts=counts,
        weights=weights,
        covariates=covariates,
        bedding=bedding,
        sheet=sheet,
        table=table,
        encoding=encoding,
        delimiter=delimiter,
        decimal=decimal,
        duplicates=duplicates,
        case=case,
    )
    seen: Seen = {}
    return combine([_read(table, options, seen) for table in _tables(path, options)], options)


def _tables(path: object, options: Options) -> Iterator[TextTable]:
    single = isinstance(path, str | bytes | Mapping) or is_frame(path)
    sources = list(path) if isinstance(path, Iterable) and not single else [path]
    if not sources:
        raise ValueError("path is empty. Give at least one file.")
    real_paths = set()
    for source in sources:
        if isinstance(source, str | os.PathLike):
            if os.path.realpath(source) in real_paths:
                raise ValueError(f"{source} is given twice, so its rows would count twice. Give each file once.")
            real_paths.add(os.path.realpath(source))
        elif not is_frame(source):
            raise TypeError(
                f"path must be the name of a file, a pandas or polars DataFrame, a pyarrow Table, or a list of "
                f"them, not {type(source).__name__}."
            )
    for place, source in enumerate(sources, start=1):
        if isinstance(source, str | os.PathLike):
            yield read_table(os.fsdecode(source), options)
        else:
            yield frame_table(source, f"frame {place}" if len(sources) > 1 else "frame", options)


def _read(table: TextTable, options: Options, seen: Seen) -> SourceDirections:
    options = with_bedding_columns(table, options)
    absent = apply_filters(table, options)
    layout = find_layout(table, options)
    # A wind has no direction at a speed of 0, be that a covariate or not.
    drop_calms(table, dataclasses.replace(layout, spare=[*layout.spare, *map(table.index, options.covariates)]))
    drop_incomplete(table, layout, options)
    check_geographic(table, layout, options)
    check_records(table, options, seen)
    vectors = unit_vectors(table, layout, options)
    sets, rows = np.nonzero(~np.isnan(vectors.x).any(axis=-1))
    if options.counts is not None:
        repeats = frequencies(table, table.index(options.counts), options)[rows]
        sets, rows = np.repeat(sets, repeats), np.repeat(rows, repeats)
    if not rows.size:
        account = [*map(str, table.skipped), *table.notes]
        raise ValueError(" ".join([f"{table.file} leaves no direction to read.", *account]))
    table.warnings += other_readings(table, layout, options, vectors.x, vectors.degrees)

    def labels(column: Column, what: str) -> list[str]:
        index = table.index(column)
        table.notes.append(f"Took the {what} from {table.describe(index)}.")
        by_row = column_labels(table, index)
        by_row = cluster_names(table, index, by_row) if what == "clusters" else by_row
        return [by_row[row] for row in rows.tolist()]

    factors = [labels(column, "groups") for column in options.group]
    sides = [layout.labels[position] for position in sets.tolist()] if layout.labels else []
    clusters = [] if options.clusters is None else labels(options.clusters, "clusters")
    weighted = None if options.weights is None else read_weights(table, table.index(options.weights), options)[rows]
    covariates, bedding = (
        [values[rows] for values in read_covariates(table, options)],
        read_bedding(table, layout, options),
    )
    measures = (covariates, None if bedding is None else bedding[rows])
    x, unit, period = vectors.x[sets, rows], vectors.unit, vectors.period
    return SourceDirections(table, layout, x, unit, period, factors, sides, clusters, weighted, absent, *measures)
