"""Directions on the circle: stacked points, and the rose diagram."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..arguments import whole_number
from ..data.units import Units
from ..extras import require
from ..hints import DirectionsLike, Floats, Label, Labels, NanPolicy
from .canvas import Canvas, Entry, key, patch_key
from .scatter import Scatter, are_axes, disc, in_period, scatters_of, to_draw
from .style import GRID, INK, colour, fill, symbol

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_STACKS = 120
_SIZE = (4.6, 4.2)


def circular(
    x: DirectionsLike,
    groups: Labels | None = None,
    *,
    ax: "Axes | None" = None,
    period: float | None = None,
    level: float = 0.95,
    axial: bool = False,
    clusters: Labels | None = None,
    order: Iterable[Label] | None = None,
    counts: ArrayLike | None = None,
    nan_policy: NanPolicy = "raise",
) -> "Axes":
    """Directions on the circle, stacked in bins of 3°, with each group's mean vector and confidence arc.

    Zero is at the top and angles run clockwise, as on a compass or a clock. Axes are drawn at both ends, with a
    two-headed mean. Data are as for `anova`, or one group.

    Args:
        period: that of `from_angles`, which labels the circle. By default that of `read_directions`, or 360.
        level: of the arcs.

    Returns:
        The matplotlib `Axes`.
    """
    data = in_period(to_draw(x, groups, axial, clusters, order, counts, nan_policy), period)
    scatters, canvas = scatters_of(data, level, 2), Canvas(ax, _SIZE)
    canvas.legend(draw_stacks(canvas.ax, scatters, data.units, level))
    return canvas.ax


def draw_stacks(ax: "Axes", scatters: list[Scatter], units: Units, level: float) -> list[Entry]:
    bins = [np.sort(_bins(scatter.rows, units, _STACKS, centred=True)) for scatter in scatters]
    step = min(0.055, 0.5 / np.bincount(np.concatenate(bins)).max())
    heights = np.zeros(_STACKS)
    for index, (scatter, places) in enumerate(zip(scatters, bins, strict=True)):
        radius = 1.05 + step * (heights[places] + np.arange(len(places)) - np.searchsorted(places, places))
        heights += np.bincount(places, minlength=_STACKS)
        points = _on_dial(places * 2 * np.pi / _STACKS, radius)
        ax.plot(*points, linestyle="none", markersize=4, rasterized=len(places) > 5000, **symbol(index))
        draw_mean_vector(ax, scatter, colour(index), two_headed=are_axes(units))
        draw_arc(ax, scatter, index, 0.94 - index * min(0.05, 0.4 / len(scatters)), units)
    disc(ax, _quarters(units), 1.09 + step * heights.max())
    arc = key(f"{100 * level:g}% arc of the mean", color=INK, linestyle="-", linewidth=2)
    return [*(key(scatter.name, **symbol(index)) for index, scatter in enumerate(scatters)), arc]


def rose(
    x: DirectionsLike,
    groups: Labels | None = None,
    *,
    ax: "Axes | None" = None,
    bins: int = 24,
    period: float | None = None,
    level: float = 0.95,
    axial: bool = False,
    clusters: Labels | None = None,
    order: Iterable[Label] | None = None,
    counts: ArrayLike | None = None,
    nan_policy: NanPolicy = "raise",
) -> "Axes":
    """A rose diagram: a petal's area, not its length, is in proportion to its count. Groups are stacked.

    Rings mark counts, and each group's mean and confidence arc stand outside the circle. The other arguments are
    those of `circular`.

    Args:
        bins: petals in a whole turn, of which the first starts at zero. Axes need an even number.

    Returns:
        The matplotlib `Axes`.
    """
    bins = whole_number(bins, "bins", 2)
    data = in_period(to_draw(x, groups, axial, clusters, order, counts, nan_policy), period)
    if bins % 2 and are_axes(data.units):
        raise ValueError(f"The two ends of an axis need opposite petals, so bins must be even. Use {bins + 1}.")
    scatters, canvas = scatters_of(data, level, 2), Canvas(ax, _SIZE)
    tallies = [np.bincount(_bins(scatter.rows, data.units, bins), minlength=bins) for scatter in scatters]
    stacked = np.cumsum([np.zeros(bins), *tallies], axis=0)
    radii, step = np.sqrt(stacked / stacked.max()), min(0.06, 0.4 / len(scatters))
    for index, scatter in enumerate(scatters):
        _draw_petals(canvas.ax, radii[index], radii[index + 1], index)
        draw_arc(canvas.ax, scatter, index, 1.06 + index * step, data.units)
        means = _on_dial(_bearings(scatter.mean[None], data.units), 1.06 + index * step)
        canvas.ax.plot(*means, linestyle="none", markersize=5, visible=scatter.mean.any(), **symbol(index))
    _draw_rings(canvas.ax, stacked[-1])
    disc(canvas.ax, _quarters(data.units), 1.07 + len(scatters) * step)
    mean = key(f"mean, with {100 * level:g}% arc", color=INK, linestyle="-", linewidth=2, marker="o", markersize=5)
    canvas.legend([*(patch_key(scatter.name, fill(index)) for index, scatter in enumerate(scatters)), mean])
    return canvas.ax


def draw_mean_vector(ax: "Axes", scatter: Scatter, shade: str, two_headed: bool = False, dashed: bool = False) -> None:
    tip = scatter.length * scatter.mean[::-1]
    arrow = {"arrowstyle": "<|-|>" if two_headed else "-|>", "linestyle": "--" if dashed else "-", "linewidth": 1.5}
    arrow |= {"color": shade, "shrinkA": 0, "shrinkB": 0}
    ax.annotate("", tuple(tip), tuple(-tip) if two_headed else (0, 0), arrowprops=arrow)


def draw_arc(ax: "Axes", scatter: Scatter, index: int, radius: float, units: Units, dashed: bool = False) -> None:
    for mean in _bearings(scatter.mean[None], units):
        arc = mean + np.radians(scatter.cone) * np.linspace(-1, 1, 101)
        ax.plot(*_on_dial(arc, radius), color=colour(index), linewidth=2, linestyle=(0, (2, 1)) if dashed else "-")


def _draw_petals(ax: "Axes", inner: Floats, outer: Floats, index: int) -> None:
    wedge, width = require("matplotlib.patches").Wedge, 360 / len(outer)
    for place in np.flatnonzero(outer > inner):
        # matplotlib's angles run anticlockwise from the right.
        start, depth = 90 - (place + 1) * width, outer[place] - inner[place]
        ax.add_patch(wedge((0, 0), outer[place], start, start + width, width=depth, zorder=2, **fill(index)))


def _draw_rings(ax: "Axes", totals: Floats) -> None:
    """Rings at round counts, labelled where the petals are shortest."""
    rounds = np.outer(10.0 ** np.arange(12), [1, 2, 5]).ravel()
    # Every other round count, so that the rings stand far enough apart for their labels.
    counts = rounds[rounds <= max(0.8 * totals.max(), 1)][::-2][:2]
    crowding = np.convolve(np.tile(totals, 3), [1, 2, 3, 2, 1], "same")[len(totals) : 2 * len(totals)]
    bearing, turn = (crowding.argmin() + 0.5) * 2 * np.pi / len(totals), np.linspace(0, 2 * np.pi, 181)
    backing = {"facecolor": "white", "edgecolor": "none", "pad": 0.5}
    for count in counts:
        radius = np.sqrt(count / totals.max())
        ax.plot(*_on_dial(turn, radius), color=GRID, linewidth=0.7, zorder=0)
        east, north = map(float, _on_dial(bearing, radius))
        ax.text(east, north, f"{count:,.0f}", ha="center", va="center", fontsize="x-small", color=INK, bbox=backing)


def _bearings(rows: Floats, units: Units) -> Floats:
    """In radians; an axis has two."""
    angles = np.arctan2(rows[:, 1], rows[:, 0])
    return np.concatenate([angles, angles + np.pi]) if are_axes(units) else angles


def _bins(rows: Floats, units: Units, count: int, centred: bool = False) -> NDArray[np.intp]:
    # Rounding first keeps a whole number of degrees on an edge from falling to either side by chance.
    places = np.round(_bearings(rows, units) / (2 * np.pi) * count, 9) + 0.5 * centred
    return np.floor(places).astype(np.intp) % count


def _on_dial(bearing: ArrayLike, radius: ArrayLike) -> tuple[Floats, Floats]:
    return np.multiply(radius, np.sin(bearing)), np.multiply(radius, np.cos(bearing))


def _quarters(units: Units) -> list[str]:
    if units.unit == "radians":
        return ["0", "π/2", "π", "3π/2"]
    angles = [units.span(degrees) for degrees in (0.0, 90.0, 180.0, 270.0)]
    sign = "°" if units.unit == "degrees" else ""
    return [units.angle_text(angle) if units.is_clock else f"{angle:.4g}{sign}" for angle in angles]
