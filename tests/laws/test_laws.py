import jax
import jax.numpy as jnp
import mpmath
import numpy as np
import pytest
from scipy import integrate, stats

import jaxsphere as js

pytestmark = pytest.mark.usefixtures("x64")

ANGULAR = [
    (js.FvML(3), lambda t, k: np.exp(3 * t)),
    (js.Linear(1.1), lambda t, k: t + 1.1),
    (js.Logarithmic(2.5), lambda t, k: np.log(t + 2.5)),
    (js.Logistic(2, 1), lambda t, k: 2 * np.exp(-np.arccos(t)) / (1 + 2 * np.exp(-np.arccos(t))) ** 2),
    (js.SphericalCauchy(0.7), lambda t, k: (1.49 - 1.4 * t) ** (1 - k)),
    (js.Angular(lambda t: 1 + (t + 1) ** 2), lambda t, k: 1 + (t + 1) ** 2),
]


@pytest.mark.parametrize(("index", "dim"), [(0, 2), (0, 3), (1, 3), (1, 6), (2, 3), (3, 2), (4, 6), (5, 3)])
def test_laws_against_quadrature(index, dim):
    law, f = ANGULAR[index]

    def integral(g, upto=np.pi):
        return integrate.quad(
            lambda a: g(np.cos(a)) * f(np.cos(a), dim) * np.sin(a) ** (dim - 2), 0, upto, epsabs=1e-13
        )[0]

    t, mass = np.array([-0.8, 0.1, 0.95]), integral(np.ones_like)
    cdf = [1 - integral(np.ones_like, np.arccos(value)) / mass for value in t]
    np.testing.assert_allclose(law.cdf(t, dim), cdf, atol=1e-9)
    np.testing.assert_allclose(law.quantile(np.array(cdf), dim), t, atol=1e-7)
    np.testing.assert_allclose(
        law.moments(dim), [integral(lambda t: t) / mass, integral(lambda t: 1 - t * t) / mass], rtol=1e-8
    )
    score = (np.log(f(t + 1e-6, dim)) - np.log(f(t - 1e-6, dim))) / 2e-6
    np.testing.assert_allclose(law.score(t, dim), score, rtol=1e-6)
    np.testing.assert_allclose(law.rank_score(np.array(cdf), dim), score * np.sqrt(1 - t * t), rtol=1e-5)


@pytest.mark.parametrize("dim", [2, 3, 50, 1000])
def test_fvml_over_its_whole_range(dim):
    pole = np.eye(dim)[-1]
    for kappa in (1e-3, 1.0, 300.0, 1e5, 1e8):
        with mpmath.workdps(40):
            lower, upper = (mpmath.besseli(dim / 2 + shift, kappa, maxterms=10**6) for shift in (-1, 0))
            mean = float(upper / lower)
            peak = float(
                (dim / 2 - 1) * mpmath.log(kappa) - dim / 2 * mpmath.log(2 * mpmath.pi) - mpmath.log(lower) + kappa
            )
        law = js.FvML(kappa)
        np.testing.assert_allclose(law.moments(dim), [mean, (dim - 1) * mean / kappa], rtol=1e-7)
        assert law.log_density(pole, pole) == pytest.approx(peak, rel=1e-9, abs=1e-9)
        u = np.array([1e-9, 0.01, 0.5, 0.99, 1 - 1e-9])
        np.testing.assert_allclose(law.angle_cdf(law.angle_quantile(u, dim), dim), u, rtol=1e-6)
        square = (js.sample(law, pole, 2000)[:, :-1] ** 2).sum(axis=1)
        assert abs(square.mean() - (dim - 1) * mean / kappa) < 4 * square.std() / np.sqrt(2000)


@pytest.mark.parametrize("pole", [[1, 0, 0], [-1, 0, 0], [0, 1, 0], [0, 0, -1], [0.6, 0, -0.8]])
def test_samples_about_any_pole_are_scipy_s(pole):
    x, theirs = js.sample(js.FvML(4), pole, 4000), stats.vonmises_fisher(pole, 4).rvs(4000, random_state=0)
    assert x.dtype == np.float64
    np.testing.assert_allclose(np.linalg.norm(x, axis=1), 1, atol=1e-14)
    assert min(stats.ks_2samp(a, b).pvalue for a, b in zip(x.T, theirs.T, strict=True)) > 1e-3
    np.testing.assert_allclose(js.FvML(4).density(x[:5], pole), stats.vonmises_fisher(pole, 4).pdf(x[:5]))


@pytest.mark.parametrize("sigma", [0.01, 1.0, 1.99, 2.01, 4.0])
def test_wrapped_normal_moments(sigma):
    expected = [np.exp(-(sigma**2) / 2), -np.expm1(-2 * sigma**2) / 2]
    np.testing.assert_allclose(js.WrappedNormal(sigma).moments(2), expected, rtol=1e-8)


def test_cauchy_on_the_circle_is_the_wrapped_cauchy():
    angles = np.array([0.001, 0.5, 3])
    np.testing.assert_allclose(
        js.SphericalCauchy(0.99).angle_cdf(angles, 2), 2 * stats.wrapcauchy.cdf(angles, 0.99), rtol=1e-8
    )


@pytest.mark.parametrize("fraction", [0, 0.1])
def test_a_mixture_mixes_distribution_functions(fraction):
    t, law = np.array([-0.5, 0.9, 0.9999]), js.FvML(1e4)
    expected = (1 - fraction) * law.cdf(t) + fraction * (t + 1) / 2
    np.testing.assert_allclose(js.Contaminated(law, fraction).cdf(t), expected, atol=1e-8)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: js.FvML(0), "kappa must be above 0"),
        (lambda: js.FvML(np.nan), "kappa must be above 0"),
        (lambda: js.FvML([1, 2]), "one number"),
        (lambda: js.FvML("5"), "must be a number"),
        (lambda: js.Linear(1), "above 1"),
        (lambda: js.Logarithmic(2), "above 2"),
        (lambda: js.Logistic(1, -1), "b must be above 0"),
        (lambda: js.SphericalCauchy(1), "below 1"),
        (lambda: js.Contaminated(js.FvML(1), 10), "below 1"),
        (lambda: js.Angular(lambda t: t), "positive"),
        (lambda: js.Angular(lambda t: jnp.exp(1000 * t)), "overflows"),
        (lambda: js.Angular(np.exp), "JAX function"),
        (lambda: js.sample(js.WrappedNormal(1), [0, 0, 1], 5), "circle alone"),
        (lambda: js.sample(js.FvML(1), [0, 0, 0], 5), "zero"),
        (lambda: js.sample(js.FvML(1), [350, 60], 5), "from_dec_inc"),
        (lambda: js.sample(js.FvML(1), [0, 1], 2.5), "whole number"),
    ],
)
def test_bad_laws(make, message):
    with pytest.raises((ValueError, TypeError), match=message):
        make()


def test_laws_are_immutable_pytrees():
    with pytest.raises(AttributeError):
        js.FvML(1).kappa = 2
    assert js.FvML(1) == js.FvML(1.0) != js.FvML(2)
    means = jax.vmap(lambda kappa: js.FvML(kappa).expect(lambda t: t))(jnp.array([1.0, 2.0]))
    np.testing.assert_allclose(means, 1 / np.tanh([1, 2]) - [1, 0.5])
