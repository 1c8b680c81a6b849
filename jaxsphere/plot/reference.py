"""Marks for directions that the data are compared with, such as home or the expected field."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ..data.angles import numbers_or_hours
from ..data.units import Units
from ..hints import Floats
from .canvas import Entry, key
from .style import Style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Reference = ArrayLike | Mapping[str, ArrayLike] | None
"""One direction, or several by their names."""

_DASHES = ("--", "-.", (0, (8, 2)))
_SHAPES = "PX*"


def named_vectors(reference: Reference, units: Units, dim: int) -> dict[str, Floats]:
    """Unit vectors by name. Axes on the circle are at their angles as measured, not doubled."""
    named = {} if reference is None else reference if isinstance(reference, Mapping) else {"reference": reference}
    return {name: _vector(direction, units, dim) for name, direction in named.items()}


def _vector(direction: ArrayLike, units: Units, dim: int) -> Floats:
    values, forms = numbers_or_hours(np.ravel(direction), "reference direction")
    if dim == 2 and values.size == 1 and np.isfinite(values).all():
        angle = 2 * np.pi * values[0] / (units.span(360.0) if forms == {"number"} else 24)
        return np.array([np.cos(angle), np.sin(angle)])
    if dim == 3 and values.size == 2 and np.isfinite(values).all():
        return units.direction(*values)
    if values.size == dim and abs(np.linalg.norm(values) - 1) < 0.01:
        return values / np.linalg.norm(values)
    usual = "an angle in the data's unit, such as 40" if dim == 2 else "two angles like the data's, such as (0, 62)"
    raise ValueError(f"reference must be {usual}, a unit vector, or a mapping of names to those, not {direction!r}.")


def line_style(index: int) -> Style:
    return {"color": "black", "linewidth": 1.2, "linestyle": _DASHES[index % len(_DASHES)]}


def mark_on_circle(ax: "Axes", vectors: dict[str, Floats], both_ends: bool) -> list[Entry]:
    """A line from the centre to the rim for each, with its entry in the legend."""
    entries = []
    for index, (name, (north, east)) in enumerate(vectors.items()):
        reach = np.array([-1 if both_ends else 0, 1])
        ax.plot(east * reach, north * reach, zorder=5, **line_style(index))
        entries.append(key(name, **line_style(index)))
    return entries


def mark_on_net(ax: "Axes", name: str, place: Floats, index: int, is_upper: bool) -> Entry:
    """A symbol at a projected place; open in the upper hemisphere, as the data's are."""
    shape, face = _SHAPES[index % len(_SHAPES)], "white" if is_upper else "black"
    ax.scatter(place[0], place[1], s=9**2, marker=shape, color=face, edgecolors="black", zorder=5)
    return key(name, color="black", marker=shape, markersize=9, markerfacecolor=face)
