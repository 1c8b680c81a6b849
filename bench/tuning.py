"""Measure the tuned constants again: python bench/tuning.py [NAME ...], where a name may be a module's.

Each line times one job in microseconds a data set, with the constant at its present value (starred) and at others. A
constant should move only if another value wins by more than the runs differ, which is about a tenth. Some also hold
back the time to compile, which `python bench/run.py first_calls` shows.
"""

import argparse
import contextlib
import importlib
import warnings
from functools import partial
from unittest import mock

import numpy as np
from jobs import LAWS, anova, clustered, study, users_vmap

import jaxsphere as js

light_study = partial(study, ranks=False)
exact_study = partial(study, dtype="float64")
permuted = partial(light_study, sizes=(20, 30), calibration="permutation")
flipped = partial(anova, count=1, sizes=(100, 100), calibration="flip")

SWEEPS = {
    # Studies.
    "backend.tiles.WIDEST_SEARCH": ([64, 512], partial(study, sizes=(30, 30))),
    "backend.tiles.WIDEST": ([256, 4096], partial(light_study, sizes=(8, 8))),
    "backend.tiles.CACHED_NUMBERS": ([2**16, 2**20], partial(study, sizes=(250, 250))),
    "backend.tiles.LIGHT_CACHED_NUMBERS": ([2**16, 2**18], light_study),
    "backend.random.NEW_LOOPS": ([(), (10,), (4, 8, 12, 16)], light_study),
    "backend.vectors.FEW": ([3], partial(study, dim=4)),
    # Ranking, searching and summing.
    "backend.network.FEWEST_LANES": ([32], partial(study, sizes=(400, 400), width=8)),
    "backend.network.LONGEST": ([2**14], partial(study, sizes=(30_000, 30_000))),
    "backend.ranking.LONGEST_COUNTED": ([16], partial(exact_study, sizes=(48, 48))),
    "backend.ranking.LONGEST_COUNTED_SHORT": ([128], partial(study, sizes=(256, 256))),
    "backend.counting.MOST_ROWS_A_STEP": ([8, 52], study),
    "backend.ordering.PATIENCE": ([3, 12], exact_study),
    "backend.piecewise.STRAGGLERS": ([0, 0.5], exact_study),
    "backend.folding.VECTORISED_LANES": ([16], partial(exact_study, width=32)),
    "backend.folding.FIRST_FOLD": ([2, 8], exact_study),
    "backend.folding.LATER_FOLD": ([4, 16], exact_study),
    "backend.folding.LIGHT_FOLD": ([4, 16], partial(light_study, sizes=(96, 160))),
    # The user's own vmap.
    "backend.lanes.TILE": ([32, 128], partial(users_vmap, ranks=True)),
    "backend.lanes.LIGHT_TILE": ([2**10], users_vmap),
    "backend.rows.WIDEST_SCATTER": ([4], partial(users_vmap, dim=6)),
    "methods.one_data_set.VERY_MANY": ([2**14], partial(users_vmap, ranks=True)),
    # Batches in anova.
    "backend.blocks.NUMBERS_A_BLOCK": ([2**15, 2**22], partial(anova, dim=5)),
    "backend.blocks.WIDEST_TURNED": ([4], partial(anova, count=2000, dim=8)),
    "backend.survey.FEWEST_SURVEYED": ([128], partial(anova, count=64)),
    "backend.compiled_survey.WIDTH": ([256, 4096], anova),
    "backend.compiled_survey.FEWEST_NUMBERS": ([2**20], partial(anova, count=1100)),
    "analyses.evaluation._WIDEST_OF_MOMENTS": ([512, 8192], anova),
    "analyses.evaluation._TILES_A_CALL": ([1, 32], partial(anova, ranks=True)),
    # Resampling.
    "backend.resampling_loops.ABREAST": ([64, 256], permuted),
    "backend.resampling_loops.TURN": ([10, 40], permuted),
    "backend.resampling_loops.WIDEST": ([256, 2048], flipped),
    "backend.resampling_loops.WIDEST_CHEAP": ([64], partial(light_study, calibration="flip")),
    "backend.resampling_loops.WIDEST_STOPPING": ([16, 200], partial(permuted, ranks=True)),
    "backend.resampling_loops.CACHED_NUMBERS": ([50_000, 800_000], partial(flipped, dim=50)),
    "backend.dealing.MOST_BITS": ([128], partial(permuted, sizes=(100, 150))),
    "backend.dealing.LONGEST_PACKED": ([128], partial(permuted, sizes=(200, 200))),
    "backend.signed_sums.MOST_UNROLLED": ([4], partial(flipped, dim=8)),
    "backend.signed_sums.FEWEST_LOOKED_UP": ([4096], flipped),
    "backend.signed_sums.BYTES_A_RUN": ([4], flipped),
    "backend.signed_sums.FOLD": ([2, 16], partial(flipped, dim=50)),
    # Designs.
    "backend.contraction.MOST_STORED": ([0], clustered),
    "backend.contraction.MOST_DENSE": ([0], clustered),
    "backend.contraction.MOST_WRITTEN_OUT": ([0], partial(clustered, count=16, calibration="flip")),
}

IMPORTERS = {
    "backend.lanes.TILE": ["backend.tiles", "analyses.evaluation", "methods.one_data_set"],
    "backend.lanes.LIGHT_TILE": ["methods.one_data_set"],
    "backend.rows.WIDEST_SCATTER": ["methods.method"],
    "backend.signed_sums.MOST_UNROLLED": ["methods.resampled_plans"],
    "backend.vectors.FEW": ["backend.groups", "backend.contraction"],
}
"""The other modules on a job's path that hold the constant."""


def sweep(path):
    others, job = SWEEPS[path]
    home, name = path.rsplit(".", 1)
    holders = [importlib.import_module(f"jaxsphere.{module}") for module in (home, *IMPORTERS.get(path, ()))]
    present = getattr(holders[0], name)

    def at(value):
        with contextlib.ExitStack() as patches:
            for holder in holders:
                patches.enter_context(mock.patch.object(holder, name, value))
            return f"{value}{'*' * (value == present)} {job():.2f}"

    print(f"  {path}: " + ", ".join(map(at, sorted({present, *others}))), flush=True)


def roughness():
    """The constants of `search_effort` trade probes for the share of statistics within 1 % of the exact ones."""
    for dim, size in ((2, 60), (3, 10), (3, 100)):
        methods = [js.Rank(scores) for scores in (LAWS, js.FvML(100), "sign", "wilcoxon")]
        result = js.power(LAWS, [size] * 2, js.poles_apart(10, dim=dim), methods, 1000, keep="samples")
        exact = np.stack([js.anova(list(result.samples), method=method).statistic for method in methods], axis=1)
        shares = (np.abs(result.statistics - exact) <= 0.01 * np.maximum(exact, 1)).mean(axis=0)
        print(f"  search_effort, k = {dim} and {size} a group: {shares} within 1 %, of which 0.95 are promised")


if __name__ == "__main__":
    runs = {path: partial(sweep, path) for path in SWEEPS} | {"backend.search_effort": roughness}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="of constants or their modules, as TILE or lanes; by default all")
    names = set(parser.parse_args().names)
    if unknown := names.difference(*(path.split(".") for path in runs)):
        parser.error(f"unknown name {unknown.pop()}: choose from {', '.join(runs)}")
    warnings.simplefilter("ignore", js.JaxsphereWarning)
    for path, run in runs.items():
        if not names or names.intersection(path.split(".")):
            run()
