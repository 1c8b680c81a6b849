"""From pilot data to a law, and from a law to a sample size."""

import pickle

import jax
import numpy as np
import pytest
from pilot import planned
from scipy import stats

import jaxsphere as js


def fisher(kappa, n, dim=3, seed=0):
    return stats.vonmises_fisher(np.ones(dim) / dim**0.5, kappa, seed=seed).rvs(n)


@pytest.mark.parametrize(("kappa", "dim"), [(0.5, 3), (30, 3), (1e6, 3), (4, 2), (200, 50)])
def test_the_fit_is_scipy_s(kappa, dim):
    x = fisher(kappa, 60, dim)
    assert js.FvML.fit(x).kappa == pytest.approx(stats.vonmises_fisher.fit(x)[1], rel=1e-7)


def test_a_fit_under_jit():
    x = fisher(30, 60)
    assert jax.jit(js.FvML.fit)(x).kappa == pytest.approx(js.FvML.fit(x).kappa, rel=1e-4)


def test_a_pilot_s_groups_are_pooled_about_their_own_means(tmp_path):
    angles, labels = [80, 90, 100, 250, 270, 290], list("aaabbb")
    pooled = js.from_angles([80, 90, 100, 70, 90, 110], 360)
    (tmp_path / "pilot.csv").write_text("\n".join(["heading,group", *map("{},{}".format, angles, labels)]))
    for given in ((js.from_angles(angles, 360), labels), (js.read_directions(tmp_path / "pilot.csv", "group"),)):
        np.testing.assert_allclose(js.Empirical(*given).x, pooled, atol=1e-12)
        assert js.FvML.fit(*given).kappa == pytest.approx(js.FvML.fit(pooled).kappa)


@pytest.mark.filterwarnings("ignore:The statistic of pseudo-fvml was undefined")
@pytest.mark.parametrize("sign", [1, -1])
def test_draws_are_the_pilot_turned_rigidly(sign):
    x = sign * np.array([[1, 0.3, 0.02], [1, -0.25, 0.05], [1, 0.05, -0.1], [1, -0.1, 0.03]])
    x /= np.linalg.norm(x, axis=1, keepdims=True)
    law, mean = js.Empirical(x), x.mean(axis=0) / np.linalg.norm(x.mean(axis=0))
    order = np.linalg.norm(js.sample(law, mean, 100)[:, None] - x, axis=2).argmin(axis=1)
    assert np.bincount(order).min() > 10
    np.testing.assert_allclose(js.sample(law, mean, 100), x[order], atol=1e-12)
    for pole in ([0, 0.6, 0.8], -mean, [-1, 0, 0]):
        turned = js.sample(law, pole, 100)
        np.testing.assert_allclose(turned @ turned.T, x[order] @ x[order].T, atol=1e-12)
        np.testing.assert_allclose(turned @ pole, x[order] @ mean, atol=1e-12)
    simulated = js.power([law, js.Empirical(x[:2])], [40, 9], [mean, mean], n_replications=50, keep="samples").samples
    distances = np.linalg.norm(simulated[0].reshape(-1, 1, 3) - x, axis=2)
    assert distances.min(axis=1).max() < 1e-6 and np.bincount(distances.argmin(axis=1)).min() > 430
    assert len(np.unique(simulated[1].reshape(-1, 3).round(4), axis=0)) == 2
    # Groups with close poles are elongated alike.
    near, far = (js.sample(law, pole, 100) for pole in js.poles_apart(1))
    assert np.linalg.norm(near - far, axis=1).max() < np.radians(1.5)


@pytest.mark.parametrize("make", [js.Empirical, js.FvML.fit])
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([10, 20, 30],), "js.from_angles"),
        (([[10, 45], [20, 50]],), "not a unit vector"),
        (([[1, 0], [np.nan, 0], [0, 1]],), "Row 1"),
        (([[1, 0]],), "no scatter"),
        (([[1, 0], [-1, 0]],), "no mean direction"),
        (([[1, 0], [0, 1]], ["a"]), "1 labels"),
        (([[1, 0], [0, 1]], ["a", None]), "no label"),
        (([[1, 0], [0, 1], [0, 1]], "aab"), "group 'b' has no scatter"),
    ],
)
def test_bad_pilots(make, arguments, message):
    with pytest.raises(ValueError, match=message):
        make(*arguments)


def test_a_pilot_on_the_circle_needs_poles_on_the_circle():
    with pytest.raises(ValueError, match=r"dim=2"):
        js.sample_size(js.Empirical(fisher(4, 60, 2)), js.poles_apart(10))


def test_a_size_from_a_pilot_has_its_power_under_the_true_law():
    assert 0.77 <= planned("watson-williams", dim=2)[1] <= 0.85


@pytest.mark.filterwarnings("ignore:The statistic of pseudo-fvml was undefined.*sizes .2, 2.")
def test_a_small_answer_is_simulated():
    law, poles = js.FvML(10), js.poles_apart(60, dim=2)
    sizes = js.sample_size(law, poles)
    below, at = (js.power(law, n, poles, n_replications=20_000).power[0] for n in (sizes - 1, sizes))
    assert below < 0.8 <= at == pytest.approx(sizes.power, abs=1e-3) and sizes.n_replications == 20_000


def test_groups_grow_until_the_level_is_credible():
    """This test refuses groups of two, and with three it rejects equal poles far too often."""
    sizes = js.sample_size(js.FvML(30), js.poles_apart(60), method="anisotropic", n_replications=2000)
    assert 5 < sizes[0] < 30 and sizes.level < 0.111 and sizes.power > 0.99


def test_a_power_that_is_false_alarms_is_warned_of_and_the_advice_mends_it():
    laws, poles = [js.FvML(3), js.FvML(100)], js.poles_apart(60, dim=2)
    with pytest.warns(js.JaxsphereWarning, match="false alarms.*calibration='flip'"):
        js.sample_size(laws, poles, method="watson-williams", allocation=[1, 3], n_replications=1000)
    mended = js.sample_size(laws, poles, calibration="flip", allocation=[1, 3], n_replications=1000)
    assert mended.level < 0.075 and mended.power >= 0.8


def test_sizes_are_an_array_that_explains_itself():
    sizes = js.sample_size([js.FvML(20), js.FvML(5)], js.poles_apart(5, dim=2), allocation=[1, 2])
    plain = np.array(sizes.tolist())
    assert (str(sizes), repr(sizes)) == (str(plain), repr(plain))
    assert {type(sizes + 1), type(sizes[:1]), type(sizes.sum()), type(sizes[0])} == {np.ndarray, np.int64}
    table = pickle.loads(pickle.dumps(sizes)).to_pandas()
    assert table.n.tolist() == plain.tolist() and table.law[1] == "FvML(kappa=5.0)"
    expected = js.asymptotic_power([js.FvML(20), js.FvML(5)], sizes, js.poles_apart(5, dim=2))
    assert sizes.power == table.power[0] == pytest.approx(float(expected), abs=1e-5)
    assert "on the circle" in sizes._repr_html_() and "asymptotic" in sizes.to_text()
    sizes[0] += 1
    assert not hasattr(sizes, "power") and "Power" not in sizes._repr_html_()
