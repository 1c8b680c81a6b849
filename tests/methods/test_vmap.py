"""A batch under the user's `vmap` runs in tiles, with other code than one data set. The answers are the same."""

import jax
import jax.numpy as jnp
import numpy as np
import paper
import pytest
from datasets import synthetic
from scipy import stats

import jaxsphere as js
from jaxsphere.kernels.vectors import FEW
from jaxsphere.methods.catalogue import NAMED

pytestmark = pytest.mark.usefixtures("x64")


def batch(count, n, dim=3, kappa=2.0):
    """(count, n, dim), about a pole some way off the first axis."""
    pole = np.eye(dim)[0] * np.cos(0.15) + np.eye(dim)[1] * np.sin(0.15)
    return stats.vonmises_fisher(pole, kappa).rvs((count, n), random_state=np.random.default_rng(0))


@pytest.mark.parametrize("dim", [3, 2], ids=["sphere", "binned circle"])
def test_the_search_finds_the_first_crossing(dim):
    """The scores fall beyond 90°, so h jumps upwards too. The 140 data sets make three tiles, of which two overlap."""
    x, u = batch(140, 56, dim), np.arange(1, 57) / 57
    if dim == 2:
        x = js.from_angles(np.round(np.degrees(np.arctan2(x[..., 1], x[..., 0])) / 10) * 10 + 2, 360)
    scores = np.sin(np.minimum(1.2 * np.sqrt(-np.log(u)), 2.5))
    slopes = jax.vmap(js.kernels.cross_information, (0, None, None))(x, np.eye(dim)[0], scores)
    root, height = np.transpose([paper.enumerated_crossing(one, scores) for one in x])
    np.testing.assert_allclose(slopes, (dim - 1) * height / (56 * root), rtol=1e-8)


def test_a_nan_spoils_its_own_data_set_alone():
    x, scores = batch(70, 56), np.linspace(2, 0.1, 56)
    slopes = jax.vmap(js.kernels.cross_information, (0, None, None))
    clean = slopes(x, np.eye(3)[0], scores)
    x[5, 7] = np.nan
    np.testing.assert_array_equal(slopes(x, np.eye(3)[0], scores), clean.at[5].set(np.nan))


def test_a_failing_sampler_spoils_no_other_replication():
    def unreliable(key, pole, n):
        x = js.FvML(10).sample(key, pole, n)
        return jnp.where(x[0, 2] > 0.5, jnp.nan, x)

    method = js.Rank(lambda u: 1 - u)
    with pytest.warns(js.JaxsphereWarning):
        result = js.power(js.UserLaw(unreliable), [12, 12], js.poles_apart(20), [method], 64, keep="samples")
    sound = ~np.isnan(result.samples).any(axis=(0, 2, 3))
    assert 40 < sound.sum() < 64 and np.isnan(result.statistics[~sound]).all()
    rows = np.stack(result.samples, axis=1)[sound][:10].astype(float)
    expected = [paper.rank(list(one), [lambda u: 1 - u] * 2, exact_variance=True) for one in rows]
    np.testing.assert_allclose(result.statistics[sound, 0][:10], expected, rtol=0.02, atol=0.02)


def test_rank_gradients_of_a_batch_against_one_fixed_group():
    x, fixed = batch(9, 12, kappa=8.0), synthetic([12])[0]
    statistic = js.Rank(lambda u: 1 - u).statistic
    gradients = jax.jit(jax.vmap(jax.grad(statistic), ([0, None],)))([x, fixed])
    step = 1e-7 * np.random.default_rng(1).normal(size=(2, 12, 3))
    for one, gradient in zip(x, np.stack(gradients, axis=1), strict=True):
        rows = np.stack([one, fixed])
        tangent = step - (step * rows).sum(axis=-1, keepdims=True) * rows
        up, down = (paper.rank(list(rows + way * tangent), [lambda u: 1 - u] * 2, True) for way in (1, -1))
        assert (gradient * tangent).sum() == pytest.approx((up - down) / 2, rel=1e-4)


def test_a_large_batch_in_six_dimensions_with_its_gradients():
    x, scores = batch(64, 32, dim=6, kappa=12.0), [lambda u: 1 - u] * 2
    statistic = js.Rank(scores[0]).statistic
    values, gradients = jax.jit(jax.vmap(jax.value_and_grad(lambda x: statistic([x[:12], x[12:]]))))(x)
    step = 1e-7 * np.random.default_rng(1).normal(size=(32, 6))
    for rows, value, gradient in zip(x[::8], values[::8], gradients[::8], strict=True):
        tangent = step - (step * rows).sum(axis=-1, keepdims=True) * rows
        up, down = (paper.rank(np.split(rows + way * tangent, [12]), scores, True) for way in (1, -1))
        assert value == pytest.approx((up + down) / 2, rel=1e-8)
        assert (gradient * tangent).sum() == pytest.approx((up - down) / 2, rel=1e-4)


def test_ranks_under_two_vmaps_average_ties():
    degrees = np.random.default_rng(0).integers(-40, 40, (3, 5, 60)) * 4
    ranks = jax.vmap(jax.vmap(js.kernels.ranks, (0, None)))(js.from_angles(degrees, 360), np.tile([1.0, 0], (3, 1)))
    np.testing.assert_array_equal(ranks, stats.rankdata(-np.abs(degrees), axis=-1))


