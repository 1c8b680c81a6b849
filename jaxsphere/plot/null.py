"""The null distribution of a statistic against its large-sample distribution, and of p-values against the uniform."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ..analyses.anova_result import AnovaResult
from ..analyses.conclusion import parts_of
from ..hints import Floats
from ..methods.reference import critical_value, upper_tail
from ..results.result import Result
from ..studies.design_power_result import DesignPowerResult
from ..studies.power_result import PowerResult, widest_angle
from .canvas import Canvas, key
from .style import GRID, INK, colour

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Degrees = float | Sequence[float] | None

_MOST_STEPS = 2000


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


def pvalues(
    result: PowerResult | DesignPowerResult | ArrayLike,
    *,
    ax: "Axes | None" = None,
    upto: float = 1.0,
    legend: bool | str = True,
) -> "Axes":
    """The share of p-values at or below each level, against the diagonal that uniform ones would follow.

    Under the null hypothesis, a curve above the band shows a test that rejects too often. Otherwise it is the power.

    Args:
        result: of `power` or `design_power` with `keep="pvalues"`, of which the equal poles are drawn if there are
            any, and otherwise all; or an array of p-values, with a column a test.
        upto: the largest level shown, such as 0.1.
        legend: False for none, or a place inside the axes such as "upper left". By default it is beside them.

    Returns:
        The matplotlib `Axes`.
    """
    from scipy import stats

    if not 0 < upto <= 1:
        raise ValueError(f"upto must be a level above 0 and at most 1, not {upto!r}. Write 10 % as 0.1.")
    curves = [(name, np.sort(values[~np.isnan(values)])) for name, values in _named_pvalues(result)]
    if not curves or not all(len(values) and values[0] >= 0 and values[-1] <= 1 for _, values in curves):
        raise ValueError("Each test needs p-values from 0 to 1 that are not all NaN. Give one column a test.")
    canvas, entries = Canvas(ax, legend=legend), []
    levels, count = np.linspace(0, upto, _MOST_STEPS + 1), min(len(values) for _, values in curves)
    canvas.ax.fill_between(levels, *np.divide(stats.binom.interval(0.95, count, levels), count), color=GRID)
    canvas.ax.plot([0, upto], [0, upto], color=INK, linestyle=":", linewidth=1)
    for index, (name, values) in enumerate(curves):
        shares = np.searchsorted(values, levels, "right") / len(values)
        canvas.ax.step(levels, shares, where="post", color=colour(index), linewidth=1.2)
        entries.append(key(name, color=colour(index), linestyle="-"))
    canvas.ax.set(xlabel="level", ylabel="share of p-values at or below it", xlim=(0, upto), ylim=(0, None))
    canvas.legend([*entries, key("uniform, with its pointwise 95% band", color=INK, linestyle=":")])
    return canvas.ax


def _named_pvalues(result: PowerResult | DesignPowerResult | ArrayLike) -> list[tuple[str, Floats]]:
    if not isinstance(result, PowerResult | DesignPowerResult):
        if isinstance(result, Result) or np.ndim(result) not in (1, 2):
            raise TypeError(
                'This plot takes a result of js.power with keep="pvalues", or p-values with a column a test.'
            )
        columns = np.atleast_2d(np.asarray(result, np.float64).T)
        return [("p-values" if len(columns) == 1 else f"column {i}", column) for i, column in enumerate(columns)]
    if result.pvalues is None:
        raise ValueError('This result has no p-values to draw. Simulate it again with keep="pvalues".')
    terms = result.terms if isinstance(result, DesignPowerResult) and len(result.terms) > 1 else ("",)
    names = [f"{method}{': ' * bool(term)}{term}" for method in result.methods for term in terms]
    by_poles = result.pvalues.reshape(-1, result.n_replications, len(names))
    angles = widest_angle(result._row_cells()[0].scenario.poles[: len(by_poles)])
    if angles.min() < 1e-9:
        return list(zip(names, by_poles[angles.argmin()].T, strict=True))
    return [
        (f"{name}, {angle:.4g}° apart", column)
        for angle, values in zip(angles, by_poles, strict=True)
        for name, column in zip(names, values.T, strict=True)
    ]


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
