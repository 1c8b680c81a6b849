"""Measure the backend's tuned constants again: python bench/tuning.py [NAME ...].

Each line times one job on one core, in microseconds a data set, with the constant at its present value (starred) and at
others. A constant should move only if another value wins by more than the runs differ, which is about a tenth.
"""

import functools
import sys
import warnings
from unittest import mock

import jax
import numpy as np
from measure import race

import jaxsphere as js
from jaxsphere.backend import counting, folding, network, ordering, piecewise, random, ranking, tiles
from jaxsphere.backend.runtime import compiled, own_settings
from jaxsphere.studies.design import Design
from jaxsphere.studies.job import simulate
from jaxsphere.studies.worker import Worker

LAWS = (js.FvML(15), js.FvML(2))
NUMBERS_A_ROUND = 4e6


def study(sizes=(100, 150), dim=3, dtype="float32", ranks=True, width=None):
    """Microseconds a replication in the program of a study, compiled anew."""
    jax.clear_caches()
    method = js.Rank(LAWS) if ranks else js.PseudoFvML()
    worker = Worker(Design(LAWS, sizes, js.poles_apart([5.0], dim=dim), (method,), (0.05,), 0, dtype))
    width = width or worker.shape(jax.devices()[0])[0]
    count = max(1, int(NUMBERS_A_ROUND / (width * sum(sizes) * dim)))
    with own_settings(x64=dtype == "float64"):
        arguments = (width, count, jax.device_put(worker.job), np.uint32(0), np.int32(count))
        seconds, _ = race({"run": lambda: jax.block_until_ready(compiled(simulate, 0, 1, wide=True)(*arguments))})
    return 1e6 * seconds["run"] / (width * count)


def report(name, present, times):
    print(f"  {name}: " + ", ".join(f"{value}{'*' * (value == present)} {time:.2f}" for value, time in times.items()))


def constant(module, name, others, **job):
    def at(value):
        with mock.patch.object(module, name, value):
            return study(**job)

    present = getattr(module, name)
    report(f"{name} for {job}", present, {value: at(value) for value in sorted({present, *others})})


def widths(name, present, others, **job):
    report(f"{name} for {job}", present, {width: study(width=width, **job) for width in sorted({present, *others})})


SWEEPS = {
    "TILE": functools.partial(widths, "TILE", tiles.TILE, [16, 32, 128], dim=20),
    "WIDEST_SEARCH": functools.partial(constant, tiles, "WIDEST_SEARCH", [64, 512], sizes=(30, 30)),
    "WIDEST": functools.partial(constant, tiles, "WIDEST", [256, 4096], sizes=(8, 8), ranks=False),
    "CACHED_NUMBERS": functools.partial(constant, tiles, "CACHED_NUMBERS", [2**16, 2**20], sizes=(250, 250)),
    "LIGHT_CACHED_NUMBERS": functools.partial(constant, tiles, "LIGHT_CACHED_NUMBERS", [2**16, 2**18], ranks=False),
    "FEWEST_LANES": functools.partial(constant, network, "FEWEST_LANES", [32], sizes=(400, 400), width=8),
    "LONGEST": functools.partial(constant, network, "LONGEST", [2**14], sizes=(30_000, 30_000)),
    "LONGEST_COUNTED": functools.partial(constant, ranking, "LONGEST_COUNTED", [16], sizes=(48, 48), dtype="float64"),
    "LONGEST_COUNTED_SHORT": functools.partial(constant, ranking, "LONGEST_COUNTED_SHORT", [128], sizes=(256, 256)),
    "MOST_ROWS_A_STEP": functools.partial(constant, counting, "MOST_ROWS_A_STEP", [8, 52]),
    "PATIENCE": functools.partial(constant, ordering, "PATIENCE", [3, 12], dtype="float64"),
    "STRAGGLERS": functools.partial(constant, piecewise, "STRAGGLERS", [0, 0.5], dtype="float64"),
    "FIRST_FOLD": functools.partial(constant, folding, "FIRST_FOLD", [2, 8], dtype="float64"),
    "LIGHT_FOLD": functools.partial(constant, folding, "LIGHT_FOLD", [4, 16], sizes=(96, 160), ranks=False),
    "NEW_LOOPS": functools.partial(constant, random, "NEW_LOOPS", [(), (10,), (4, 8, 12, 16)], ranks=False),
    "LATER_FOLD": functools.partial(constant, folding, "LATER_FOLD", [4, 16], dtype="float64"),
}


def roughness():
    """The constants of `search_effort` trade probes for the share of statistics within 1 % of the exact ones."""
    for dim, size in ((2, 60), (3, 10), (3, 100)):
        methods = [js.Rank(scores) for scores in (LAWS, js.FvML(100), "sign", "wilcoxon")]
        result = js.power(LAWS, [size] * 2, js.poles_apart(10, dim=dim), methods, 1000, keep="samples")
        exact = np.stack([js.anova(list(result.samples), method=method).statistic for method in methods], axis=1)
        shares = (np.abs(result.statistics - exact) <= 0.01 * np.maximum(exact, 1)).mean(axis=0)
        print(f"  search_effort, k = {dim} and {size} a group: {shares} within 1 %, of which 0.95 are promised")


if __name__ == "__main__":
    warnings.simplefilter("ignore", js.JaxsphereWarning)
    sweeps = SWEEPS | {"search_effort": roughness}
    for name in sys.argv[1:] or sweeps:
        sweeps[name]()
