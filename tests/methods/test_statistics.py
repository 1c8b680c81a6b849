"""The paper's three tests against its own formulas, and their invariances."""

import jax
import numpy as np
import paper
import pytest
from datasets import rotation, synthetic
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import jaxsphere as js
from jaxsphere.methods.reference import upper_tail

pytestmark = pytest.mark.filterwarnings("ignore::jaxsphere.warning.JaxsphereWarning")
SCORES = [lambda u: 1 - u, lambda u: np.sqrt(-np.log(u)), lambda u: 1.5 - u * u]


@pytest.mark.parametrize("dim", [2, 3, 10])
@pytest.mark.parametrize("m", [2, 3, 7])
def test_matrix_forms(dim, m):
    samples, scores = synthetic([20 + 7 * i for i in range(m)], dim), [SCORES[i % 3] for i in range(m)]
    result = js.anova(samples, method=js.PseudoFvML(correction=False))
    assert result.statistic == pytest.approx(paper.pseudo_fvml(samples), rel=1e-9)
    assert result.df == (m - 1) * (dim - 1)
    assert result.pvalue == pytest.approx(stats.chi2.sf(result.statistic, result.df))
    assert js.anova(samples, method=js.Rank(scores, correction=False)).statistic == pytest.approx(
        paper.rank(samples, scores), rel=1e-7
    )


def test_the_correction_takes_the_exact_variance():
    samples = synthetic([9, 14])
    expected = paper.rank(samples, SCORES[:2], exact_variance=True)
    assert js.anova(samples, method=js.Rank(SCORES[:2])).statistic == pytest.approx(expected, rel=1e-9)


def test_the_correction_counts_a_group_that_points_away():
    a, b, c = synthetic([40, 30, 10])
    samples = [a, b, -c]
    theta = paper.pooled_mean(samples)
    t = -c @ theta
    tangent = len(c) * 2 * (np.sum(c.mean(axis=0) ** 2) - t.mean() ** 2) / (1 - np.mean(t**2))
    expected = paper.pseudo_fvml([a, b], theta) + tangent + len(c) * t.mean() ** 2 / t.var()
    assert js.anova(samples).statistic == pytest.approx(expected)
    assert js.anova(samples, method=js.PseudoFvML(correction=False)).statistic == pytest.approx(
        paper.pseudo_fvml(samples)
    )


def test_parametric_matrix_form():
    samples = synthetic([30, 45], kappas=[5, 1])
    informations = [2 * 5 * (1 / np.tanh(5) - 1 / 5), (4 - 3 * np.log(3)) / 4]
    expected = paper.parametric(samples, [lambda t: 5, lambda t: 1 / (t + 2)], informations)
    assert js.anova(samples, method=js.Parametric([js.FvML(5), js.Linear(2)])).statistic == pytest.approx(expected)


def test_named_default_and_labelled_scores():
    samples = synthetic([25, 31])

    def statistic(scores):
        return js.anova({"b": samples[1], "a": samples[0]}, method=js.Rank(scores)).statistic

    fitted = [js.FvML(stats.vonmises_fisher.fit(x)[1]) for x in samples]
    assert statistic(None) == pytest.approx(statistic(fitted), rel=1e-7)
    assert statistic({"b": "sign", "a": None}) == pytest.approx(statistic([fitted[0], lambda u: 3.0]), rel=1e-7)
    assert statistic("wilcoxon") == pytest.approx(statistic(lambda u: u))


@pytest.mark.parametrize("method", ["pseudo-fvml", "rank", js.Rank("sign"), js.Rank("wilcoxon")], ids=str)
@settings(derandomize=True, database=None, deadline=None, max_examples=20)
@given(seed=st.integers(0, 10**6), dim=st.sampled_from([2, 3]), tied=st.booleans())
def test_invariance(method, seed, dim, tied):
    rng = np.random.default_rng(seed)
    samples = synthetic(rng.integers(8, 30, 3), dim, seed=seed)
    if tied:
        # Repeated rows, and mirror images that are tied without being equal.
        samples = [np.round(x * 8) / np.linalg.norm(np.round(x * 8), axis=1, keepdims=True) for x in samples]
        samples = [np.concatenate([x, x * np.r_[np.ones(dim - 1), -1]]) for x in samples]
    x, groups = np.concatenate(samples), np.repeat([0, 1, 2], list(map(len, samples)))
    order = rng.permutation(len(x))
    moved = js.anova(x[order] @ rotation(dim, seed), np.array(["z", "x", "y"])[groups[order]], method)
    assert moved.statistic == pytest.approx(js.anova(x, groups, method).statistic, rel=1e-8, abs=1e-9)


