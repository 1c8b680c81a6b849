"""Every program lowers for accelerators, with no host callback and no contraction at reduced precision."""

import re

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from datasets import elongated

import jaxsphere as js
from jaxsphere.backend.batches import Tiling, over_tiles
from jaxsphere.backend.tuning import traced_for
from jaxsphere.methods.catalogue import NAMED
from jaxsphere.studies.job import replicate
from jaxsphere.studies.population import Population
from jaxsphere.studies.scenario import Scenario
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
        found += re.findall(r"bitcast_convert.*[fi]64>", text)  # a TPU has none
    return found


def test_the_check_can_fail():
    assert faults(lambda a: a @ a, jnp.ones((3, 3)))
    with jax.enable_x64(True):
        assert faults(lambda a: jax.lax.bitcast_convert_type(a, "int64"), jnp.ones(3))


def tile(scenario, target="plain"):
    """A study's program, and its job."""

    def program(job):
        with traced_for(target):
            return over_tiles(replicate, None, Tiling(16, 1), job, np.uint32(0), np.int32(1), None)

    return program, Worker(scenario, 16).job


@pytest.mark.parametrize(
    ("law", "dim", "methods"),
    [(LAW, 3, METHODS), (js.Linear(2), 6, METHODS[:9]), (js.UserLaw(elongated), 3, METHODS[:2])],
)
def test_studies(law, dim, methods):
    assert not faults(
        *tile(Scenario((law, law), (8, 8), js.poles_apart([0, 5], dim=dim), methods, (0.05,), 0, "float32"))
    )


def test_pairs_in_float64(x64):
    pairs, flips = Population((2,), (0,), (8,), 1, ((0,),), False, False), js.Resampled("rank", "flip", 99)
    assert not faults(
        *tile(Scenario((LAW, LAW), (8, 8), js.poles_apart([5]), (flips,), (0.05,), 0, "float64", population=pairs))
    )


def test_a_user_s_batch_in_float64(x64):
    assert not faults(jax.vmap(js.Rank(LAW).statistic), list(np.ones((2, 9, 60, 3))))


def test_programs_for_wide_vectors_take_no_arctan():
    """See `backend.cpu.options`."""
    scenario = Scenario((LAW, LAW), (8, 8), js.poles_apart([5], dim=2), METHODS, (0.05,), 0, "float32")
    assert Worker(scenario, 16)._batches.is_trusted
    assert not Worker(scenario._replace(laws=(LAW, js.Angular(jnp.exp)), dtype="float64"), 16)._batches.is_trusted
    assert " atan " in str(jax.make_jaxpr(jnp.arctan)(1.0))
    program, job = tile(scenario, "cpu")
    assert " atan " not in str(jax.make_jaxpr(program)(job))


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
