"""The result of a simulation, sorted into curves."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

import jax
import numpy as np

from ..arguments import one_of
from ..backend.settings import own_settings
from ..hints import Floats
from ..laws.law import Law
from ..methods.method import Method
from ..studies.power_result import PowerResult, widest_angle
from ..studies.scenario import GroupLaw
from ..studies.study_result import StudyResult
from ..theory.local_power import noncentrality
from ..theory.noncentral import chi_square_power

Against = Literal["angle", "size"]


class Point(NamedTuple):
    """One simulated power, with the names that the result gives its distributions, poles and method."""

    laws_name: str
    poles_name: str
    method_name: str
    laws: tuple[GroupLaw, ...]
    sizes: tuple[int, ...]
    poles: Floats  # (m, k)
    method: Method
    alpha: float
    estimate: tuple[float, float, float]  # power, low, high


class Curve(NamedTuple):
    design: str  # what it holds fixed
    places: Floats  # of the points on the horizontal axis, ascending
    points: list[Point]

    @property
    def method_name(self) -> str:
        return self.points[0].method_name


class Series(NamedTuple):
    curves: list[Curve]
    against: Against
    axis_label: str


def series_of(result: PowerResult | StudyResult, against: Against | None) -> Series:
    one_of(against, "against", (None, "angle", "size"))
    if not isinstance(result, PowerResult | StudyResult):
        raise TypeError(f"This plot takes the result of js.power or js.study, not {type(result).__name__}.")
    points = list(_of_power(result) if isinstance(result, PowerResult) else _of_study(result))
    sizes, alphas = {point.sizes for point in points}, {point.alpha for point in points}
    if against is None:
        against = "size" if len(sizes) > 1 and len({point.poles_name for point in points}) == 1 else "angle"
    if against == "size" and len(sizes) == 1:
        raise ValueError("Power against size needs several sizes. Call js.study with sizes=[[20, 20], [40, 40]], say.")
    is_balanced = all(len(set(row)) == 1 for row in sizes)

    def place(point: Point) -> float:
        if against == "angle":
            return float(widest_angle(point.poles))
        return point.sizes[0] if is_balanced else sum(point.sizes)

    grouped: dict[tuple[str, str], list[Point]] = {}
    for point in points:
        fixed = point.poles_name if against == "size" else f"n = {', '.join(map(str, point.sizes))}"
        design = f"{point.laws_name}; {fixed}" + f"; alpha = {point.alpha:g}" * (len(alphas) > 1)
        grouped.setdefault((design, point.method_name), []).append(point)
    curves = [
        Curve(design, np.sort([place(point) for point in members]), sorted(members, key=place))
        for (design, _), members in grouped.items()
    ]
    size_label = "observations in each group" if is_balanced else "observations in all groups"
    return Series(curves, against, size_label if against == "size" else "angle between the poles (degrees)")


@own_settings()
def asymptotic_curve(curve: Curve, against: Against) -> tuple[Floats, Floats] | None:
    """The non-central χ² power between the curve's points; None for a test or a distribution with no such theory."""
    first, fine = curve.points[0], np.linspace(curve.places[0], curve.places[-1], 101)
    laws = [law for law in first.laws if isinstance(law, Law)]
    if len(laws) < len(first.laws):
        return None
    try:
        if against == "angle":
            poles = np.stack([point.poles for point in curve.points])
            roots = np.sqrt(noncentrality(laws, first.sizes, poles, first.method))
            # The root of the non-centrality is linear in the chord, so a few poles give a smooth curve.
            shifts = np.interp(np.sin(np.radians(fine) / 2), np.sin(np.radians(curve.places) / 2), roots) ** 2
        else:
            known = [noncentrality(laws, point.sizes, first.poles, first.method) for point in curve.points]
            shifts = np.interp(fine, curve.places, np.asarray(known))
    except (ValueError, TypeError):
        return None
    (df,) = first.method.degrees_of_freedom(first.sizes, first.poles.shape[-1])
    return fine, np.asarray(jax.vmap(lambda shift: chi_square_power(shift, df, first.alpha))(shifts))


def _of_power(result: PowerResult) -> Iterator[Point]:
    laws = ", ".join(dict.fromkeys(map(str, result.laws)))
    names = _distinct([str(method) for method in result.methods])
    for *at, column in np.ndindex(result.power.shape):
        poles, method = result.poles[tuple(at)], result.methods[column]
        power, low, high = (values[(*at, column)] for values in (result.power, result.low, result.high))
        yield Point(
            laws, str(at), names[column], result.laws, result.sizes, poles, method, result.alpha, (power, low, high)
        )


def _of_study(result: StudyResult) -> Iterator[Point]:
    cells = list(zip(result.rows, result._cells, strict=True))
    names = _distinct(list({column: row["method"] for row, (_, _, column) in cells}.values()))
    for row, (design, pole, column) in cells:
        poles = row["poles"] if isinstance(row["poles"], str) else f"{row['angle']:.4g}° apart"
        estimate = (row["power"], row["low"], row["high"])
        setting = (design.laws, design.sizes, design.poles[pole], design.methods[column], row["alpha"])
        yield Point(row["laws"], poles, names[column], *setting, estimate)


def _distinct(names: list[str]) -> list[str]:
    """Two users' functions may share a name, and must not share a curve."""
    return [f"{name} ({place + 1})" if names.count(name) > 1 else name for place, name in enumerate(names)]
