"""The null distribution of a statistic against its large-sample distribution."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ..analyses.anova_result import AnovaResult
from ..analyses.conclusion import parts_of
from ..hints import Floats
from ..methods.reference import critical_value, upper_tail
from ..studies.power_result import PowerResult
from .canvas import Canvas, key
from .style import colour

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Degrees = float | Sequence[float] | None


def null_distribution(
    result: AnovaResult | PowerResult | ArrayLike,
    df: Degrees = None,
    *,
    ax: "Axes | None" = None,
    method: int = 0,
    legend: bool | str = True,
) -> "Axes":
    """A histogram of statistics under the null hypothesis, against the χ² (or F) density.

    Args:
        result: a resampled `anova` result, whose own statistic is marked; a `power` result with kept statistics, of
            which the equal poles are drawn; or an array of statistics.
        df: the degrees of freedom, needed with an array.
        method: which of a `power` result's methods to draw.
        legend: False for none, or a place inside the axes such as "upper left". By default it is beside them.

    Returns:
        The matplotlib `Axes`.
    """
    statistics, known, observed = _statistics(result, method)
    df = known if df is None else df
    if df is None or not np.size(df):
        raise ValueError("These statistics have no known large-sample distribution. Give df, its degrees of freedom.")
    df, statistics = tuple(np.ravel(df).tolist()), statistics[~np.isnan(statistics)]
    if not statistics.size:
        raise ValueError("There are no statistics to draw: they are missing or all NaN.")
    start = critical_value(1 - 1e-4, df) if df[0] > 10 else 0
    end = max(critical_value(0.002, df), np.quantile(statistics, 0.99, method="lower"))
    edges = np.linspace(min(start, statistics.min()), end, int(np.clip(np.sqrt(statistics.size), 10, 60)) + 1)
    canvas = Canvas(ax, legend=legend)
    ax = canvas.ax
    density = np.histogram(statistics, edges)[0] / (statistics.size * np.diff(edges))
    ax.stairs(density, edges, fill=True, color=colour(5), alpha=0.7)
    fine = np.linspace(edges[0], end, 401)
    ax.plot((fine[1:] + fine[:-1]) / 2, -np.diff(upper_tail(fine, df)) / np.diff(fine), color="black")
    critical = critical_value(0.05, df)
    ax.axvline(critical, color="0.3", linestyle=":")
    entries = [
        key(f"{statistics.size:,} statistics", color=colour(5), marker="s", markersize=9),
        key(f"χ²({df[0]:g})" if len(df) == 1 else f"F({df[0]:g}, {df[1]:g})", color="black", linestyle="-"),
        key(f"its 5% point, passed by {100 * np.mean(statistics > critical):.1f}%", color="0.3", linestyle=":"),
    ]
    if observed is not None:
        ax.axvline(min(observed, end), color=colour(1), linewidth=2)
        entries.append(
            key(f"observed, {observed:.4g}" + " (off the scale)" * int(observed > end), color=colour(1), linestyle="-")
        )
    ax.set(xlabel="statistic", ylabel="density", ylim=(0, 1.25 * density.max() or None))
    canvas.legend(entries)
    return ax


def _statistics(result: AnovaResult | PowerResult | ArrayLike, method: int) -> tuple[Floats, Degrees, float | None]:
    if isinstance(result, AnovaResult):
        if result.null_distribution is None or result.null_distribution.ndim > 1:
            raise ValueError('This needs the resamples of one data set. Call anova with calibration="rotation".')
        return result.null_distribution, result.df, float(result.statistic)
    if not isinstance(result, PowerResult):
        return np.asarray(result, dtype=np.float64).ravel(), None, None
    equal = np.ptp(result.poles, axis=-2).max(axis=-1).ravel() < 1e-12
    if result.statistics is None or not equal.any():
        raise ValueError(
            'This needs statistics under the null hypothesis. Call power with equal poles and keep="statistics".'
        )
    df = parts_of(result.methods[method])[0].degrees_of_freedom(result.sizes, result.poles.shape[-1])
    return result.statistics[..., method].reshape(len(equal), -1)[equal.argmax()], df, None
