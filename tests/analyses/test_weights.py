"""Precision and survey weights, on synthetic data."""

import numpy as np
import pandas as pd
import pytest
from advice import advice, called, holds_level, rate

import jaxsphere as js

GROUP = np.repeat([0, 1], [25, 35])
FLIPS = {"n_resamples": 99}


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def wald(angles, cells, weights, contrast):
    """Of weighted least squares, with White's covariance."""
    design = np.eye(cells.max() + 1)[cells]
    hat = np.linalg.solve(design.T * weights @ design, design.T * weights)
    residuals = angles - design @ hat @ angles
    return (contrast @ hat @ angles) ** 2 / ((contrast @ hat * residuals) ** 2).sum()


def test_close_angles_give_the_statistics_of_weighted_least_squares(rng):
    angles, weights, cells = rng.normal(0, 0.01, 60), rng.uniform(1, 3, 60), 2 * GROUP + np.arange(60) % 2
    x = js.from_angles(angles, 360)
    result = js.anova(x, GROUP, weights=weights, **FLIPS)
    assert result.statistic == pytest.approx(wald(angles, GROUP, weights, np.array([1, -1])), rel=1e-5)
    assert result.sizes == (25, 35) and result.n_clusters is None and "by their weights" in str(result)
    means = np.bincount(GROUP, weights * angles) / np.bincount(GROUP, weights)
    share = 1 - np.average((angles - means[GROUP]) ** 2, weights=weights) / np.cov(angles, aweights=weights, ddof=0)
    assert result.effect_size == pytest.approx(share, rel=1e-5)

    scaled = js.anova({0: x[:25], 1: x[25:]}, weights={0: 1e300 * weights[:25], 1: 1e300 * weights[25:]}, **FLIPS)
    assert (scaled.statistic, scaled.pvalue) == pytest.approx((result.statistic, result.pvalue))
    both = js.factorial(x, {"A": GROUP, "B": cells % 2}, terms=["A:B"], weights=weights, **FLIPS)
    assert both.statistics[0] == pytest.approx(wald(angles, cells, weights, np.array([1, -1, -1, 1])), rel=1e-5)
    assert js.anova(x, GROUP, weights=np.full(60, 3.0)).pvalue == js.anova(x, GROUP).pvalue


def test_precision_weights_keep_the_level_and_gain_power(rng):
    spreads = np.where(np.arange(60) % 2, 8.0, 30.0)
    dec, inc = rng.normal(0, spreads, (2, 600, 60)).clip(-89, 89)
    (null, warned), (shifted, _) = (
        called(js.anova, js.from_dec_inc(dec + turn * GROUP, inc), GROUP, weights=spreads**-2, **FLIPS)
        for turn in (0, 12)
    )
    unweighted = called(js.anova, js.from_dec_inc(dec + 12 * GROUP, inc), GROUP)[0]
    assert holds_level(null.pvalue) and warned.mean() < 0.03
    assert rate(shifted.pvalue) > 0.9 > 0.6 > rate(unweighted.pvalue)
    misses = np.degrees(np.arccos(null.cones.directions[..., 0].clip(-1, 1))) > null.cones.angles
    assert 0.02 < misses.mean() < 0.07


def test_survey_weights_undo_a_biased_sample(rng):
    # Both populations are half at -30° and half at 30°. One sample has four fifths of its rows from one half.
    stratum = np.r_[np.arange(25) < 20, np.arange(35) < 17]
    weights = 1 / np.bincount(2 * GROUP + stratum)[2 * GROUP + stratum]
    x = js.from_angles(rng.normal(np.where(stratum, 30, -30), 20, (200, 60)), 360)
    assert rate(called(js.anova, x, GROUP)[0].pvalue) > 0.3
    assert rate(called(js.anova, x, GROUP, weights=weights, **FLIPS)[0].pvalue) < 0.06


