import jax
import jax.numpy as jnp
import numpy as np
import pytest
from datasets import synthetic
from scipy import special

import jaxsphere as js

pytestmark = pytest.mark.usefixtures("x64")
KEY = jax.random.key(0)


def assert_gradient(function, point, step=1e-6, rtol=1e-5):
    """Reverse mode against a central difference, along a random direction."""
    point = jnp.asarray(point, float)
    direction = np.random.default_rng(1).normal(size=point.shape)
    compiled = jax.jit(jax.value_and_grad(function))
    difference = (compiled(point + step * direction)[0] - compiled(point - step * direction)[0]) / (2 * step)
    assert abs(difference) > 1e-6
    np.testing.assert_allclose((compiled(point)[1] * direction).sum(), difference, rtol=rtol)


def of_rows(method):
    return lambda x: method.statistic(
        tuple((x / jnp.linalg.norm(x, axis=1, keepdims=True)).reshape(-1, 12, x.shape[1]))
    )


@pytest.mark.parametrize(
    ("method", "dim"),
    [
        (js.PseudoFvML(), 3),
        (js.PseudoFvML("median"), 5),
        (js.Parametric(js.Logistic(1, 3)), 3),
        (js.Rank(), 3),
        (js.Rank(lambda u: 1 - u), 2),
        (js.Rank("sign"), 2),
        (js.Rank(lambda u: 1 - u, temperature=0.2), 3),
        (js.LikelihoodRatio(), 3),
    ],
    ids=str,
)
def test_statistics(method, dim):
    # Among six groups some searches end on a jump and some between two.
    assert_gradient(of_rows(method), np.concatenate(synthetic([12] * 6, dim)), step=1e-7, rtol=1e-4)


def test_soft_ranks_tend_to_hard_ones():
    samples = [np.concatenate([x, x[:3]]) for x in synthetic([15, 15], shift=0.3)]
    hard = js.Rank(js.FvML(5)).statistic(samples)
    gaps = [abs(js.Rank(js.FvML(5), temperature=t).statistic(samples) - hard) for t in (0.3, 0.01, 1e-7)]
    assert gaps[0] > gaps[1] > gaps[2] and gaps[2] < 1e-5


@pytest.mark.parametrize(
    "make",
    [
        js.PseudoFvML,
        js.Rank,
        lambda **k: js.Rank("sign", temperature=0.1, **k),
        lambda **k: js.Parametric(js.FvML(5), **k),
    ],
)
def test_no_nan_on_the_pole_at_a_tie_or_under_the_exact_null(make):
    (x,) = synthetic([4])
    symmetric = np.concatenate([x, x * [1, -1, -1], [[1, 0, 0], [-1, 0, 0]]])
    tied = np.concatenate([x, x, [[1, 0, 0], x[0]]])
    gradient = jax.jit(jax.grad(make(location=[1, 0, 0]).statistic))
    for samples in ((symmetric, symmetric), (tied, tied), (tied, symmetric)):
        assert np.isfinite(gradient(samples)).all()


@pytest.mark.parametrize(
    ("make", "parameters", "pole"),
    [
        (lambda p: js.FvML(p[0]), [5], [0, 0, 1]),
        (lambda p: js.Logistic(*p), [2, 3], [-1, 0, 0, 0]),
        (lambda p: js.WrappedNormal(p[0]), [0.7], [0, 1]),
        (lambda p: js.Contaminated(js.SphericalCauchy(p[0]), p[1], js.Linear(p[2])), [0.7, 0.2, 2], [1, 0, 0]),
        (lambda p: js.Angular(lambda t: jnp.log(t + p[0])), [3], [0.6, 0.8, 0]),
    ],
    ids=["FvML", "Logistic", "WrappedNormal", "Contaminated", "Angular"],
)
def test_samplers(make, parameters, pole):
    count = len(parameters)
    assert_gradient(lambda p: jnp.sin(1 + 3 * make(p[:count]).sample(KEY, p[count:], 50)).sum(), parameters + pole)


@pytest.mark.parametrize("dim", [2, 3, 5, 50])
def test_the_sampler_s_gradient_is_unbiased(dim):
    kappa, n = 1.5 * dim, 100_000
    slopes = jax.jvp(lambda k: js.FvML(k).sample(KEY, np.eye(dim)[0], n)[:, 0], (kappa,), (1.0,))[1]
    mean = special.ive(dim / 2, kappa) / special.ive(dim / 2 - 1, kappa)
    assert abs(slopes.mean() - (1 - mean**2 - (dim - 1) * mean / kappa)) < 4 * slopes.std() / np.sqrt(n)


def poles_at(angle):
    return jnp.array([[1, 0, 0], [jnp.cos(angle), jnp.sin(angle), 0]])


@pytest.mark.parametrize(
    "method", [lambda p: "pseudo-fvml", lambda p: js.Rank([None, js.Logistic(1, p[4])])], ids=["pseudo-fvml", "rank"]
)
def test_asymptotic_power(method):
    def power(p):
        return js.asymptotic_power([js.SphericalCauchy(p[0]), js.Linear(p[1])], [p[2], 300], poles_at(p[3]), method(p))

    assert_gradient(power, [0.6, 1.5, 40.5, 0.3, 2])


def test_power_under_the_exact_null():
    def power(angle):
        return js.asymptotic_power(js.FvML(10), [50, 50], poles_at(angle))

    assert jax.jit(jax.grad(power))(0.0) == 0
    assert jax.jit(jax.hessian(power))(0.0) == pytest.approx(2 * (float(power(1e-4)) - 0.05) / 1e-8, rel=1e-4)


@pytest.mark.parametrize("method", ["pseudo-fvml", js.Rank(js.FvML(10))], ids=str)
def test_smooth_power(method):
    @jax.jit
    @jax.value_and_grad
    def power(p):
        return js.smooth_power(js.FvML(p[0]), [16, 16], poles_at(p[1]), method, key=KEY, n_replications=1500)

    point, step = np.array([10, 0.3]), np.array([1e-5, 1e-6])
    value, slope = power(point)
    assert slope @ step == pytest.approx(float(power(point + step)[0] - power(point - step)[0]) / 2, rel=1e-3)
    poles = js.poles_apart(np.degrees([0.27, 0.3, 0.33]))
    simulated = js.power(js.FvML(10), [16, 16], poles, [method], 100_000).power[:, 0]
    assert value == pytest.approx(simulated[1], abs=0.04)
    assert slope[1] == pytest.approx((simulated[2] - simulated[0]) / 0.06, rel=0.25)
