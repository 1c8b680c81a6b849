"""Clusters, pairs and factors. Single data sets of like size share their compiled programs."""

import itertools

import chex
import designs as example
import jax
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import jaxsphere as js

CASES = {case.name: case for case in example.cases()}
SITES = CASES["sphere: 6 and 10 sites of 3 to 9 specimens"]
PAIRS = CASES["circle: 14 pairs all round it"]
UNBALANCED = CASES["circle: cells of 24, 6, 6, 24; A is 40°"]
MIXED = CASES["circle: 8 and 12 subjects, between × within"]
DOUBT = js.JaxsphereWarning


def one(case, shift=0.0, seed=0):
    return example.draw(case, 1, shift, seed)[0]


def on_circle(degrees):
    return js.from_angles(np.asarray(degrees, float) % 360, 360)


def transcription(angles, cells, clusters, contrast, signs, curvature):
    """The steps of docs/designs.md for pseudo-FvML between clusters, on an arc where no angle wraps."""
    in_cell, in_cluster = np.eye(cells.max() + 1)[cells], np.eye(clusters.max() + 1)[clusters]
    n = in_cell.sum(axis=0)
    mean = np.exp(1j * angles) @ in_cell / n
    eta, slope = np.angle(mean), np.abs(mean)

    def shares(values):
        return in_cluster.T @ (values[:, None] * in_cell / n)

    variance = (shares(np.sin(angles - eta[cells]) / slope[cells]) ** 2).sum(axis=0)
    counts = (in_cluster.T @ in_cell > 0).sum(axis=0)
    variance *= counts * (counts + 3) / (counts - 1) ** 2
    misfit = variance * (contrast.T @ np.linalg.solve(contrast * variance @ contrast.T, contrast @ eta))
    residuals = np.sin(angles - (eta - misfit)[cells]) / slope[cells] + curvature * (misfit - np.sin(misfit))[cells]
    statistics = []
    for pattern in signs:
        flipped = residuals * pattern[clusters]
        fit = flipped @ in_cell / n
        errors = shares(flipped - fit[cells]) @ contrast.T
        statistics.append(contrast @ fit @ np.linalg.solve(errors.T @ errors, contrast @ fit))
    return np.array(statistics)


def every_pattern(n):
    return np.array([(1, *rest) for rest in itertools.product((1, -1), repeat=n - 1)])


def test_sites_match_a_transcription_flip_by_flip():
    rng = np.random.default_rng(0)
    sites = np.repeat(np.arange(9), [2, 3, 2, 3, 3, 2, 2, 3, 2])
    groups = np.array([0, 0, 0, 1, 1, 1, 2, 2, 2])[sites]
    groups[0] = 1  # a site in two groups
    angles = rng.normal(0, 0.2, 9)[sites] + rng.normal(0, 0.2, len(sites)) + 0.2 * groups
    expected = transcription(angles, groups, sites, np.array([[1.0, -1, 0], [0, 1, -1]]), every_pattern(9), 0)
    result = js.anova(on_circle(np.degrees(angles)), groups, clusters=sites)
    assert result.statistic == pytest.approx(expected[0], rel=1e-4)
    np.testing.assert_allclose(np.sort(result.null_distribution), np.sort(expected[1:]), rtol=1e-3)
    assert result.pvalue == np.mean(expected >= expected[0])
    assert (result.df, result.n_clusters, result.cluster_counts, result.pvalue_stderr) == (2, 9, (3, 4, 3), 0)
    assert "22 rows in 9 clusters" in str(result) and "between clusters" in str(result)


def test_factorial_matches_a_transcription():
    x, (a, b) = one(UNBALANCED, 15), UNBALANCED.factors.values()
    result = js.factorial(x, pd.DataFrame({"A": a, "B": b}))
    angles, rows = np.arctan2(x[:, 1], x[:, 0]), np.arange(60)
    contrasts = np.array([[[1.0, 1, -1, -1]], [[1, -1, 1, -1]], [[1, -1, -1, 1]]])
    expected = [transcription(angles, 2 * a + b, rows, c, np.ones((1, 60)), 1.5)[0] for c in contrasts]
    np.testing.assert_allclose(result.statistics, expected, rtol=1e-4)
    assert result.terms == ("A", "B", "A:B") and result.df.tolist() == [1, 1, 1] and result.sizes == (24, 6, 6, 24)
    assert result.to_pandas().pvalue.tolist() == result.pvalues.tolist()
    assert "A:B" in str(result) and "mean angle" in str(result)

    chosen = js.factorial(x, {"A": a, "B": b}, terms=["B:A", "B"], order={"A": [1, 0]})
    assert chosen.terms == ("A:B", "B") and chosen.sizes == (6, 24, 24, 6)
    np.testing.assert_allclose(chosen.statistics, result.statistics[[2, 1]])


