"""Tiles fit the request and the device, and change no result."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxsphere as js
from jaxsphere.backend import batches, runtime
from jaxsphere.backend.batches import Batches, Demand
from jaxsphere.backend.cpu import options

SMALL = (js.FvML(10), [12, 12], js.poles_apart([0, 20]))


@pytest.fixture
def widths(monkeypatch):
    """Those of the calls that get as far as running."""
    seen, fetched = [], batches.Call.fetched
    monkeypatch.setattr(batches.Call, "fetched", lambda call, x: seen.append(call.tiling.width) or fetched(call, x))
    return seen


@pytest.mark.parametrize(("total", "width"), [(1, 1), (1000, 512), (16_384, 16_384), (10**9, 65_536)])
def test_an_accelerator_s_tile_is_no_larger_than_the_request(total, width):
    tiling = Batches(Demand(750, 1), total, is_trusted=True, is_drawn=True).tiling(SimpleNamespace(platform="gpu"))
    assert tiling == (width, 1)


def test_a_statistic_that_is_quadratic_in_n_gets_a_narrow_tile(widths):
    def mean_chord(samples):
        return jnp.sort(samples[0] @ samples[1].T).mean()

    js.power(js.FvML(10), [1500, 1500], js.poles_apart(0), js.UserMethod(mean_chord, df=2), 1)
    assert 1 <= max(widths) <= 2**28 / (4 * 1500**2)


def test_a_tile_is_halved_when_the_device_runs_out(widths, monkeypatch):
    expected, run = js.power(*SMALL, n_replications=700, keep="statistics").statistics, batches.Call.run

    def runs_out(call, *arguments):
        if call.tiling.width > 128:
            raise jax.errors.JaxRuntimeError("RESOURCE_EXHAUSTED: Out of memory while trying to allocate")
        return run(call, *arguments)

    assert min(widths) > 128
    monkeypatch.setattr(batches.Call, "run", runs_out)
    np.testing.assert_allclose(js.power(*SMALL, n_replications=700, keep="statistics").statistics, expected, atol=1e-4)
    assert widths[-1] == 128


def test_the_stopping_point_does_not_depend_on_the_tile(monkeypatch):
    def stopped(**options):
        result = js.power(*SMALL, n_replications=10**6, precision=0.02, **options)
        return result.n_replications, result.n_rejected.tolist()

    expected = stopped()
    assert expected[0] == 3072 and stopped(block_size=777) == expected
    monkeypatch.setattr(batches, "cpu_tiles", lambda *_: (16_384, 1))
    assert stopped() == expected


def test_a_checkpoint_resumes_under_another_matmul_precision(tmp_path):
    method, path = js.UserMethod(lambda s: (s[0] @ s[1].T).sum() / 20, df=2), tmp_path / "study.ckpt"
    js.power(*SMALL, method, 200, checkpoint=path)
    with jax.default_matmul_precision("tensorfloat32"):
        assert js.power(*SMALL, method, 300, checkpoint=path).n_replications == 300


def test_a_checkpoint_in_a_folder_that_cannot_be_written_is_refused_at_once(tmp_path, monkeypatch):
    def refuse(**_):
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr("tempfile.TemporaryFile", refuse)
    monkeypatch.setattr("jaxsphere.studies.runner.Worker", None)
    with pytest.raises(ValueError, match=r"study\.ckpt cannot be saved"):
        js.power(*SMALL, checkpoint=tmp_path / "study.ckpt")


def test_endless_requests_are_refused():
    with pytest.raises(ValueError, match="up to 4e9"):
        js.design_power(js.FvML(10), js.poles_apart(10), 6, n_replications=2**40)
    with pytest.raises(ValueError, match="9,000,000 combinations"):
        js.study([js.FvML(1 + i) for i in range(3000)], [[2 + i, 5] for i in range(3000)], js.poles_apart(5))


def test_an_interruption_stops_the_other_threads():
    work = Batches(Demand(10**6, 1), 40, is_trusted=True)

    def job(call):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        list(work.all(job))
    assert work.is_cancelled


@pytest.mark.slow
def test_the_default_device_and_an_array_s_own_are_used():
    code = """
import jax, numpy as np, jaxsphere as js
from jaxsphere.backend.batches import Call
used, fetched = set(), Call.fetched
Call.fetched = lambda call, x: used.update(d.id for a in jax.tree.leaves(x) for d in a.devices()) or fetched(call, x)
x, groups = js.sample(js.FvML(9), [1, 0], 24 * 9000).reshape(-1, 24, 2), np.arange(24) % 2
with jax.default_device(jax.devices()[2]):
    js.power(js.FvML(10), [12, 12], js.poles_apart(5))
    js.anova(x, groups)
print(sorted(used)); used.clear()
js.anova(jax.device_put(x, jax.devices()[1]), groups)
print(sorted(used)); used.clear()
js.anova(np.concatenate([x] * 6), groups)
print(sorted(used))
"""
    environment = os.environ | {"JAX_NUM_CPU_DEVICES": "3", "JAX_PLATFORMS": "cpu"}
    output = subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True, text=True, check=True)
    assert output.stdout.splitlines() == ["[2]", "[1]", "[0, 1, 2]"]


def test_threads_share_one_program():
    def function(x):
        return x

    options._accepted_options.cache_clear()  # finding them leaves time for another thread to come in
    with ThreadPoolExecutor(4) as pool:
        assert len(set(pool.map(runtime.compiled, [function] * 4))) == 1
