"""Uniformity, a given direction, spread and any difference: against published numbers, peers and plain NumPy."""

import itertools

import numpy as np
import pandas as pd
import pytest
from datasets import rotation, synthetic
from pycircstat2 import hypothesis, load_data
from questions import Group, data_of, pvalues
from scipy import stats
from scipy.spatial.distance import cdist, pdist

import jaxsphere as js
from jaxsphere.questions import distribution

quietly = pytest.mark.filterwarnings("ignore::jaxsphere.warning.JaxsphereWarning")
EAST, POLE = js.from_angles(90, 360), np.eye(3)[0]
TWO_MODES = js.from_angles(np.r_[-12:12:2, 168:192:2], 360)
UNEVEN = js.from_angles(np.arange(24) ** 1.5, 360)


def zar(name):
    return load_data(name, source="zar")["θ"].to_numpy(float)


def rejects(test, *arguments, **options):
    return np.mean(pvalues(test, *arguments, **options)[0] <= 0.05)


def is_level(rate, count):
    return abs(rate - 0.05) < 3.5 * (0.05 * 0.95 / count) ** 0.5


def any_signs(x):
    return x * np.random.default_rng(1).choice([-1, 1], (len(x), 1))


def test_zar_s_examples():
    """Zar (2010), examples 27.1 and 27.2."""
    rayleigh = js.uniformity_test(js.from_angles(zar("D1"), 360))
    peer = hypothesis.rayleigh_test(np.radians(zar("D1")))
    assert (rayleigh.statistics[0], rayleigh.pvalues[0]) == pytest.approx((5.44787, peer.pval), rel=1e-5)
    v = js.uniformity_test(js.from_angles(zar("D7"), 360), toward=EAST)
    assert v.statistics[0] == pytest.approx(4.24746, abs=1e-5) and v.pvalues[0] == pytest.approx(1.08e-5, rel=2e-3)
    assert js.uniformity_test(js.from_angles(zar("D7"), 360), toward=-EAST).pvalues[0] > 0.999


@quietly
def test_the_statistics_of_uniformity_by_their_definitions():
    x = synthetic([25], kappas=[1])[0]
    scatter = x.T @ x / 25
    assert js.uniformity_test(x).statistics[0] == pytest.approx(25 * (x.mean(axis=0) ** 2).sum())
    bingham = js.uniformity_test(any_signs(x), axial=True)
    assert bingham.method == "bingham"
    assert bingham.statistics[0] == pytest.approx(7.5 * 25 * (np.trace(scatter @ scatter) - 1 / 3))
    energy = js.uniformity_test(x, method="any", n_resamples=99)
    assert energy.statistics[0] == pytest.approx(25 * (1 - cdist(x, x).mean() / (4 / 3)))


def test_opposite_modes_are_warned_of_and_either_advice_finds_them():
    with pytest.warns(js.JaxsphereWarning, match="Use method='any', or if signs mean nothing pass axial=True"):
        result = js.uniformity_test(TWO_MODES)
    assert result.pvalues[0] > 0.9 and len(result.warnings) == 1
    assert js.uniformity_test(TWO_MODES, method="any", n_resamples=999).pvalues[0] < 0.01
    assert js.uniformity_test(TWO_MODES, axial=True).pvalues[0] < 1e-6


def test_sectors_are_warned_of_and_rayleigh_s_test_is_not_misled():
    sectors, counts = js.from_angles([0, 90, 180, 270], 360), [52, 49, 50, 49]
    with pytest.warns(js.JaxsphereWarning, match="sectors.*Use method='rayleigh'"):
        assert js.uniformity_test(sectors, method="any", counts=counts, n_resamples=99).pvalues[0] < 0.05
    assert js.uniformity_test(sectors, method="rayleigh", counts=counts).pvalues[0] > 0.5


def test_two_rows_are_sent_to_simulation_which_is_exact():
    x = js.from_angles([0, 18], 360)
    with pytest.warns(js.JaxsphereWarning, match="Use method='any'"):
        js.uniformity_test(x)
    # Two uniform angles lie within 18° of each other once in ten times.
    assert js.uniformity_test(x, method="any", n_resamples=999).pvalues[0] == pytest.approx(0.1, abs=0.035)


