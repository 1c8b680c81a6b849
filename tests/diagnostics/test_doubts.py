"""Right or warned: each warning comes where it is due, and its advice, followed to the letter, fixes the result."""

import re
import warnings

import levels
import numpy as np
import pytest
from advice import advice
from datasets import real
from levels import Design

import jaxsphere as js
from jaxsphere.data.grouped import gather
from jaxsphere.diagnostics.doubts import check_assumptions, check_directions
from jaxsphere.estimates.description import describe
from jaxsphere.methods.catalogue import NAMED


def doubts(samples, method="pseudo-fvml", calibration="asymptotic", pairs=None):
    """The warnings alone, which need nothing compiled."""
    data = gather(samples, None, False, "raise")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        check_directions(data, describe(data))
        check_assumptions(data, describe(data), NAMED[method], calibration, pairs)
    return [record.message for record in caught]


def draw(design, count):
    return design.draw(np.random.default_rng(0), count)


def one(design):
    return [x[0] for x in draw(design, 1)]


def share_warned(samples):
    return np.any([np.zeros(len(samples[0])), *(doubt.affected for doubt in doubts(samples))], axis=0).mean()


@pytest.mark.parametrize(
    "design",
    [Design(2, (25, 25), (0.2, 0.8)), Design(3, (25,) * 12, (0.1, 0.2, 0.4)), Design(5, (25, 40), (0.6, 0.2))],
    ids=str,
)
def test_ample_round_groups_are_seldom_warned_of(design):
    assert share_warned(draw(design, 1000)) <= 0.03


def test_outliers_are_neither_elongation_nor_reversed_rows():
    rng = np.random.default_rng(1)
    samples = draw(Design(3, (40, 40), (0.1,)), 1000)
    for x in samples:
        x[:, :4] = rng.standard_normal((1000, 4, 3))
        x /= np.linalg.norm(x, axis=2, keepdims=True)
    assert share_warned(samples) <= 0.05


@pytest.mark.parametrize(
    ("design", "cause"),
    [
        (Design(2, (4, 8), (0.4, 0.1)), "too few rows for this test's chi-square"),
        (Design(3, (7, 9), (0.2,), "ratio 6"), "too few rows to show"),
        (Design(3, (10,) * 12, (0.2,)), "With these spreads"),
        (Design(3, (10, 12), (0.2,), "ratio 6"), "look elongated"),
        (Design(384, (20, 20), (0.6,)), "With these spreads in 384 dimensions"),
        (Design(384, (10, 40), (1.2, 0.8), "decay 0.5"), "clearly lacks"),
    ],
    ids=str,
)
def test_untrusted_levels_are_warned_of(design, cause):
    samples = draw(design, 100)
    found = doubts(samples)
    assert share_warned(samples) >= 0.95 and any(cause in str(doubt) for doubt in found)
    assert all(advice(doubt) == {"calibration": "flip"} for doubt in found)
    assert not doubts(samples, calibration="flip")


@pytest.mark.parametrize("design", [Design(3, (7, 9), (0.2,), "ratio 6"), Design(50, (10, 10), (0.5,))], ids=str)
def test_the_advice_restores_the_level(design):
    level, _, unwarned, followed = levels.rates(design, 2000)
    assert level > 0.07 and unwarned < 0.01 and 0.035 <= followed <= 0.065


@pytest.mark.parametrize("method", NAMED)
@pytest.mark.parametrize("calibration", ["asymptotic", "rotation", "permutation", "simulation"])
def test_no_advice_leads_to_a_refusal_or_another_doubt(method, calibration):
    designs = [
        Design(3, (6, 8), (0.1, 0.5), "ratio 6"),
        Design(3, (60, 60), (0.1, 0.5), "ratio 6"),
        Design(384, (10, 40), (1.2, 0.8), "decay 0.5"),
    ]
    found = [(samples, doubt) for samples in map(one, designs) for doubt in doubts(samples, method, calibration)]
    assert found
    for samples, doubt in found:
        options = {"method": method} | advice(doubt)
        js.Resampled(**options)
        assert not doubts(samples, **options)
        assert options["method"] != "anisotropic" or min(map(len, samples)) > 10 * samples[0].shape[1]


