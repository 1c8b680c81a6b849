"""A batch that is spread over several devices has the statistics that it has on one."""

import os
import subprocess
import sys

import jax
import numpy as np
import paper
from datasets import synthetic
from jax.sharding import AxisType

import jaxsphere as js

SIZES = (10, 12)


def test_two_devices():
    """The number of devices is fixed when JAX starts, so this file runs as a script."""
    environment = os.environ | {"JAX_NUM_CPU_DEVICES": "2", "JAX_ENABLE_X64": "1", "JAX_PLATFORMS": "cpu"}
    environment["PYTHONPATH"] = os.pathsep.join(sys.path)
    run = subprocess.run([sys.executable, __file__], env=environment, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    assert run.stdout.split() == ["moments", "ranks"]


def by_shard_map(function, samples):
    mesh = jax.make_mesh((2,), ("batch",), axis_types=(AxisType.Auto,))
    return jax.jit(jax.shard_map(function, mesh=mesh, in_specs=jax.P("batch"), out_specs=jax.P("batch")))(samples)


def explicitly(function, samples, *spec):
    with jax.set_mesh(jax.make_mesh((2,), ("batch",), axis_types=(AxisType.Explicit,))):
        return jax.jit(function)(jax.device_put(samples, jax.P(*spec)))


def check_moments(data_sets, samples):
    both = jax.vmap(jax.value_and_grad(js.PseudoFvML(correction=False).statistic))
    expected = list(map(paper.pseudo_fvml, data_sets))
    gradients = jax.jit(both)(samples)[1]
    by_batch, by_rows = explicitly(both, samples, "batch"), explicitly(both, samples, None, "batch")
    assert by_batch[0].sharding.spec == jax.P("batch")
    for values, slopes in (by_shard_map(both, samples), by_batch, by_rows):
        np.testing.assert_allclose(values, expected, rtol=1e-9)
        np.testing.assert_allclose(np.hstack(slopes), np.hstack(gradients), atol=1e-9)
    print("moments")


def check_ranks(data_sets, samples):
    scores = [lambda u: 1 - u] * 2
    statistic = jax.vmap(js.Rank(scores[0]).statistic)
    expected = [paper.rank(one, scores, exact_variance=True) for one in data_sets]
    np.testing.assert_allclose(by_shard_map(statistic, samples), expected, rtol=1e-8)
    ranks = jax.vmap(lambda x: js.kernels.ranks(x, np.eye(3)[0]))
    for found in (by_shard_map(ranks, samples[0]), explicitly(ranks, samples[0], "batch")):
        np.testing.assert_array_equal(found, 1 + samples[0][..., 0].argsort().argsort())
    print("ranks")


if __name__ == "__main__":
    data_sets = [synthetic(SIZES, seed=seed) for seed in range(16)]
    samples = list(map(np.stack, zip(*data_sets, strict=True)))
    check_moments(data_sets, samples)
    check_ranks(data_sets, samples)
