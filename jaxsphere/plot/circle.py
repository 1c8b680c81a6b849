"""Directions on the circle: stacked points, and the rose diagram."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ..arguments import whole_number
from ..data.units import Units
from ..extras import require
from ..hints import DirectionsLike, Floats, Label, Labels, NanPolicy
from .canvas import Canvas, Entry, key, patch_key
from .petals import Steps, petals_for, rounding_of, tally
from .reference import Reference, mark_on_circle, named_vectors
from .scatter import Scatter, any_unbounded, are_axes, disc, in_period, scatters_of, to_draw
from .style import GRID, INK, colour, fill, symbol

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_STACKS = Steps(120, -0.5 / 120)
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
    reference: Reference = None,
    legend: bool | str = True,
) -> "Axes":
    """Directions on the circle, stacked by 3° or as rounded, with each group's mean vector and confidence arc.

    Zero is at the top and angles run clockwise, as on a compass or a clock. Axes are drawn at both ends, with a
    two-headed mean. Data are as for `anova`, or one group.

    Args:
        period: that of `from_angles`, which labels the circle. By default that of `read_directions`, or 360.
        level: of the arcs.
        reference: a direction to mark, or several by name, as in {"home": 40}: an angle in the data's unit,
            a clock time or a unit vector.
        legend: False for none, or a place inside the axes such as "upper left". By default it is beside them.

    Returns:
        The matplotlib `Axes`.
    """
    data = in_period(to_draw(x, groups, axial, clusters, order, counts, nan_policy), period)
    scatters, canvas = scatters_of(data, level, 2), Canvas(ax, _SIZE, legend)
    canvas.legend(draw_stacks(canvas.ax, scatters, data.units, level, reference))
    return canvas.ax


def draw_stacks(ax: "Axes", scatters: list[Scatter], units: Units, level: float, reference: Reference) -> list[Entry]:
    turns = [_bearings(scatter.rows, units) / (2 * np.pi) for scatter in scatters]
    stacks = rounding_of(np.concatenate(turns)) or _STACKS
    bins = [np.sort(stacks.places(group)) for group in turns]
    step = min(0.055, 0.5 / np.bincount(np.concatenate(bins)).max())
    heights = np.zeros(stacks.parts)
    for index, (scatter, places) in enumerate(zip(scatters, bins, strict=True)):
        radius = 1.05 + step * (heights[places] + np.arange(len(places)) - np.searchsorted(places, places))
        heights += np.bincount(places, minlength=stacks.parts)
        points = _on_dial(2 * np.pi * stacks.middles(places), radius)
        ax.plot(*points, linestyle="none", markersize=4, rasterized=len(places) > 5000, **symbol(index))
        draw_mean_vector(ax, scatter, colour(index), two_headed=are_axes(units))
        draw_arc(ax, scatter, index, 0.94 - index * min(0.05, 0.4 / len(scatters)), units)
    disc(ax, _quarters(units), 1.09 + step * heights.max())
    arc = key(f"{100 * level:g}% arc of the mean", color=INK, linestyle="-", linewidth=2)
    groups = [key(scatter.name, **symbol(index)) for index, scatter in enumerate(scatters)]
    return [*groups, arc, *_last_entries(ax, scatters, units, reference)]


def _last_entries(ax: "Axes", scatters: list[Scatter], units: Units, reference: Reference) -> list[Entry]:
    """Mark any reference directions. Returns the legend's entries for them, and for arcs that go all the way round."""
    marks = mark_on_circle(ax, named_vectors(reference, units, 2), both_ends=are_axes(units))
    return [key("arc is the whole circle", color=INK, linestyle=":")] * any_unbounded(scatters) + marks


