"""The interaction plot."""

import itertools
from typing import TYPE_CHECKING

import numpy as np

from ..analyses.factorial_result import FactorialResult
from ..data.units import Units
from ..extras import require
from ..results.tables import text
from .canvas import LITERAL, Canvas, Entry, key, wrapped
from .net import draw_grid, draw_mean, lower_ends, mark_references, open_symbol_key, project, unbounded_key
from .reference import Reference, line_style, named_vectors
from .scatter import Scatter, any_unbounded, are_axes, means_of
from .style import GRID, INK, colour, marker, symbol

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DODGE = 0.3  # the width over which the lines are set apart at one level, so that their intervals do not overlap


def interaction(
    result: FactorialResult,
    across: str | None = None,
    *,
    ax: "Axes | None" = None,
    period: float | None = None,
    reference: Reference = None,
    legend: bool | str = True,
) -> "Axes":
    """The cells' mean directions with 95 % cones, joined across the levels of one factor.

    On the circle the mean angle is on the vertical axis, and parallel lines mean no interaction. On the sphere the
    means are joined on an equal-area net. A cell whose cone excludes nothing has a dotted bar as tall as the plot,
    or on the net a question mark. The arguments that are not listed are those of `circular` and `equal_area`.

    Args:
        result: of `factorial`, on one data set.
        across: that factor's name; by default the first. There is a line for each combination of the others' levels.

    Returns:
        The matplotlib `Axes`.
    """
    if not isinstance(result, FactorialResult):
        raise TypeError(f"plot.interaction takes the result of js.factorial, not {type(result).__name__}.")
    if result.cones.directions.ndim > 2 or result.cones.directions.shape[1] > 3:
        raise ValueError(
            "plot.interaction draws one data set on the circle or the sphere. Use result.cones for others."
        )
    across = result.factors[0] if across is None else across
    if across not in result.factors:
        raise ValueError(f"across names {across!r}, which is no factor. Use one of {list(result.factors)}.")
    axis, cells = result.factors.index(across), means_of(result.cones)
    places = np.moveaxis(np.arange(len(cells)).reshape([len(levels) for levels in result.levels]), axis, -1)
    lines = [[cells[place] for place in line] for line in places.reshape(-1, places.shape[-1])]
    others = [place for place in range(len(result.factors)) if place != axis]
    names = [", ".join(map(str, levels)) for levels in itertools.product(*(result.levels[i] for i in others))]
    if len(cells[0].mean) == 2:
        canvas = Canvas(ax, (4.4, 3.6), legend)
        shared = _draw_profiles(canvas.ax, lines, result.units.with_period(period), reference)
        canvas.label_columns(result.levels[axis])
        canvas.ax.set_xlabel(wrapped(across), **LITERAL)
        entries = [key(name, linestyle="-", **symbol(index)) for index, name in enumerate(names)] + shared
    else:
        canvas = Canvas(ax, (4.2, 4.2), legend)
        entries = [key(name, color=colour(index), linestyle="-") for index, name in enumerate(names)]
        entries += [
            key(f"{across}: {level}", color=INK, marker=marker(i)) for i, level in enumerate(result.levels[axis])
        ]
        entries += _draw_paths(canvas.ax, lines, result.units) + mark_references(canvas.ax, reference, result.units)
    canvas.legend(entries, ", ".join(text(result.factors[place]) for place in others))
    return canvas.ax


def _draw_profiles(ax: "Axes", lines: list[list[Scatter]], units: Units, reference: Reference) -> list[Entry]:
    """Returns the legend's entries for what all the lines share."""
    turn = 180 if are_axes(units) else 360
    angles = np.degrees([[np.arctan2(cell.mean[1], cell.mean[0]) for cell in line] for line in lines])
    # Each line takes the short way from level to level, and the lines lie as near to the first as whole turns allow.
    angles = np.unwrap(angles, period=turn, axis=1)
    angles -= turn * np.round((angles.mean(axis=1, keepdims=True) - angles[0].mean()) / turn)
    for index, (line, heights) in enumerate(zip(lines, angles, strict=True)):
        places = np.arange(len(line)) + _DODGE * ((index + 0.5) / len(lines) - 0.5)
        cones = units.span(np.array([cell.cone for cell in line]))
        ax.errorbar(places, units.span(heights), cones, linewidth=1.3, capsize=2, markersize=5, **symbol(index))
        for place in places[np.isnan(cones)]:
            ax.axvline(place, color=colour(index), linestyle=":", linewidth=1.3)
    entries = [key("interval is the whole circle", color=INK, linestyle=":")] * any(map(any_unbounded, lines))
    for index, (name, (north, east)) in enumerate(named_vectors(reference, units, 2).items()):
        height = np.degrees(np.arctan2(east, north))
        ax.axhline(units.span(height - turn * np.round((height - angles.mean()) / turn)), **line_style(index))
        entries.append(key(name, **line_style(index)))
    whole, ticker = units.span(float(turn)), require("matplotlib.ticker")

    def tick(height: float, _: float) -> str:
        return units.angle_text(height % whole) if units.is_clock else f"{round(height % whole, 9) % whole:.4g}"

    if units.unit == "degrees" or units.is_clock:
        # Steps that divide a turn, so that the labels stay round past its end.
        ax.yaxis.set_major_locator(ticker.MaxNLocator(7, steps=[1, 1.5, 2, 3, 6, 10]))
    ax.yaxis.set_major_formatter(tick)
    ax.set_ylabel(f"{units.header(2)}{' (degrees)' * (units.unit == 'degrees')},\nwith 95% interval")
    ax.grid(axis="y", color=GRID, linewidth=0.6)
    return entries


def _draw_paths(ax: "Axes", lines: list[list[Scatter]], units: Units) -> list[Entry]:
    """Returns the legend's entries for what all the lines share."""
    draw_grid(ax, units)
    has_upper = False
    for index, line in enumerate(lines):
        means = np.array([cell.mean for cell in line])
        means = lower_ends(means) if units.axial else means
        ax.plot(*project(means, units), color=colour(index), linewidth=1.3)
        for level, cell in enumerate(line):
            draw_mean(ax, cell, index, units, shape=marker(level))
        has_upper |= bool((means[:, 2] < 0).any())
    cone = key("95% cone", color=INK, marker="o", markersize=12, markerfacecolor="none")
    return [cone] + [open_symbol_key(units)] * has_upper + [unbounded_key()] * any(map(any_unbounded, lines))
