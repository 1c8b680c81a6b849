"""Effect sizes and cones, against t and F intervals where tight groups make those exact, and by their coverage."""

import effects as example
import numpy as np
import pytest
from datasets import rotation, synthetic
from scipy import stats

import jaxsphere as js
from jaxsphere.data.grouped import gather
from jaxsphere.estimates.axes import as_axes
from jaxsphere.estimates.description import describe
from jaxsphere.estimates.dispersion import between_share
from jaxsphere.estimates.distance_interval import Noise, distance_interval
from jaxsphere.estimates.effects import differences

RNG = np.random.default_rng(0)
# So tight that the circle is a line.
FIRST, SECOND = RNG.normal(0, 0.05, 12), RNG.normal(0.06, 0.02, 12)


def data_of(samples, clusters=None, axial=False):
    return as_axes(gather(samples, None, False, "raise", columns={"clusters": clusters}), axial)


def interval(samples, level=0.95, **keywords):
    """The difference of the first two groups, and its limits."""
    return np.squeeze(differences(data_of(samples, **keywords), [[(0, 1)]], level)[:3])


def circle(*groups):
    return [js.from_angles(degrees, 360) for degrees in groups]


def share(samples, **keywords):
    data = data_of(samples, **keywords)
    return between_share(data, describe(data))[0]


@pytest.mark.parametrize("level", [0.95, 0.8])
@pytest.mark.parametrize("centre", [0, 180])
def test_independent_groups_get_welchs_interval(level, centre):
    expected = stats.ttest_ind(SECOND[:9], FIRST, equal_var=False).confidence_interval(level)
    found = interval(circle(centre + FIRST, centre + SECOND[:9]), level)
    np.testing.assert_allclose(found, [np.mean(expected), *expected], rtol=1e-4)


@pytest.mark.parametrize("axial", [False, True])
def test_pairs_all_round_the_circle_get_the_paired_t_interval(axial):
    subjects, order = np.arange(12) * 30.0, RNG.permutation(12)
    samples = circle(subjects + FIRST, (subjects + SECOND + 180 * axial * (order % 2))[order])
    found = interval(samples, clusters=[np.arange(12), order], axial=axial)
    np.testing.assert_allclose(found[1:], stats.ttest_rel(SECOND, FIRST).confidence_interval(), rtol=1e-4)


def test_equal_sites_get_the_interval_of_their_means():
    sites = np.arange(12) // 3
    expected = stats.ttest_ind(*(x.reshape(4, 3).mean(axis=1) for x in (SECOND, FIRST)), equal_var=False)
    found = interval(circle(FIRST, SECOND), clusters=[sites, sites + 4])
    np.testing.assert_allclose(found[1:], expected.confidence_interval(), rtol=1e-4)


def test_the_sign_is_second_minus_first_the_short_way_round():
    assert interval(circle(350 + FIRST, 20 + FIRST))[0] == pytest.approx(30)
    assert interval(circle(20 + FIRST, 350 + FIRST))[0] == pytest.approx(-30)
    assert interval(circle(20 + FIRST, 170 + FIRST), axial=True)[0] == pytest.approx(-30)


def test_the_interval_leaves_zero_when_the_f_test_rejects():
    threshold = np.sqrt(stats.f.isf(0.05, 2, 30) * 2e-6)
    noise = Noise(*(np.full(3, value) for value in (2e-6, 1e-6, 2.0, 15.0)))
    low, high = distance_interval(threshold * np.array([0, 0.999, 1.001]), noise, 0.95)
    assert low[0] == low[1] == 0 < low[2]
    # Even equal means leave two standard errors open.
    assert 2e-3 <= high[0] < high[1]


def test_far_from_zero_it_is_the_t_interval_along_the_difference():
    noise = Noise(*(np.array([value]) for value in (5e-8, 4e-8, 1.5, 9.0)))
    limits = np.ravel(distance_interval(np.array([0.5]), noise, 0.95))
    np.testing.assert_allclose(limits - 0.5, stats.t.interval(0.95, 9, scale=2e-4), rtol=2e-3)


@pytest.mark.parametrize("dim", [3, 6, 60])
def test_angles_are_unchanged_by_rotation_order_and_for_axes_signs(dim):
    samples = synthetic((25, 40), dim, shift=0.3)
    difference, low, high = found = interval(samples)
    means = [x.sum(axis=0) / np.linalg.norm(x.sum(axis=0)) for x in samples]
    assert 0 <= low <= difference <= high and difference == pytest.approx(np.degrees(np.arccos(means[0] @ means[1])))
    np.testing.assert_allclose(interval([x @ rotation(dim) for x in samples[::-1]]), found, rtol=1e-6)
    np.testing.assert_allclose(interval([samples[0], -samples[1]]), 180 - found[[0, 2, 1]], rtol=1e-6)
    signed = [x * RNG.choice([-1, 1], (len(x), 1)) for x in samples]
    np.testing.assert_allclose(interval(signed, axial=True), interval(samples, axial=True), rtol=1e-9)


