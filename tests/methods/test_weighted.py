"""`weighted_statistic` against the statistic of the remaining rows, and against its invariances."""

import functools

import chex
import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxsphere as js
from jaxsphere.kernels.weighted_ranks import weighted_rank_sequence

pytestmark = pytest.mark.usefixtures("x64")
slow = functools.partial(pytest.param, marks=pytest.mark.slow)
LABELS = np.random.default_rng(0).permutation(np.repeat([0, 2, 3, -1], [10, 9, 10, 7]))  # group 1 is empty


def rows(dim, seed=0, n=36):
    x = np.eye(dim)[0] + np.random.default_rng(seed).normal(0, 0.4, (n, dim))
    return x / np.linalg.norm(x, axis=1, keepdims=True)


def soft(n=36):
    return np.random.default_rng(1).dirichlet([0.5] * 3, n)[:, :2] * 0.98 + 0.01


@pytest.mark.parametrize(
    ("method", "dim"),
    [
        (js.PseudoFvML(), 2),
        (js.PseudoFvML("precision"), 6),
        (js.PseudoFvML("median"), 3),
        (js.Parametric(js.FvML(6)), 3),
        slow(js.Rank(), 3),
        slow(js.Rank("wilcoxon", correction=False), 2),
    ],
    ids=str,
)
def test_masked_rows_and_empty_groups_drop_out(method, dim):
    membership = jax.nn.one_hot(LABELS, 4)
    weighted = jax.jit(lambda x, w: js.weighted_statistic(x, w, method))
    for seed in range(20):
        x = rows(dim, seed)
        x[LABELS == -1] = np.nan
        expected = method.statistic([x[group == LABELS] for group in (0, 2, 3)])
        np.testing.assert_allclose(weighted(x, membership), expected, rtol=1e-8)
    assert weighted(x, membership * np.array([1, 0, 0, 0])) == 0 == weighted(x, 0 * membership)
    assert np.isnan(weighted(x, 2 * membership))


@pytest.mark.parametrize(("method", "dim"), [(js.PseudoFvML(), 3), slow(js.Rank("wilcoxon"), 3)], ids=str)
def test_gradients_in_soft_labels_and_rows(method, dim):
    statistic = jax.jit(jax.value_and_grad(lambda x, w: js.weighted_statistic(x, w, method), (0, 1)))
    random = np.random.default_rng(2)
    for seed in range(6):
        x, w = rows(dim, seed), soft()
        dx, dw = random.normal(size=x.shape), random.normal(size=w.shape)
        dx -= x * (dx * x).sum(axis=1, keepdims=True)
        by_x, by_w = statistic(x, w)[1]
        difference = (statistic(x + 1e-6 * dx, w + 1e-6 * dw)[0] - statistic(x - 1e-6 * dx, w - 1e-6 * dw)[0]) / 2e-6
        np.testing.assert_allclose((by_x * dx).sum() + (by_w * dw).sum(), difference, rtol=1e-3)
    for counts in ([18, 0], [35, 1], [0, 0], [20, 10]):
        labels = np.repeat([0, 1, -1], [*counts, 36 - sum(counts)])
        chex.assert_tree_all_finite(statistic(x, jax.nn.one_hot(labels, 2)))


@pytest.mark.parametrize("method", [js.PseudoFvML(), js.Parametric(js.FvML(6))], ids=str)
def test_two_halves_of_a_row_make_one(method):
    x, w = rows(3, n=18), soft(18)
    halves = js.weighted_statistic(np.tile(x, (2, 1)), np.concatenate([0.3 * w, 0.7 * w]), method)
    np.testing.assert_allclose(halves, js.weighted_statistic(x, w, method), rtol=1e-10)


@pytest.mark.parametrize("variant", [jax.jit, slow(lambda f: f)], ids=["jit", "eager"])
def test_two_halves_of_a_row_have_one_rank(variant):
    x, theta, table = rows(3, n=12), jnp.array([1.0, 0, 0]), jnp.minimum(jnp.arange(1.0, 25), 12) / 7
    twice, sequence = jnp.tile(x, (2, 1)), variant(weighted_rank_sequence)
    whole, halves = (sequence(twice, theta, table, jnp.repeat(jnp.array([w, 1 - w]), 12)) for w in (1.0, 0.3))
    np.testing.assert_allclose(whole.central, js.kernels.central_sequence(x, theta, table[:12]), atol=1e-12)
    np.testing.assert_allclose(halves.central, whole.central, atol=1e-12)
    np.testing.assert_allclose(halves.slope, whole.slope, rtol=1e-6)


def test_random_sizes_under_vmap():
    x = np.stack([rows(3, seed) for seed in range(16)])
    membership = jax.nn.one_hot(np.random.default_rng(0).integers(-1, 2, (16, 36)), 2)
    one_by_one = [js.weighted_statistic(*pair) for pair in zip(x, membership, strict=True)]
    np.testing.assert_allclose(jax.jit(jax.vmap(js.weighted_statistic))(x, membership), one_by_one, rtol=1e-9)


@pytest.mark.parametrize(
    ("membership", "method", "message"),
    [
        (LABELS, "rank", "jax.nn.one_hot"),
        (3 * soft(), "rank", "from 0 to 1"),
        (soft(), "watson-williams", "no form for weighted rows"),
    ],
)
def test_bad_input(membership, method, message):
    with pytest.raises(ValueError, match=message):
        js.weighted_statistic(rows(3), membership, method)
