"""A grid of designs in one call."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from ..arguments import whole_number
from ..hints import Calibration, Floats, MethodName
from ..methods.method import Method
from ..results.result import keeps_warnings
from .cells import Cell, estimates_of
from .checkpoint import FilePath
from .dispatch import Client, refuse_several_processes
from .power_result import name_of, widest_angle
from .runner import run, warn_of_failures
from .scenario import (
    LawLike,
    Laws,
    Methods,
    Scenario,
    check_alphas,
    check_dtype,
    check_laws,
    check_methods,
    check_poles,
    check_size_adjusted,
    check_sizes,
    poles_array,
    warn_of_methods,
    with_null,
)
from .study_result import StudyResult, StudyRow
from .tally import Tally

_MOST_SCENARIOS, _MOST_CELLS = 10**5, 10**6


@keeps_warnings
def study(
    laws: LawLike | Sequence[Laws] | Mapping[str, Laws],
    sizes: ArrayLike,
    poles: ArrayLike | Sequence[ArrayLike] | Mapping[str, ArrayLike],
    methods: Methods | Mapping[str, Method | MethodName] = ("pseudo-fvml",),
    n_replications: int = 10_000,
    alpha: float | Sequence[float] = 0.05,
    seed: int = 0,
    dtype: DTypeLike = "float32",
    *,
    size_adjusted: bool = False,
    calibration: Calibration | None = None,
    n_resamples: int = 199,
    axial: bool = False,
    precision: float | None = None,
    executor: Executor | Client | None = None,
    checkpoint: FilePath | None = None,
    progress: bool | None = None,
    block_size: int | None = None,
) -> StudyResult:
    """Simulate power for every combination of distributions, sizes, poles, methods and alphas.

    Each cell has the count that `power` gives for the same seed, and the other arguments are those of `power`.

    Args:
        laws: a list of alternatives, each a distribution for all groups or a list of one a group; or a mapping by name.
        sizes: a list of alternatives, each a list of one size a group.
        poles: (P, m, k), or a mapping by name of (m, k) arrays. To vary the dimension k or the number of groups m, give
            a list or mapping of arrays that differ in them. Each goes with the sizes and distributions that are for m
            groups.
        methods: a list, or a mapping by name.
        alpha: one level, or several.
        size_adjusted: add the power at the critical value that gives exactly level alpha when all poles are equal,
            with its standard error.
        precision: stop each pair of distributions and sizes, whose cells share their draws, once they are all this
            precise.

    Returns:
        A `StudyResult`: a table with a row for each combination.

    On the circle, at 20° apart, twice the data raise the power from about a half to three quarters:

    >>> import jaxsphere as js
    >>> table = js.study(js.FvML(5), [[15, 15], [30, 30]], js.poles_apart(20, dim=2))
    >>> [round(row["power"], 1) for row in table.rows]
    [0.5, 0.8]
    """
    refuse_several_processes(executor)
    tests = check_methods(methods, calibration, n_resamples, axial)
    size_grid, size_adjusted = _size_grid(sizes, tests), check_size_adjusted(size_adjusted, tests)
    curves = _curves(poles, size_grid)
    listed = list(laws.values()) if isinstance(laws, Mapping) else laws if isinstance(laws, Sequence) else [laws]
    if not listed:
        raise ValueError("laws is empty. Give at least one distribution, such as js.FvML(10).")
    check_extent(len(listed), len(size_grid), sum(len(curve.names) for curve in curves))
    method_names = list(map(str, methods if isinstance(methods, Mapping) else tests))
    common = (tests, check_alphas(alpha), whole_number(seed, "seed", 0), check_dtype(dtype), size_adjusted)

    scenarios, labels = [], []
    for entry, name in zip(listed, laws if isinstance(laws, Mapping) else [None] * len(listed), strict=True):
        for row, curve in _designs(entry, size_grid, curves):
            checked = check_laws(entry, *curve.poles.shape[1:])
            scenarios.append(Scenario(checked, row, with_null(curve.poles) if size_adjusted else curve.poles, *common))
            labels.append((name_of(checked) if name is None else str(name), curve.names))
    if len({(s.sizes, s.dim) for s in scenarios}) < len(
        {(row, c.poles.shape[2]) for row, c in _designs(None, size_grid, curves)}
    ):
        raise ValueError(
            "Some sizes have another number of groups than every list of laws, so they could not be simulated. Add a "
            "list for that number, or one distribution for all groups."
        )
    warn_of_methods(*scenarios)
    tallies = run(
        scenarios,
        n_replications,
        precision=precision,
        executor=executor,
        checkpoint=checkpoint,
        progress=progress,
        block_size=block_size,
    ).tallies
    warn_of_failures(scenarios, tallies)
    shapes = {"dim": {s.dim for s in scenarios}, "n_groups": {len(s.sizes) for s in scenarios}}
    constant = [name for name, values in shapes.items() if len(values) == 1]
    entries = [
        entry
        for scenario, tally, names in zip(scenarios, tallies, labels, strict=True)
        for entry in _rows(scenario, tally, *names, method_names, constant)
    ]
    return StudyResult(tuple(row for row, _ in entries), tuple(cell for _, cell in entries))


class _Curve(NamedTuple):
    """The poles that have one shape, and so share their draws."""

    poles: Floats  # (P, m, k)
    names: list[str | int]


def check_extent(n_laws: int, n_sizes: int, n_poles: int) -> None:
    if n_laws * n_sizes > _MOST_SCENARIOS or n_laws * n_sizes * n_poles > _MOST_CELLS:
        raise ValueError(
            f"{n_laws:,} laws, {n_sizes:,} sizes and {n_poles:,} angles or poles make {n_laws * n_sizes * n_poles:,} "
            f"combinations, too many to simulate. A study takes up to {_MOST_CELLS:,}, and {_MOST_SCENARIOS:,} of laws "
            "and sizes. Use a coarser grid, or js.asymptotic_power."
        )


def _size_grid(sizes: ArrayLike, methods: Sequence[Method]) -> list[tuple[int, ...]]:
    rows = list(sizes) if isinstance(sizes, Iterable) else []
    return [check_sizes(row, methods) for row in (rows if rows and np.ndim(rows[0]) else [sizes])]


def _curves(poles: Any, size_grid: list[tuple[int, ...]]) -> list[_Curve]:
    is_list = isinstance(poles, list | tuple) and len(poles) > 0 and poles_array(poles[0]).ndim > 1
    arrays = list(map(poles_array, poles.values() if isinstance(poles, Mapping) else poles if is_list else [poles]))
    counts = list(dict.fromkeys(map(len, size_grid)))
    by_shape: dict[tuple[int, ...], list[tuple[Floats, Sequence[str | int]]]] = {}
    start = 0
    for place, array in enumerate(arrays):
        array = check_poles(array, array.shape[-2] if array.ndim > 1 and array.shape[-2] in counts else counts[0])
        sets = array.reshape(-1, *array.shape[-2:])
        if isinstance(poles, Mapping) and len(sets) > 1:
            raise ValueError(f"Each entry of a mapping of poles must be one (m, k) array, not of shape {array.shape}.")
        names = [str(list(poles)[place])] if isinstance(poles, Mapping) else range(start, start + len(sets))
        by_shape.setdefault(sets.shape[1:], []).append((sets, names))
        start += len(sets)
    if missing := [count for count in counts if count not in {shape[0] for shape in by_shape}]:
        raise ValueError(
            f"Some sizes are for {missing[0]} groups, and no poles are. Give a list with poles for each number of "
            f"groups, such as [js.poles_apart(10, m) for m in {counts}]."
        )
    return [
        _Curve(np.concatenate([sets for sets, _ in parts]), [name for _, names in parts for name in names])
        for parts in by_shape.values()
    ]


def _designs(
    laws: object, size_grid: list[tuple[int, ...]], curves: list[_Curve]
) -> list[tuple[tuple[int, ...], _Curve]]:
    """The sizes and poles that agree in their number of groups, with each other and with a list of distributions."""
    designs = [(row, curve) for row in size_grid for curve in curves if len(row) == curve.poles.shape[1]]
    # A list that suits none is kept, to be refused with its numbers.
    return [design for design in designs if isinstance(laws, Sequence) and len(laws) == len(design[0])] or designs


def _rows(
    scenario: Scenario, tally: Tally, laws: str, poles: Sequence[str | int], methods: Sequence[str], constant: list[str]
) -> Iterator[tuple[StudyRow, Cell]]:
    angles, estimates = widest_angle(scenario.poles), estimates_of(scenario, tally)
    shape = {"dim": scenario.dim, "n_groups": len(scenario.sizes)}
    for method, a, pole in np.ndindex(len(methods), len(scenario.alphas), len(poles)):
        row = {
            "laws": laws,
            "sizes": ", ".join(map(str, scenario.sizes)),
            **{name: value for name, value in shape.items() if name not in constant},
            "poles": poles[pole],
            "angle": round(float(angles[pole]), 10),
            "method": methods[method],
            "alpha": scenario.alphas[a],
            **{name: values[a, pole, method].item() for name, values in estimates.items()},
        }
        yield cast(StudyRow, row), Cell(scenario, tally, a, pole, method)
