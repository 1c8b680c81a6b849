"""A map's results, with its significant places marked."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal

import numpy as np

from ..analyses.map_result import MapResult
from ..arguments import one_of, probability
from ..hints import Label
from ..results.tables import text
from .canvas import LITERAL, Canvas, key, wrapped
from .style import GRID, INK, Style, colour

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis

_MOST_NAMES = 64
"""Along one axis. Of more, only some are written."""


def anova_map(
    result: MapResult,
    show: Literal["difference", "statistic", "effect_size"] = "difference",
    *,
    alpha: float = 0.05,
    ax: "Axes | None" = None,
) -> "Axes":
    """A value at each place: as points along one axis, or as an image of two. Significant places are marked.

    A map of more axes is shown by its first two, at the largest statistic along the others.

    Args:
        result: of `js.anova_map`.
        alpha: places are marked if their adjusted p-value is at most this.

    Returns:
        The matplotlib `Axes`.
    """
    if not isinstance(result, MapResult):
        raise TypeError(f"plot.anova_map takes the result of js.anova_map, not {type(result).__name__}.")
    one_of(show, "show", ("difference", "statistic") + ("effect_size",) * (result.effect_sizes is not None))
    values, title = {
        "difference": (result.units.span(result.differences), f"difference ({text(result.units.unit)})"),
        "statistic": (result.statistics, "statistic"),
        "effect_size": (np.asarray(result.effect_sizes), "share between groups"),
    }[show]
    is_significant, names = result.pvalues <= probability(alpha, "alpha"), list(result.names.items())
    if values.ndim == 1:
        canvas, places = Canvas(ax, (7.0, 3.2)), np.arange(len(values))
        filled: Style = {"color": colour(1), "marker": "o", "markersize": 4}
        hollow: Style = filled | {"color": INK, "markerfacecolor": "white"}
        canvas.ax.vlines(places, 0, values, color=GRID, linewidth=1, zorder=0)
        canvas.ax.plot(places[~is_significant], values[~is_significant], linestyle="none", **hollow)
        canvas.ax.plot(places[is_significant], values[is_significant], linestyle="none", **filled)
        canvas.ax.set_ylabel(title, **LITERAL)
        _name_axis(canvas.ax.xaxis, *names[0])
        canvas.legend([key(f"p ≤ {alpha:g}", **filled), key(f"p > {alpha:g}", **hollow)], "adjusted")
        return canvas.ax

    canvas, flat = Canvas(ax), (*values.shape[:2], -1)
    peak = np.nan_to_num(result.statistics, nan=-1).reshape(flat).argmax(axis=2)[..., None]
    image, reach = np.take_along_axis(values.reshape(flat), peak, 2)[..., 0], np.nanmax(np.abs(values))
    is_signed = np.nanmin(values) < 0
    canvas.ax.set_facecolor(GRID)  # it shows through where a place was not tested
    colours = {"cmap": "RdBu_r" if is_signed else "Oranges", "vmin": -reach * is_signed, "vmax": reach}
    drawn = canvas.ax.imshow(image, aspect="auto", interpolation="nearest", origin="lower", **colours)
    canvas.figure.colorbar(drawn, ax=canvas.ax).set_label(f"{title}; outlined: adjusted p ≤ {alpha:g}", **LITERAL)
    inside = np.pad(is_significant.reshape(flat).any(axis=2), 1)
    for lines, mask in ((canvas.ax.hlines, inside), (canvas.ax.vlines, inside.T)):
        across, along = np.nonzero(mask[1:] != mask[:-1])
        lines(across - 0.5, along - 1.5, along - 0.5, color="black", linewidth=1.2)
    _name_axis(canvas.ax.yaxis, *names[0])
    _name_axis(canvas.ax.xaxis, *names[1])
    return canvas.ax


def _name_axis(axis: "Axis", title: str, names: Sequence[Label]) -> None:
    axis.set_label_text(wrapped(title), **LITERAL)
    if isinstance(names, range):
        axis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
        return
    most = _MOST_NAMES if axis.axis_name == "x" else _MOST_NAMES // 2  # type: ignore[attr-defined]
    places = range(0, len(names), -(-len(names) // most))
    labels = [f"{names[i]:.4g}" if isinstance(names[i], float) else wrapped(names[i], 24) for i in places]
    is_crowded = axis.axis_name == "x" and sum(map(len, labels)) > 40  # type: ignore[attr-defined]
    size = "xx-small" if len(labels) > 24 else "small"
    axis.set_ticks(places, labels, fontsize=size, rotation=90 * is_crowded, **LITERAL)
