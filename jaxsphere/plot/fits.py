"""A regression's fit, with its band and the data."""

from typing import TYPE_CHECKING

import numpy as np

from ..analyses.regression_result import Curve, RegressionResult
from ..hints import Floats
from ..results.tables import text
from .canvas import LITERAL, Canvas, key, wrapped
from .style import colour, symbol

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_POINTS = 101


def regression(
    result: RegressionResult,
    covariate: str | None = None,
    by: str | None = None,
    *,
    ax: "Axes | None" = None,
    period: float | None = None,
    legend: bool | str = True,
) -> "Axes":
    """The fitted angle against one covariate, with its confidence band and the rows.

    What the other terms add is taken out of the rows, and each is drawn within half a turn of the line, so the axis may
    run past a whole turn. Beyond the circle, the angle is measured along the great circle that the fit follows.

    Args:
        result: of `js.regression`, on one data set.
        covariate: the name of one; by default, the first. A circular covariate is drawn against its angle.
        by: the factor that has a line for each level; by default, the first.
        period: on the circle, that of `from_angles`, for the unit. By default that of `read_directions`, or 360.

    Returns:
        The matplotlib `Axes`.
    """
    if not isinstance(result, RegressionResult):
        raise TypeError(f"plot.regression takes the result of js.regression, not {type(result).__name__}.")
    if result.pvalues.ndim > 1:
        raise ValueError("plot.regression draws one data set, not a batch. Call js.regression on one of them.")
    curve, on_circle = result._curve, len(result.direction) == 2
    values = dict(zip((variable.name for variable in curve.formula.variables), curve.values, strict=True))
    levels = {variable.name: variable.levels for variable in curve.formula.variables if variable.levels}
    covariates = [name for name in values if name not in levels]
    covariate, by = covariates[0] if covariate is None else covariate, next(iter(levels), None) if by is None else by
    if covariate not in covariates or (by is not None and by not in levels):
        raise ValueError(f"Name one of the covariates {covariates}, and in by= one of the factors {list(levels)}.")
    places, grid, grid_values, title = _abscissa(covariate, values[covariate])
    way = _way(curve, curve.formula.at({covariate: grid_values}))
    units = result.units.with_period(period) if on_circle else result.units
    scale = units.span(units.degrees(180 / np.pi)) / (1 + curve.doubles)
    origin = np.arctan2(curve.base[0, 1], curve.base[0, 0]) % (2 * np.pi) if on_circle else 0.0

    def angles(matrix: Floats) -> Floats:
        return origin + matrix @ curve.transform @ curve.coefficients[0] @ way

    turn = np.pi if result.units.axial and not on_circle else 2 * np.pi
    residuals = origin + np.arctan2(curve.rows @ way, curve.rows @ curve.base[0]) - angles(result._matrix(None, None))
    residuals, canvas = (residuals + turn / 2) % turn - turn / 2, Canvas(ax, legend=legend)
    for number, level in enumerate([None] if by is None else levels[by]):
        at = {} if by is None else {by: [level]}
        own = np.ones(len(places), bool) if by is None else values[by] == number
        line = scale * angles(curve.formula.at({covariate: grid_values, **at}))
        half = units.span(result.band({covariate: grid_values, **at}))
        rows = angles(curve.formula.at({covariate: values[covariate][own], **at})) + residuals[own]
        canvas.ax.fill_between(grid, line - half, line + half, color=colour(number), alpha=0.2, linewidth=0)
        canvas.ax.plot(grid, line, color=colour(number))
        canvas.ax.plot(places[own], scale * rows, linestyle="none", markersize=4, **symbol(number))
    what = "time" if units.is_clock else "angle" if on_circle else "angle along the fit"
    canvas.ax.set_xlabel(wrapped(title), **LITERAL)
    canvas.ax.set_ylabel(f"{what} ({text(units.unit)}), with {100 * result.level:g}% band", **LITERAL)
    if by is not None:
        canvas.legend([key(level, **symbol(number)) for number, level in enumerate(levels[by])], by)
    return canvas.ax


def _abscissa(name: str, values: Floats) -> tuple[Floats, Floats, Floats, str]:
    """Where the rows go, where the line is drawn, the covariate's values there, and the title."""
    if values.shape[1] == 1:
        grid = np.linspace(values.min(), values.max(), _POINTS)
        return values[:, 0], grid, grid[:, None], name
    if values.shape[1] == 2 and np.allclose((values**2).sum(axis=1), 1):
        grid = np.linspace(0, 2 * np.pi, _POINTS)
        places = np.degrees(np.arctan2(values[:, 1], values[:, 0])) % 360
        return places, np.degrees(grid), np.column_stack([np.cos(grid), np.sin(grid)]), f"{name} (degrees)"
    order = np.argsort(values[:, 0])
    return values[:, 0], values[order, 0], values[order], f"{name}[0]"


def _way(curve: Curve, matrix: Floats) -> Floats:
    """The tangent at the base along which angles are measured."""
    base = curve.base[0]
    if len(base) == 2:
        return np.array([-base[1], base[0]])
    offsets = matrix @ curve.transform @ curve.coefficients[0]
    way = np.linalg.svd(offsets - offsets.mean(axis=0), full_matrices=False)[2][0]
    return way if (offsets[-1] - offsets[0]) @ way >= 0 else -way
