"""`anova` with 9,999 flips of 200 rows, against a NumPy matrix product: python bench/flips.py.

The baseline is the bare test in float64, with no checks of its input and no cones. It shares no code with jaxsphere,
which is timed both ways: the bare test from NumPy arrays to the p-value, and all of `anova`.
"""

import time
import warnings

import numpy as np
from measure import check_agreement, race

import jaxsphere as js
from jaxsphere.analyses.evaluation import evaluate
from jaxsphere.data.grouped import gather

SIZES, N_RESAMPLES = (100, 100), 9999
ROUNDS, SPIN = 100, 0.5
CHUNK = 1000  # resamples, whose signs then stay in cache


def numpy_flips(samples, n_resamples=N_RESAMPLES, seed=0):
    """The p-value of pseudo-FvML's flips."""
    rng, n = np.random.default_rng(seed), np.array([[len(x)] for x in samples])
    totals = np.array([x.sum(axis=0) for x in samples])
    weights = np.ones(len(samples))
    for _ in range(4):
        theta = weights @ totals / np.linalg.norm(weights @ totals)
        cosines = [x @ theta for x in samples]
        slope, variance = np.array([[[t.mean()], [1 - t @ t / len(t)]] for t in cosines]).swapaxes(0, 1)
        weights = (slope / variance)[:, 0]
    tangents = [(x - np.outer(t, theta)).T for x, t in zip(samples, cosines, strict=True)]

    statistics = []
    for start in range(0, n_resamples + 1, CHUNK):
        width = min(CHUNK, n_resamples + 1 - start)
        sums = np.empty((len(samples), len(theta), width))
        for tangent, out in zip(tangents, sums, strict=True):
            count = tangent.shape[1] * width
            bits = np.unpackbits(np.frombuffer(rng.bytes(-(-count // 8)), np.uint8), count=count).reshape(-1, width)
            bits[:, 0] *= start > 0
            np.matmul(tangent, (1 - 2 * bits.view(np.int8)).astype(float), out=out)
        inner = np.einsum("ikb,jkb->ijb", sums, sums)
        along = inner.sum(axis=1) / (n * slope).sum()
        recentred = variance - 2 * slope * along / n + slope**2 * along.sum(axis=0) / (n * slope).sum()
        weight = slope / recentred
        shared = np.einsum("ib,ijb,jb->b", weight, inner, weight) / (n * slope * weight).sum(axis=0)
        statistics.append((np.einsum("iib->ib", inner) / (n * recentred)).sum(axis=0) - shared)
    statistics = np.concatenate(statistics)
    return np.mean(statistics >= statistics[0])


def seconds_each(dim):
    """The best seconds of "flips" (the bare test), "anova" and "NumPy", warm, and the p-value that they agree on."""
    samples = [np.asarray(js.sample(js.FvML(10 * dim), np.eye(dim)[0], n, seed), float) for seed, n in enumerate(SIZES)]
    samples = [x / np.linalg.norm(x, axis=1, keepdims=True) for x in samples]
    test, data = js.Resampled("pseudo-fvml", "flip", N_RESAMPLES), gather(samples, None, False, "raise", None)
    rivals = {
        "flips": lambda: evaluate(test, data).outcome.pvalue[0],
        "anova": lambda: js.anova(samples, calibration="flip", n_resamples=N_RESAMPLES).pvalue,
        "NumPy": lambda: numpy_flips(samples),
    }
    with warnings.catch_warnings(action="ignore", category=js.JaxsphereWarning):
        best, pvalues = {}, {}
        for name, rival in rivals.items():
            # Not turn about: after a product OpenBLAS's threads spin for a while, and would take the other's cores.
            time.sleep(SPIN)
            seconds, pvalue = race({name: rival}, rounds=ROUNDS)
            best, pvalues = best | seconds, pvalues | pvalue
    check_agreement([(pvalue, N_RESAMPLES) for pvalue in pvalues.values()])
    return best, pvalues["anova"]


def flips():
    """`anova` with 9,999 flips of two groups of 100."""
    for dim in (3, 50, 384):
        best, pvalue = seconds_each(dim)
        times = ", ".join(f"{name} {1e3 * seconds:.2f} ms" for name, seconds in best.items())
        leads = " and ".join(f"{best['NumPy'] / best[name]:.1f}x" for name in ("flips", "anova"))
        print(f"  k = {dim:3}: {times}; {leads} NumPy (p = {pvalue:.3f})")


if __name__ == "__main__":
    flips()