def rose(
    x: DirectionsLike,
    groups: Labels | None = None,
    *,
    ax: "Axes | None" = None,
    bins: int | None = None,
    period: float | None = None,
    level: float = 0.95,
    axial: bool = False,
    clusters: Labels | None = None,
    order: Iterable[Label] | None = None,
    counts: ArrayLike | None = None,
    nan_policy: NanPolicy = "raise",
    reference: Reference = None,
    legend: bool | str = True,
) -> "Axes":
    """A rose diagram: a petal's area, not its length, is in proportion to its count. Groups are stacked.

    Rings mark counts, and each group's mean and confidence arc lie outside the circle. The other arguments are
    those of `circular`.

    Args:
        bins: petals in a whole turn, of which the first starts at zero. Axes need an even number. By default there
            are 24, or for rounded bearings a number that gives each petal equally many of the possible values. If your
            own number does not, the count of a rounded value is shared among the petals that its rounding spans.

    Returns:
        The matplotlib `Axes`.
    """
    bins = None if bins is None else whole_number(bins, "bins", 2)
    data = in_period(to_draw(x, groups, axial, clusters, order, counts, nan_policy), period)
    if bins and bins % 2 and are_axes(data.units):
        raise ValueError(f"The two ends of an axis need opposite petals, so bins must be even. Use {bins + 1}.")
    scatters, canvas = scatters_of(data, level, 2), Canvas(ax, _SIZE, legend)
    turns = [_bearings(scatter.rows, data.units) / (2 * np.pi) for scatter in scatters]
    rounding = rounding_of(np.concatenate(turns))
    petals = petals_for(rounding, are_axes(data.units)) if bins is None else Steps(bins)
    stacked = np.cumsum([np.zeros(petals.parts), *(tally(group, petals, rounding) for group in turns)], axis=0)
    radii, step = np.sqrt(stacked / stacked.max()), min(0.06, 0.4 / len(scatters))
    for index, scatter in enumerate(scatters):
        _draw_petals(canvas.ax, petals, radii[index], radii[index + 1], index)
        draw_arc(canvas.ax, scatter, index, 1.06 + index * step, data.units)
        means = _on_dial(_bearings(scatter.mean[None], data.units), 1.06 + index * step)
        canvas.ax.plot(*means, linestyle="none", markersize=5, visible=scatter.mean.any(), **symbol(index))
    _draw_rings(canvas.ax, petals, stacked[-1])
    disc(canvas.ax, _quarters(data.units), 1.07 + len(scatters) * step)
    mean = key(f"mean, with {100 * level:g}% arc", color=INK, linestyle="-", linewidth=2, marker="o", markersize=5)
    entries = [patch_key(scatter.name, fill(index)) for index, scatter in enumerate(scatters)]
    canvas.legend([*entries, mean, *_last_entries(canvas.ax, scatters, data.units, reference)])
    return canvas.ax


def draw_mean_vector(ax: "Axes", scatter: Scatter, shade: str, two_headed: bool = False, dashed: bool = False) -> None:
    tip = scatter.length * scatter.mean[::-1]
    arrow = {"arrowstyle": "<|-|>" if two_headed else "-|>", "linestyle": "--" if dashed else "-", "linewidth": 1.5}
    arrow |= {"color": shade, "shrinkA": 0, "shrinkB": 0}
    ax.annotate("", tuple(tip), tuple(-tip) if two_headed else (0, 0), arrowprops=arrow)


def draw_arc(ax: "Axes", scatter: Scatter, index: int, radius: float, units: Units, dashed: bool = False) -> None:
    if np.isnan(scatter.cone):
        ax.plot(*_on_dial(np.linspace(0, 2 * np.pi, 181), radius), color=colour(index), linewidth=1.2, linestyle=":")
        return
    for mean in _bearings(scatter.mean[None], units):
        arc = mean + np.radians(scatter.cone) * np.linspace(-1, 1, 101)
        ax.plot(*_on_dial(arc, radius), color=colour(index), linewidth=2, linestyle=(0, (2, 1)) if dashed else "-")


def _draw_petals(ax: "Axes", petals: Steps, inner: Floats, outer: Floats, index: int) -> None:
    wedge, width = require("matplotlib.patches").Wedge, 360 / len(outer)
    for place in np.flatnonzero(outer > inner):
        # matplotlib's angles run anticlockwise from the right.
        start, depth = 90 - 360 * petals.start - (place + 1) * width, outer[place] - inner[place]
        ax.add_patch(wedge((0, 0), outer[place], start, start + width, width=depth, zorder=2, **fill(index)))


def _draw_rings(ax: "Axes", petals: Steps, totals: Floats) -> None:
    """Rings at round counts, labelled where the petals are shortest."""
    rounds = np.outer(10.0 ** np.arange(12), [1, 2, 5]).ravel()
    # Every other round count, so that the rings lie far enough apart for their labels.
    counts = rounds[rounds <= max(0.8 * totals.max(), 1)][::-2][:2]
    crowding = np.convolve(np.tile(totals, 3), [1, 2, 3, 2, 1], "same")[len(totals) : 2 * len(totals)]
    bearing, turn = 2 * np.pi * petals.middles(crowding.argmin()), np.linspace(0, 2 * np.pi, 181)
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


def _on_dial(bearing: ArrayLike, radius: ArrayLike) -> tuple[Floats, Floats]:
    return np.multiply(radius, np.sin(bearing)), np.multiply(radius, np.cos(bearing))


def _quarters(units: Units) -> list[str]:
    if units.unit == "radians":
        return ["0", "π/2", "π", "3π/2"]
    angles = [units.span(degrees) for degrees in (0.0, 90.0, 180.0, 270.0)]
    sign = "°" if units.unit == "degrees" else ""
    return [units.angle_text(angle) if units.is_clock else f"{angle:.4g}{sign}" for angle in angles]