def test_a_cluster_counts_once_by_its_mean_unless_it_has_none():
    angles, animals = [10, 30, 100, 120, 110, 45, 60, 80, 5], [1, 1, 2, 2, 2, 3, 4, 4, 6]
    means = js.uniformity_test(js.from_angles([20, 110, 45, 70, 5], 360))
    assert js.uniformity_test(js.from_angles(angles, 360), clusters=animals).pvalues == pytest.approx(means.pvalues)
    with pytest.warns(js.JaxsphereWarning, match="cancel exactly"):
        result = js.uniformity_test(js.from_angles([*angles, 0, 180], 360), clusters=[*animals, 5, 5])
    assert result.pvalues == pytest.approx(means.pvalues) and result.cluster_counts == (6,)


@pytest.mark.parametrize(
    "options", [{}, {"toward": POLE, "axial": True}, {"method": "any", "n_resamples": 39}], ids=str
)
def test_uniformity_holds_its_level_with_clusters(options):
    samples, clusters = data_of([Group(8, np.inf, rows=3)], 3, 2048)
    assert is_level(rejects(js.uniformity_test, samples, **clusters, **options), 2048)


@quietly
def test_flips_of_a_direction_are_every_pattern_of_the_clusters():
    x, clusters = synthetic([27], shift=0.2)[0], np.repeat(range(9), [1, 5, 3] * 3)
    sums = np.stack([x[clusters == c, 1:].sum(axis=0) for c in range(9)])
    squares = ((np.array(list(itertools.product([1, -1], repeat=9))) @ sums) ** 2).sum(axis=1)
    result = js.direction_test(x, POLE, clusters=clusters)
    assert result.pvalues[0] == pytest.approx(np.mean(squares >= squares[0] * (1 - 1e-12)))
    assert result.statistics[0] == pytest.approx(2 * squares[0] / (sums**2).sum())


@quietly
def test_a_few_angles_get_student_s_test_of_their_sines():
    angles = np.array([95, 100, 88, 112, 104])
    peer = stats.ttest_1samp(np.sin(np.radians(angles - 90)), 0).pvalue
    with pytest.warns(js.JaxsphereWarning, match="borderline"):
        assert js.direction_test(js.from_angles(angles, 360), EAST).pvalues[0] == pytest.approx(peer)


@pytest.mark.parametrize("n", [5, 20])
def test_the_opposite_direction_and_the_axis_at_right_angles_are_rejected(n):
    x = js.from_angles(90 + np.linspace(-20, 20, n), 360)
    assert js.direction_test(x, EAST).pvalues[0] > 0.9
    opposite = js.direction_test(x, -EAST)
    assert opposite.pvalues[0] < 0.001 and opposite.angles[0] == pytest.approx(180)
    assert js.direction_test(any_signs(x), -EAST, axial=True).pvalues[0] > 0.9
    assert js.direction_test(any_signs(x), [1, 0], axial=True).pvalues[0] < 0.01


def test_direction_has_level_and_power_with_heavy_tails_and_clusters():
    def rate(turn):
        samples, clusters = data_of([Group(12, 0.1, "cauchy", turn, stretch=2, rows=2)], 3, 2048)
        return rejects(js.direction_test, samples, POLE, n_resamples=99, **clusters)

    assert is_level(rate(0), 2048) and min(map(rate, (60, 120, 180))) > 0.95


@pytest.mark.parametrize(
    ("columns", "options", "given", "far"),
    [
        ({"time": [22.5, 23, 23.5, 0, 0.5]}, {"unit": "hours"}, "23:30", 11.5),
        ({"axis": [160, 170, 0, 10, 20]}, {}, 180, 90),
        ({"dec": [80, 90, 100, 90, 90], "inc": [30, 30, 30, 20, 40]}, {}, (90, 30), (270, -30)),
    ],
)
def test_data_that_were_read_take_a_direction_as_they_give_it(columns, options, given, far):
    data = js.read_directions(pd.DataFrame(columns), **options)
    assert js.direction_test(data, given).angles[0] < 0.2 and js.direction_test(data, far).pvalues[0] < 0.01
    assert js.uniformity_test(data, toward=given).pvalues[0] < 0.01


