"""Controls, order, clusters, axes and flips in the tests that follow `anova`."""

import numpy as np
import pytest
from datasets import synthetic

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