def test_degenerate_data_give_an_interval():
    x, sites = synthetic([12])[0], np.arange(12)
    difference, low, high = interval([x, x])
    assert difference == low == 0 < high
    np.testing.assert_allclose(interval([x, x], clusters=[sites, sites]), 0, atol=1e-9)
    assert interval([x, x[::-1] @ rotation(3)], clusters=[0 * sites, 1 + sites])[1:].tolist() == pytest.approx(
        [0, 180], abs=1e-6
    )
    difference, low, high = interval(circle([0, 90, 180, 270], FIRST))
    assert high - low == pytest.approx(360)


def test_the_share_between_groups():
    samples = synthetic((10, 15, 20), shift=0.4)
    pooled = np.concatenate(samples)
    for axial, length in (
        (False, lambda x: np.linalg.norm(x.sum(axis=0))),
        (True, lambda x: np.linalg.eigvalsh(x.T @ x)[-1]),
    ):
        expected = (sum(map(length, samples)) - length(pooled)) / (45 - length(pooled))
        assert share(samples, axial=axial) == pytest.approx(expected, rel=1e-9)
    ratio = stats.f_oneway(FIRST, SECOND).statistic
    assert share(circle(FIRST, SECOND)) == pytest.approx(ratio / (ratio + 22), rel=1e-5)
    assert share([samples[0], -samples[0]]) == pytest.approx(np.linalg.norm(samples[0].mean(axis=0)))


@pytest.mark.parametrize(("table", "name"), [("circle", "25 and 40"), ("sphere", "25 and 40")])
def test_coverage(table, name):
    dim, designs, degrees = example.TABLES[table]
    coverage = example.main(tables={table: (dim, {name: designs[name]}, degrees)})[table, name]
    assert min(coverage) >= 0.93 and max(coverage) <= 0.97


@pytest.mark.parametrize("axial", [False, True])
@pytest.mark.parametrize("design", ["sites", "pairs"])
@pytest.mark.filterwarnings("ignore::jaxsphere.warning.JaxsphereWarning")
def test_clustered_cones_and_intervals_cover(design, axial):
    samples, clusters = getattr(example, design)(3, np.random.default_rng(0), 2000)
    cones = js.confidence_cones(samples, clusters=clusters, axial=axial)
    for directions, angles in ((cones.directions, cones.angles), (cones.common_direction, cones.common_angle)):
        covered = np.degrees(np.arccos(np.abs(directions[..., 0]))) <= angles
        assert (np.abs(covered.mean(axis=0) - 0.955) < 0.025).all()
    _, low, high = interval([samples[0], example.turned(samples[1], 10)], clusters=clusters, axial=axial)
    assert 0.93 < np.mean((low <= 10) & (high >= 10)) < 0.98


def test_a_cone_of_equal_sites_is_that_of_their_means():
    cones = js.confidence_cones(circle(FIRST)[0], clusters=np.arange(12) // 3)
    low, high = stats.ttest_1samp(FIRST.reshape(4, 3).mean(axis=1), 0).confidence_interval()
    assert cones.angles[0] == pytest.approx((high - low) / 2, rel=1e-5) and cones.n_clusters == (4,)
    assert "clusters" in str(cones) and "alpha95" not in str(cones)
    with pytest.raises(ValueError, match="lies in one cluster"):
        js.confidence_cones(circle(FIRST)[0], clusters=[1] * 12)


def test_cones_are_lazy_and_keep_no_rows():
    x = synthetic([24])[0]
    cones, expected = js.confidence_cones(x, axial=True), js.confidence_cones(x.copy(), axial=True)
    assert not {"angles", "common_angle", "alpha95", "concentrations"} & vars(cones).keys()
    x[:] = 0
    assert cones.to_pandas().equals(expected.to_pandas())


def test_cones_speak_in_the_datas_units(tmp_path):
    path = tmp_path / "times.csv"
    path.write_text("time\n22:50\n23:05\n23:20\n", encoding="utf-8")
    cones = js.confidence_cones(js.read_directions(path))
    assert "23:05" in str(cones) and "23:05" in cones._repr_html_()
    assert cones.to_pandas()["cone"][0] == pytest.approx(cones.angles[0] / 15)
    batch = js.confidence_cones([np.stack([x, -x]) for x in synthetic((5, 6))]).to_pandas()
    assert batch["n"].tolist() == [5, 6, 5, 6] and batch["data_set"].tolist() == [0, 0, 1, 1]