@pytest.mark.parametrize(("dim", "axial"), [(2, False), (2, True), (3, True), (6, False)])
def test_whole_weights_give_the_means_of_counts_but_not_their_cones(rng, dim, axial):
    x, weights = rng.normal(np.eye(dim)[0], 0.2, (60, dim)), rng.integers(2, 6, 60)
    weighted, counted = (
        js.confidence_cones(x, GROUP, axial=axial, normalize=True, **{name: weights}) for name in ("weights", "counts")
    )
    np.testing.assert_allclose(weighted.directions, counted.directions, atol=1e-12)
    np.testing.assert_allclose(weighted.common_direction, counted.common_direction, atol=1e-12)
    np.testing.assert_allclose(weighted.concentrations, counted.concentrations, rtol=1e-9)
    assert weighted.sizes == (25, 35) and (weighted.angles > 1.5 * counted.angles).all()


def test_weights_that_were_read_are_used_or_refused(rng):
    frame = pd.DataFrame({"bearing": rng.normal(90, 20, 60), "group": GROUP, "w": rng.uniform(1, 3, 60)})
    read = js.read_directions(frame, "group", weights="w")
    given = js.anova(read.x, GROUP, weights=frame.w, **FLIPS)
    assert js.anova(read, **FLIPS).statistic == pytest.approx(given.statistic)
    np.testing.assert_allclose(js.confidence_cones(read).angles, given.cones.angles)
    with pytest.raises(ValueError, match="read with weights, which this function cannot use"):
        js.symmetry_test(read)
    with pytest.raises(ValueError, match="not defined for weighted rows"):
        js.reversal_test(read)


def test_a_row_that_outweighs_the_rest_is_warned_of(rng):
    w, x = np.r_[300, rng.uniform(1, 3, 59)], js.from_angles(rng.normal(0, 20, (200, 60)), 360)
    result = called(js.anova, x, GROUP, weights=w, **FLIPS)[0]
    assert rate(result.pvalue) > 0.15 and "weights=np.minimum(w, 2 * np.median(w))" in result.warnings[0]
    result, warned = called(js.anova, x, GROUP, weights=np.minimum(w, 2 * np.median(w)), **FLIPS)
    assert holds_level(result.pvalue) and not warned.any()


def test_the_shares_of_a_histogram_are_warned_of():
    bins = np.arange(0, 360, 30)
    with pytest.warns(js.JaxsphereWarning, match="bins of a histogram"):
        js.confidence_cones(js.from_angles(bins, 360), weights=np.exp(2 * np.cos(np.radians(bins))))


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        (np.r_[0, np.ones(59)], "Row 0 .* has the weight 0"),
        (np.r_[np.ones(59), -np.inf], "Row 59 .* has the weight -inf"),
        (np.ones(59), "Give one weight a row"),
        (["a"] * 60, "weights must be positive numbers"),
        ("w", "js.read_directions"),
        ("clusters", "Name them with clusters="),
    ],
)
def test_bad_weights_are_refused(weights, message):
    with pytest.raises(ValueError, match=message):
        js.anova(js.from_angles(np.arange(60), 360), GROUP, weights=weights)


def test_a_missing_weight_and_a_method_that_takes_none(rng):
    x, weights = js.from_angles(rng.normal(0, 20, 60), 360), np.r_[np.nan, rng.uniform(1, 3, 59)]
    with pytest.raises(ValueError, match="Row 0 .* has a missing weight"):
        js.anova(x, GROUP, weights=weights)
    with pytest.raises(ValueError, match="watson-williams cannot take .* weights") as error:
        js.anova(x, GROUP, "watson-williams", weights=weights, nan_policy="omit")
    method = advice(str(error.value).split(" or method")[0])
    omitted = js.anova(x, GROUP, **method, weights=weights, nan_policy="omit", **FLIPS)
    assert omitted.n_omitted == 1
    assert omitted.statistic == pytest.approx(js.anova(x[1:], GROUP[1:], weights=weights[1:], **FLIPS).statistic)
