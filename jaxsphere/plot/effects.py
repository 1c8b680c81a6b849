"""Differences between groups, with their intervals."""

from typing import TYPE_CHECKING

import numpy as np

from ..analyses.pairwise import PairwiseResult
from .canvas import LITERAL, Canvas, wrapped
from .style import GRID, INK, colour

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def differences(result: PairwiseResult, *, ax: "Axes | None" = None, period: float | None = None) -> "Axes":
    """Each pair's difference and its interval, in the data's unit. The intervals are not adjusted for their number.

    Args:
        result: of `pairwise`, on one data set.
        period: on the circle, that of `from_angles`, for the unit. By default that of `read_directions`, or 360.

    Returns:
        The matplotlib `Axes`.
    """
    if not isinstance(result, PairwiseResult):
        raise TypeError(f"plot.differences takes the result of js.pairwise, not {type(result).__name__}.")
    if result.differences.ndim > 1:
        raise ValueError("plot.differences draws one data set, not a batch. Call js.pairwise on one of them.")
    canvas, places = Canvas(ax, (4.4, 1.8)), np.arange(len(result.pairs))
    units = result.units.with_period(period) if result.signed else result.units
    estimates, low, high = map(units.span, (result.differences, result.low, result.high))
    canvas.ax.hlines(places, low, high, color=colour(0), linewidth=1.5)
    canvas.ax.plot(estimates, places, color=colour(0), marker="o", linestyle="none")
    canvas.ax.axvline(0, color=INK, linestyle=":", linewidth=1)
    canvas.ax.grid(axis="x", color=GRID, linewidth=0.6)
    canvas.ax.set_axisbelow(True)
    what, between = ("difference", "−") if result.signed else ("angle between the means", "vs")
    rows, (control, _) = [f"{second} {between} {first}" for first, second in result.pairs], result.pairs[0]
    if len(rows) > 1 and all(first == control for first, _ in result.pairs):
        rows = [str(second) for _, second in result.pairs]
        what = f"{'difference' if result.signed else 'angle'} from {control}"
    title = wrapped(f"{what} ({units.unit}),")
    canvas.ax.set_xlabel(f"{title}\nwith {100 * result.level:g}% interval", **LITERAL)
    canvas.label_rows(rows)
    return canvas.ax
