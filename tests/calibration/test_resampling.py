"""Resampled p-values: their random numbers, their patterns and their floor."""

import itertools

import numpy as np
import paper
import pytest
from datasets import synthetic

import jaxsphere as js
from jaxsphere.backend.layout import snug_layout
from jaxsphere.calibration.patterns import every_arrangement, few_patterns

APART = [js.from_angles([10, 12, 14], 360), js.from_angles([17, 19, 21], 360)]


def test_each_data_set_of_a_batch_has_its_own_resamples():
    samples = synthetic([20, 30])
    options = {"calibration": "rotation", "n_resamples": 99}
    batch = js.anova([np.broadcast_to(x, (300, *x.shape)) for x in samples], **options)
    assert len(np.unique(batch.null_distribution[:, 0])) == 300
    np.testing.assert_allclose(batch.null_distribution[0], js.anova(samples, **options).null_distribution, rtol=1e-9)


@pytest.mark.parametrize(("calibration", "patterns"), [("rotation", 32), ("flip", 32), ("permutation", 10)])
def test_no_pvalue_is_below_what_the_patterns_allow(calibration, patterns):
    with pytest.warns(js.JaxsphereWarning, match=f"floor: 6 rows have only {patterns} distinct patterns"):
        result = js.anova(APART, calibration=calibration)
    assert (result.pvalue, result.pvalue_stderr) == (pytest.approx(1 / patterns), 0)


def test_the_far_tail_of_small_groups_is_right_or_warned():
    null = js.power([js.FvML(10), js.FvML(200)], [4, 4], js.poles_apart(0), n_replications=3000, keep="samples").samples
    with pytest.warns(js.JaxsphereWarning) as caught:
        pvalue = js.anova(list(null), calibration="rotation", n_resamples=499).pvalue
    (doubt,) = (w.message for w in caught if "too small. Use calibration='flip'" in str(w.message))
    assert (pvalue <= 0.002).any() and doubt.affected[pvalue <= 0.002].all()
    with pytest.warns(js.JaxsphereWarning):
        mended = js.anova(list(null), calibration="flip").pvalue
    assert mended.min() == 1 / 128
    assert 0.035 <= np.mean(mended <= 0.05) <= 0.065


def test_rotation_on_the_circle_takes_every_pattern_once():
    angles = np.radians([[10, 12, 19], [11, 19, 24]])
    samples = [js.from_angles(group, 2 * np.pi) for group in angles]
    offsets = angles - np.angle(np.exp(1j * angles).sum(axis=1, keepdims=True))
    every = [
        paper.pseudo_fvml([js.from_angles(group, 2 * np.pi) for group in offsets * np.reshape(signs, (2, 3))])
        for signs in itertools.product([1, -1], repeat=6)
    ]
    result = js.anova(samples, calibration="rotation")
    np.testing.assert_allclose(np.sort(result.null_distribution), np.sort(every), atol=1e-8)
    assert result.pvalue == pytest.approx((1 + np.sum(np.array(every) >= result.statistic)) / 65)


def test_arrangements_are_all_the_deals():
    sizes = (3, 1, 4)
    layout = snug_layout(sizes)
    seats, groups = np.concatenate(layout.places(sizes)), np.repeat(range(3), sizes)
    table = every_arrangement(layout, sizes)[:, seats]
    assert (table[0] == seats).all() and (np.sort(table, axis=1) == np.sort(seats)).all()
    deals = {tuple(groups[np.argsort(row)]) for row in table}
    assert len(deals) == len(table) == 280 == 1 + few_patterns("permutation", sizes, 3, 279).n_resamples
    assert few_patterns("permutation", sizes, 3, 278) is None


@pytest.mark.parametrize(("sizes", "released"), [((20, 30), [39, 671]), ((12, 11, 12), [38, 334])])
def test_permutation_studies_count_what_version_1_counted(sizes, released):
    """These stop early and sum fixed rows; the stored counts come from sorting and from all 199 resamples."""
    poles = js.poles_apart([0, 12], len(sizes))
    result = js.power(js.FvML(15), sizes, poles, ["pseudo-fvml"], 1000, calibration="permutation")
    assert (1000 * result.power[:, 0]).round().tolist() == released


def test_stopping_early_changes_no_count():
    """A study stops where p is above all its levels. Up to 0.999 it cannot, and the program is the same."""
    tests = [js.Resampled("pseudo-fvml", "rotation", 399)]
    design = {"laws": [js.FvML(15)], "sizes": [[6, 6]], "poles": js.poles_apart([0, 20]), "methods": tests}
    early, late = (js.study(**design, n_replications=500, alpha=a).to_pandas() for a in ([0.1], [0.1, 0.999]))
    assert early.power.tolist() == late.power[late.alpha == 0.1].tolist()
    assert 0.05 < early.power[0] < 0.15 < early.power[1] < 0.95


def test_resampled_says_what_its_method_says():
    for method in (js.Rank(), js.Anisotropic()):
        for name in ("title", "assumes", "smallest_group", "small_sample_calibration", "_searches", "_holds_matrices"):
            assert getattr(js.Resampled(method), name) == getattr(method, name)