def pseudo_values(x, clusters=None):
    """By leaving out each cluster in turn."""
    parts = [x[clusters == c] for c in np.unique(clusters)] if clusters is not None else list(x[:, None])

    def mean_chord(parts):
        return np.mean([cdist(a, b).mean() for a, b in itertools.combinations(parts, 2)])

    n = len(parts)
    return np.array([n * mean_chord(parts) - (n - 1) * mean_chord(parts[:i] + parts[i + 1 :]) for i in range(n)])


@pytest.mark.parametrize("dim", [2, 7])
def test_spread_is_the_f_test_of_pseudo_values_wherever_the_groups_point(dim):
    samples = synthetic([9, 14, 11], dim)
    peer = stats.f_oneway(*map(pseudo_values, samples))
    result = js.spread_test([x @ rotation(dim, seed) for seed, x in enumerate(samples)])
    assert (result.statistic, result.pvalue, *result.df) == pytest.approx((*peer, 2, 31))
    assert 2 * np.sin(np.radians(result.spreads) / 2) == pytest.approx([pdist(x).mean() for x in samples])
    assert (result.low < result.spreads).all() and (result.spreads < result.high).all()


def test_spread_of_subjects_in_two_conditions_is_the_paired_t_test():
    samples, clusters = data_of([Group(10, 0.2, rows=2), Group(10, 0.3, rows=2)], 3, 1, paired=True)
    samples = [x[0] for x in samples]
    peer = stats.ttest_rel(*map(pseudo_values, samples, clusters["clusters"]))
    assert js.spread_test(samples, **clusters).pvalue == pytest.approx(peer.pvalue)


@quietly
@pytest.mark.parametrize("kappa", [0.5, 1.5, 8])
def test_equal_kappa_agrees_with_pycircstat2(kappa):
    angles = [np.random.default_rng(n).vonmises(0, kappa, n) for n in (60, 45)]
    peer = hypothesis.equal_kappa_test(angles)
    result = js.spread_test([js.from_angles(a, 2 * np.pi) for a in angles], method="equal-kappa")
    assert (result.statistic, result.pvalue) == pytest.approx((peer.statistic, peer.pval))


def test_heavy_tails_mislead_equal_kappa_with_a_warning_and_its_advice_holds_the_level():
    groups = [Group(20, 0.1, "cauchy"), Group(20, 0.1, "cauchy", turn=100)]
    samples, _ = data_of(groups, 2, 2048)
    found, warned = pvalues(js.spread_test, samples, method="equal-kappa")
    assert np.mean(found <= 0.05) > 0.3 and np.mean((found <= 0.05) & ~warned) < 0.065
    assert is_level(rejects(js.spread_test, samples, method="spread"), 2048)
    assert rejects(js.spread_test, data_of([Group(20, 0.1), Group(20, 1)], 2, 2048)[0]) > 0.99


def test_uniform_groups_are_sent_to_the_test_of_distributions_which_holds_its_level():
    samples, _ = data_of([Group(8, np.inf), Group(24, np.inf)], 2, 2048)
    assert pvalues(js.spread_test, samples)[1].mean() > 0.95
    with pytest.warns(js.JaxsphereWarning, match="Use js.distribution_test"):
        js.spread_test([x[0] for x in samples])
    assert is_level(rejects(js.distribution_test, samples, n_resamples=39), 2048)


def disco(samples):
    """Rizzo and Székely's (2010) ratio."""
    pooled = np.concatenate(samples)
    total, within = (sum(pdist(x).sum() / len(x) for x in xs) for xs in ([pooled], samples))
    return (total - within) / (len(samples) - 1) / (within / (len(pooled) - len(samples)))


def test_distribution_against_scipy_s_exact_permutations():
    first, second = synthetic([4, 6], shift=0.4)
    pooled = np.concatenate([first, second])
    peer = stats.permutation_test(
        (np.arange(4), np.arange(4, 10)), lambda a, b: disco([pooled[a], pooled[b]]), alternative="greater"
    )
    result = js.distribution_test([first, second])
    assert result.statistic == pytest.approx(peer.statistic)
    assert result.pvalue == pytest.approx(peer.pvalue, abs=4 * result.pvalue_stderr)


@pytest.mark.parametrize("rounded", [False, True])
def test_many_rows_give_nearly_the_exact_statistic(rounded):
    samples = synthetic([distribution.MOST_EXACT, 200], dim=2, kappas=[4, 6])
    if rounded:
        samples = [js.from_angles(js.to_angles(x, 360).round(-1), 360) for x in samples]
    result = js.distribution_test(samples, n_resamples=39)
    assert result.statistic == pytest.approx(disco(samples), rel=0.01) and result.pvalue <= 0.05