def test_a_batch_of_rank_statistics_under_strict_promotion():
    x = batch(18, 12, kappa=8.0).reshape(2, 9, 12, 3)
    with jax.numpy_rank_promotion("raise"), jax.numpy_dtype_promotion("strict"):
        found = jax.jit(jax.vmap(js.Rank(lambda u: 1 - u).statistic))(list(x.astype(np.float32)))
    expected = [paper.rank(list(one), [lambda u: 1 - u] * 2, exact_variance=True) for one in x.swapaxes(0, 1)]
    assert found.dtype == np.float32
    np.testing.assert_allclose(found, expected, rtol=1e-3, atol=1e-4)


def test_derivatives_of_a_batch_are_those_of_the_plain_formula():
    def plain(x, location):
        theta = location / jnp.linalg.norm(location)
        mean, scatter = x.mean(axis=1), jax.vmap(lambda rows: jnp.cov(rows.T, bias=True))(x)
        tangent = mean - jnp.outer(mean @ theta, theta)
        variance = (tangent**2).sum(axis=1) + jnp.trace(scatter, axis1=1, axis2=2) - scatter @ theta @ theta
        return js.kernels.quadratic_form(12**0.5 * tangent, variance, mean @ theta, [12, 12])

    def ours(x, location):
        return js.PseudoFvML(location).statistic(list(x))

    def derivatives(statistic):
        def along_sphere(x, location):
            # The two agree on unit vectors alone.
            return statistic(x / jnp.linalg.norm(x, axis=-1, keepdims=True), location)

        def everything(x, location):
            each = jax.vmap(jax.value_and_grad(along_sphere), (0, None))(x, location)
            shared = jax.grad(lambda at: jax.vmap(along_sphere, (0, None))(x, at).sum())(location)
            second = jax.grad(lambda one: (jax.grad(along_sphere)(one, location) ** 2).sum())(x[0])
            return each, shared, second, jax.vmap(along_sphere)(x, location + x[:, 0, 0] / 9)

        return jax.tree.leaves(jax.jit(everything)(batch(20, 12, kappa=8.0).reshape(10, 2, 12, 3), np.eye(3)[0]))

    for found, expected in zip(derivatives(ours), derivatives(plain), strict=True):
        np.testing.assert_allclose(found, expected, rtol=1e-8, atol=1e-10)


def test_long_float32_samples_keep_their_digits():
    samples = synthetic([200_000, 700], kappas=[1e4, 1e4], shift=0.001)
    found = js.PseudoFvML().statistic([x.astype(np.float32) for x in samples])
    assert found == pytest.approx(paper.pseudo_fvml(samples), rel=2e-3)


@pytest.mark.parametrize("dim", [FEW, FEW + 1, 40])
def test_a_batch_of_pseudo_fvml_gradients_with_and_without_scatter_matrices(dim):
    x = batch(10, 20, dim, kappa=3.0 * dim)
    derivative = jax.value_and_grad(lambda x: js.PseudoFvML().statistic([x[:3], x[3:]]))
    values, gradients = jax.jit(jax.vmap(derivative))(x)
    step = 1e-6 * np.random.default_rng(1).normal(size=(20, dim))
    for rows, value, gradient in zip(x, values, gradients, strict=True):
        tangent = step - (step * rows).sum(axis=-1, keepdims=True) * rows
        up, down = (paper.pseudo_fvml(np.split(rows + way * tangent, [3])) for way in (1, -1))
        assert value == pytest.approx(paper.pseudo_fvml(np.split(rows, [3])), rel=1e-9)
        assert (gradient * tangent).sum() == pytest.approx((up - down) / 2, rel=1e-5)


@pytest.mark.filterwarnings("ignore::jaxsphere.warning.JaxsphereWarning")
@pytest.mark.parametrize("dim", [FEW, FEW + 1])
def test_every_test_of_moments_matches_anova_with_and_without_scatter_matrices(dim):
    samples = synthetic([30, 25, 40], dim)
    methods = [method for method in NAMED.values() if method._reads_moments_alone] + [js.PseudoFvML("precision")]
    found = jax.jit(lambda samples: [method.statistic(samples) for method in methods])(samples)
    expected = [js.anova(samples, method=method, n_resamples=9).statistic for method in methods]
    np.testing.assert_allclose(found, expected, rtol=1e-10)


@pytest.mark.parametrize("dim", [5, 30])
def test_tight_float32_samples_keep_their_digits_in_more_dimensions(dim):
    samples = synthetic([300, 40], dim, kappas=[1e6, 1e7], shift=0.001)
    found = js.PseudoFvML().statistic([x.astype(np.float32) for x in samples])
    assert found == pytest.approx(paper.pseudo_fvml(samples), rel=2e-3)


def test_a_batch_lowers_for_accelerators_without_tiles():
    program = jax.jit(jax.vmap(js.Rank("sign").statistic))
    text = jax.export.export(program, platforms=["cuda"])(list(np.ones((2, 200, 56, 3)))).mlir_module()
    assert "x200x" in text and "x64xf64" not in text


@pytest.mark.filterwarnings("ignore::jaxsphere.warning.JaxsphereWarning")
def test_tiny_groups_in_a_narrow_batch():
    """Their loops are so small that XLA compiles them in another way."""
    x = batch(16, 4, kappa=20.0).reshape(2, 8, 4, 3)
    expected = [paper.rank(list(one), [lambda u: 1 - u] * 2, exact_variance=True) for one in x.swapaxes(0, 1)]
    np.testing.assert_allclose(js.anova(list(x), method=js.Rank(lambda u: 1 - u)).statistic, expected, rtol=1e-8)
