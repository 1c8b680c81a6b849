"""The known tests, resampling, and what follows a rejection."""

import itertools

import numpy as np
import paper
import pytest
from datasets import elongated, rotation, synthetic
from scipy import optimize, stats

import jaxsphere as js

quiet = pytest.mark.filterwarnings("ignore::jaxsphere.warning.JaxsphereWarning")
KNOWN = [
    "watson-williams",
    "likelihood-ratio",
    "embedding",
    "heterogeneous",
    "watson",
    "anisotropic",
    js.Resampled("watson-v", "asymptotic"),
]


@quiet
@pytest.mark.parametrize("dim", [2, 6])
def test_known_tests_against_their_formulas(dim):
    samples = synthetic([25, 40, 33], dim, shift=0.3)
    n, sums = np.array([25, 40, 33]), np.array([x.sum(axis=0) for x in samples])
    lengths, pooled = np.linalg.norm(sums, axis=1), np.concatenate(samples)
    own, (mean, kappa) = sums / lengths[:, None], stats.vonmises_fisher.fit(pooled)

    def weighted(w):
        return 2 * (w @ lengths - np.linalg.norm(w @ sums))

    def misfit(kappa):
        return -sum(stats.vonmises_fisher.logpdf(x, mu, kappa).sum() for x, mu in zip(samples, own, strict=True))

    factor = 1 + 3 / (8 * kappa) if dim == 2 else 1 - 3 / (4 * kappa) - 3 / (4 * kappa**2)
    between = (lengths**2 / n).sum() - (sums.sum(axis=0) ** 2).sum() / 98
    expected = [
        factor * 95 / 2 * weighted(np.ones(3)) / 2 / (98 - lengths.sum()),
        2
        * (
            -optimize.minimize_scalar(misfit, bounds=(1, 200)).fun
            - stats.vonmises_fisher.logpdf(pooled, mean, kappa).sum()
        ),
        95 / 2 * between / (98 - (lengths**2 / n).sum()),
        weighted(np.array([stats.vonmises_fisher.fit(x)[1] for x in samples])),
        weighted((dim - 1) * lengths / n / [1 - np.mean((x @ mu) ** 2) for x, mu in zip(samples, own, strict=True)]),
    ]
    assert [js.anova(samples, method=name).statistic for name in KNOWN[:5]] == pytest.approx(expected, rel=1e-7)
    wald = 0
    for x, mu, size, length in zip(samples, own, n, lengths, strict=True):
        tangent = x - np.outer(x @ mu, mu)
        wald = wald + np.linalg.pinv(np.cov(tangent.T) * size / length**2, rtol=1e-10)
    assert js.anova(samples, method="anisotropic").statistic == pytest.approx(np.linalg.eigvalsh(wald)[0], rel=1e-3)


@quiet
def test_known_tests_in_power_and_in_batches():
    result = js.power(js.FvML(30), [150, 200, 150], js.poles_apart(0, 3), KNOWN, 8000, keep="samples")
    np.testing.assert_allclose(result.power, 0.05, atol=0.01)
    samples = [x[:20] @ rotation(3) for x in result.samples]
    for column, method in enumerate(KNOWN):
        np.testing.assert_allclose(
            js.anova(samples, method=method).statistic, result.statistics[:20, column], atol=2e-3, rtol=1e-3
        )


def test_each_known_test_warns_and_names_another():
    def check(samples, method, message, **options):
        with pytest.warns(js.JaxsphereWarning) as caught:
            js.anova(samples, method=method, **options)
        assert any(
            message in str(warning.message) and "'" in str(warning.message).split(". ")[-1] for warning in caught
        )

    outliers = [js.sample(js.Contaminated(js.FvML(100), 0.15), [0, 0, 1], 100, seed) for seed in (0, 1)]
    for method in KNOWN[:3]:
        check(synthetic([40, 40], kappas=[100, 10]), method, "concentrations are unequal")
    for method in (*KNOWN[:4], KNOWN[-1]):
        check(outliers, method, "tails unlike")
    for method in KNOWN[3:]:
        check(synthetic([6, 40]), method, "too few rows")
    check(synthetic([90, 90], kappas=[1, 1]), "watson-williams", "too low")
    check([js.sample(elongated, [1, 0, 0], 60, seed) for seed in (0, 1)], "pseudo-fvml", "Use method='anisotropic'")


