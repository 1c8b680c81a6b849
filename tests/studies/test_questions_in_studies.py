"""The questions as methods of a power study."""

import warnings

import numpy as np
import pytest
from questions import pvalues
from scipy import special, stats

import jaxsphere as js
from jaxsphere.cli.expressions import parse
from jaxsphere.questions.in_studies import as_question

POLE = np.eye(3)[0]
FORMULAS = {
    "rayleigh": lambda samples, axial: pvalues(js.uniformity_test, samples[1:], axial=axial),
    "v-test": lambda samples, axial: pvalues(js.uniformity_test, samples[1:], toward=POLE, axial=axial),
    "spread": lambda samples, axial: pvalues(js.spread_test, samples, axial=axial),
}


def methods(names, axial=False):
    return [as_question(name, None, 39, axial) for name in names]


def test_a_study_of_axes_counts_what_the_functions_find_in_its_samples():
    result = js.power(js.DimrothWatson(2), [9, 14], js.poles_apart(30), methods(FORMULAS, True), 256, keep="samples")
    found = [np.mean(test(list(result.samples), True)[0] <= 0.05) for test in FORMULAS.values()]
    assert result.power == pytest.approx(found, abs=1.5 / 256) and 0.1 < min(found[:2]) < 0.9


def test_the_resampled_questions_have_level_and_power():
    tests = methods(["direction", "distribution", "any-departure"])
    level, aside, opposite = js.power(js.FvML(5), [12, 12], js.poles_apart([0, 90, 180]), tests, 2048).power
    assert level[:2] == pytest.approx([0.05, 0.05], abs=0.017)
    assert min(level[2], *aside, *opposite) > 0.95


def test_a_calibration_and_groups_that_are_too_small_are_refused():
    with pytest.raises(ValueError, match="finds its own p-value"):
        as_question("Equal_kappa", "flip", 199, False)
    with pytest.raises(ValueError, match="at least 3"):
        js.power(js.FvML(5), [2, 12], js.poles_apart(0), methods(["spread"]))


def test_one_group_will_do_for_the_tests_of_one_sample():
    result = js.power(js.FvML(1), [14], js.poles_apart([0, 60], 1), ["rayleigh", "v-test"], 256, keep="samples")
    found = [pvalues(js.uniformity_test, list(result.samples), normalize=True, toward=way)[0] for way in (None, POLE)]
    np.testing.assert_allclose(result.power.T, np.mean(np.reshape(found, (2, 2, -1)) <= 0.05, axis=2), atol=1.5 / 256)
    assert result.to_pandas().angle.tolist() == [0, 0, 60, 60]


def test_the_sample_size_of_rayleighs_test_is_that_of_its_noncentral_chi_square():
    sizes = js.sample_size(js.FvML(0.4), js.poles_apart(0, 1, dim=2), method="rayleigh")
    noncentrality = 2 * sizes[0] * (special.i1(0.4) / special.i0(0.4)) ** 2
    assert stats.ncx2.sf(stats.chi2.isf(0.05, 2), 2, noncentrality) == pytest.approx(0.8, abs=0.03)
    assert len(sizes) == 1 and sizes.level == pytest.approx(0.05, abs=0.011)


def test_a_sample_size_that_rests_on_false_alarms_is_warned_of_and_the_advice_holds_its_level():
    laws, poles = [js.Contaminated(js.FvML(kappa), 0.03) for kappa in (60, 10)], js.poles_apart(0)
    with pytest.warns(js.JaxsphereWarning, match="hypothesis is true.*method='spread'"):
        js.sample_size(laws, poles, method="equal-kappa", n_replications=1000)
    sizes = js.sample_size(laws, poles, method="spread", n_replications=1000)
    samples = js.power(laws, sizes, poles, "spread", 2000, seed=1, keep="samples").samples
    assert np.mean(pvalues(js.spread_test, samples, normalize=True)[0] <= 0.05) == pytest.approx(0.8, abs=0.05)
    assert sizes.level < 0.07 and not sizes.warnings


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: js.sample_size(js.FvML(5), js.poles_apart(30), method="spread"), "hypothesis .* is true here"),
        (lambda: js.sample_size(js.FvML(5), js.poles_apart(0, 1), method="direction"), "hypothesis .* is true here"),
        (lambda: js.sample_size(js.FvML(5), js.poles_apart(9, 1), method="distribution"), "two or more groups"),
        (lambda: js.sample_size(js.FvML(1), js.poles_apart(0), method="v-test", allocation="optimal"), "no optimal"),
        (lambda: js.power(js.FvML(5), [30], js.poles_apart(9, 1), ["rayleigh", "rank"]), "two or more groups"),
        (lambda: js.power(js.FvML(5), 30, js.poles_apart(9, 1), "rayleigh"), r"such as \[30\]"),
        (lambda: js.study(js.FvML(5), [9, 9], js.poles_apart(0), "rayleigh", size_adjusted=True), "not the hypothesis"),
    ],
)
def test_studies_of_questions_refuse_what_has_no_answer(call, message):
    with pytest.raises(ValueError, match=message):
        call()


