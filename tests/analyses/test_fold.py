"""The fold test, on PmagPy's example and on synthetic folds."""

import numpy as np
import pytest
from datasets import PMAGPY
from pmagpy import pmag
from scipy import optimize, stats

import jaxsphere as js

EXAMPLE = PMAGPY / "foldtest" / "foldtest_example.dat"
DEC, INC, DIP_DIRECTION, DIP = np.loadtxt(EXAMPLE).T
X = js.from_dec_inc(DEC, INC)


def fold_test(x=X, dip_direction=DIP_DIRECTION, dip=DIP, **options):
    return js.fold_test(x, dip_direction, dip, n_resamples=999, **options)


@pytest.fixture(scope="module")
def example():
    return fold_test()


def pmagpy_s(percent):
    return pmag.dir2cart([pmag.dotilt(*row) for row in zip(DEC, INC, DIP_DIRECTION, DIP * percent / 100, strict=True)])


@pytest.mark.parametrize("percent", [100, 35, -50])
def test_untilt_agrees_with_pmagpy(percent):
    np.testing.assert_allclose(js.untilt(X, DIP_DIRECTION, DIP, percent), pmagpy_s(percent), atol=1e-12)


def test_untilt_levels_an_overturned_bed_and_keeps_a_gap():
    pole = js.from_dec_inc(30 + 180, 90 - 120)
    np.testing.assert_allclose(js.untilt(pole, 30, 120), [0, 0, 1], atol=1e-12)
    assert np.isnan(js.untilt(X[:2], 30, [np.nan, 20])).all(axis=1).tolist() == [True, False]


def test_pmagpy_s_example(example):
    """Its notebook gives bounds of 82 and 119 %."""
    peak = optimize.minimize_scalar(
        lambda p: -np.linalg.eigvalsh(np.einsum("ni,nj", *[pmagpy_s(p)] * 2))[-1], (50, 150)
    )
    assert (example.unfolding, example.eigenvalues.max()) == pytest.approx((peak.x, -peak.fun / 80), rel=1e-4)
    assert (example.low, example.high) == pytest.approx((82, 119), abs=2.5)
    assert example.verdict == "positive" and example.sizes == (40, 40)
    assert example.before.pvalue < 0.01 and example.after.pvalue > 0.5
    assert "Fold test: positive" in str(example) and example.to_pandas()["unfolding"][0] == example.unfolding


def test_polarity_changes_nothing(example):
    result = fold_test(X * np.where(np.arange(80) % 3 == 0, -1, 1)[:, None])
    assert (result.unfolding, result.low, result.high) == pytest.approx((example.unfolding, example.low, example.high))
    assert (result.before.statistic, result.after.pvalue) == pytest.approx(
        (example.before.statistic, example.after.pvalue)
    )


def test_repeating_each_site_s_row_narrows_nothing(example):
    rows = np.repeat(np.arange(80), 2)
    result = fold_test(X[rows], DIP_DIRECTION[rows], DIP[rows], clusters=rows)
    assert result.high - result.low == pytest.approx(example.high - example.low, rel=0.12)
    assert result.cluster_counts == (40, 40) and result.after.n_clusters == 80


@pytest.mark.parametrize(("percent", "verdict"), [(0, "negative"), (50, "synfolding"), (150, "inconsistent")])
def test_the_age_of_the_magnetisation_is_found(percent, verdict):
    half = stats.vonmises_fisher(js.from_dec_inc(0, 50), 60).rvs(40, random_state=0)
    result = fold_test(js.untilt(np.r_[half, half], DIP_DIRECTION, DIP, -percent))
    assert result.verdict == verdict and result.unfolding == pytest.approx(percent, abs=0.5)


def lopsided_fold(n_small, seed):
    dip_direction = np.repeat([90, 270], [n_small, 30])
    flat = stats.vonmises_fisher(js.from_dec_inc(0, 60), 50).rvs(n_small + 30, random_state=seed)
    return js.untilt(flat, dip_direction, 30, -100), dip_direction, 30


def test_the_bounds_of_a_small_limb_lie_further_out_than_the_sites_alone_would_put_them():
    result = fold_test(*lopsided_fold(6, 0))
    tail = stats.norm.cdf(stats.t.ppf(0.025, 10) * (36 / 34) ** 0.5)
    assert (result.low, result.high) == pytest.approx(np.quantile(result.resampled, [tail, 1 - tail]))


def test_a_limb_of_two_sites_is_warned_of_and_six_mend_it():
    with pytest.warns(js.JaxsphereWarning, match="rests on a few sites.*six or more"):
        assert fold_test(*lopsided_fold(2, 0)).verdict == "indeterminate"
    assert [fold_test(*lopsided_fold(6, seed)).verdict for seed in range(3)] == ["positive"] * 3


def test_beds_that_dip_the_wrong_way_are_warned_of():
    with pytest.warns(js.JaxsphereWarning, match="where the search ends"):
        assert fold_test(dip_direction=(DIP_DIRECTION + 180) % 360).unfolding == -50


def test_a_row_without_bedding_is_refused_or_omitted_with_its_own_bedding():
    x, dip_direction, dip = np.r_[X[:1], X], np.r_[0, DIP_DIRECTION], np.r_[np.nan, DIP]
    with pytest.raises(ValueError, match='Row 0 has no bedding.*nan_policy="omit"'):
        fold_test(x, dip_direction, dip)
    result = fold_test(x, dip_direction, dip, nan_policy="omit")
    assert result.n_omitted == 1 and result.unfolding == pytest.approx(100.07, abs=0.01)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((X, 90, 30), "same attitude"),
        ((X, DIP, DIP_DIRECTION), "dip direction first"),
        ((X, DIP_DIRECTION[:-1], DIP), "one for each row"),
        ((X, None, None), "bedding is missing"),
        ((X[:, :2], DIP_DIRECTION, DIP), "declinations and inclinations"),
        ((X[38:41], DIP_DIRECTION[38:41], DIP[38:41]), "at least 4 sites"),
        ((np.stack([X, X]), DIP_DIRECTION, DIP), "one data set"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(ValueError, match=message):
        fold_test(*arguments)


def test_the_plot_marks_the_result(example):
    figure = pytest.importorskip("matplotlib.figure").Figure()
    ax = js.plot.fold(example, ax=figure.add_subplot())
    band = ax.patches[0]
    assert (band.get_x(), band.get_x() + band.get_width()) == pytest.approx((example.low, example.high))
    assert ax.lines[-1].get_xdata()[0] == example.unfolding and (ax.lines[-2].get_ydata() == example.eigenvalues).all()
