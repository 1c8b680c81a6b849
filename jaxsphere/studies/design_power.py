"""The power of clustered, paired and factorial designs, by simulation: how many clusters, and how large?"""

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..analyses.design_checks import design_test, unwrapped
from ..analyses.factors import TermName
from ..arguments import one_of, whole_number
from ..hints import Calibration, Floats, MethodName
from ..methods.axial import as_axial
from ..methods.method import Method
from ..results.result import Columns, keeps_warnings
from ..warning import warn
from .blueprint import Within, blueprint_of
from .cells import Cell, estimates_of
from .checkpoint import FilePath
from .design_power_result import DesignPowerResult
from .dispatch import Client, refuse_several_processes
from .power_result import name_of, widest_angle
from .runner import Tallies, run, warn_of_failures
from .scenario import (
    LawLike,
    Laws,
    Methods,
    Scenario,
    check_alphas,
    check_poles,
    check_size_adjusted,
    listed_methods,
    poles_array,
    warn_of_methods,
    with_null,
)
from .study import check_extent


class _Axis(NamedTuple):
    labels: Sequence[Any]
    shape: tuple[int, ...]  # in the result's arrays; empty where one value was given


@keeps_warnings
def design_power(
    laws: Laws | Mapping[str, Laws],
    poles: ArrayLike | Mapping[str, ArrayLike],
    n_clusters: int | Sequence[int],
    cluster_size: int | Sequence[int] = 1,
    *,
    cluster_law: LawLike | None = None,
    within: Within = False,
    factors: Sequence[str] | None = None,
    terms: Iterable[TermName] | None = None,
    allocation: ArrayLike | None = None,
    method: Methods | Mapping[str, Method | MethodName] = "pseudo-fvml",
    axial: bool = False,
    n_replications: int = 2000,
    alpha: float | Sequence[float] = 0.05,
    n_resamples: int = 199,
    seed: int = 0,
    progress: bool | None = None,
    cell_law: LawLike | None = None,
    calibration: Calibration | None = None,
    size_adjusted: bool = False,
    keep: Literal["statistics", "pvalues"] | None = None,
    precision: float | None = None,
    executor: Executor | Client | None = None,
    checkpoint: FilePath | None = None,
    block_size: int | None = None,
) -> DesignPowerResult:
    """Simulate the power of `anova` with clusters, or of `factorial`, for every number and size of clusters given.

    Args:
        laws: the scatter of rows about their cluster's direction: one distribution, or one a cell; or a mapping
            of such alternatives by name. `FvML.fit_clusters` gives this, `cluster_law` and `cell_law` from a pilot.
        poles: the true directions, (m, k) for one factor and (a, b, ..., k) for several. For a curve, give a
            mapping of these by name; or an array with further axes in front, and name the `factors`.
        n_clusters: the sites or subjects in each group or cell: a number, or several to compare.
        cluster_size: a cluster's rows in each of its cells: a number, or several. With 1 and nothing `within`, the
            rows are independent.
        cluster_law: the scatter of the clusters' own directions. All of a cluster's rows turn with it.
        cell_law: the scatter of a cluster's direction from one of its cells to another, such as a subject's own
            response to each condition. Without it, a design with several rows a cell `within` looks too powerful.
        within: the names of the factors that vary within a cluster, as for pairs; True for all.
        factors: the factors' names; by default "group" for one, and "A", "B", ... for several.
        terms: which to test; by default, all.
        allocation: for unequal groups, a multiplier of `n_clusters` for each combination of the other factors.
        method: a method or its name; or a list or a mapping of them, which all see the same draws.
        alpha: one level, or several.
        n_resamples: the flips in each replication.
        calibration: "flip", the default, or "asymptotic".
        keep: "statistics", or "pvalues" for both, of a single design.

    The other arguments are those of `power` and `study`.

    Returns:
        The power of each term in each combination. `print` it for a table, or draw it with `plot.power_curves`.

    For groups 15° apart, six sites each, of three specimens, fall short of a power of 0.8:

    >>> import jaxsphere as js
    >>> result = js.design_power(js.FvML(100), js.poles_apart(15), 6, 3, cluster_law=js.FvML(50))
    >>> result.power.round(1).tolist()
    [0.7]
    """
    one_of(keep, "keep", (None, "statistics", "pvalues"))
    one_of(axial, "axial", (False, True))
    refuse_several_processes(executor)
    sets, of_poles = _curve(poles, factors)
    blueprint = blueprint_of(sets.shape[1:], factors, within, cluster_law, cell_law, allocation)
    sets = check_poles(sets, sets.shape[-2]).reshape(len(sets), -1, blueprint.dim)
    tests = tuple(design_test(as_axial(m) if axial else m, calibration, n_resamples) for m in listed_methods(method))
    counts, sizes = _grid(n_clusters, "n_clusters"), _grid(cluster_size, "cluster_size")
    alternatives = list(laws.values()) if isinstance(laws, Mapping) else [laws]
    if not alternatives:
        raise ValueError("laws is empty. Give at least one distribution, such as js.FvML(10).")
    check_extent(len(alternatives), len(counts.labels) * len(sizes.labels), len(sets))
    tested, alphas, size_adjusted = (
        blueprint.factors.terms(terms),
        check_alphas(alpha),
        check_size_adjusted(size_adjusted),
    )

    designs = itertools.product(counts.labels, sizes.labels)
    populations = [blueprint.population(blueprint.by_arm(count), size, tested) for count, size in designs]
    common = (tests, alphas, whole_number(seed, "seed", 0), "float64", size_adjusted, keep)
    simulated = with_null(sets) if size_adjusted else sets
    scenarios = [blueprint.scenario(p, entry, simulated, *common) for entry in alternatives for p in populations]
    if keep and len(scenarios) > 1:
        raise ValueError(f"keep is for one design, and there are {len(scenarios)}. Call design_power once for each.")
    for population in populations:
        blueprint.warn_of_few_clusters(population, tests)
    warn_of_methods(*scenarios)
    options = {"executor": executor, "checkpoint": checkpoint, "progress": progress, "block_size": block_size}
    found = run(scenarios, n_replications, precision=precision, **options)  # type: ignore[arg-type]
    warn_of_failures(scenarios, found.tallies)

    is_one_method = isinstance(method, str | Method)
    axes = {
        "laws": _named(laws, [name_of(scenarios[0].laws[: blueprint.n_cells])], True),
        "n_clusters": counts,
        "cluster_size": sizes,
        "poles": of_poles,
        "method": _named(method, _method_names(tests), is_one_method),
        "alpha": _Axis(alphas, np.shape(alpha)),
        "term": _Axis(tuple(map(blueprint.factors.name, tested)), (len(tested),)),
    }
    return _result(axes, scenarios, found)


