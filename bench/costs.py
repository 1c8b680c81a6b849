"""Jobs of unusual shape, each from a cold start; and the error of the rank statistics in a float32 study."""

import itertools
import os
import signal
import threading
import time
import warnings

import numpy as np
from measure import in_new_process, peak_megabytes, timed

import jaxsphere as js


def _rows(n, dim):
    x = np.random.default_rng(0).normal(0, 0.5 / dim**0.5, (n, dim)) + np.eye(1, dim)
    return x / np.linalg.norm(x, axis=1, keepdims=True)


def _factors():
    cells = np.repeat(list(itertools.product([0, 1], repeat=7)), 8, axis=0)
    return js.factorial(_rows(1024, 3), dict(zip("ABCDEFG", cells.T, strict=True)))


JOBS = {
    "20 rows in 3 dimensions": lambda: js.anova(_rows(20, 3), np.arange(20) % 2),
    "20 rows in 100,000 dimensions": lambda: js.anova(_rows(20, 100_000), np.arange(20) % 2),
    "the same with ranks": lambda: js.anova(_rows(20, 100_000), np.arange(20) % 2, "rank"),
    "the same with flips": lambda: js.anova(_rows(20, 100_000), np.arange(20) % 2, calibration="flip"),
    "seven factors on 1,024 rows": _factors,
    "100 groups of 10 clusters": lambda: js.anova(_rows(3000, 3), np.arange(3000) // 30, clusters=np.arange(3000) // 3),
}
ENDLESS = {
    "flips": {"calibration": "flip"},
    "permutations of ranks": {"method": "rank", "calibration": "permutation"},
    "flips of clusters": {"clusters": np.arange(2000) // 2},
}


def cold(name):
    warnings.simplefilter("ignore")
    return timed(JOBS[name])[0], peak_megabytes()


def interrupted(name):
    """Seconds from Ctrl-C to the exception."""
    warnings.simplefilter("ignore")
    sent, signal_handler = [], signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Timer(15, lambda: sent.append(time.monotonic()) or os.kill(os.getpid(), signal.SIGINT)).start()
    try:
        while True:
            js.anova(_rows(2000, 3), np.arange(2000) // 1000, n_resamples=10**7, **ENDLESS[name])
    except KeyboardInterrupt:
        return time.monotonic() - sent[0]
    finally:
        signal.signal(signal.SIGINT, signal_handler)


def costs():
    """Seconds and peak memory for wide, many-celled and endless jobs."""
    for name in JOBS:
        seconds, megabytes = in_new_process(cold, name)
        print(f"  {name:32}{seconds:6.1f} s{megabytes:7.0f} MB", flush=True)
    for name in ENDLESS:
        print(f"  Ctrl-C stops {name} after {in_new_process(interrupted, name):.2f} s", flush=True)


def accuracy():
    """The error of Q in a float32 study, over the larger of Q and 1: its 95th percentile and its largest in 2,000."""
    warnings.simplefilter("ignore")
    reference = [js.FvML(15), js.FvML(2)]
    for laws, sizes, dim in ((reference, (100, 150), 3), (js.FvML(0.7), (100, 150), 3), (reference, (60, 60), 2)):
        methods = {"matching": js.Rank(laws), "sign": js.Rank("sign"), "wilcoxon": js.Rank("wilcoxon")}
        result = js.power(laws, sizes, js.poles_apart(7.5, dim=dim), methods.values(), 2000, keep="samples")
        for (name, method), rough in zip(methods.items(), result.statistics.T, strict=True):
            exact = js.anova(list(result.samples), method=method).statistic
            usual, worst = np.quantile(np.abs(rough - exact) / np.maximum(exact, 1), [0.95, 1])
            print(f"  {laws}, {sizes}, k = {dim}, {name}: {usual:.2%} and {worst:.1%}", flush=True)
