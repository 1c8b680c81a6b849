"""The distributions that are not round, against their densities or a peer."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import integrate, optimize, stats
from scipy.spatial.transform import Rotation

import jaxsphere as js
from jaxsphere.cli.expressions import parse
from jaxsphere.laws.kent import azimuth_quantile

N = 40_000
KEY = jax.random.key(0)


@pytest.mark.parametrize(("kappa", "beta", "turn"), [(2, 0.9, 0), (50, 20, 30), (2000, 1000, 90), (10, 0, 0)])
def test_kent_has_its_density(kappa, beta, turn):
    x = js.sample(js.Kent(kappa, beta, turn), [1, 0, 0], N)
    reach = min(np.pi, 4 * kappa**-0.25)
    angle, azimuth = np.meshgrid((np.arange(1200) + 0.5) * reach / 1200, (np.arange(720) + 0.5) * np.pi / 360)
    oval = beta * np.sin(angle) ** 2 * np.cos(2 * (azimuth - np.radians(turn)))
    mass = np.exp(kappa * (np.cos(angle) - 1) + oval) * np.sin(angle)
    expected = N * mass.reshape(24, 30, 40, 30).sum(axis=(1, 3)) / mass.sum()
    drawn = (np.arctan2(x[:, 2], x[:, 1]) % (2 * np.pi), np.arccos(x[:, 0]))
    observed, full = np.histogram2d(*drawn, (24, 40), [(0, 2 * np.pi), (0, reach)])[0], expected > 10
    cells = [np.append(counts[full], N - counts[full].sum()) for counts in (observed, expected)]
    assert stats.chisquare(*cells).pvalue > 1e-3


@pytest.mark.parametrize("variant", [jax.jit, lambda f: f], ids=["jit", "eager"])
def test_kent_s_azimuth_is_von_mises(variant, x64):
    u, c = (values.ravel() for values in np.meshgrid([1e-4, 0.2, 0.5, 0.9, 0.99, 0.9999], [1e-3, 0.5, 2, 4, 8, 30]))
    azimuth = variant(azimuth_quantile)(jnp.asarray(u), jnp.asarray(c))
    np.testing.assert_allclose(2 * stats.vonmises.cdf(2 * azimuth, c) - 1, u, atol=1e-7)


@pytest.mark.parametrize("scales", [None, [4, 2, 1]])
def test_projected_normal_against_numpy(scales):
    relative = np.ones(3) if scales is None else scales / np.sqrt(np.mean(np.square(scales)))
    peer = np.random.default_rng(0).normal([1, 0, 0, 0], 0.6 * np.append(1, relative), (N, 4))
    peer /= np.linalg.norm(peer, axis=1, keepdims=True)
    x = js.sample(js.ProjectedNormal(0.6, scales), [1, 0, 0, 0], N)
    assert stats.ks_2samp(x, peer).pvalue.min() > 1e-3


def test_skewed_is_the_documented_map_of_von_mises():
    def mean(function):
        return integrate.quad(lambda a: function(a) * stats.vonmises.pdf(a, 4), -np.pi, np.pi)[0]

    def moved(angle):
        y = np.tan(angle / 2)
        return 2 * np.arctan(y + 0.8 * 0.7 * (np.hypot(y, scale) - scale))

    scale = np.sqrt(mean(lambda a: np.sin(a) ** 2)) / 2
    drift = optimize.brentq(lambda d: mean(lambda a: np.sin(moved(a) - d)), -1, 1)
    x = js.sample(js.Skewed(js.FvML(4), 0.7), js.from_angles(180, 360).round(), N)
    angles = (js.to_angles(x, 2 * np.pi) + drift) % (2 * np.pi) - np.pi
    grid = np.linspace(-np.pi, np.pi, 4001)[1:-1]
    assert stats.kstest(angles, lambda a: np.interp(a, moved(grid), stats.vonmises.cdf(grid, 4))).pvalue > 1e-3


@pytest.mark.parametrize(
    ("law", "dim"), [(js.FvML(2), 3), (js.FvML(1e4), 3), (js.FvML(40), 6), (js.ProjectedNormal(0.2, [2, 1]), 3)]
)
def test_skewed_keeps_its_mean_direction_at_any_spread(law, dim):
    x = js.sample(js.Skewed(law, -1), np.eye(dim)[0], 4 * N)
    assert stats.ttest_1samp(x[:, 1:], 0).pvalue.min() > 1e-3
    assert stats.skew(np.arctan2(x[:, 1], x[:, 0])) < -0.3


def test_mixture_has_its_distribution_function():
    x = js.sample(js.Mixture([js.FvML(60), js.FvML(15)], [3, 1], [-20, 50]), js.from_angles(150, 360), N)

    def cdf(degrees):
        return stats.vonmises.cdf(np.radians(degrees[:, None] - [130, 200]), [60, 15]) @ [0.75, 0.25]

    assert stats.kstest(js.to_angles(x, 360), cdf).pvalue > 1e-3


@pytest.mark.parametrize("pole", [[0, 0.6, 0.8], [-1, 1e-5, 1e-5]])
def test_a_shape_is_carried_to_its_pole_by_the_smallest_rotation(pole):
    law, axis = js.Kent(50, 20), np.cross([1, 0, 0], pole)
    rotation = Rotation.from_rotvec(axis / np.linalg.norm(axis) * np.arctan2(np.linalg.norm(axis), pole[0]))
    np.testing.assert_allclose(js.sample(law, pole, N), rotation.apply(js.sample(law, [1, 0, 0], N)), atol=1e-9)


@pytest.mark.parametrize(
    "make",
    [
        lambda p: js.Kent(20 * p[0], 5 * p[1], 30 * p[2]),
        lambda p: js.ProjectedNormal(0.3 * p[0], [2 * p[1], p[2]]),
        lambda p: js.Skewed(js.FvML(10 * p[0]), p[1] - p[2] / 2),
        lambda p: js.Mixture([js.FvML(10 * p[0]), js.ProjectedNormal(p[1])], [1, 2], [0, 40 * p[2]]),
    ],
    ids=["Kent", "ProjectedNormal", "Skewed", "Mixture"],
)
def test_gradients_match_finite_differences(make, x64):
    @jax.jit
    @jax.value_and_grad
    def moment(p):
        return ((make(p).sample(KEY, jnp.array([1, 0.2, p[3]]), 50) @ jnp.array([0.2, 1, 0.5])) ** 2).mean()

    differences = [(moment(1 + step)[0] - moment(1 - step)[0]) / 2e-5 for step in 1e-5 * np.eye(4)]
    assert np.abs(differences).min() > 1e-4
    np.testing.assert_allclose(moment(np.ones(4))[1], differences, rtol=1e-5)


def test_a_gradient_in_a_mixture_s_weights_warns_until_it_is_stopped():
    def mean(p, weights_of):
        law = js.Mixture(js.ProjectedNormal(0.1), weights_of(jnp.array([p, 1 - p])), [0, 40 * p])
        return law.sample(KEY, jnp.array([1.0, 0]), 10)[:, 1].mean()

    with pytest.warns(js.JaxsphereWarning, match="jax.lax.stop_gradient"):
        jax.grad(mean)(0.5, lambda weights: weights)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("jaxsphere.laws.mixture.warn", pytest.fail)
        assert jax.grad(mean)(0.5, jax.lax.stop_gradient) > 0


def test_each_reads_back_from_its_own_text():
    law = js.Mixture([js.Skewed(js.Kent(20, 5, -30), -0.5), js.ProjectedNormal(0.2, [3, 1])], [1, 2], [0, -40])
    assert parse(repr(law)) == law


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: js.Kent(10, 6), "at most 5"),
        (lambda: js.sample(js.Kent(10, 2), [1, 0], 5), "sphere alone"),
        (lambda: js.sample(js.ProjectedNormal(1, [1, 2]), [1, 0], 5), "dim=3"),
        (lambda: js.ProjectedNormal(1, [1, 0]), "positive"),
        (lambda: js.ProjectedNormal(1, 3), "list of finite numbers"),
        (lambda: js.Skewed(js.FvML(3), 1.5), "from -1 to 1"),
        (lambda: js.Skewed(0.5, js.FvML(3)), "takes a distribution"),
        (lambda: js.Skewed(js.DimrothWatson(3), 0.5), "axial=True"),
        (lambda: js.Mixture([js.FvML(3)], [1, 1], [0, 0]), "1 distributions, 2 weights"),
        (lambda: js.Mixture(js.FvML(3), [1, -1], [0, 0]), "negative"),
    ],
)
def test_bad_parameters(make, message):
    with pytest.raises((ValueError, TypeError), match=message):
        make()
