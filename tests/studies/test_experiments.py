"""Experiments as the user's own JAX programs."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

import jaxsphere as js

KEY = jax.random.key(0)


def agrees(rate, n, result):
    return np.all(np.abs(rate - result.power) < 3.5 * np.sqrt(rate * (1 - rate) / n + result.stderr**2))


def test_vmap_of_simulate_and_pvalue_agrees_with_power():
    laws, methods = [js.FvML(15), js.FvML(4)], [js.PseudoFvML(), js.Resampled("pseudo-fvml", "flip", 39)]

    def pvalues(key, angle):
        for_rows, for_flips = jax.random.split(key)
        samples = js.simulate(for_rows, laws, [12, 12], js.poles_apart(angle))
        return jnp.stack([method.pvalue(samples, for_flips) for method in methods])

    experiment = jax.jit(jax.vmap(pvalues, (0, None)))
    rates = np.array([(experiment(jax.random.split(KEY, 4000), angle) <= 0.05).mean(axis=0) for angle in (0.0, 25.0)])
    assert agrees(rates, 4000, js.power(laws, [12, 12], js.poles_apart([0, 25]), methods))


@pytest.fixture(scope="module")
def samples():
    return [js.sample(js.FvML(20), pole, 8, seed) for seed, pole in enumerate(js.poles_apart(14, 3))]


@pytest.mark.parametrize("method", [js.PseudoFvML(), js.WatsonWilliams(), js.Axial()], ids=str)
def test_pvalues_are_the_tails_of_scipy(method, samples, x64):
    df, statistic = method.degrees_of_freedom([8] * 3, 3), method.statistic(samples)
    expected = (stats.chi2 if len(df) == 1 else stats.f).sf(statistic, *df)
    np.testing.assert_allclose(method.pvalue(samples), expected, rtol=1e-9)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::jaxsphere.warning.JaxsphereWarning")
@pytest.mark.parametrize("calibration", ["rotation", "bootstrap", "permutation", "simulation"])
def test_resampled_pvalues_are_those_of_anova(calibration, samples):
    method = js.Resampled("pseudo-fvml", calibration, 1999)
    expected = js.anova(samples, method=method).pvalue
    assert abs(jax.jit(method.pvalue)(samples, KEY) - expected) < 4 * np.sqrt(2 * expected * (1 - expected) / 1999)


def test_a_test_that_resamples_by_default_asks_for_a_key(samples):
    method = js.UserMethod(lambda s: -(s[0].mean(axis=0) * s[2].mean(axis=0)).sum(), returns="statistic")
    with pytest.raises(TypeError, match=r"pvalue\(samples, jax.random.key\(0\)\)"):
        method.pvalue(samples)
    assert 0 < method.pvalue(samples, jax.random.key(0)) <= 1
    assert js.UserMethod(lambda s: s[0][0, 0] ** 2, returns="pvalue").pvalue(samples) == pytest.approx(
        samples[0][0, 0] ** 2
    )


def test_a_group_without_spread_has_no_pvalue(samples):
    assert np.isnan(js.PseudoFvML().pvalue([samples[0], np.tile(samples[1][0], (8, 1))]))


@pytest.mark.parametrize(
    "convert",
    [
        lambda a: js.poles_apart(a, 3, 4),
        lambda a: js.from_angles(a, 360),
        lambda a: js.from_angles([a[0], 3.0], a[2]),
        lambda a: js.from_dec_inc(a, a / 3),
        lambda a: js.from_lon_lat(a[0], -20),
        lambda a: js.to_dec_inc(js.from_dec_inc(a, a / 3)),
        lambda a: js.to_angles(js.from_angles(a, 360), 24),
    ],
)
def test_conversions_take_tracers(convert, x64):
    angles = np.array([-35.0, 20, 200])
    np.testing.assert_allclose(jax.jit(convert)(angles), convert(angles), atol=1e-12)


def test_sizes_cannot_be_traced_and_must_match_the_poles():
    with pytest.raises(TypeError, match="weighted_statistic"):
        jax.jit(lambda n: js.simulate(KEY, js.FvML(5), [n, n], js.poles_apart(5)))(4)
    with pytest.raises(ValueError, match="one pole and one size a group"):
        js.simulate(KEY, js.FvML(5), [4, 4], js.poles_apart([5, 10]))


def test_a_simulated_design_has_its_three_spreads_and_a_pilot_gives_them_back():
    spreads = {"cluster_law": js.FvML(8), "cell_law": js.FvML(40)}
    draw = jax.jit(
        lambda key: js.simulate_design(key, js.FvML(20), js.poles_apart(70, dim=2), 3000, 3, **spreads, within=True)
    )
    data = draw(KEY)
    fitted = js.FvML.fit_clusters(data.x, data.groups, data.clusters)
    assert [law.kappa for law in fitted.values()] == pytest.approx([20, 8, 40], rel=0.1)
    angles = np.arctan2(*np.asarray(data.x).T[::-1]).reshape(2, 3000, 3)
    turns = np.angle(np.exp(1j * angles[1]).sum(axis=1) / np.exp(1j * angles[0]).sum(axis=1))
    assert np.degrees(turns.mean()) == pytest.approx(70, abs=1)
    assert turns.var() == pytest.approx(2 * (1 / 40 + 1 / 60), rel=0.1)


def test_a_pilot_says_what_it_cannot_show():
    x = js.sample(js.FvML(30), [1, 0, 0], 12)
    with pytest.warns(js.JaxsphereWarning, match="cluster_size=1"):
        assert js.FvML.fit_clusters(x, np.arange(12) % 2, np.arange(12) // 2)["cell_law"] is None
    with pytest.raises(ValueError, match="No cluster of the pilot has two rows"):
        js.FvML.fit_clusters(x, clusters=np.arange(12))
    with pytest.raises(ValueError, match="Give clusters="):
        js.FvML.fit_clusters(x)


@pytest.mark.slow
def test_smooth_power_of_pairs_is_that_of_a_t_test(x64):
    def exact(angle):
        shift = np.radians(angle) / np.sqrt(2 * (0.2**2 / 2 + 0.1**2) / 12)
        return stats.nct.sf(stats.t.isf(0.025, 11), 11, shift)

    def smooth(angle):
        options = {"cluster_size": 2, "cell_law": js.ProjectedNormal(0.1), "within": True, "n_replications": 3000}
        return js.smooth_power(js.ProjectedNormal(0.2), 12, js.poles_apart(angle, dim=2), key=KEY, **options)

    power, slope = jax.value_and_grad(smooth)(10.0)
    assert power == pytest.approx(exact(10), abs=0.04) and slope == pytest.approx(exact(10.5) - exact(9.5), rel=0.15)
