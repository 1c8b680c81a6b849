"""What each way into the package costs on an H100: kernel launches, waits for the host, and working memory.

With JAX_PLATFORMS=cpu it needs no GPU.
It does need JAX's CUDA plugin and `ptxas`: pip install jax-cuda13-plugin jax-cuda13-pjrt nvidia-cuda-nvcc
With a GPU it also times each way, beside the CPU and beside PyTorch, and checks that the two devices agree.
"""

import argparse
import contextlib
import importlib.util
import json
import math
import os
import sys
import warnings
from unittest import mock

import jax
import numpy as np
from launches import Cost, cost_of
from measure import check_agreement, race

import jaxsphere as js
from jaxsphere.backend import batches, rows, tuning
from jaxsphere.backend.cores import core_count
from jaxsphere.kernels import crossing, secant

LAWS, SIZES, POLES = [js.FvML(15), js.FvML(2)], (100, 150), js.poles_apart(7.5)
GROUPS, TILE, RESAMPLES = np.repeat([0, 1], SIZES), 16_384, 199
LIMITS = {"power, pseudo-FvML": 40, "power, ranks": 150, "power, 199 flips": 200}
MOST_WAITS = 10

TIMED = {
    "power, pseudo-FvML": 2**24,
    "power, ranks": 2**21,
    "power, 199 flips": 2**17,
    "design_power": 2**18,
    "distribution_test": 2**10,
    "regression": 2**10,
}
"""The data sets to time, where a tile is too few for the start of a call not to count, or too many for the CPU."""

IN_PYTORCH = {"power, pseudo-FvML": False, "power, ranks": True}
LARGEST_GAPS = {0.99: 0.002, 0.999: 0.01}
"""By quantile of the results: how far the devices may be apart, as a share of the larger of the result and 1."""


def data(count):
    """(count, 250, 3), from the reference study."""
    return np.concatenate(js.power(LAWS, SIZES, POLES, n_replications=count, keep="samples").samples, axis=1)


def study(method, **options):
    return lambda count: lambda: js.power(LAWS, SIZES, POLES, method, count, **options).power


def on_data(function):
    def prepare(count):
        x = data(count)
        return lambda: function(x)

    return prepare


def design_study(count):
    return lambda: (
        js.design_power(js.FvML(100), js.poles_apart(15), 8, 3, cluster_law=js.FvML(50), n_replications=count).power
    )


WRAPPERS = {
    "power, pseudo-FvML": study("pseudo-fvml"),
    "power, ranks": study(js.Rank(LAWS)),
    "power, 199 flips": study("pseudo-fvml", calibration="flip"),
    **{f"power, {name}": study("pseudo-fvml", calibration=name) for name in ("permutation", "rotation", "bootstrap")},
    "power, simulation": study("watson-v"),
    "design_power": design_study,
    "anova batch, pseudo-FvML": on_data(lambda x: js.anova(x, GROUPS).pvalue),
    "anova batch, ranks": on_data(lambda x: js.anova(x, GROUPS, js.Rank(LAWS)).pvalue),
    "anova batch, flips": on_data(lambda x: js.anova(x, GROUPS, calibration="flip", n_resamples=RESAMPLES).pvalue),
    "anova_map": on_data(lambda x: js.anova_map(x, GROUPS, n_resamples=RESAMPLES).pvalues),
    "anova_map, regions": on_data(lambda x: js.anova_map(x, GROUPS, adjust="cluster", n_resamples=RESAMPLES).pvalues),
    "regression": on_data(lambda x: js.regression(x, {"dose": np.arange(len(GROUPS))}, n_resamples=RESAMPLES).pvalues),
    "uniformity_test": on_data(lambda x: js.uniformity_test(x, GROUPS).pvalues),
    "direction_test": on_data(lambda x: js.direction_test(x, POLES[0], GROUPS, n_resamples=RESAMPLES).pvalues),
    "spread_test": on_data(lambda x: js.spread_test(x, GROUPS).pvalue),
    "distribution_test": on_data(lambda x: js.distribution_test(x, GROUPS, n_resamples=RESAMPLES).pvalue),
}
"""From a number of data sets to a function that runs them."""


def of_rows(method):
    return lambda x: method.statistic([x[: SIZES[0]], x[SIZES[0] :]])


PURE = {
    "vmap, pseudo-FvML": of_rows(js.PseudoFvML()),
    "vmap, ranks": of_rows(js.Rank(LAWS)),
    "vmap of simulate and pvalue": lambda key: js.PseudoFvML().pvalue(js.simulate(key, LAWS, SIZES, POLES)),
    "vmap of grad, pseudo-FvML": jax.grad(of_rows(js.PseudoFvML())),
    "vmap of grad, ranks": jax.grad(of_rows(js.Rank(LAWS))),
}
"""Functions of one data set, for the user's own `jit` and `vmap`."""


def inputs(name, count):
    return np.asarray(jax.random.split(jax.random.PRNGKey(0), count)) if "simulate" in name else data(count)


def runner(name, count):
    if name in WRAPPERS:
        return WRAPPERS[name](count)
    program, x = jax.jit(jax.vmap(PURE[name])), jax.device_put(inputs(name, count))
    return lambda: np.asarray(program(x))