@pytest.mark.parametrize("method", KNOWN, ids=str)
def test_no_warning_when_the_assumptions_hold(method):
    assert 0 < js.anova(synthetic([60, 60], kappas=[20, 20]), method=method).pvalue < 1


@quiet
def test_permutation_approaches_the_enumeration():
    x = np.concatenate(synthetic([4, 4], kappas=[40, 40], shift=0.25))
    splits = [np.isin(range(8), chosen) for chosen in itertools.combinations(range(8), 4)]
    every = np.array([paper.pseudo_fvml([x[split], x[~split]]) for split in splits])
    result = js.anova([x[:4], x[4:]], calibration="permutation")
    assert result.pvalue == pytest.approx(np.mean(every >= every[0] - 1e-9))
    assert np.abs(result.null_distribution[:, None] - every).min(axis=1).max() < 1e-8


@pytest.mark.parametrize("calibration", ["rotation", "bootstrap", "simulation"])
def test_resampled_pvalues(calibration):
    def run(shift, seed=0):
        return js.anova(synthetic([150, 150], shift=shift), calibration=calibration, n_resamples=1999, seed=seed)

    result = run(0.02)
    assert result.pvalue == pytest.approx(js.anova(synthetic([150, 150], shift=0.02)).pvalue, abs=0.04)
    assert result.pvalue_stderr == pytest.approx(np.sqrt(result.pvalue * (1 - result.pvalue) / 1999))
    assert result.pvalue == run(0.02).pvalue != run(0.02, seed=1).pvalue
    assert run(0.5).pvalue == 1 / 2000


def test_the_bootstrap_centres_a_rank_test_where_that_test_sees_the_groups():
    samples = [js.sample(js.SphericalCauchy(0.8), [0, 0, 1], 60, seed) for seed in (0, 1)]
    result = js.anova(samples, method=js.Rank("sign"), calibration="bootstrap", n_resamples=999)
    assert result.null_distribution.mean() == pytest.approx(2, abs=0.3)
    assert result.statistic == js.anova(samples, method=js.Rank("sign")).statistic


def test_pairwise():
    samples = dict(zip("dcba", synthetic([30] * 4, shift=0.15), strict=True))
    scores = ["sign", js.FvML(5), js.Linear(2), js.FvML(50)]
    result = js.pairwise(samples, method=js.Rank(scores))
    assert result.pairs == tuple(itertools.combinations("abcd", 2))
    assert result.unadjusted[-1] == js.anova([samples["c"], samples["d"]], method=js.Rank(scores[2:])).pvalue
    means = [paper.pooled_mean([samples[label]]) for label in "ab"]
    assert result.angles[0] == pytest.approx(np.degrees(np.arccos(means[0] @ means[1])))
    p = js.pairwise(samples, adjust="none").pvalues
    holm = [min(1, max(q * np.sum(p >= q) for q in p if q <= own)) for own in p]
    for adjust, expected in (
        ("holm", holm),
        ("bonferroni", np.minimum(6 * p, 1)),
        ("bh", stats.false_discovery_control(p)),
    ):
        np.testing.assert_allclose(js.pairwise(samples, adjust=adjust).pvalues, expected)
    assert len(str(result).splitlines()) == 10 and "centres that the test compares" in str(result)
    with pytest.raises(ValueError, match="Unknown adjust"):
        js.pairwise(samples, adjust="tukey")


def test_reversal_needs_two_polarities():
    a, b, c = synthetic([10, 10, 10], kappas=[50] * 3)
    with pytest.raises(ValueError, match="splits the rows into 10 and 0"):
        js.reversal_test(a)
    with pytest.raises(ValueError, match="two polarities"):
        js.reversal_test([a, b, c])
    with pytest.warns(js.JaxsphereWarning) as caught:
        assert js.reversal_test([a, b], n_resamples=99).classification == ""
    assert "flipped already" in str(caught[0].message)