def _curve(poles: Any, factors: Sequence[str] | None) -> tuple[Floats, _Axis]:
    """The sets of poles along a first axis."""
    if isinstance(poles, Mapping):
        return poles_array(list(poles.values())), _named(poles, [], False)
    array = poles_array(poles)
    n_factors = max(array.ndim - 1, 0) if factors is None or isinstance(factors, str) else len(factors) or array.ndim
    leading = array.shape[: max(array.ndim - 1 - n_factors, 0)]
    if factors is None and array.ndim == 3 and array.size and (array[:, :-1] == np.eye(1, array.shape[2])).all():
        warn(
            f"These poles look like a curve, but are read as a {len(array)} × {array.shape[1]} factorial design. For a "
            "curve, pass factors=['group']; for the factorial design, factors=['A', 'B']."
        )
    return array.reshape(math.prod(leading), *array.shape[len(leading) :]), _Axis(range(math.prod(leading)), leading)


def _grid(values: int | Sequence[int], name: str) -> _Axis:
    if np.ndim(values) > 1 or not np.size(values):
        raise ValueError(f"{name} must be a whole number or a list of them, not {values!r}.")
    return _Axis(tuple(whole_number(value, name, 1) for value in np.ravel(values).tolist()), np.shape(values))


def _named(given: object, names: list[str], is_one: bool) -> _Axis:
    if isinstance(given, Mapping):
        return _Axis(list(map(str, given)), (len(given),))
    return _Axis(names, () if is_one else (len(names),))


def _method_names(tests: Sequence[Method]) -> list[str]:
    """Flips are the default, and go without saying."""
    return [str(unwrapped(test).method if unwrapped(test).calibration == "flip" else test) for test in tests]


def _result(axes: dict[str, _Axis], scenarios: list[Scenario], found: Tallies) -> DesignPowerResult:
    def shape_of(*names: str) -> tuple[int, ...]:
        return tuple(length for name in names for length in axes[name].shape)

    n_poles, n_methods, n_alphas, n_terms = (len(axes[name].labels) for name in ("poles", "method", "alpha", "term"))
    places = [(a, pole, m * n_terms + t) for pole, m, a, t in np.ndindex(n_poles, n_methods, n_alphas, n_terms)]
    cells = [Cell(*design, *place) for design in zip(scenarios, found.tallies, strict=True) for place in places]
    estimates, index = list(map(estimates_of, scenarios, found.tallies)), tuple(np.transpose(places))
    arrays = {name: np.reshape([each[name][index] for each in estimates], shape_of(*axes)) for name in estimates[0]}
    n_rows = np.array([scenario.population.n_rows for scenario in scenarios if scenario.population])

    labels = zip(*itertools.product(*(axis.labels for axis in axes.values())), strict=True)
    table: Columns = dict(zip(axes, map(list, labels), strict=True))
    angles = widest_angle(scenarios[0].poles).round(10).tolist()
    table |= {"n": np.repeat(n_rows, len(places)).tolist(), "angle": [angles[cell.pole] for cell in cells]}
    table |= {name: values.ravel().tolist() for name, values in arrays.items()}
    leading = ("n_clusters", "cluster_size", "term", "n", "power", "stderr", "n_failed")
    kept = [x[:n_poles].reshape(*shape_of("poles"), -1, *shape_of("method", "term")) for x in found.kept]
    return DesignPowerResult(
        **{name: arrays[name] for name in ("power", "stderr", "low", "high", "n_rejected", "n_failed")},
        n_done=arrays["n_replications"],
        n_rows=n_rows.reshape(len(axes["laws"].labels), *shape_of("n_clusters", "cluster_size"))[0, ...],
        terms=tuple(axes["term"].labels),
        n_clusters=tuple(axes["n_clusters"].labels),
        cluster_sizes=tuple(axes["cluster_size"].labels),
        n_replications=int(arrays["n_replications"].max()),
        alphas=scenarios[0].alphas,
        methods=tuple(unwrapped(test).method for test in scenarios[0].methods),
        adjusted_power=arrays.get("adjusted_power"),
        adjusted_stderr=arrays.get("adjusted_stderr"),
        statistics=kept[0] if kept else None,
        pvalues=kept[1] if len(kept) > 1 else None,
        _table={name: table[name] for name in leading} | table,
        _cells=tuple(cells),
        _without_methods=shape_of(*(name for name in axes if name != "method")),
    )
