"""The picture of a fold test."""

from typing import TYPE_CHECKING

import numpy as np

from ..analyses.fold import FoldResult
from .canvas import Canvas, key, patch_key
from .style import INK, Style, colour

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def fold(result: FoldResult, *, ax: "Axes | None" = None, legend: bool | str = True) -> "Axes":
    """How tightly the directions cluster at each unfolding, with the best one and its bootstrap bounds.

    Args:
        result: what `fold_test` returns.
        legend: False for none, or a place inside the axes such as "upper left". By default it is beside them.

    Returns:
        The matplotlib `Axes`.
    """
    if not isinstance(result, FoldResult):
        raise TypeError(f"plot.fold draws what js.fold_test returns, not {type(result).__name__}.")
    canvas = Canvas(ax, legend=legend)
    band: Style = {"facecolor": colour(5), "alpha": 0.3}
    ax = canvas.ax
    ax.axvspan(result.low, result.high, **band)
    for percent in (0, 100):
        ax.axvline(percent, color=INK, linestyle=":", linewidth=1)
    ax.plot(result.percents, result.eigenvalues, color=colour(0))
    ax.plot(result.unfolding, np.interp(result.unfolding, result.percents, result.eigenvalues), "o", color=colour(1))
    ax.set(xlabel="unfolding (%)", ylabel="clustering (largest eigenvalue)", xlim=result.percents[[0, -1]])
    best = key(f"best, {result.unfolding:z.0f} %", color=colour(1), marker="o")
    canvas.legend([best, patch_key(f"95% bounds, {result.low:z.0f} to {result.high:z.0f} %", band)])
    return ax
