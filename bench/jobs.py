"""The jobs that `tuning.py` times. Each compiles anew, and returns its warm microseconds a data set."""

import jax
import numpy as np
from measure import race
from ways_in import Design as FvMLGroups

import jaxsphere as js
from jaxsphere.backend.runtime import compiled
from jaxsphere.backend.settings import own_settings
from jaxsphere.studies.scenario import Design
from jaxsphere.studies.job import simulate
from jaxsphere.studies.worker import Worker

LAWS = (js.FvML(15), js.FvML(2))
NUMBERS_A_ROUND = 4e6


def study(sizes=(100, 150), dim=3, dtype="float32", ranks=True, width=None, calibration=None):
    """The program of a study, on one core."""
    method = js.Rank(LAWS) if ranks else js.PseudoFvML()
    if calibration:
        method = js.Resampled(method, calibration, 199)
    worker = Worker(Design(LAWS, sizes, js.poles_apart([5.0], dim=dim), (method,), (0.05,), 0, dtype))
    width = width or worker.shape(jax.devices()[0])[0]
    count = max(1, int(NUMBERS_A_ROUND / (width * sum(sizes) * dim * (20 if calibration else 1))))
    with own_settings(x64=dtype == "float64"):
        arguments = (width, count, jax.device_put(worker.job), np.uint32(0), np.int32(count))
        return _microseconds(lambda: compiled(simulate, 0, 1, wide=True)(*arguments), width * count)


def users_vmap(count=10_000, sizes=(100, 150), dim=3, ranks=False):
    groups = _groups(sizes, dim)
    samples = jax.device_put(groups.samples(count, np.float32))
    program = jax.jit(jax.vmap(groups.method(ranks).statistic))
    return _microseconds(lambda: program(samples), count)


def anova(count=10_000, sizes=(100, 150), dim=3, ranks=False, **options):
    groups = _groups(sizes, dim)
    x, labels = np.concatenate(groups.samples(count, np.float64), axis=1), np.repeat([0, 1], sizes)
    return _microseconds(lambda: js.anova(x, labels, groups.method(ranks), **options).pvalue, count)


def clustered(count=256, n_clusters=20, dim=3, **options):
    """`anova` of two groups of 200 rows in clusters."""
    clusters = np.arange(400) * n_clusters // 400
    return anova(count, (200, 200), dim, clusters=clusters, **options)


def _groups(sizes, dim):
    return FvMLGroups((5.0 * dim, 2.0 * dim), sizes, dim)


def _microseconds(function, count):
    jax.clear_caches()
    seconds, _ = race({"run": lambda: jax.block_until_ready(function())})
    return 1e6 * seconds["run"] / count