@pytest.mark.parametrize("paired", [False, True])
def test_distribution_has_level_and_power_with_clusters(paired):
    def rate(**change):
        samples, clusters = data_of([Group(8, rows=2)._replace(**change), Group(8, rows=2)], 2, 1024, paired)
        return rejects(js.distribution_test, samples, n_resamples=59, **clusters)

    assert is_level(rate(), 1024) and rate(turn=180) > 0.95


@quietly
def test_axes_on_the_circle_are_their_doubled_angles():
    angles = np.random.default_rng(0).vonmises(0, 3, 24) + np.pi * np.arange(24)
    x, groups = np.stack([np.cos(angles), np.sin(angles)], axis=1), [0, 1] * 12
    doubled = np.stack([np.cos(2 * angles), np.sin(2 * angles)], axis=1)
    for test in (js.spread_test, js.distribution_test):
        assert test(x, groups, axial=True).pvalue == pytest.approx(test(doubled, groups).pvalue)
    assert js.spread_test(x, groups, axial=True).spreads == pytest.approx(js.spread_test(doubled, groups).spreads / 2)


@quietly
@pytest.mark.parametrize(
    "test",
    [js.uniformity_test, lambda x, groups: js.direction_test(x, EAST, groups), js.spread_test, js.distribution_test],
)
def test_results_print_and_give_frames(test):
    result = test(TWO_MODES, ["<b>", "a"] * 12)
    assert "<b>" in str(result) and "&lt;b&gt;" in result._repr_html_() and result.labels == ("<b>", "a")
    assert result.to_pandas()["pvalue"].between(0, 1).all()


HALVES = [0] * 12 + [1] * 12


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: js.uniformity_test(TWO_MODES, method="kuiper"), "Unknown method"),
        (lambda: js.uniformity_test(TWO_MODES, method="any", toward=EAST), "Leave out one"),
        (lambda: js.uniformity_test(TWO_MODES, toward=90), r"js\.from_angles\(90"),
        (lambda: js.uniformity_test(TWO_MODES, clusters=[1] * 24), "only 1 cluster"),
        (lambda: js.uniformity_test(UNEVEN, weights=[1e9] + [1] * 23), "nearly all the weight"),
        (lambda: js.spread_test(UNEVEN, [0, 1] * 12, "equal-kappa", weights=range(1, 25)), "cannot take weights"),
        (lambda: js.direction_test(TWO_MODES, [0, 0]), "unit vector"),
        (lambda: js.direction_test(TWO_MODES, POLE), "unit vector of 2"),
        (lambda: js.direction_test(TWO_MODES, [np.nan, 1]), "missing"),
        (lambda: js.direction_test(TWO_MODES, EAST, n_resamples=0), "n_resamples"),
        (lambda: js.spread_test(TWO_MODES), "groups is missing"),
        (lambda: js.spread_test(TWO_MODES, [0] * 22 + [1] * 2), "at least 3"),
        (lambda: js.spread_test(TWO_MODES, HALVES, "equal-kappa", clusters=range(24)), "method='spread'"),
        (lambda: js.distribution_test(TWO_MODES[[0] * 24], HALVES), "same direction"),
        (lambda: js.distribution_test(TWO_MODES, np.repeat([0, 1, 2], 8), clusters=np.r_[:8, :16]), "share none"),
        (lambda: js.anova(TWO_MODES, HALVES, "spread"), "js.spread_test"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_too_few_permutations_are_warned_of():
    with pytest.warns(js.JaxsphereWarning, match="only 10 distinct ways"):
        assert js.distribution_test([TWO_MODES[:3], TWO_MODES[-3:]]).pvalue == pytest.approx(0.1, abs=0.01)


def test_interpolated_chords_keep_the_level_and_have_power(monkeypatch):
    monkeypatch.setattr(distribution, "MOST_EXACT", 32)
    monkeypatch.setattr(distribution, "LANDMARKS", 8)

    def rate(turn):
        return rejects(js.distribution_test, data_of([Group(7, turn=turn), Group(38)], 3, 2048)[0], n_resamples=39)

    assert is_level(rate(0), 2048) and rate(60) > 0.95
