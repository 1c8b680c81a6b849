"""The paper's tests, and new ones, built from `jaxsphere.kernels` alone."""

import chex
import jax
import jax.numpy as jnp
import new_law
import new_test
import numpy as np
import paper
import pytest
from datasets import synthetic

import jaxsphere as js
from jaxsphere import kernels

pytestmark = pytest.mark.usefixtures("x64")
SAMPLES = synthetic([14, 14, 14])


def score(u):
    return (1 - u) ** 0.5


def pseudo_fvml(samples):
    theta = kernels.mean_direction(jnp.concatenate(samples))
    central = jnp.stack([kernels.central_sequence(x, theta) for x in samples])
    variance = jnp.stack([jnp.mean(1 - (x @ theta) ** 2) for x in samples])
    slope = jnp.stack([jnp.mean(x @ theta) for x in samples])
    return kernels.quadratic_form(central, variance, slope, [len(x) for x in samples])


def rank(samples):
    theta, x = kernels.mean_direction(jnp.concatenate(samples)), jnp.stack(samples)
    scores = score(np.arange(1, 15) / 15)
    central = jax.vmap(kernels.central_sequence, (0, None, None))(x, theta, scores)
    slope = jax.vmap(kernels.cross_information, (0, None, None))(x, theta, scores)
    return kernels.quadratic_form(central, jnp.full(3, np.mean(scores**2)), slope, [14] * 3)


class FromTheKernels(chex.TestCase):
    @chex.variants(with_jit=True, without_jit=True)
    def test_pseudo_fvml(self):
        np.testing.assert_allclose(self.variant(pseudo_fvml)(SAMPLES), paper.pseudo_fvml(SAMPLES), rtol=1e-10)

    @chex.variants(with_jit=True, without_jit=True)
    def test_rank(self):
        expected = paper.rank(SAMPLES, [score] * 3, exact_variance=True)
        np.testing.assert_allclose(self.variant(rank)(SAMPLES), expected, rtol=1e-9)


def test_the_gradient_of_the_slope_is_that_of_the_paper_s():
    x, theta, step = SAMPLES[0], paper.pooled_mean(SAMPLES), 1e-6 * np.random.default_rng(0).normal(size=(14, 3))

    def on_sphere(x):
        return x / (x * x).sum(axis=1, keepdims=True) ** 0.5

    gradient = jax.grad(lambda x: kernels.cross_information(on_sphere(x), theta, score(np.arange(1, 15) / 15)))(x)
    up, down = (1 / paper.rho_hat(on_sphere(x + sign * step), theta, score) for sign in (1, -1))
    assert (gradient * step).sum() == pytest.approx((up - down) / 2, rel=1e-4)


@pytest.mark.parametrize("kernel", ["central_sequence", "cross_information"])
def test_a_batch_in_many_dimensions_has_the_paper_s_values_and_gradients(kernel):
    """Seventy data sets, each about a direction of its own, fill more than a tile."""
    x, scores = np.stack(synthetic([14] * 70, dim=7)), score(np.arange(1, 15) / 15)
    theta, step = np.stack([paper.pooled_mean([one[:5]]) for one in x]), 1e-6 * np.eye(7)[1]

    def ours(x, theta):
        return getattr(kernels, kernel)(x, theta, scores).sum()

    def the_paper_s(x, theta):
        theta = theta / np.linalg.norm(theta)
        if kernel == "central_sequence":
            return paper.central_sequence(x, theta, score).sum()
        return 1 / paper.rho_hat(x, theta, score)

    values, gradients = jax.jit(jax.vmap(jax.value_and_grad(ours, 1)))(x, theta)
    for i in (0, 35, 69):
        assert values[i] == pytest.approx(the_paper_s(x[i], theta[i]), rel=1e-8)
        up, down = (the_paper_s(x[i], theta[i] + sign * step) for sign in (1, -1))
        assert gradients[i] @ step == pytest.approx((up - down) / 2, rel=1e-4)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda x: kernels.mean_direction(x[None]), r"x must have shape \(n, k\).*jax.vmap"),
        (lambda x: kernels.signs(x[:, :1], x[0, :1]), "k ≥ 2"),
        (lambda x: kernels.ranks(x, x), r"theta must have shape \(3,\)"),
        (lambda x: kernels.central_sequence(x.T, x[0]), r"theta must have shape \(14,\)"),
        (lambda x: kernels.cross_information(x, x[0], np.ones(13)), r"scores must have shape \(14,\)"),
        (lambda x: kernels.quadratic_form(x[:2], [1, 1], [1, 1, 1], [5, 5]), r"slope must have shape \(2,\)"),
        (lambda x: kernels.quadratic_form(x[0], 1, 1, 5), r"central must have shape \(m, k\)"),
    ],
)
def test_a_wrong_shape_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call(SAMPLES[0])


def test_a_nan_is_not_ranked_away():
    x = np.where(np.arange(14)[:, None] == 3, np.nan, SAMPLES[0])
    assert np.isnan(kernels.ranks(x, SAMPLES[1][0])).all()
    assert np.isnan(kernels.central_sequence(x, SAMPLES[1][0], np.ones(14))).all()


def test_the_example_of_a_new_test():
    (_, level), (pseudo, trimmed) = new_test.main(2000)
    assert 0.03 < level < 0.07 and trimmed > pseudo + 0.25


def test_the_example_of_a_new_law():
    efficiency, (levels, powers) = new_law.main(4000)
    # The information is rate², and pseudo-FvML's is 4 E[cos]² / E[sin²], with moments of sin(a) exp(-8a) on (0, π).
    assert efficiency == pytest.approx(64 * (6 / 73) / (4 * (65 / 68) ** 2), rel=1e-4)
    assert levels == pytest.approx(0.05, abs=0.015) and powers[1] > powers[0]


def test_an_unfinished_subclass_is_refused():
    for base, missing in ((js.Method, "compute"), (js.Law, "log_angular")):
        with pytest.raises(TypeError, match=missing):
            type("Unfinished", (base,), {})()
