"""Controls, order, clusters, axes and flips in the tests that follow `anova`."""

import effects as example
import numpy as np
import pytest
from datasets import synthetic
from scipy import stats

import jaxsphere as js

pytestmark = pytest.mark.filterwarnings("ignore::jaxsphere.warning.JaxsphereWarning")
SCATTER = np.linspace(-33, 33, 12)
X = js.from_angles(np.concatenate([SCATTER + 345, SCATTER + 30, SCATTER + 5]), 360)
GROUPS = np.repeat(["dark", "magnet", "sham"], 12)
SITES = np.repeat(np.arange(12), 3)


def test_a_control_is_first_in_each_pair_and_only_its_pairs_are_adjusted_for():
    result, every = js.pairwise(X, GROUPS, adjust="bonferroni", control="sham"), js.pairwise(X, GROUPS)
    assert result.pairs == (("sham", "dark"), ("sham", "magnet"))
    assert result.differences == pytest.approx([-20, 25]) and result.angles == pytest.approx([20, 25])
    assert result.pvalues == pytest.approx(2 * every.unadjusted[1:])
    assert result.low == pytest.approx(-every.high[1:])


def test_a_control_must_be_a_group():
    with pytest.raises(ValueError, match=r"'Sham', which is no group. Use one of \['dark', 'magnet', 'sham'\]"):
        js.pairwise(X, GROUPS, control="Sham")
    with pytest.raises(TypeError, match="one group"):
        js.pairwise(X, GROUPS, control=["sham"])
    for doses in ([5, 9, 0], ["5", "9", "0"]):
        assert js.pairwise(X, np.repeat(doses, 12), control=0).differences == pytest.approx([-20, 25])


def test_order_sets_the_pairs_and_their_signs():
    result = js.pairwise(X, GROUPS, order=["sham", "magnet", "dark"])
    assert result.pairs == (("sham", "magnet"), ("sham", "dark"), ("magnet", "dark"))
    assert result.differences == pytest.approx([25, -20, -45])


def test_a_wider_level_gives_a_wider_interval():
    usual, wide = js.pairwise(X, GROUPS), js.pairwise(X, GROUPS, level=0.99)
    assert (wide.low < usual.low).all() and (wide.high > usual.high).all() and "99% interval" in str(wide)


@pytest.mark.parametrize(
    "options", [{"calibration": "flip"}, {"clusters": SITES}, {"axial": True}], ids=lambda o: [*o][0]
)
def test_each_pair_is_anova_of_its_rows(options):
    own = {name: value[:24] if name == "clusters" else value for name, value in options.items()}
    expected = js.anova(X[:24], GROUPS[:24], n_resamples=199, **own)
    result = js.pairwise(X, GROUPS, n_resamples=199, **options)
    assert (result.statistics[0], result.unadjusted[0]) == pytest.approx((expected.statistic, expected.pvalue))
    assert result.differences[0] == pytest.approx(45)


def test_clusters_widen_the_interval():
    assert js.pairwise(X, GROUPS, clusters=SITES, n_resamples=199).high[0] > js.pairwise(X, GROUPS).high[0] + 10


def test_the_signs_of_axes_change_nothing_on_the_sphere():
    x = np.concatenate(synthetic([12] * 3, kappas=[50] * 3, shift=0.4))
    signs = np.random.default_rng(0).choice([-1, 1], (36, 1))
    plain, mixed = (js.pairwise(rows, GROUPS, axial=True) for rows in (x, x * signs))
    assert mixed.pvalues == pytest.approx(plain.pvalues) and mixed.angles == pytest.approx(plain.differences)


def test_a_reversal_test_takes_flips_and_an_order():
    normal, other = synthetic([12, 12], kappas=[50, 50])
    x = np.concatenate([normal, -other])
    result = js.reversal_test(x, calibration="flip", n_resamples=199)
    assert result.pvalue == js.anova([normal, other], calibration="flip", n_resamples=199).pvalue
    turned = js.reversal_test(x, order=["reversed", "normal"], n_resamples=199)
    assert (result.flipped, turned.flipped) == ("reversed", "normal") and turned.angle == pytest.approx(result.angle)
    assert result.to_pandas().loc[0, ["angle", "flipped"]].tolist() == [result.angle, "reversed"]


def test_repeating_each_site_s_direction_does_not_raise_the_class():
    normal, other = synthetic([12, 12], kappas=[50, 50])
    x = np.concatenate([normal, -other])
    sites = js.reversal_test(x, n_resamples=199)
    specimens = js.reversal_test(np.repeat(x, 3, axis=0), clusters=np.repeat(range(24), 3), n_resamples=199)
    assert (specimens.angle, specimens.critical_angle) == pytest.approx((sites.angle, sites.critical_angle))
    assert specimens.n_clusters == 24 and "clusters' means" in str(specimens)


@pytest.mark.parametrize("dim", [2, 3])
def test_with_outliers_the_rank_interval_is_the_rank_test_s(dim):
    design = example.RANK_DESIGNS["40 and 40, 15 % outliers"]
    ranks, means = (example.compared(*design, dim, 6, 512, method=method) for method in ("rank", "pseudo-fvml"))
    assert np.array_equal(ranks.pvalues < 0.05, (ranks.low > 0) | (ranks.high < 0))
    assert ((ranks.low <= ranks.differences) & (ranks.differences <= ranks.high)).all()
    assert 0.92 < np.mean((ranks.low <= 6) & (ranks.high >= 6)) < 0.98
    assert np.abs(ranks.differences - 6).mean() < 0.8 * np.abs(means.differences - 6).mean()


def test_equivalence_of_tight_groups_is_two_one_sided_welch_tests():
    first, second = SCATTER / 30, np.linspace(-0.5, 1, 9)
    result = js.pairwise([js.from_angles(first, 360), js.from_angles(second, 360)], margin=0.8)
    expected = stats.ttest_ind(second - 0.8, first, equal_var=False, alternative="less").pvalue
    assert result.equivalence_pvalues[0] == pytest.approx(expected, rel=1e-3) and "less than 0.8 degrees" in str(result)
    assert result.to_pandas().equivalence_pvalue[0] == result.equivalence_pvalues[0]
    assert js.pairwise(X, GROUPS).equivalence_pvalues is None
    for margin in (0, -5, np.nan, "10", 200):
        with pytest.raises(ValueError, match="margin must be one angle in degrees"):
            js.pairwise(X, GROUPS, margin=margin)


def test_equivalence_on_the_sphere_has_its_level_and_power():
    def share(degrees):
        result = example.compared(*example.DESIGNS["25 and 40"], 3, degrees, 2000, margin=25)
        return np.mean(result.equivalence_pvalues <= 0.05)

    assert 0.035 < share(25) < 0.065 and share(0) > 0.9 and share(180) == 0


def test_weights_move_the_difference_as_counts_do_and_means_ignore_the_pairing():
    counts = np.resize([1, 1, 4, 1, 2], 36)
    weighted, repeated = js.pairwise(X, GROUPS, weights=counts, n_resamples=199), js.pairwise(X, GROUPS, counts=counts)
    assert weighted.differences == pytest.approx(repeated.differences) and (weighted.high > repeated.high).all()
    x = js.from_angles([0, 20, 40, 60, 80, 100, 120, 100, 80, 60, 40, 220], 360)
    paired = {"groups": GROUPS[6:18], "clusters": np.tile(range(6), 2)}
    turns, means = (js.pairwise(x, compare=compare, **paired).differences for compare in ("turns", "means"))
    assert means == pytest.approx(js.pairwise(x, GROUPS[6:18]).differences) and abs(turns - means) > 10
