"""The picture of a reversal test."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from ..analyses.reversal import polarities
from ..hints import DirectionsLike, Label, Labels, NanPolicy
from .canvas import Canvas, key
from .circle import draw_arc, draw_mean_vector, draw_stacks
from .net import draw_mean, draw_net
from .reference import Reference
from .scatter import in_period, scatters_of, to_draw
from .style import colour

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def reversal(
    x: DirectionsLike,
    groups: Labels | None = None,
    *,
    ax: "Axes | None" = None,
    period: float | None = None,
    level: float = 0.95,
    clusters: Labels | None = None,
    order: Iterable[Label] | None = None,
    counts: ArrayLike | None = None,
    nan_policy: NanPolicy = "raise",
    reference: Reference = None,
    legend: bool | str = True,
) -> "Axes":
    """Two polarities as they were measured, and the second one's mean and cone flipped to lie beside the first's.

    Data are as for `reversal_test`, on the sphere or the circle. The other arguments are those of `equal_area` and
    `circular`.

    Returns:
        The matplotlib `Axes`.
    """
    data = polarities(to_draw(x, groups, False, clusters, None, counts, nan_policy), order)
    data = in_period(data, period) if data.dim == 2 else data
    scatters, canvas = scatters_of(data, level, min(data.dim, 3)), Canvas(ax, (4.4, 4.2), legend)
    flipped, name = scatters[1]._replace(mean=-scatters[1].mean), f"mean of {data.labels[1]}, flipped"
    if data.dim == 3:
        entries = draw_net(canvas.ax, scatters, data.units, level, reference)
        draw_mean(canvas.ax, flipped, 1, data.units, shape="*")
        entries.append(key(name, color=colour(1), marker="*", markersize=13, markeredgecolor="black"))
    else:
        entries = draw_stacks(canvas.ax, scatters, data.units, level, reference)
        draw_mean_vector(canvas.ax, flipped, colour(1), dashed=True)
        draw_arc(canvas.ax, flipped, 1, 0.89, data.units, dashed=True)
        entries.append(key(name, color=colour(1), linestyle="--"))
    canvas.legend(entries)
    return canvas.ax
