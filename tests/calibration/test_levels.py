"""Levels, powers and coverage, by simulation."""

import numpy as np
import pytest
from datasets import elongated

import jaxsphere as js

F15, F2, L2, L11 = js.FvML(15), js.FvML(2), js.Linear(2), js.Linear(1.1)


def assert_level(rates):
    assert np.all((rates >= 0.04) & (rates <= 0.06)), rates


def null_samples(law, dim, n=50, n_replications=6000):
    poles = js.poles_apart(0, dim=dim)
    return list(js.power(law, [n, n], poles, n_replications=n_replications, keep="samples").samples)


@pytest.mark.parametrize("laws", [(F15, F2), (L2, L11), (L2, F2), (F15, L11)], ids=str)
def test_the_paper_s_null_designs(laws):
    assert_level(js.power(laws, [100, 150], js.poles_apart(0), ["pseudo-fvml", js.Rank(laws), "rank"], 30_000).power)


def test_power_does_not_fall_towards_the_antipode():
    poles = js.poles_apart(np.arange(30, 181, 5))
    power = js.power(js.FvML(20), [30, 50], poles, ["pseudo-fvml", "rank", js.PseudoFvML(correction=False)], 1000).power
    assert power[:, :2].min() > 0.99
    assert power[-1, 2] < 0.05


@pytest.mark.parametrize("groups", [[(30, 5)] * 2, [(100, 8), (5, 30)], [(200, 4), (10, 12)], [(20, 6)] * 8], ids=str)
def test_rotation_in_small_samples(groups):
    laws, sizes, poles = [js.FvML(kappa) for kappa, _ in groups], [n for _, n in groups], js.poles_apart(0, len(groups))
    assert_level(
        js.power(laws, sizes, poles, ["pseudo-fvml", "rank"], 8000, calibration="rotation", n_resamples=19).power
    )


def test_elongated_groups():
    methods = [js.Resampled("anisotropic", "bootstrap", 99), "pseudo-fvml"]
    bootstrapped, symmetric = js.power(elongated, [50, 60], js.poles_apart(0), methods, 8000).power
    assert_level(bootstrapped)
    assert symmetric > 0.06


def test_watson_s_v_is_simulated():
    assert_level(
        js.power([js.FvML(50), js.FvML(10)], [5, 8], js.poles_apart(0), ["watson-v"], 8000, n_resamples=99).power
    )


@pytest.mark.parametrize("law", [js.FvML(10), js.SphericalCauchy(0.8)], ids=str)
@pytest.mark.parametrize("dim", [2, 3, 5])
def test_cones_cover_and_symmetry_holds_its_level(law, dim):
    samples = null_samples(law, dim)
    cones = js.confidence_cones(samples)
    for directions, angles in ((cones.directions, cones.angles), (cones.common_direction, cones.common_angle)):
        assert 0.93 <= np.mean(np.degrees(np.arccos(directions[..., 0])) <= angles) <= 0.97
    assert 0.035 <= np.mean(js.symmetry_test(samples).pvalue < 0.05) <= 0.06


def test_symmetry_has_power():
    assert np.mean(js.symmetry_test(null_samples(elongated, 3, n_replications=200)).pvalue < 0.05) > 0.95
    skewed = js.from_angles(np.random.default_rng(0).exponential(20, 300), 360)
    assert js.symmetry_test(skewed).pvalue[0] < 0.01


@pytest.mark.parametrize(
    ("law", "degrees"), [(js.FvML(20), 5), (js.Logistic(2, 1), 60), (js.Contaminated(js.FvML(100), 0.1), 2.5)], ids=str
)
def test_adaptive_ranks(law, degrees):
    methods = [js.Rank(scores) for scores in ("adaptive", law, "sign", js.FvML(50), js.Linear(2))]
    null, alternative = js.power(law, [100, 100], js.poles_apart([0, degrees]), methods, 10_000).power
    assert_level(null[0])
    assert alternative[0] > alternative[1:].max() - 0.03