def search_trips(name, count):
    """How often the line search's loop goes round for the slowest group of these data sets, in the plain code."""
    if "ranks" not in name:
        return 1
    steps = []

    def counted(goes_on, advance, state, line, usual=0):
        state = rows.repeat_while(goes_on, advance, state, line, usual)
        jax.debug.callback(lambda taken: steps.append(float(taken) - usual), state.steps)
        return state

    # Under `vmap` each data set would compile a callback of its own.
    one_by_one = on_data(jax.jit(lambda x: jax.lax.map(PURE["vmap, ranks"], x)))
    run = (one_by_one if name in PURE else WRAPPERS[name])(count)
    jax.clear_caches()
    with (
        mock.patch.dict(os.environ, {tuning.SWITCH: "0"}),
        mock.patch.object(crossing, "repeat_while", counted),
        mock.patch.object(secant, "repeat_while", counted),
    ):
        run()
        jax.effects_barrier()
    jax.clear_caches()
    return math.ceil(max(*steps, 0) / rows.STEPS_A_CHECK)


class _Enough(Exception):
    pass


def cost(name, tile):
    """Of one tile, with every call that its data sets take."""
    trips = search_trips(name, tile)
    if name in PURE:
        return cost_of(jax.vmap(PURE[name]), inputs(name, tile), trips=trips)
    run, total, part = runner(name, tile), [Cost()], batches.Batches.part

    gpu = mock.Mock(platform="gpu")

    def compile_only(call, function, shared, own=None, summary=None):
        def program(*arguments):
            with tuning.traced_for("plain"):
                return batches.over_tiles(function, summary, call.tiling, *arguments)

        arguments = (shared, np.uint32(0), np.int32(1), own)
        total[0] = total[0].then(cost_of(program, *arguments, trips=trips))
        return jax.tree.map(lambda x: np.ones(x.shape, x.dtype), jax.eval_shape(program, *arguments))

    def one_tile(work, job, *share):
        with mock.patch.object(jax, "device_put", lambda arrays, device=None: arrays):
            next(part(work, lambda call: job(call._replace(device=gpu)), *share))
        raise _Enough

    with (
        mock.patch.object(batches.Call, "run", compile_only),
        mock.patch.object(batches.Batches, "tiling", lambda *_: batches.Tiling(tile, 1)),
        mock.patch.object(batches.Batches, "part", one_tile),
        contextlib.suppress(_Enough),
    ):
        run()
    return total[0]


def time_on_gpu(names):
    """Nanoseconds a data set on each device, and how far their results are apart."""
    print(f"\n{jax.devices()[0].device_kind}, {core_count()} CPU cores, JAX {jax.__version__}")
    print(f"{'':32}{'data sets':>11}{'GPU, ns':>10}{'CPU, ns':>10}{'gap':>9}")
    disagreeing = []
    for name in names:
        count = TIMED.get(name, TILE)

        def on(device, name=name, count=count):
            with jax.default_device(device):
                return jax.default_device(device)(runner(name, count))

        seconds, results = race({kind: on(jax.devices(kind)[0]) for kind in ("gpu", "cpu")}, rounds=3)
        apart = np.abs(results["gpu"] - results["cpu"]) / np.maximum(np.abs(results["cpu"]), 1)
        gaps = np.quantile(apart, list(LARGEST_GAPS))
        times = "".join(f"{1e9 * seconds[kind] / count:10,.1f}" for kind in ("gpu", "cpu"))
        print(f"{name:32}{count:11,}{times}{gaps[-1]:9.0e}", flush=True)
        if not (gaps <= list(LARGEST_GAPS.values())).all():
            disagreeing.append(name)
        if name in IN_PYTORCH and importlib.util.find_spec("torch"):
            time_pytorch(IN_PYTORCH[name], results["cpu"].item(), count)
    if disagreeing:
        sys.exit(f"The GPU and the CPU disagree on: {', '.join(disagreeing)}.")


def time_pytorch(ranks, our_power, our_count):
    import baseline_torch

    count = 2**20
    seconds, powers = race({"torch": lambda: baseline_torch.power(LAWS, SIZES, POLES, ranks, count, "cuda")}, rounds=3)
    check_agreement([(our_power, our_count), (powers["torch"], count)])
    print(f"{'  the same in PyTorch':32}{count:11,}{1e9 * seconds['torch'] / count:10,.1f}", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="only the ways whose names hold one of these words")
    parser.add_argument("--json", action="store_true")
    parser.add_argument("--tile", type=int, default=TILE)
    parser.add_argument("--check", action="store_true", help="fail if the reference studies exceed their limits")
    parser.add_argument("--times-only", action="store_true", help="on a GPU, skip the counts")
    options = parser.parse_args()
    warnings.simplefilter("ignore", js.JaxsphereWarning)
    names = [name for name in (*WRAPPERS, *PURE) if any(word in name for word in options.names or [""])]
    if options.times_only:
        if jax.default_backend() != "gpu":
            parser.error("--times-only needs a GPU, and JAX finds none")
        return time_on_gpu(names)
    if not options.json:
        print(f"{f'a tile of {options.tile:,}':32}{'launches':>10}{'waits':>7}{'MB':>9}")
    costs = {}
    for name in names:
        with jax.default_device(jax.devices("cpu")[0]):
            launches, waits, size = costs[name] = cost(name, options.tile)
        if not options.json:
            print(f"{name:32}{launches:10}{waits:7}{size / 1e6:9,.0f}", flush=True)
    if options.json:
        print(json.dumps({name: found._asdict() for name, found in costs.items()}))
    elif jax.default_backend() == "gpu":
        time_on_gpu(names)
    over = [name for name in costs if name in LIMITS and (costs[name][0] > LIMITS[name] or costs[name][1] > MOST_WAITS)]
    if options.check and over:
        sys.exit(f"Too many launches or waits: {', '.join(over)}.")


if __name__ == "__main__":
    main()
