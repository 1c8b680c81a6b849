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

from jobs import anova, study, users_vmap

import jaxsphere as js

light_study = partial(study, ranks=False)
exact_study = partial(study, dtype="float64")
permuted = partial(light_study, sizes=(20, 30), calibration="permutation")
flipped = partial(anova, count=1, sizes=(100, 100), calibration="flip")

SWEEPS = {
    "backend.cpu.tiles.WIDEST": ([256, 8192], partial(light_study, sizes=(8, 8))),
    "backend.cpu.tiles.CACHED_NUMBERS": ([2**16, 2**20], partial(study, sizes=(250, 250))),
    "backend.cpu.tiles.LIGHT_CACHED_NUMBERS": ([2**16, 2**18], light_study),
    "backend.cpu.tiles._GIVEN_TILES": ([1, 32], partial(anova, ranks=True)),
    "backend.cpu.lanes.TILE": ([32, 128], partial(users_vmap, ranks=True)),
    "backend.cpu.network.LONGEST": ([2**14], partial(study, sizes=(30_000, 30_000))),
    "backend.cpu.ranks.LONGEST_COUNTED": ([128], partial(study, sizes=(256, 256))),
    "backend.cpu.ranks.MOST_ROWS_A_STEP": ([8, 52], study),
    "backend.cpu.ranks.BAND": ([4, 12], exact_study),
    "backend.cpu.ranks.SHORTEST_BANDED": ([256], exact_study),
    "backend.cpu.sums._FOLD": ([4, 16], light_study),
    "backend.cpu.survey.WIDTH": ([256, 4096], anova),
    "backend.cpu.survey.FEWEST_NUMBERS": ([2**20], partial(anova, count=1100)),
    "backend.cpu.early_stop._TURN": ([8, 32], permuted),
    "backend.cpu.early_stop._CACHED_NUMBERS": ([2**15, 2**19], permuted),
    "backend.blocks.NUMBERS_A_BLOCK": ([2**15, 2**22], partial(anova, dim=5)),
    "backend.blocks.WIDEST_TURNED": ([4], partial(anova, count=2000, dim=8)),
    "backend.sign_patterns._MOST_SELECTED": ([4], partial(flipped, dim=8)),
    "calibration.resampler._WIDEST": ([256, 2048], flipped),
    "data.survey.FEWEST_SURVEYED": ([128], partial(anova, count=64)),
}

IMPORTERS = {"backend.cpu.lanes.TILE": ["backend.cpu.tiles"], "backend.cpu.ranks.LONGEST_COUNTED": ["backend.rows"]}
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


if __name__ == "__main__":
    runs = {path: partial(sweep, path) for path in SWEEPS}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="of constants or their modules, as TILE or lanes; by default all")
    names = set(parser.parse_args().names)
    if unknown := names.difference(*(path.split(".") for path in runs)):
        parser.error(f"unknown name {unknown.pop()}: choose from {', '.join(runs)}")
    warnings.simplefilter("ignore", js.JaxsphereWarning)
    for path, run in runs.items():
        if not names or names.intersection(path.split(".")):
            run()
