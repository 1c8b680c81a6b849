"""Power curves, on one pair of axes or in panels."""

import math
from typing import TYPE_CHECKING

import numpy as np

from ..arguments import whole_number
from .canvas import LITERAL, Canvas, Entry, add_legend, check_legend, key, make_room, new_figure, wrapped
from .power_series import Against, PowerCurve, Simulated, asymptotic_curve, series_of
from .style import GRID, INK, N_COLOURS, Style, colour, marker, symbol

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_PANEL = (2.7, 2.2)  # inches
_TITLE_LINE = 32  # characters that fit above a panel
_TITLE_HEIGHT = 0.15  # inches a line


def power_curves(
    result: Simulated,
    *,
    ax: "Axes | None" = None,
    asymptotic: bool = True,
    against: Against | None = None,
    legend: bool | str = True,
) -> "Axes":
    """Power with 95 % intervals, a curve for each method and design. `power_panels` suits many designs better.

    Args:
        result: of `power`, `study` or `design_power`.
        asymptotic: add a dashed line for the non-central χ² power of each test that has one.
        against: "angle", the largest between two poles, or "size", the sample size. By default it is the angle,
            unless a study varies the sizes alone.
        legend: False for none, or a place inside the axes such as "upper left". By default it is beside them.

    Returns:
        The matplotlib `Axes`.
    """
    series, canvas = series_of(result, against), Canvas(ax, legend=legend)
    styles, entries, title = _tell_apart(series.curves)
    has_theory = _draw(canvas.ax, series.curves, styles, series.against, asymptotic)
    canvas.ax.set(xlabel=series.axis_label, ylabel="power")
    canvas.legend(entries + [_theory_key()] * has_theory, title)
    return canvas.ax


def power_panels(
    result: Simulated,
    *,
    figure: "Figure | None" = None,
    asymptotic: bool = True,
    against: Against | None = None,
    columns: int | None = None,
    legend: bool | str = True,
) -> "Figure":
    """A panel of power curves for each design of a study. The other arguments are those of `power_curves`.

    Args:
        figure: an empty figure to draw in, which is resized to suit.
        columns: panels in a row. By default, each of the study's distributions has a row if it fits.
        legend: as in `power_curves`; a place is one in the first panel.

    Returns:
        The matplotlib `Figure`.
    """
    check_legend(legend)
    series = series_of(result, against)
    designs, names = _designs(series.curves), _methods(series.curves)
    columns = _columns(series.curves) if columns is None else min(whole_number(columns, "columns", 1), len(designs))
    rows, titles = math.ceil(len(designs) / columns), [wrapped(design, _TITLE_LINE) for design in designs]
    height = _PANEL[1] + _TITLE_HEIGHT * max(title.count("\n") for title in titles)
    size = (columns * _PANEL[0] + 0.5, rows * height + 0.4)
    figure = new_figure(size) if figure is None else figure
    figure.set(size_inches=size, layout_engine="constrained")
    has_theory = False
    for place, (design, title) in enumerate(zip(designs, titles, strict=True)):
        ax = figure.add_subplot(rows, columns, place + 1, sharex=figure.axes[0] if place else None)
        curves = [curve for curve in series.curves if curve.design == design]
        styles = [symbol(names.index(curve.method_name)) for curve in curves]
        has_theory |= _draw(ax, curves, styles, series.against, asymptotic)
        ax.set_title(title, fontsize="small", **LITERAL)
        is_lowest, is_first = place + columns >= len(designs), place % columns == 0
        ax.tick_params(labelbottom=is_lowest, labelleft=is_first)
        ax.set_xlabel(series.axis_label if is_lowest else "", fontsize="small")
        ax.set_ylabel("power" if is_first else "", fontsize="small")
    entries = [key(name, linestyle="-", **symbol(index)) for index, name in enumerate(names)]
    entries += [_theory_key()] * has_theory
    if isinstance(legend, str):
        add_legend(figure.axes[0], entries, loc=legend, frameon=True)
    elif legend:
        make_room(figure, add_legend(figure, entries, loc="outside right center"))
    return figure


def _draw(ax: "Axes", curves: list[PowerCurve], styles: list[Style], against: Against, asymptotic: bool) -> bool:
    """Returns whether any curve had a theory to draw."""
    has_theory = False
    for curve, style in zip(curves, styles, strict=True):
        power, low, high = np.transpose([point.estimate for point in curve.points])
        errors = np.maximum([power - low, high - power], 0)
        ax.errorbar(curve.places, power, errors, markersize=4, linewidth=1.2, capsize=2, **style)
        if asymptotic and (theory := asymptotic_curve(curve, against)) is not None:
            ax.plot(*theory, color=style["color"], linestyle="--", linewidth=1, alpha=0.8)
            has_theory = True
    for alpha in {curve.points[0].alpha for curve in curves}:
        ax.axhline(alpha, color="0.5", linestyle=":", linewidth=1)
    ax.set_ylim(0, 1.02)
    ax.grid(color=GRID, linewidth=0.6)
    return has_theory


def _tell_apart(curves: list[PowerCurve]) -> tuple[list[Style], list[Entry], str | None]:
    """Each curve's style, the legend's entries, and its title, which says what all the curves share."""
    designs, methods = _designs(curves), _methods(curves)
    if min(len(designs), len(methods)) > 1 and max(len(designs), len(methods)) <= N_COLOURS:
        styles = [
            {"color": colour(methods.index(curve.method_name)), "marker": marker(designs.index(curve.design))}
            for curve in curves
        ]
        entries = [key(name, color=colour(index), linestyle="-") for index, name in enumerate(methods)]
        return styles, entries + [key(design, color=INK, marker=marker(i)) for i, design in enumerate(designs)], None
    if len(designs) == 1:
        names, title = methods, designs[0]
    elif len(methods) == 1:
        names, title = designs, methods[0]
    else:
        names, title = [f"{curve.method_name}: {curve.design}" for curve in curves], None
    styles = [symbol(index) for index in range(len(curves))]
    return styles, [key(name, linestyle="-", **style) for name, style in zip(names, styles, strict=True)], title


def _designs(curves: list[PowerCurve]) -> list[str]:
    return list(dict.fromkeys(curve.design for curve in curves))


def _methods(curves: list[PowerCurve]) -> list[str]:
    return list(dict.fromkeys(curve.method_name for curve in curves))


def _columns(curves: list[PowerCurve]) -> int:
    designs = len(_designs(curves))
    for_each_law = designs // len({curve.points[0].laws_name for curve in curves})
    return for_each_law if 1 < for_each_law <= 4 else designs if designs <= 3 else math.ceil(math.sqrt(designs))


def _theory_key() -> Entry:
    return key("asymptotic", color=INK, linestyle="--")
