"""Critical values, and that a study needs no SciPy for them."""

import subprocess
import sys

import pytest
from scipy import stats

from jaxsphere.methods.reference import critical_value


@pytest.mark.parametrize("df", [1, 2, 3, 4, 7, 49, 100, 101])
def test_critical_values_are_scipy_s(df):
    for alpha in (0.95, 0.5, 0.05, 1e-3, 1e-12, 1e-200):
        assert critical_value(alpha, (df,)) == pytest.approx(stats.chi2.isf(alpha, df), rel=1e-12)


def test_a_study_does_not_wait_for_scipy():
    study = "js.power(js.FvML(5), [8, 8], js.poles_apart(10), n_replications=10)"
    code = f"import sys, jaxsphere as js; {study}; print('scipy.special' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "False\n"