@pytest.mark.parametrize(
    "method", [js.PseudoFvML(), js.Rank(SCORES[1]), js.Rank()], ids=["pseudo-fvml", "fixed", "estimated"]
)
def test_high_concentration(method):
    """As κ grows the sphere becomes a plane, where the statistics do not depend on the scale."""
    rng = np.random.default_rng(0)
    plane = [rng.normal(size=(40, 2)), 2 * rng.normal(size=(60, 2)) + 0.5]

    def at(kappa):
        lifted = [np.column_stack([np.ones(len(y)), y / np.sqrt(kappa)]) @ rotation(3) for y in plane]
        return [x / np.linalg.norm(x, axis=1, keepdims=True) for x in lifted]

    limit = js.anova(at(1e7), method=method).statistic
    assert js.anova(at(1e8), method=method).statistic == pytest.approx(limit, rel=1e-5)
    assert method.statistic([x.astype(np.float32) for x in at(1e5)]) == pytest.approx(limit, rel=2e-3)


def test_locations():
    samples = synthetic([30, 50], kappas=[80, 4], shift=0.2)
    pooled = np.concatenate(samples)

    def location(choice):
        result = js.anova(samples, method=js.PseudoFvML(location=choice))
        assert result.statistic == pytest.approx(paper.pseudo_fvml(samples, result.location))
        return result.location

    def unit(v):
        return v / np.linalg.norm(v)

    np.testing.assert_allclose(location("mean"), paper.pooled_mean(samples))
    np.testing.assert_allclose(location([4, 0, 3]), [0.8, 0, 0.6])
    means = [x.mean(axis=0) for x in samples]
    weights = [
        len(x) * np.linalg.norm(mean) / (1 - np.mean((x @ unit(mean)) ** 2))
        for x, mean in zip(samples, means, strict=True)
    ]
    np.testing.assert_allclose(location("precision"), unit(np.dot(weights, means)))
    best = optimize.minimize(
        lambda v: np.arccos(pooled @ unit(np.r_[1, v])).sum(), [0, 0], method="Nelder-Mead", tol=1e-11
    )
    np.testing.assert_allclose(location("median"), unit(np.r_[1, best.x]), atol=1e-6)


def test_the_median_of_the_circle_is_the_middle_observation():
    x = js.from_angles([3, 10, 17, 50, 80, 22, 29], 360)
    result = js.anova(x, [0, 0, 0, 0, 1, 1, 1], js.PseudoFvML(location="median"))
    assert js.to_angles(result.location, 360) == pytest.approx(22, abs=1e-10)


def test_the_one_step_estimator_attains_the_information_bound():
    law, pole = js.SphericalCauchy(0.8), np.eye(3)[0]
    samples = list(js.power(law, [300, 300], [pole, pole], n_replications=400, keep="samples").samples)
    mean, one_step = (
        600 * np.mean(js.anova(samples, method=js.Rank(law, at)).location[:, 1:] ** 2) for at in ("mean", "one-step")
    )
    assert one_step == pytest.approx(2 / float(js.fisher_information(law)), rel=0.15)
    assert one_step < 0.65 * mean


def test_long_and_very_unequal_groups():
    samples = synthetic([20_000, 12], shift=0.01)
    assert js.anova(samples).statistic == pytest.approx(paper.pseudo_fvml(samples), rel=1e-8)
    expected = paper.rank(samples, SCORES[:2], exact_variance=True)
    assert js.anova(samples, method=js.Rank(SCORES[:2])).statistic == pytest.approx(expected, rel=1e-5)


def test_statistic_under_vmap(x64):
    batch = [np.stack(group) for group in zip(*(synthetic([10, 12], seed=seed) for seed in range(4)), strict=True)]
    np.testing.assert_allclose(
        jax.vmap(js.Rank().statistic)(batch), js.anova(batch, method="rank").statistic, rtol=1e-9
    )


@pytest.mark.parametrize("df", [1, 2, 3])
def test_p_values_are_scipy_s_into_the_far_tail(df):
    statistic = np.array([-1e-17, 0, 1e-12, 0.5, 4, 60, 1300, np.inf, np.nan])
    np.testing.assert_allclose(upper_tail(statistic, (df,)), stats.chi2.sf(statistic, df), rtol=1e-12)
