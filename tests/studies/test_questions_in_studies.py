"""The questions as methods of a power study."""

import numpy as np
import pytest
from questions import pvalues

import jaxsphere as js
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
