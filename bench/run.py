"""Run the benchmarks on whatever device JAX finds: python bench/run.py [NAME ...]."""

import argparse
import os
import platform

# The benchmarks start further JAX processes, which need their share of a GPU's memory.
os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")

import cold_start
import costs
import covariates
import flips
import jax
import maps
import numpy as np
import permutations
import reading
import release
import throughput
import ways_in

BENCHMARKS = {
    function.__name__: function
    for function in (
        ways_in.table,
        ways_in.gradients,
        permutations.permutations,
        flips.flips,
        throughput.curve,
        throughput.elsewhere,
        release.against_release,
        release.first_calls,
        costs.costs,
        costs.accuracy,
        cold_start.table2,
        cold_start.memory,
        cold_start.anova,
        cold_start.watson,
        reading.reading,
        maps.maps,
        covariates.covariates,
    )
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(BENCHMARKS)}; by default all")
    names = parser.parse_args().names or list(BENCHMARKS)
    if unknown := set(names) - set(BENCHMARKS):
        parser.error(f"unknown benchmark {unknown.pop()}")
    devices = jax.local_devices()
    print(f"device: {len(devices)} x {devices[0].device_kind} ({devices[0].platform}), {os.cpu_count()} cores")
    print(f"Python {platform.python_version()}, JAX {jax.__version__}, NumPy {np.__version__}")
    for name in names:
        print(f"\n{name}: {BENCHMARKS[name].__doc__}", flush=True)
        BENCHMARKS[name]()