def test_pairs_are_a_t_test_on_the_sines_of_half_their_differences():
    x, condition, subject = one(PAIRS, 15), PAIRS.factors["A"], PAIRS.clusters
    angles = js.to_angles(x, 360)
    sines = np.sin(np.radians((angles[1::2] - angles[::2] + 180) % 360 - 180) / 2)
    result = js.anova(x, condition, clusters=subject)
    assert result.within and result.statistic == pytest.approx(stats.ttest_1samp(sines, 0).statistic ** 2 * 14 / 13)
    assert result.pvalue == np.mean(np.abs(every_pattern(14) @ sines) >= abs(sines.sum()) - 1e-12)

    lone = js.anova([*x, *x[:3]], [*condition, 0, 1, 1], clusters=[*subject, 20, 21, 22])
    assert (lone.pvalue, lone.n_clusters, lone.n_compared) == (result.pvalue, 17, 14)
    assert "3 with rows in only one group add nothing" in str(lone)


@pytest.mark.parametrize("shift", [90, 170, 180])
def test_pairs_turned_by_any_angle_are_told_apart(shift):
    assert js.anova(one(PAIRS, shift), PAIRS.factors["A"], clusters=PAIRS.clusters).pvalue < 0.001


@pytest.mark.parametrize("uniform", [0, 1])
def test_pairs_with_one_uniform_condition_keep_their_level(uniform):
    condition = PAIRS.factors["A"]
    x = example.draw(PAIRS._replace(kappa=np.where(condition == uniform, 0, 10), cluster_kappa=50), 2000, 0, 0)
    result = js.anova(x, condition, clusters=PAIRS.clusters, compare="turns", n_resamples=199)
    assert 0.035 <= np.mean(result.pvalue <= 0.05) <= 0.065


def test_pairs_that_differ_alike_or_not_at_all():
    before, condition = np.arange(14) * 360 / 14, np.repeat([0, 1], 14)
    subject = np.tile(np.arange(14), 2)
    assert js.anova(on_circle([*before, *before + 20]), condition, clusters=subject).pvalue == 2 / 2**14
    with pytest.raises(ValueError, match="no variation"):
        js.anova(on_circle([*before, *before]), condition, clusters=subject)


def test_sites_ignore_the_frame_and_the_order_of_rows():
    x, groups, rng = one(SITES, 10), SITES.factors["A"], np.random.default_rng(1)
    order, rotation = rng.permutation(len(x)), stats.ortho_group.rvs(3, random_state=rng)
    result = js.anova(x, groups, clusters=SITES.clusters)
    moved = js.anova(x[order] @ rotation, groups[order], clusters=SITES.clusters[order], order=[1, 0])
    assert moved.statistic == pytest.approx(result.statistic) and moved.pvalue == result.pvalue
    assert moved.labels == (1, 0)
    # Repeating every row adds no sites, and so no evidence.
    doubled = js.anova(x, groups, clusters=SITES.clusters, counts=np.full(len(x), 2))
    assert doubled.statistic == pytest.approx(result.statistic)
    with pytest.warns(DOUBT, match="points away"):
        assert js.anova(one(SITES, 180), groups, clusters=SITES.clusters).pvalue < 0.01


def test_paired_axes_ignore_their_signs_and_are_told_apart_at_right_angles():
    case = CASES["sphere: 14 pairs of axes"]
    x = one(case, 8)
    first, second, far = (
        js.anova(rows, case.factors["A"], clusters=case.clusters, axial=True)
        for rows in (x, x * np.sign(x[:, 2:]), one(case, 90))
    )
    assert first.statistic == pytest.approx(second.statistic) and far.pvalue < 0.001


def test_effects_that_go_right_round_the_circle_add():
    a, b = np.repeat([0, 1, 2], 12), np.tile([0, 1], 18)
    noise = np.random.default_rng(0).normal(0, 8, 36)
    near = js.factorial(on_circle(noise), {"a": a, "b": b}, terms="a:b")
    with pytest.warns(DOUBT, match="points away"):
        far = js.factorial(on_circle(noise + 120 * a + 50 * b), {"a": a, "b": b}, terms="a:b")
    assert far.statistics == pytest.approx(near.statistics) and far.df.tolist() == [2]


def test_between_and_within_terms_are_told_apart():
    result = js.factorial(one(MIXED), MIXED.factors, MIXED.clusters, terms=["B", "A:B"])
    assert result.within == (True, True) and result.n_clusters == 20 and "within 20 clusters" in str(result)
    assert result.pvalues[0] < 0.01


@pytest.mark.parametrize(
    ("case", "method"), [(SITES, "pseudo-fvml"), (UNBALANCED, "rank")], ids=["sites", "unbalanced ranks"]
)
def test_level_and_power(case, method):
    assert 0.035 <= example.rates(case, method, 2000)[0] <= 0.065
    assert example.rates(case, method, 2000, 75)[0] > 0.95


def test_pairs_all_round_the_circle_have_the_power_of_a_t_test():
    power = example.rates(PAIRS, "pseudo-fvml", 2000, 15)[0]
    assert 0.5 < power == pytest.approx(example.t_test_power(PAIRS, 2000, 15), abs=0.05)


