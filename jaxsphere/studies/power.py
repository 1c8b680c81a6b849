"""The power of tests under one design, by simulation."""

from concurrent.futures import Executor
from typing import Literal

from numpy.typing import ArrayLike, DTypeLike

from ..arguments import one_of, probability, whole_number
from ..hints import Calibration
from ..results.result import keeps_warnings
from .checkpoint import FilePath
from .dispatch import Client, refuse_several_processes
from .power_result import PowerResult, power_result
from .runner import run, warn_of_failures
from .scenario import (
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


@keeps_warnings
def power(
    laws: Laws,
    sizes: ArrayLike,
    poles: ArrayLike,
    methods: Methods = ("pseudo-fvml",),
    n_replications: int = 10_000,
    alpha: float = 0.05,
    seed: int = 0,
    dtype: DTypeLike = "float32",
    keep: Literal["statistics", "pvalues", "samples"] | None = None,
    *,
    calibration: Calibration | None = None,
    n_resamples: int = 199,
    axial: bool = False,
    precision: float | None = None,
    executor: Executor | Client | None = None,
    checkpoint: FilePath | None = None,
    progress: bool | None = None,
    block_size: int | None = None,
) -> PowerResult:
    """Simulate the share of data sets in which each method rejects. All poles and methods see the same draws.

    Args:
        laws: one distribution, or one a group.
        sizes: one size a group. One group will do for the tests of uniformity and of a direction.
        poles: (m, k), or (..., m, k) for a power curve; see `poles_apart`, with `dim=2` for the circle.
        methods: methods or their names.
        n_replications: how many data sets to draw.
        alpha: the level of the tests.
        seed: the same seed gives the same counts, however the work is spread or interrupted.
        dtype: "float32", or "float64", which is also taken when the data are too concentrated for float32.
        keep: "statistics"; or with them "pvalues", for which every resample is taken, or "samples".
        calibration: resample every method, as in `anova`; `Resampled` does so for one.
        n_resamples: resamples in each replication.
        axial: test axes, as in `anova`; `Axial` does so for one method.
        precision: stop early once every 95 % interval has at most this half-width.
        executor: a `dask.distributed.Client` or a `concurrent.futures.Executor`; by default, all local devices.
        checkpoint: a file in which to save the counts. Running again resumes; more replications extend it.
        progress: show a bar; by default, on a terminal after two seconds.
        block_size: replications a task, if not the default.

    Returns:
        A `PowerResult`, whose `power` has shape (..., len(methods)).

    A tight group of 100 and a diffuse one of 150 are told apart in 30 % of experiments at 7.5°, and in 80 % at 15°:

    >>> import jaxsphere as js
    >>> result = js.power([js.FvML(15), js.FvML(2)], [100, 150], js.poles_apart([7.5, 15]))
    >>> result.power.round(1).tolist()
    [[0.3], [0.8]]
    """
    one_of(keep, "keep", (None, "statistics", "pvalues", "samples"))
    refuse_several_processes(executor)
    tests = check_methods(methods, calibration, n_resamples, axial)
    sizes = check_sizes(sizes, tests)
    poles = check_poles(poles, len(sizes))
    scenario = Scenario(
        check_laws(laws, *poles.shape[-2:]),
        sizes,
        poles.reshape(-1, *poles.shape[-2:]),
        tests,
        (probability(alpha, "alpha"),),
        whole_number(seed, "seed", 0),
        check_dtype(dtype),
        keep=keep,
    )
    warn_of_methods(scenario)
    (tally,), kept = run(
        [scenario],
        n_replications,
        precision=precision,
        executor=executor,
        checkpoint=checkpoint,
        progress=progress,
        block_size=block_size,
    )
    warn_of_failures([scenario], [tally])
    return power_result(scenario, poles, tally, kept)
