"""The groups that a picture shows, and the disc that it shows them on."""

import dataclasses
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..analyses.clustered import columns_of
from ..arguments import probability
from ..data.grouped import Data, Source, gather
from ..data.units import Units
from ..estimates.axes import as_axes
from ..estimates.cones import Cones, cones_of
from ..estimates.description import describe
from ..hints import DirectionsLike, Floats, Label, Labels, NanPolicy
from ..results.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Scatter(NamedTuple):
    """One group."""

    name: str
    rows: Floats  # (n, k)
    mean: Floats  # (k,)
    length: float  # of the mean vector
    cone: float  # its half-opening in degrees; NaN if it excludes nothing


def to_draw(
    x: DirectionsLike,
    groups: Labels | None,
    axial: bool,
    clusters: Labels | None,
    order: Iterable[Label] | None,
    counts: ArrayLike | None,
    nan_policy: NanPolicy,
) -> Data:
    if isinstance(x, Result) and not isinstance(x, Source):
        raise TypeError(f"This plot draws the data, which {type(x).__name__} does not hold. Give it x and groups.")
    data = gather(x, groups, False, nan_policy, counts, fewest=1, order=order, columns=columns_of(x, clusters))
    return as_axes(data, axial)


def scatters_of(data: Data, level: float, dim: int) -> list[Scatter]:
    """Axes that came as doubled angles are halved, so that every angle is drawn as it was measured."""
    if data.dim != dim or data.batch_shape:
        shape = (*data.batch_shape, sum(data.sizes), data.dim)
        raise ValueError(
            f"This plot takes one data set in {dim} dimensions, not of shape {shape}. "
            "Use plot.circular or plot.rose on the circle, and plot.equal_area on the sphere."
        )
    cones = cones_of(data, describe(data), probability(level, "level"))
    return [
        mean._replace(rows=_halved(x[0]) if data.units.doubled else x[0])
        for mean, x in zip(means_of(cones), data.samples, strict=True)
    ]


def means_of(cones: Cones) -> list[Scatter]:
    """The groups without their rows."""
    means = _halved(cones.directions) if cones.units.doubled else cones.directions
    openings = np.where(cones.angles < 90, cones.angles, np.nan)
    columns = zip(cones.labels, cones.sizes, means, cones.resultant_lengths, openings, strict=True)
    return [Scatter(f"{label} (n = {n})", means[:0], *summary) for label, n, *summary in columns]


def in_period(data: Data, period: float | None) -> Data:
    """The data in the unit that has this period. As in `from_angles`, half a turn means axes."""
    if period is not None and not 0 < period < np.inf:
        raise ValueError(f"period must be positive, not {period}: 360 for degrees, 2π for radians, 24 for hours.")
    units = data.units
    if period in (180, np.pi) and not (units.kind or units.axial):
        units = dataclasses.replace(units, kind="axis")
    return data._replace(units=units.with_period(period))


def any_unbounded(scatters: Iterable[Scatter]) -> bool:
    """Whether some group's cone excludes no direction."""
    return any(np.isnan(scatter.cone) for scatter in scatters)


def are_axes(units: Units) -> bool:
    return units.axial or units.doubled


def disc(ax: "Axes", labels: Sequence[str], reach: float) -> None:
    """A unit circle, with four labels just beyond `reach` that run clockwise from the top."""
    turn = np.linspace(0, 2 * np.pi, 361)
    ax.plot(np.sin(turn), np.cos(turn), color="0.2", linewidth=1)
    for bearing in np.radians(range(0, 360, 30)):
        ax.plot(*np.outer([np.sin(bearing), np.cos(bearing)], [0.97, 1]), color="0.2", linewidth=0.7)
    sides = [("center", "bottom"), ("left", "center"), ("center", "top"), ("right", "center")]
    for label, (east, north), (across, up) in zip(labels, [(0, 1), (1, 0), (0, -1), (-1, 0)], sides, strict=True):
        ax.text(reach * east, reach * north, label, ha=across, va=up, color="0.3", fontsize="small")
    # The limits hold the labels too, which keeps the legend clear of the one on the right.
    wide, tall = reach * (1.04 + 0.07 * max(map(len, labels))), reach * 1.12
    ax.set(xlim=(-wide, wide), ylim=(-tall, tall), aspect="equal")
    ax.set_axis_off()


def _halved(x: Floats) -> Floats:
    angle = np.arctan2(x[..., 1], x[..., 0]) / 2
    return np.stack([np.cos(angle), np.sin(angle)], axis=-1)
