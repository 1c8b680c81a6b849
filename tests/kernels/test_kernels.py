import chex
import jax
import jax.numpy as jnp
import mpmath
import numpy as np
import paper
import pytest
from datasets import synthetic
from jax.extend.random import threefry_2x32
from scipy import stats

import jaxsphere as js
from jaxsphere.backend.random import group_keys, threefry, word_and_sign
from jaxsphere.kernels.concentration import fit_concentration
from jaxsphere.kernels.quadratic import quadratic_form
from jaxsphere.kernels.vectors import invert

pytestmark = pytest.mark.usefixtures("x64")


class WithAndWithoutJit(chex.TestCase):
    @chex.variants(with_jit=True, without_jit=True)
    def test_signs_and_ranks(self):
        (x,), theta = synthetic([23], 4), np.eye(4)[0]
        np.testing.assert_allclose(self.variant(js.kernels.signs)(x, theta), paper.signs(x, theta), atol=1e-13)
        np.testing.assert_array_equal(self.variant(js.kernels.ranks)(x, theta), stats.rankdata(x @ theta))

    @chex.variants(with_jit=True, without_jit=True)
    def test_quadratic_form_is_the_difference_of_two_sums(self):
        rng = np.random.default_rng(0)
        delta, (v, c), n = rng.normal(size=(3, 5, 2)), rng.uniform(1, 2, (2, 5, 2)), np.arange(5.0, 10)[:, None]
        pooled = ((np.sqrt(n) * c * delta / v).sum(axis=1) ** 2).sum(axis=0) / (n * c * c / v).sum(axis=0)
        np.testing.assert_allclose(
            self.variant(jax.vmap(quadratic_form))(delta.T, v.T, c.T, np.tile(n.T, (2, 1))),
            2 * ((delta**2 / v).sum((0, 1)) - pooled),
        )

    @chex.variants(with_jit=True, without_jit=True)
    def test_statistics(self):
        samples = synthetic([12, 12])
        np.testing.assert_allclose(self.variant(js.PseudoFvML().statistic)(samples), paper.pseudo_fvml(samples))
        expected = paper.rank(samples, [np.ones_like] * 2, exact_variance=True)
        np.testing.assert_allclose(self.variant(js.Rank("sign").statistic)(samples), expected)


def test_statistic_runs_with_jit_disabled():
    samples = synthetic([6, 6])
    with jax.disable_jit():
        assert js.PseudoFvML().statistic(samples) == pytest.approx(paper.pseudo_fvml(samples))
        np.testing.assert_array_equal(js.kernels.ranks(samples[0], np.eye(3)[0]), stats.rankdata(samples[0][:, 0]))


@pytest.mark.parametrize("n", [40, 700])
def test_counted_and_sorted_ranks_average_ties(n):
    degrees = np.random.default_rng(0).integers(-9, 9, n) * 20
    x = js.from_angles(degrees + 33, 360)
    np.testing.assert_array_equal(js.kernels.ranks(x, js.from_angles(33, 360)), stats.rankdata(-np.abs(degrees)))


def test_an_observation_on_the_axis_has_no_sign():
    theta = np.array([1.0, 2, 2]) / 3
    assert not js.kernels.signs(np.stack([theta, -theta]), theta).any()


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_kernels_follow_the_dtype(dtype):
    samples = [x.astype(dtype) for x in synthetic([8, 8])]
    pole = samples[0][0]
    results = [js.kernels.signs(samples[0], pole), js.kernels.ranks(samples[0], pole)]
    results += [method.statistic(samples) for method in (js.PseudoFvML(), js.Rank(), js.Parametric(js.Linear(2)))]
    results += [js.Logistic(1, 2).sample(jax.random.key(0), pole, 3)]
    assert {result.dtype for result in results} == {np.dtype(dtype)}


@pytest.mark.parametrize("function", [threefry, jax.jit(threefry)], ids=["eager", "jit"])
def test_threefry_is_jax_s(function):
    key, counter = jnp.array([12345, 2**31 + 7], jnp.uint32), jnp.arange(64, dtype=jnp.uint32) * 67_000_003
    np.testing.assert_array_equal(jnp.concatenate(function(key, *counter.reshape(2, -1))), threefry_2x32(key, counter))


@pytest.mark.parametrize("dim", [2, 3, 4, 7])
def test_signs_are_uniform_and_independent_of_angles(dim):
    keys, rows = jnp.asarray(group_keys(0, 1)), jnp.arange(200, dtype=jnp.uint32)
    draws = jax.vmap(lambda number: word_and_sign(keys, number, rows, dim, jnp.float64))
    word, sign = map(np.asarray, draws(jnp.arange(500, dtype=jnp.uint32)))
    np.testing.assert_allclose((sign**2).sum(axis=2), 1, atol=1e-14)
    coordinate = sign[..., -1].ravel()
    u = coordinate / 4 + 0.5 if dim == 2 else stats.beta.cdf((coordinate + 1) / 2, dim / 2 - 1, dim / 2 - 1)
    counts = np.histogram2d(word.ravel() / 2**32, u, [12, 2 if dim == 2 else 12], [(0, 1), (0, 1)])[0]
    assert stats.chisquare(counts.ravel()).pvalue > 1e-3


@pytest.mark.parametrize("dim", [2, 3, 10, 1000])
def test_concentration_inverts_the_bessel_ratio(dim):
    kappas = [1e-3, 0.5, 3, 12, 80, 900, 1e5, 1e8]
    with mpmath.workdps(40):
        ratios = [
            mpmath.besseli(dim / 2, k, maxterms=10**6) / mpmath.besseli(dim / 2 - 1, k, maxterms=10**6) for k in kappas
        ]
        resultant, deficit = np.array([[float(a), float(1 - a)] for a in ratios]).T
    np.testing.assert_allclose(fit_concentration(jnp.asarray(resultant), jnp.asarray(deficit), dim), kappas, rtol=1e-10)


def test_invert():
    a = np.random.default_rng(0).normal(size=(5, 9))
    inverses = invert(jnp.stack([a @ a.T, a[:, :4] @ a[:, :4].T]))
    np.testing.assert_allclose(inverses[0], np.linalg.inv(a @ a.T))
    assert np.isnan(inverses[1]).all()
