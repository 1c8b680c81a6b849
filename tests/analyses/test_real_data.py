"""Values from an independent NumPy implementation of the paper, R's Directional 7.4 and circular, and PmagPy."""

import numpy as np
import pytest
from datasets import MIXED, circular, real
from pmagpy import pmag

import jaxsphere as js

pytestmark = pytest.mark.filterwarnings("ignore::jaxsphere.warning.JaxsphereWarning")
CASES = ["azores", "osler", "common_mean"]
SCORES = [js.Linear(1.1), js.FvML(10)]


@pytest.mark.parametrize(
    ("method", "expected", "tolerance"),
    [
        ("pseudo-fvml", [5.12087377, 10.07099745, 2.9614747], 1e-7),
        (js.Rank(SCORES, correction=False), [4.633, 6.9145, 3.1958], 1e-3),
        (js.Rank(SCORES), [5.0517, 9.176, 3.4713], 1e-3),
    ],
    ids=str,
)
def test_the_paper_s_statistics(method, expected, tolerance):
    assert [js.anova(real(case), method=method).statistic for case in CASES] == pytest.approx(expected, rel=tolerance)


@pytest.mark.parametrize(
    ("method", "statistics", "pvalues"),
    [
        ("watson-williams", [2.6389871, 8.8906332, 1.4689793], [0.078962954, 0.00044337767, 0.23662064]),
        (
            js.WatsonWilliams(correction=False),
            [2.6396708, 8.8920651, 1.4719959],
            [0.078912978, 0.00044289605, 0.23593446],
        ),
        ("likelihood-ratio", [5.3866264, 16.547519, 3.0404235], [0.067656409, 0.00025512437, 0.21866558]),
        ("embedding", [2.5923261, 8.7886817, 1.4598568], [0.082451723, 0.00047910042, 0.23870827]),
        ("heterogeneous", [5.482529, 33.972699, 3.0877644], [0.064488748, 4.1968368e-08, 0.21355045]),
    ],
    ids=["hcf.aov", "hcf.aov(fc=FALSE)", "lr.aov", "embed.aov", "het.aov"],
)
def test_directional(method, statistics, pvalues):
    results = [js.anova(real(case), method=method) for case in CASES]
    assert [result.statistic for result in results] == pytest.approx(statistics, rel=1e-5)
    assert [result.pvalue for result in results] == pytest.approx(pvalues, rel=1e-5)


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        (("zar", "D10"), (1.6173369, 0.21965)),
        (("zar", "D11"), (1.884977, 0.18404)),
        (("fisher", "B10"), (0.395115, 0.6754)),
    ],
)
def test_r_circular(data, expected):
    result = js.anova(*circular(*data), "watson-williams")
    assert (result.statistic, result.pvalue) == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize(
    ("case", "critical", "grade"), [("azores", 10.0, "B"), ("osler", 8.9, ""), ("common_mean", 15.3, "C")]
)
def test_pmagpy(case, critical, grade):
    normal, flipped = real(case)
    theirs = [pmag.fisher_mean(np.column_stack(js.to_dec_inc(x)).tolist()) for x in (normal, flipped)]
    result = js.reversal_test([normal, -flipped], method="watson-v")
    ours = [*js.to_dec_inc(result.cones.directions), result.cones.fisher_k, result.cones.alpha95]
    np.testing.assert_allclose(
        ours, [[fit[name] for fit in theirs] for name in ("dec", "inc", "k", "alpha95")], rtol=1e-5
    )
    assert result.statistic == pytest.approx(pmag.vfunc(*theirs), rel=1e-5)
    assert result.angle == pytest.approx(pmag.angle(*([fit["dec"], fit["inc"]] for fit in theirs))[0], rel=1e-5)
    assert result.critical_angle == pytest.approx(critical, abs=0.4)
    assert (result.classification, result.calibration) == (grade, "simulation")
    assert (result.pvalue < 0.05) == (grade == "")


def test_polarity_is_inferred():
    result = js.reversal_test(js.from_dec_inc(*np.loadtxt(MIXED).T))
    assert (result.labels, result.sizes) == (("normal", "reversed"), (47, 44))
    assert result.statistic == pytest.approx(1.18679, abs=1e-5)
    assert "positive, class B" in str(result)


@pytest.mark.parametrize("method", ["pseudo-fvml", "rank", "watson-williams", "anisotropic", "watson"])
def test_azores_without_the_flip(method):
    normal, flipped = real("azores")
    with pytest.warns(js.JaxsphereWarning, match="Group 'r' points away"):
        assert js.anova({"n": normal, "r": -flipped}, method=method).pvalue < 1e-6


def test_osler_s_degenerate_resamples_are_counted():
    result = js.anova(real("osler"), calibration="bootstrap")
    # All five rows are the same with probability 5^-4.
    assert 4 <= result.n_degenerate <= 32
    assert result.n_degenerate == np.isnan(result.null_distribution).sum()
    assert 0 < result.pvalue < 0.05
