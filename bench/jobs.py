"""The jobs that `tuning.py` times. Each compiles anew, and returns its warm microseconds a data set."""

import jax
import numpy as np
from measure import race
from ways_in import Design as FvMLGroups

import jaxsphere as js

LAWS = (js.FvML(15), js.FvML(2))
NUMBERS_A_ROUND = 2e7


def study(sizes=(100, 150), dim=3, dtype="float32", ranks=True, calibration=None):
    method = js.Rank(LAWS) if ranks else js.PseudoFvML()
    count = max(256, int(NUMBERS_A_ROUND / (sum(sizes) * dim * (20 if calibration else 1))))
    design = (LAWS, sizes, js.poles_apart(5, dim=dim), method, count)
    return _microseconds(lambda: js.power(*design, dtype=dtype, calibration=calibration).power, count)


def users_vmap(count=10_000, sizes=(100, 150), dim=3, ranks=False):
    groups = _groups(sizes, dim)
    samples = jax.device_put(groups.samples(count, np.float32))
    program = jax.jit(jax.vmap(groups.method(ranks).statistic))
    return _microseconds(lambda: program(samples), count)


def anova(count=10_000, sizes=(100, 150), dim=3, ranks=False, **options):
    groups = _groups(sizes, dim)
    x, labels = np.concatenate(groups.samples(count, np.float64), axis=1), np.repeat([0, 1], sizes)
    return _microseconds(lambda: js.anova(x, labels, groups.method(ranks), **options).pvalue, count)


def _groups(sizes, dim):
    return FvMLGroups((5.0 * dim, 2.0 * dim), sizes, dim)


def _microseconds(function, count):
    jax.clear_caches()
    seconds, _ = race({"run": lambda: jax.block_until_ready(function())})
    return 1e6 * seconds["run"] / count
