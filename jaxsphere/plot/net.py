"""The equal-area net."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ..data.coordinates import from_dec_inc
from ..data.units import Units
from ..extras import require
from ..hints import DirectionsLike, Floats, Label, Labels, NanPolicy
from .canvas import Canvas, Entry, key
from .reference import Reference, mark_on_net, named_vectors
from .scatter import Scatter, any_unbounded, disc, scatters_of, to_draw
from .style import GRID, INK, Style, colour, marker, symbol

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TURN = np.linspace(0, 360, 361)
_MEAN_SIZE = 7  # points; a larger one hides a small cone


def equal_area(
    x: DirectionsLike,
    groups: Labels | None = None,
    *,
    ax: "Axes | None" = None,
    level: float = 0.95,
    axial: bool = False,
    clusters: Labels | None = None,
    order: Iterable[Label] | None = None,
    counts: ArrayLike | None = None,
    nan_policy: NanPolicy = "raise",
    reference: Reference = None,
    legend: bool | str = True,
) -> "Axes":
    """Directions on the sphere, with each group's mean and its confidence cone. Data are as for `anova`, or one group.

    North is up. Directions that point down (positive inclination) are filled and solid; those of the upper hemisphere
    are open and dashed. Axes are drawn by their lower ends, so a cone that crosses the rim goes on at the other side.
    Longitudes and latitudes are seen from above the north pole, with the southern hemisphere open.

    Args:
        level: of the cones.
        reference: a direction to mark, or several by name, as in {"expected": (0, 62)}: two angles
            like the data's, or a unit vector.
        legend: False for none, or a place inside the axes such as "upper left". By default it is beside them.

    Returns:
        The matplotlib `Axes`.
    """
    data = to_draw(x, groups, axial, clusters, order, counts, nan_policy)
    scatters, canvas = scatters_of(data, level, 3), Canvas(ax, (4.2, 4.2), legend)
    canvas.legend(draw_net(canvas.ax, scatters, data.units, level, reference))
    return canvas.ax


def draw_grid(ax: "Axes", units: Units) -> None:
    for inclination in (30, 60):
        ax.plot(*project(from_dec_inc(_TURN, inclination), units), color=GRID, linewidth=0.7, zorder=0)
    for declination in range(0, 180, 30):
        ax.plot(*project(from_dec_inc([declination, declination + 180], 0), units), color=GRID, linewidth=0.7, zorder=0)
    disc(ax, ["0°", "270°", "180°", "90°"] if _is_globe(units) else "NESW", 1.04)


def draw_net(ax: "Axes", scatters: list[Scatter], units: Units, level: float, reference: Reference) -> list[Entry]:
    draw_grid(ax, units)
    has_upper = False
    for index, scatter in enumerate(scatters):
        rows = lower_ends(scatter.rows) if units.axial else scatter.rows
        style: Style = {"linestyle": "none", "markersize": 4, "alpha": 0.7, "rasterized": len(rows) > 5000}
        style |= symbol(index)
        upper = rows[:, 2] < 0
        ax.plot(*project(rows[~upper], units), **style)
        ax.plot(*project(rows[upper], units), markerfacecolor="none", **style)
        draw_mean(ax, scatter, index, units)
        has_upper |= bool(upper.any())
    entries = [key(scatter.name, **symbol(index)) for index, scatter in enumerate(scatters)]
    mean = {"color": "0.6", "marker": "o", "markersize": _MEAN_SIZE, "markeredgecolor": "black"}
    entries.append(key(f"mean{' axis' * units.axial}, with {100 * level:g}% cone", **mean))
    entries += [open_symbol_key(units)] * has_upper + [unbounded_key()] * any_unbounded(scatters)
    return entries + mark_references(ax, reference, units)


def mark_references(ax: "Axes", reference: Reference, units: Units) -> list[Entry]:
    vectors = named_vectors(reference, units, 3)
    ends = {name: lower_ends(x[None]) if units.axial else x[None] for name, x in vectors.items()}
    return [mark_on_net(ax, name, project(x, units), i, x[0, 2] < 0) for i, (name, x) in enumerate(ends.items())]


def unbounded_key() -> Entry:
    return key("the cone excludes no direction", color=INK, marker="$?$", markersize=9)


def open_symbol_key(units: Units) -> Entry:
    side = "below the horizon" if units.kind == "azimuth-elevation" else "upper hemisphere"
    side = "southern hemisphere" if _is_globe(units) else side
    return key(side, color=INK, marker="o", markerfacecolor="none")


def draw_mean(ax: "Axes", scatter: Scatter, index: int, units: Units, shape: str | None = None) -> None:
    """The mean, as a large symbol of its group unless it has a `shape` of its own, and its cone."""
    if not scatter.mean.any():
        return
    rim = _rim(scatter.mean, scatter.cone)
    halves = [(rim, False), (-rim, False)] if units.axial else [(rim, False), (rim, True)]
    for edge, upper in halves:
        side = np.where((edge[:, 2] < 0) == upper, project(edge, units), np.nan)
        ax.plot(*side, color=colour(index), linestyle="--" if upper else "-", linewidth=1.5, zorder=3)
    mean = lower_ends(scatter.mean[None]) if units.axial else scatter.mean[None]
    size = _MEAN_SIZE * (1.6 if shape == "*" else 1)
    style: Style = {"marker": shape or marker(index), "color": colour(index), "edgecolors": "black"}
    if mean[0, 2] < 0:
        # An open mean needs a heavy rim with a black outline, or it is lost among the open symbols of its rows.
        outline = require("matplotlib.patheffects").withStroke(linewidth=4, foreground="black")
        style |= {"color": "white", "edgecolors": colour(index), "linewidths": 2, "path_effects": [outline]}
    # A collection, so that the lines with symbols are the observations alone.
    right, up = project(mean, units)
    ax.scatter(right, up, s=size**2, zorder=4, **style)
    if np.isnan(scatter.cone):
        ax.annotate("?", (right[0], up[0]), (6, 3), textcoords="offset points", color=colour(index), weight="bold")


def _is_globe(units: Units) -> bool:
    return units.kind.startswith("lon")


def lower_ends(x: Floats) -> Floats:
    return np.where(x[:, 2:] < 0, -x, x)


def project(x: Floats, units: Units) -> Floats:
    """Lambert's projection of either hemisphere onto the unit disc, as (right, up)."""
    # From above the pole, longitudes run anticlockwise.
    right = -x[:, 1] if _is_globe(units) else x[:, 1]
    return np.stack([right, x[:, 0]]) / np.sqrt(1 + np.abs(x[:, 2]))


def _rim(axis: Floats, degrees: float) -> Floats:
    """The edge of a cone."""
    _, first, second = np.linalg.svd(axis[None])[2]
    angle, turn = np.radians(degrees), np.radians(_TURN)
    return np.cos(angle) * axis + np.sin(angle) * (np.outer(np.cos(turn), first) + np.outer(np.sin(turn), second))
