"""Timing helpers. Rivals are timed in turn, so that a busy moment hits them all, and the best round counts."""

import json
import subprocess
import sys
import time

SETTLING = 0.03
"""Seconds. Numba's threads spin for some 10 ms after it returns, and would take a core from the next round."""


def timed(function):
    start = time.perf_counter()
    result = function()
    return time.perf_counter() - start, result


def race(rivals, rounds=5):
    """The best seconds of each function, and its last result."""
    best, results = dict.fromkeys(rivals, float("inf")), {}
    for _ in range(rounds):
        time.sleep(SETTLING)
        for name, function in rivals.items():
            seconds, results[name] = timed(function)
            best[name] = min(best[name], seconds)
    return best, results


def in_new_process(function, *arguments):
    """Call a function of the benchmark modules from a cold start. It must return something that JSON can hold."""
    call = f"{function.__module__}.{function.__name__}(*{arguments!r})"
    setup = f"import sys, json; sys.path.insert(0, {sys.path[0]!r}); import {function.__module__}"
    code = f"{setup}; print(json.dumps({call}))"
    output = subprocess.run([sys.executable, "-c", code], stdout=subprocess.PIPE, text=True, check=True).stdout
    return json.loads(output.splitlines()[-1])


def peak_megabytes():
    """Peak resident memory. On Linux, `ru_maxrss` would inherit the parent's peak."""
    if sys.platform == "linux":
        with open("/proc/self/status") as status:
            return next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) / 1e3
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def check_agreement(estimates):
    """Stop unless all (power, replications) pairs agree within 4.5 standard errors."""
    (first, n_first), *others = estimates
    for power, n in others:
        if abs(power - first) > 4.5 * (max(first * (1 - first), 1e-3) * (1 / n + 1 / n_first)) ** 0.5:
            raise SystemExit(f"The implementations disagree on the power: {estimates}")


def check_statistics(results):
    """Stop unless the statistics of the same data sets agree: within 1 % for 95 % of them, as bisection allows."""
    first, *others = results
    for other in others:
        close = abs(other - first) <= 0.01 * first.clip(min=1)
        if close.mean() < 0.95:
            raise SystemExit(f"The implementations agree on only {close.mean():.1%} of the statistics.")
