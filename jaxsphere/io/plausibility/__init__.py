"""Does another reading fit the file as well?

A reading is silent only if the names or the user settle it, and the values fit it. Each check looks for one kind of
evidence in the values, and its message gives the likely readings with the option for each.
"""

import numpy as np

from ...hints import Floats
from ..layout import DirectionColumns
from ..names import PLANES
from ..options import Options
from ..table import TextTable
from . import axes, codes, columns, meaning
from .frequencies import unused_frequencies
from .ranges import check_ranges
from .repeats import repeated_rows
from .scale import ambiguous_grad, assumed_unit

__all__ = ["assumed_unit", "check_ranges", "other_readings"]


def other_readings(
    table: TextTable, layout: DirectionColumns, options: Options, x: Floats, degrees: Floats
) -> list[str]:
    """The warnings that no option has settled. `x` is (sets, rows, k), and `degrees` (sets, rows, angles)."""
    # A level plane has no strike and a vertical line no trend, so whatever is written for those is no evidence.
    idle = 0 if layout.kind in PLANES else 90 if degrees.shape[-1] == 2 else np.nan
    azimuths = np.where(np.abs(degrees[..., -1]) == idle, np.nan, degrees[..., 0])
    is_tallied = options.counts is not None or options.weights is not None
    # Each check, with the options that settle it. One that a filter settles needs none: its rows are then gone.
    checks = (
        (lambda: columns.passed_over(table, layout), options.columns),
        (lambda: columns.unfamiliar_direction(table, layout), options.columns or options.kind or options.period),
        (lambda: columns.lone_elevation(table, layout), options.columns or options.kind),
        (lambda: columns.third_component(table, layout), options.columns or options.kind),
        (lambda: columns.same_rows_twice(table, layout, x), options.columns or options.clusters),
        (lambda: meaning.unnamed_pair(table, layout, options, degrees), options.kind),
        (lambda: meaning.size_as_angle(table, layout), options.unit or options.period),
        (lambda: meaning.calendar_as_angle(table, layout), options.unit or options.period),
        (lambda: meaning.degrees_as_times(table, layout), options.kind or options.period),
        (lambda: axes.half_turn(table, layout, options, azimuths), options.kind or options.axial or options.period),
        (lambda: axes.one_hemisphere(table, layout, x), options.kind or options.axial),
        (lambda: codes.two_norths(table, layout) or codes.spike(table, layout, azimuths), False),
        (lambda: ambiguous_grad(table, layout), options.unit),
        (lambda: unused_frequencies(table, layout, options, degrees), is_tallied),
        (lambda: repeated_rows(table, layout, options, x), is_tallied),
    )
    return [warning for check, settled in checks if not settled and (warning := check())]
