"""Does another reading fit the file as well? Each check refuses or doubts, and names the option that settles it."""

from ...hints import Floats
from ..layout import DirectionColumns
from ..options import Options
from ..table import TextTable
from . import columns
from .frequencies import unused_frequencies
from .scale import ambiguous_grad, assumed_unit, check_ranges

__all__ = ["assumed_unit", "check_ranges", "doubt_reading"]


def doubt_reading(table: TextTable, layout: DirectionColumns, options: Options, x: Floats, degrees: Floats) -> None:
    """Add the doubts that no option has settled. `x` is (sets, rows, k), and `degrees` (sets, rows, angles)."""
    # Each doubt, with the options that settle it.
    checks = (
        (lambda: columns.passed_over(table, layout), options.columns),
        (lambda: columns.unfamiliar_direction(table, layout), options.columns or options.kind),
        (lambda: columns.lone_elevation(table, layout), options.columns or options.kind),
        (lambda: columns.same_rows_twice(table, layout, x), options.columns or options.clusters),
        (lambda: columns.lines_as_directions(table, layout), options.kind or options.axial),
        (lambda: columns.two_norths(table, layout), options.where),
        (lambda: ambiguous_grad(table, layout), options.unit),
        (lambda: unused_frequencies(table, layout, degrees), options.counts),
    )
    table.doubts += [doubt for check, settled in checks if not settled and (doubt := check())]
