"""Every program lowers for accelerators, with no host callback and no contraction at reduced precision."""

import functools
import re

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from datasets import elongated

import jaxsphere as js
from jaxsphere.analyses.evaluation import on_slabs
from jaxsphere.backend import fusion
from jaxsphere.backend.fusion import next_count
from jaxsphere.backend.layout import roomy_layout
from jaxsphere.backend.random import group_keys
from jaxsphere.methods.catalogue import NAMED
from jaxsphere.methods.method import Setting, prepare
from jaxsphere.studies.scenario import Scenario
from jaxsphere.studies.job import simulate
from jaxsphere.studies.worker import Worker

LAW = js.FvML(5)
METHODS = (
    *NAMED.values(),
    js.Rank("adaptive", "one-step"),
    js.Rank("sign", "median", temperature=0.1),
    js.Parametric(LAW, "precision"),
    *(js.Resampled("pseudo-fvml", scheme, 9) for scheme in ("rotation", "bootstrap", "permutation", "simulation")),
    js.Resampled("pseudo-fvml", "flip", 9),
)


def faults(function, *arguments):
    found = []
    for platform in ("cuda", "tpu"):
        text = jax.export.export(jax.jit(function), platforms=[platform])(*arguments).mlir_module()
        found += re.findall(
            r"stablehlo\.(?:custom_call @(?!Sharding|mhlo\.)\S+|send|recv|infeed|outfeed|convolution)", text
        )
        found += [line for line in text.splitlines() if "stablehlo.dot" in line and "[HIGHEST, HIGHEST]" not in line]
    return found


def test_the_check_can_fail():
    assert faults(lambda a: a @ a, jnp.ones((3, 3)))


@pytest.mark.parametrize(
    ("law", "dim", "methods"),
    [(LAW, 3, METHODS), (js.Linear(2), 6, METHODS[:9]), (js.UserLaw(elongated), 3, METHODS[:2])],
)
def test_studies(law, dim, methods):
    job = Worker(Scenario((law, law), (8, 8), js.poles_apart([0, 5], dim=dim), methods, (0.05,), 0, "float32")).job
    assert not faults(functools.partial(simulate, 16, 2), job, np.uint32(0), np.int32(2))


@pytest.mark.parametrize("platform", ["cpu", "cuda", "tpu"])
def test_a_search_counts_its_steps_by_sorting_on_a_cpu_alone(platform, monkeypatch):
    monkeypatch.setattr(fusion, "_MERGES_LOOPS", True)
    text = jax.export.export(jax.jit(next_count), platforms=[platform])(np.int32(0)).mlir_module()
    assert ("stablehlo.sort" in text) == (platform == "cpu")
    assert next_count(jnp.int32(41)) == 42


def test_programs_for_wide_vectors_take_no_arctan():
    """See `runtime._WIDE_VECTORS`."""
    design = Scenario((LAW, LAW), (8, 8), js.poles_apart([5], dim=2), METHODS, (0.05,), 0, "float64")
    worker = Worker(design._replace(dtype="float32"))
    assert worker._is_plain
    assert not Worker(design._replace(laws=(LAW, js.Angular(jnp.exp))))._is_plain
    assert " atan " in str(jax.make_jaxpr(jnp.arctan)(1.0))
    assert " atan " not in str(
        jax.make_jaxpr(functools.partial(simulate, 16, 2))(worker.job, np.uint32(0), np.int32(2))
    )


def test_anova(x64):
    layout = roomy_layout([8, 9])
    plans = [prepare(method, Setting(layout, (8, 9), 2), np.float64) for method in (js.PseudoFvML(), js.Rank())]
    arguments = ([np.ones((2, 512, 2, 1))], np.array([[8.0], [9.0]]), group_keys(0, 2))
    assert not faults(lambda *a: [on_slabs(layout, plan, *a) for plan in plans], *arguments)


def test_public_kernels_theory_and_gradients():
    def everything(x, kappa):
        law, poles = js.FvML(kappa), x[:2]
        values = [
            js.kernels.signs(x, x[0]),
            js.kernels.ranks(x, x[0]),
            law.sample(jax.random.key(0), x[0], 5),
            law.cdf(x, 4),
        ]
        values += [
            js.Rank(law).statistic((x, x[::-1])),
            js.are("sign", law, 4),
            js.asymptotic_power(law, [9, 9], poles),
        ]
        values += [
            js.detectable_angle(law, [90, 90]),
            js.smooth_power(law, [6, 6], poles, key=jax.random.key(0), n_replications=4),
        ]
        return sum(value.sum() for value in values)

    assert not faults(jax.value_and_grad(everything, (0, 1)), jnp.ones((8, 4)) / 2, 3.0)


def test_accelerators_get_wide_tiles_that_fit_their_memory():
    class Device:
        def __init__(self, platform, memory):
            self.platform, self.memory_stats = platform, lambda: {"bytes_limit": memory}

    worker = Worker(Scenario((LAW, LAW), (100, 150), js.poles_apart([5]), (js.PseudoFvML(),), (0.05,), 0, "float32"))
    cpu, small, large = (worker.shape(Device(*device))[0] for device in (("cpu", 0), ("gpu", 2**30), ("gpu", 2**36)))
    assert cpu < small < large
    assert small * 250 * 3 * 4 * 12 < 2**30
