"""The result of a simulation, sorted into curves."""

from collections.abc import Iterator
from typing import Any, Literal, NamedTuple

import jax
import numpy as np

from ..arguments import one_of
from ..backend.settings import own_settings
from ..data.coordinates import degrees_between
from ..hints import Floats
from ..laws.law import Law
from ..methods.method import Method
from ..studies.design_power_result import DesignPowerResult
from ..studies.power_result import PowerResult, widest_angle
from ..studies.scenario import GroupLaw
from ..studies.study_result import StudyResult
from ..theory.local_power import noncentrality
from ..theory.noncentral import chi_square_power

Against = Literal["angle", "size"]
Simulated = PowerResult | StudyResult | DesignPowerResult

_SHAPES = {"dim": "dimensions", "n_groups": "groups"}
_OF_DESIGNS = {"n_clusters": "{} clusters", "cluster_size": "{} rows a cluster", "alpha": "alpha = {:g}"}


class Point(NamedTuple):
    """One simulated power, with the names that the result gives its distributions, poles and method."""

    laws_name: str
    poles_name: str
    method_name: str
    laws: tuple[GroupLaw, ...]  # none where the design has no asymptotic theory
    sizes: tuple[int, ...]
    poles: Floats  # (m, k)
    method: Method
    alpha: float
    estimate: tuple[float, float, float]  # power, low, high


class PowerCurve(NamedTuple):
    design: str  # what it holds fixed
    places: Floats  # of the points on the horizontal axis, ascending
    points: list[Point]

    @property
    def method_name(self) -> str:
        return self.points[0].method_name


class Series(NamedTuple):
    curves: list[PowerCurve]
    against: Against
    axis_label: str


def series_of(result: Simulated, against: Against | None) -> Series:
    one_of(against, "against", (None, "angle", "size"))
    if not isinstance(result, Simulated):
        raise TypeError(
            f"This plot takes the result of js.power, js.study or js.design_power, not {type(result).__name__}."
        )
    if isinstance(result, DesignPowerResult):
        return _of_design(result, against)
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
        PowerCurve(design, np.sort([place(point) for point in members]), sorted(members, key=place))
        for (design, _), members in grouped.items()
    ]
    size_label = "observations in each group" if is_balanced else "observations in all groups"
    return Series(curves, against, size_label if against == "size" else "angle between the poles (degrees)")


@own_settings()
def asymptotic_curve(curve: PowerCurve, against: Against) -> tuple[Floats, Floats] | None:
    """The non-central χ² power between the curve's points; None for a test or a distribution with no such theory."""
    first, fine = curve.points[0], np.linspace(curve.places[0], curve.places[-1], 101)
    laws = [law for law in first.laws if isinstance(law, Law)]
    if not laws or len(laws) < len(first.laws):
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
    names = _distinct(list({cell.test: row["method"] for row, cell in cells}.values()))
    for row, (design, _, _, pole, column) in cells:
        laws = row["laws"] + "".join(f"; {row.get(key)} {word}" for key, word in _SHAPES.items() if key in row)
        poles = row["poles"] if isinstance(row["poles"], str) else f"{row['angle']:.4g}° apart"
        estimate = (row["power"], row["low"], row["high"])
        setting = (design.laws, design.sizes, design.poles[pole], design.methods[column], row["alpha"])
        yield Point(laws, poles, names[column], *setting, estimate)


def _of_design(result: DesignPowerResult, against: Against | None) -> Series:
    columns: dict[str, Any] = result._columns()
    varied = [name for name in ("poles", "n_clusters", "cluster_size") if len(set(columns[name])) > 1]
    along = "poles" if against == "angle" else next((n for n in varied if n != "poles" or against is None), None)
    if along is None and against == "size":
        raise ValueError("Power against size needs several sizes. Call js.design_power with n_clusters=[6, 12], say.")
    along = along or "n_clusters"
    label = {"n_clusters": "clusters in each group", "cluster_size": "rows of a cluster in each cell"}.get(along)
    places, poles = columns["angle" if along == "poles" else along], result._cells[0].scenario.poles
    if along == "poles" and len(set(places)) < len(set(columns["poles"])):
        # The widest angle is that of another effect, which the curve holds fixed.
        moves = degrees_between(poles, poles[0]).max(axis=1)
        places, label = [moves[cell.pole] for cell in result._cells], "largest move from the first poles (degrees)"
    names = _distinct(list({c.method: name for c, name in zip(result._cells, columns["method"], strict=True)}.values()))
    grouped: dict[tuple[str, str], list[tuple[float, Point]]] = {}
    for place, cell, values in zip(places, result._cells, zip(*columns.values(), strict=True), strict=True):
        row = dict(zip(columns, values, strict=True))
        of_poles = row["poles"] if isinstance(row["poles"], str) else f"{row['angle']:.4g}° apart"
        of_poles += f" (poles {row['poles']})" * (len(set(columns["angle"])) < len(set(columns["poles"])))
        fixed = [row["laws"], *[of_poles] * (along != "poles")]
        fixed += [form.format(row[name]) for name, form in _OF_DESIGNS.items() if name != along]
        name = names[cell.method] + f": {row['term']}" * (len(result.terms) > 1)
        setting = ((), cell.scenario.sizes, poles[cell.pole], result.methods[cell.method], row["alpha"])
        point = Point(row["laws"], of_poles, name, *setting, (row["power"], row["low"], row["high"]))
        grouped.setdefault(("; ".join(fixed), name), []).append((place, point))
    ordered = {key: sorted(members, key=lambda member: member[0]) for key, members in grouped.items()}
    curves = [PowerCurve(key[0], np.array([x for x, _ in each]), [p for _, p in each]) for key, each in ordered.items()]
    return Series(curves, "angle" if along == "poles" else "size", label or "angle between the poles (degrees)")


def _distinct(names: list[str]) -> list[str]:
    """Two users' functions may share a name, and must not share a curve."""
    return [f"{name} ({place + 1})" if names.count(name) > 1 else name for place, name in enumerate(names)]
