"""The user's JAX settings and the state of their process change no result."""

import contextlib
import os
import subprocess
import sys

import jax
import numpy as np
import pytest

import jaxsphere as js
from jaxsphere.backend import memory_maps
from jaxsphere.backend.batches import over_tiles
from jaxsphere.backend.runtime import compiled

SETTINGS = {
    "rank promotion": lambda: jax.numpy_rank_promotion("raise"),
    "dtype promotion": lambda: jax.numpy_dtype_promotion("strict"),
    "transfer guard": lambda: jax.transfer_guard("disallow"),
    "no jit": jax.disable_jit,
    "NaN": lambda: jax.debug_nans(True),
}


@contextlib.contextmanager
def everywhere():
    """All at once and for every thread, as environment variables would set them."""
    wanted = {"numpy_rank_promotion": "raise", "numpy_dtype_promotion": "strict", "transfer_guard": "disallow"}
    wanted |= {"disable_jit": True, "debug_nans": True}
    before = {name: jax.config.values[f"jax_{name}"] for name in wanted}
    try:
        for name, value in wanted.items():
            jax.config.update(f"jax_{name}", value)
        yield
    finally:
        for name, value in before.items():
            jax.config.update(f"jax_{name}", value)


def wrappers():
    poles, law = js.poles_apart(20), js.FvML(10)
    samples = [js.sample(law, pole, 12, seed) for seed, pole in enumerate(poles)]
    result = js.anova(samples)
    simulated = js.power(law, [12, 12], poles, n_replications=500).power[0]
    return [result.pvalue, *result.cones.angles, simulated, js.FvML.fit(samples[0]).kappa, *js.sample_size(law, poles)]


@pytest.mark.filterwarnings("ignore::jaxsphere.warning.JaxsphereWarning")
def test_the_wrappers_ignore_the_user_s_checks_and_leave_them_on():
    # The strictest comes first, so that the programs are traced under it.
    with everywhere():
        expected = wrappers()
        assert jax.config.jax_debug_nans and jax.config.jax_numpy_rank_promotion == "raise"
    for setting in (*SETTINGS.values(), contextlib.nullcontext):
        with setting():
            np.testing.assert_array_equal(wrappers(), expected)


def test_wide_vectors_in_xla_flags():
    """JAX 0.10 miscompiles `arctan` for them."""
    code = """
import jax.numpy as jnp, numpy as np, jaxsphere as js
print(float(js.Linear(2).moments(3).mean_cosine))
method = js.UserMethod(lambda samples: jnp.arctan(samples[0]).sum(), df=2)
result = js.power(js.FvML(10), [12, 12], js.poles_apart(9), method, 256, keep="samples")
print(np.abs(result.statistics[:, 0] - np.arctan(result.samples[0]).sum(axis=(1, 2))).max())
"""
    flags = os.environ | {"XLA_FLAGS": "--xla_cpu_prefer_vector_width=512", "JAX_PLATFORMS": "cpu"}
    output = subprocess.run([sys.executable, "-c", code], env=flags, capture_output=True, check=True).stdout
    np.testing.assert_allclose(np.array(output.split(), float), [1 / 6, 0], atol=1e-4)


def test_which_programs_are_dropped_as_memory_maps_run_out(monkeypatch):
    maps, events = {"ours": 0, "jax": 0, "files": 0}, []

    def drop(*kinds):
        events.append(kinds[-1])
        maps.update(dict.fromkeys(kinds, 0))

    monkeypatch.setattr(memory_maps, "_maps", lambda: (sum(maps.values()), 1000))
    monkeypatch.setattr(jax, "clear_caches", lambda: drop("ours", "jax"))
    programs = memory_maps.Programs()
    programs.add(lambda: drop("ours"))

    def compile_many(kind, count):
        events.clear()
        for _ in range(count):
            maps[kind] += 10
            assert sum(maps.values()) < 1000
            programs.make_room()
        return events

    assert compile_many("ours", 150) == ["ours"] * 2
    maps["files"] = 800
    assert compile_many("ours", 10) == ["ours"]
    assert "jax" in compile_many("jax", 100)


@pytest.mark.skipif(sys.platform != "linux", reason="the limit is Linux's")
def test_dropping_spares_the_user_s_programs(monkeypatch):
    mine = jax.jit(lambda x: x + 1)
    mine(1.0)
    design = (js.FvML(10), [12, 12], js.poles_apart(20))
    js.power(*design, n_replications=500)
    ours = compiled(over_tiles, 0, 1, 2, trusted=True).jitted
    assert ours._cache_size() > 0
    monkeypatch.setattr(memory_maps, "_OWN_SHARE", 0)
    monkeypatch.setattr("jaxsphere.backend.runtime._QUICKEST_COMPILATION", 0)
    js.power(*design, n_replications=10)
    assert ours._cache_size() == 0 and mine._cache_size() == 1


def test_pure_functions_work_under_strict_promotion():
    def everything(kappa):
        law, poles, key = js.FvML(kappa), js.poles_apart(10, dim=4), jax.random.key(0)
        x = law.sample(key, poles[0], 6)
        values = [x, law.moments(4).mean_cosine, law.cdf(x[:, 0], 4), law.log_density(x, poles[0])]
        values += [js.asymptotic_power(law, [30, 30], poles), js.are("sign", law, 4), js.kernels.signs(x, poles[1])]
        values += [js.PseudoFvML().statistic([x[:3], x[3:]])]
        return sum(value.sum() for value in values)

    with SETTINGS["rank promotion"](), SETTINGS["dtype promotion"]():
        found = jax.jit(jax.value_and_grad(everything))(20.0)
    np.testing.assert_allclose(found[0], jax.jit(everything)(20.0), rtol=1e-5)
    assert np.isfinite(found[1])
