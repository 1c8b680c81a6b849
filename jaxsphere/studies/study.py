"""A grid of designs in one call."""

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from typing import cast

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from ..arguments import probability, whole_number
from ..hints import Calibration, MethodName
from ..methods.method import Method
from .checkpoint import FilePath
from .dispatch import Client
from .power_result import name_of, widest_angle
from .runner import run, warn_of_failures
from .scenario import (
    LawLike,
    Laws,
    Methods,
    Scenario,
    check_dtype,
    check_laws,
    check_methods,
    check_poles,
    check_sizes,
    warn_of_methods,
)
from .study_result import Cell, StudyResult, StudyRow
from .tally import Tally

_MOST_SCENARIOS, _MOST_CELLS = 10**5, 10**6


def study(
    laws: LawLike | Sequence[Laws] | Mapping[str, Laws],
    sizes: ArrayLike,
    poles: ArrayLike | Mapping[str, ArrayLike],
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
    """Simulate power for every combination of laws, sizes, poles, methods and alphas.

    Each cell has the count that `power` gives for the same seed, and the other arguments are those of `power`.

    Args:
        laws: a list of alternatives, each a law for all groups or a list of one a group; or a mapping by name.
        sizes: a list of alternatives, each a list of one size a group.
        poles: (P, m, k), or a mapping by name of (m, k) arrays.
        methods: a list, or a mapping by name.
        alpha: one level, or several.
        size_adjusted: add the power at the critical value that gives exactly level alpha when all poles are equal.
        precision: stop each pair of laws and sizes, whose cells share their draws, once they are all this precise.

    Returns:
        A `StudyResult`: a table with a row for each combination.

    On the circle, at 20° apart, twice the data raise the power from about a half to three quarters:

    >>> import jaxsphere as js
    >>> table = js.study(js.FvML(5), [[15, 15], [30, 30]], js.poles_apart(20, dim=2))
    >>> [round(row["power"], 1) for row in table.rows]
    [0.5, 0.8]
    """
    size_grid = _size_grid(sizes)
    grid = check_poles(np.asarray(list(poles.values())) if isinstance(poles, Mapping) else poles, len(size_grid[0]))
    grid = grid.reshape(-1, *grid.shape[-2:])
    pole_names: Sequence[str | int] = list(map(str, poles)) if isinstance(poles, Mapping) else list(range(len(grid)))
    if len(pole_names) != len(grid):
        raise ValueError("Each entry of a mapping of poles must be one (m, k) array.")
    listed = list(laws.values()) if isinstance(laws, Mapping) else laws if isinstance(laws, Sequence) else [laws]
    _check_extent(len(listed), len(size_grid), len(grid))
    law_grid = [check_laws(entry, *grid.shape[1:]) for entry in listed]
    law_names = list(map(str, laws)) if isinstance(laws, Mapping) else [name_of(entry) for entry in law_grid]
    tests = check_methods(
        methods.values() if isinstance(methods, Mapping) else methods, calibration, n_resamples, axial
    )
    method_names = list(map(str, methods if isinstance(methods, Mapping) else tests))
    alphas = tuple(probability(a, "alpha") for a in np.ravel(alpha).tolist())
    if not (law_grid and alphas):
        raise ValueError("laws and alpha must each have at least one entry.")

    simulated = np.concatenate([grid, np.broadcast_to(grid[:1, :1], grid[:1].shape)]) if size_adjusted else grid
    common = (simulated, tests, alphas, whole_number(seed, "seed", 0), check_dtype(dtype), bool(size_adjusted))
    scenarios = [Scenario(entry, row, *common) for entry, row in itertools.product(law_grid, size_grid)]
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
    names = (name for name in law_names for _ in size_grid)
    entries = [
        e for item in zip(names, scenarios, tallies, strict=True) for e in _rows(*item, pole_names, method_names)
    ]
    return StudyResult(tuple(row for row, _ in entries), tuple(cell for _, cell in entries))


def _check_extent(n_laws: int, n_sizes: int, n_poles: int) -> None:
    if n_laws * n_sizes > _MOST_SCENARIOS or n_laws * n_sizes * n_poles > _MOST_CELLS:
        raise ValueError(
            f"{n_laws:,} laws, {n_sizes:,} sizes and {n_poles:,} angles or poles make {n_laws * n_sizes * n_poles:,} "
            f"combinations, too many to simulate. A study takes up to {_MOST_CELLS:,}, and {_MOST_SCENARIOS:,} of laws "
            "and sizes. Use a coarser grid, or js.asymptotic_power."
        )


def _size_grid(sizes: ArrayLike) -> list[tuple[int, ...]]:
    rows = list(sizes) if isinstance(sizes, Iterable) else []
    grid = [check_sizes(row) for row in (rows if rows and np.ndim(rows[0]) else [sizes])]
    if len(set(map(len, grid))) > 1:
        raise ValueError(f"The sizes {grid} differ in their number of groups. Run one study for each number.")
    return grid


def _rows(
    laws: str, scenario: Scenario, tally: Tally, poles: Sequence[str | int], methods: Sequence[str]
) -> Iterator[tuple[StudyRow, Cell]]:
    angles, (low, high) = widest_angle(scenario.poles), tally.interval
    estimates = {"power": tally.power, "stderr": tally.stderr, "low": low, "high": high}
    if scenario.histogram:
        estimates["adjusted_power"] = np.stack([tally.size_adjusted(alpha, -1) for alpha in scenario.alphas])
    for method, a, pole in np.ndindex(len(methods), len(scenario.alphas), len(poles)):
        row = {
            "laws": laws,
            "sizes": ", ".join(map(str, scenario.sizes)),
            "poles": poles[pole],
            "angle": round(float(angles[pole]), 10),
            "method": methods[method],
            "alpha": scenario.alphas[a],
            **{name: float(values[a, pole, method]) for name, values in estimates.items()},
            "n_replications": tally.done,
            "n_rejected": int(tally.rejected[a, pole, method]),
            "n_failed": int(tally.failed[pole, method]),
            "n_no_crossing": int(tally.no_crossing[pole, method]),
        }
        yield cast(StudyRow, row), (scenario, pole, method)