DOSES = np.array([0, 2, 5, 10])


def test_a_trend_is_the_regression_on_the_groups_values():
    poles = js.from_angles(np.outer([0, 3, 30], DOSES), 360)
    result = js.power(js.FvML(5), [10] * 4, poles, js.Trend(DOSES), 1024, keep="samples")
    x = np.concatenate(result.samples, axis=-2)[1].astype(float)
    direct = js.regression(x, {"dose": np.repeat(DOSES, 10)}, n_resamples=199, normalize=True)
    level, power, wide = result.power[:, 0]
    np.testing.assert_allclose(result.statistics[1], direct.statistics, rtol=2e-3, atol=1e-3)
    assert level == pytest.approx(0.05, abs=0.021) and wide == 1
    assert power == pytest.approx(np.mean(direct.pvalues <= 0.05), abs=0.025)


def test_a_fold_is_detected_as_often_as_by_the_fold_test():
    field, dip_direction = js.from_dec_inc([0, 0], [60, 60]), np.repeat([90, 270], 10)
    poles = [field, js.untilt(field, [90, 270], 8, -100), js.untilt(field, [90, 270], 40, -100)]
    result = js.power(js.FvML(20), [10, 10], poles[:2], js.Fold([90, 270], 8), 256, keep="samples")
    x = np.concatenate(result.samples, axis=-2)[1].astype(float)
    with warnings.catch_warnings(action="ignore"):
        lows = [js.fold_test(rows, dip_direction, 8, n_resamples=199, normalize=True).low for rows in x[:96]]
    assert result.power[0, 0] < 0.1 and result.power[1, 0] == pytest.approx(np.mean(np.array(lows) > 0), abs=0.13)
    assert js.power(js.FvML(20), [10, 10], poles[1:], js.Fold([90, 270], 40), 256, keep="samples").power[1, 0] == 1


def test_a_fold_with_one_small_limb_keeps_its_level():
    field, fold = js.from_dec_inc([0, 0], [60, 60]), js.Fold([90, 270], 30)
    level, power = js.power(js.FvML(25), [6, 40], [field, js.untilt(field, [90, 270], 30, -100)], fold, 2048).power
    assert 0.03 < level[0] < 0.065 and power[0] > 0.95


def test_a_study_file_can_name_them():
    assert parse("Trend([0, 2, 5, 10])") == js.Trend(DOSES) != js.Trend()
    assert parse(repr(js.Fold([90, 270], 8))) == js.Fold([90, 270], 8)
    assert as_question(js.Trend(), None, 199, True) == js.Trend(axial=True)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: js.Trend([1, 1]), "all equal"),
        (lambda: js.Trend([1, np.nan]), "finite numbers"),
        (lambda: js.Fold(30, 270), "dip direction first"),
        (lambda: js.power(js.FvML(5), [9, 9], js.poles_apart(9), js.Trend(DOSES)), "4 numbers for 2 groups"),
        (lambda: js.power(js.FvML(5), [9, 9], js.poles_apart(9), js.Fold(90, 20)), "same attitude"),
        (lambda: js.power(js.FvML(5), [9, 9], js.poles_apart(9, dim=2), js.Fold([0, 180], 20)), "for the sphere"),
        (lambda: js.power(js.FvML(5), [9, 9], js.poles_apart(9), "regression"), r"js\.Trend\(values\)"),
        (lambda: js.design_power(js.FvML(5), js.poles_apart(9), 8, method=js.Trend()), r"js\.regression"),
        (lambda: js.anova(np.eye(4), [0, 0, 1, 1], js.Fold([0, 180], 20)), r"js\.fold_test"),
    ],
)
def test_trends_and_folds_refuse_what_they_cannot_do(call, message):
    with pytest.raises(ValueError, match=message):
        call()