def test_large_elongated_groups_are_also_told_of_the_test_that_has_more_power():
    samples = one(Design(3, (60, 60), (0.2,), "ratio 3"))
    assert "Use method='anisotropic' with calibration='bootstrap'" in str(doubts(samples)[0])
    assert not doubts(samples, "anisotropic", "bootstrap")


def test_pairs_are_judged_as_pairs():
    samples = one(Design(2, (10,) * 12, (0.3,)))
    assert doubts(samples) and not doubts(samples, pairs=[(0, 1), (0, 2)])


@pytest.mark.parametrize(("dim", "size"), [(200, 50), (50, 10), (5, 25)])
def test_symmetry_holds_its_level_in_many_dimensions(dim, size):
    result = js.symmetry_test(draw(Design(dim, (size,), (0.6,)), 1000)[0])
    assert 0.03 <= np.mean(result.pvalue < 0.05) <= 0.07
    assert np.mean(js.symmetry_test(draw(Design(dim, (size,), (0.6,), "decay 1"), 100)[0]).pvalue < 0.05) > 0.9


def test_symmetry_as_a_table():
    samples = dict(zip("ab", one(Design(3, (2000, 30), (0.3,), "ratio 20")), strict=True))
    result = js.symmetry_test(samples, order=["b", "a"])
    assert result.to_pandas()[["group", "n", "df"]].to_numpy().tolist() == [["b", 30, 2], ["a", 2000, 2]]
    assert str(result).endswith("1e-300")
    signs = np.where(np.arange(30) % 2, 1, -1)[:, None]
    assert js.symmetry_test(samples["b"] * signs, axial=True).pvalue[0] < 1e-4


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize(("turned", "cause"), [(4, "minority of reversed rows"), (9, "two opposite lobes")])
def test_advice_recovers_a_difference_that_reversed_rows_hide(dim, turned, cause):
    first, second = one(Design(dim, (18, 18), (0.2,)))
    turn = np.eye(dim)
    turn[:2, :2] = js.from_angles([15, 105], 360)
    second = second @ turn
    clean = js.anova([first, second]).pvalue
    second[:turned] *= -1
    doubt = doubts([first, second])[0]
    assert str(doubt).startswith("Group 1") and cause in str(doubt) and clean < 0.01
    assert js.anova([first, second], **advice(doubt)).pvalue == pytest.approx(clean, rel=1)


def test_reversed_rows_in_many_dimensions():
    samples = one(Design(100, (30, 30), (1.0,)))
    samples[0][:3] *= -1
    assert "Group 0 has a minority" in str(doubts(samples, calibration="flip")[0])


def test_strikes_within_half_a_circle_are_seen_to_be_axes():
    strikes = np.random.default_rng(0).normal([[5], [35]], 15, (2, 30)) % 180
    assert advice(doubts(list(js.from_angles(strikes, 360)))[0]) == {"axial": True}
    assert not doubts(list(js.from_angles(strikes, 180)))


def test_coarse_bins_make_no_second_lobe():
    bearings = np.round(np.degrees(np.random.default_rng(0).vonmises(0, 1.5, (2, 300, 60))) / 45) * 45
    assert share_warned(list(js.from_angles(bearings, 360))) < 0.02


def test_a_mislabelled_polarity_in_a_reversal_test():
    normal, flipped = real("azores")
    x, labels = np.concatenate([normal, -flipped]), ["n"] * (len(normal) - 3) + ["r"] * (len(flipped) + 3)
    with pytest.warns(js.JaxsphereWarning) as caught:
        js.reversal_test(x, labels, n_resamples=99)
    assert any(re.search("Group 'r' has a minority.*leave groups out", str(w.message)) for w in caught)
    assert js.reversal_test(x, n_resamples=99).sizes == (len(normal), len(flipped))


def test_a_small_difference_in_concentration_matters_in_many_dimensions():
    samples = one(Design(384, (20, 40), (0.6, 0.64)))
    assert any("concentrations are unequal" in str(doubt) for doubt in doubts(samples, "watson-williams"))