def test_the_statistics_are_pure_jax(x64):
    x, groups = one(SITES, 10), SITES.factors["A"]

    def statistic(x):
        return js.clustered_statistic(x, groups, SITES.clusters)

    step = np.random.default_rng(0).normal(0, 1e-6, x.shape)
    values, gradients = jax.device_get(
        jax.jit(jax.vmap(jax.value_and_grad(statistic)))(np.stack([x, x + step, x - step]))
    )
    assert values[0] == pytest.approx(js.anova(x, groups, clusters=SITES.clusters).statistic)
    assert (values[1] - values[2]) / 2 == pytest.approx((gradients[0] * step).sum(), rel=1e-4)


def test_factorial_statistics_keep_float32():
    x = one(UNBALANCED, 15)
    values = js.factorial_statistics(x.astype(np.float32), UNBALANCED.factors)
    chex.assert_type(values, np.float32)
    np.testing.assert_allclose(values, js.factorial(x, UNBALANCED.factors).statistics, rtol=1e-3)
    with pytest.raises(TypeError, match="Close over"):
        jax.jit(js.clustered_statistic)(x, UNBALANCED.factors["A"])


X = on_circle(np.random.default_rng(0).normal(0, 15, 24))
HALF, THIRD, ALTERNATE = np.arange(24) // 12, np.arange(24) // 8, np.arange(24) % 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"factors": {"a": HALF, "b": THIRD}}, "a=0, b=2 is empty"),
        ({"factors": {"a": HALF, "b": 1 - HALF}}, "'a' and 'b' are confounded"),
        ({"factors": {"a": HALF, "site": np.arange(24) // 4}}, "give it as clusters="),
        ({"factors": {"a": HALF, "b": 0 * HALF}}, "only one level"),
        ({"factors": {"a": HALF, "b": ALTERNATE[1:]}}, "factor 'b' has 23 labels"),
        ({"clusters": HALF}, "only one cluster"),
        ({"terms": ["a:c"]}, "Unknown term"),
        ({"order": {"c": [0, 1]}}, "order must map"),
        ({"method": "watson-williams"}, "cannot take clusters, factors or maps"),
        ({"method": js.PseudoFvML(location=[1, 0])}, "Leave out location"),
        ({"calibration": "bootstrap"}, "calibration='flip'"),
    ],
)
def test_bad_designs_name_the_cause(arguments, message):
    with pytest.raises(ValueError, match=message):
        js.factorial(X, **{"factors": {"a": HALF, "b": ALTERNATE}, **arguments})


def test_bad_clusters_name_the_cause():
    with pytest.raises(ValueError, match="Group 0 has only one cluster"):
        js.anova(X, HALF, clusters=np.maximum(np.arange(24) // 4, 2))
    with pytest.raises(ValueError, match="3 clusters are too few"):
        js.anova(X, np.arange(24) % 8, clusters=THIRD)
    with pytest.raises(ValueError, match="missing label in clusters"):
        js.anova(X, HALF, clusters=[None, *np.arange(23) // 2])
    with pytest.warns(DOUBT, match="4 clusters are too few for any p-value .* least possible is 0.125"):
        assert js.anova(X, HALF, clusters=np.arange(24) // 6).pvalue >= 0.125
    with pytest.warns(DOUBT, match="only 3 clusters and another 6"):
        js.anova(X, HALF, clusters=np.where(HALF, np.arange(24) // 2, np.arange(24) // 4))
    with pytest.warns(DOUBT, match="calibration='flip'"):
        result = js.anova(X, HALF, clusters=np.arange(24) // 2, calibration="asymptotic")
    assert result.pvalue == pytest.approx(stats.chi2.sf(result.statistic, 1))


def test_power_of_pairs_is_that_of_a_t_test_wherever_the_subjects_lie():
    spread, shift = 0.2, np.radians(15)
    laws, poles = js.FvML(spread**-2), js.poles_apart(15, dim=2)
    result = js.design_power(laws, poles, 14, within=True, cluster_law=js.FvML(0.01))
    expected = stats.nct.sf(stats.t.isf(0.025, 13), 13, shift / (spread * 2**0.5) * 14**0.5)
    assert result.power.shape == (1,) and result.power[0] == pytest.approx(expected, abs=0.03)
    assert result.to_pandas()[["n_clusters", "term", "n"]].values.tolist() == [[14, "group", 28]]


def test_power_of_sites_is_that_of_their_means():
    poles = on_circle([[0, 0], [12, 12]])
    result = js.design_power(js.FvML(25), poles, [8], 4, cluster_law=js.FvML(50), terms=["A", "B"])
    expected = stats.nct.sf(stats.t.isf(0.025, 28), 28, np.radians(12) / ((1 / 50 + 1 / 100) / 8) ** 0.5)
    assert result.power[0, 0] == pytest.approx(expected, abs=0.04) and 0.035 <= result.power[0, 1] <= 0.065
    assert result.n_rows.tolist() == [128] and "rows in all" in str(result)


@pytest.mark.parametrize(
    "arguments", [{"within": "C"}, {"factors": ["a", "b"]}, {"allocation": [1]}, {"cluster_size": 0}]
)
def test_bad_power_arguments_are_named(arguments):
    with pytest.raises(ValueError, match=next(iter(arguments))):
        js.design_power(js.FvML(10), js.poles_apart(10), 8, **arguments)
