"""One design at many places."""

import warnings

import designs as example
import map_levels as skewed
import matplotlib
import numpy as np
import pandas as pd
import pytest
from scipy import ndimage, sparse, stats

import jaxsphere as js
from jaxsphere.models.design import Design
from jaxsphere.models.map_plans import blocks_of

GROUPS = np.repeat(["a", "b"], [12, 20])


def field(seed=0):
    x = example.smooth_field(np.random.default_rng(seed), (10, 10), np.where(GROUPS == "a", 0.5, 0.2), 2)
    x[0, :3, 12:] = example.turned(x[0, :3, 12:], 60)
    return x


def scan(x, groups=GROUPS, **options):
    return js.anova_map(x, groups, n_resamples=199, **options)


@pytest.mark.filterwarnings("ignore:Group:jaxsphere.warning.JaxsphereWarning")
def test_each_place_has_the_test_of_anova_and_the_maximum_adjusts_it():
    x = field()
    result = scan(x)
    alone = [js.anova(rows, GROUPS, clusters=np.arange(32), n_resamples=199) for rows in x.reshape(100, 32, 2)]
    statistics = np.array([place.statistic for place in alone])
    np.testing.assert_allclose(result.statistics.ravel(), statistics)
    np.testing.assert_array_equal(result.unadjusted.ravel(), [place.pvalue for place in alone])
    maxima = np.max([place.null_distribution for place in alone], axis=0)
    np.testing.assert_allclose(result.pvalues.ravel(), (1 + (maxima >= statistics[:, None]).sum(axis=1)) / 200)
    assert (result.pvalues[0, :3] < 0.05).all() and not result.marked.any()
    assert result.to_pandas().query("place_0 == 0 and place_1 == 2").pvalue.item() == result.pvalues[0, 2]

    fdr = scan(x, adjust="fdr").pvalues.ravel()
    np.testing.assert_allclose(fdr, stats.false_discovery_control(result.unadjusted.ravel()))


def test_family_wise_level():
    with warnings.catch_warnings(record=True, action="always") as false_alarms:
        assert 0.03 <= example.family_wise_level(GROUPS, None, np.where(GROUPS == "a", 0.5, 0.2), 2, 1000) <= 0.07
    assert len(false_alarms) <= 30


def test_places_without_data_or_direction_are_marked_and_spoil_nothing():
    x = field()
    clean = scan(x.reshape(100, 32, 2)[:95])
    x[9, 5], x[9, 6], x[9, 7], x[9, 8, 3] = np.nan, 0, [1, 0], np.nan
    x[9, 9, 1::2] = -x[9, 9, ::2]
    with pytest.warns(js.JaxsphereWarning, match=r'5 of 100 places .* no data, first at \(9, 5\).*"omit"') as caught:
        result = scan(x)
    lost = "no direction or no spread"
    assert result.reasons[9, 5:].tolist() == ["no data", "no data", lost, "missing rows", lost]
    assert np.array_equal(result.marked, np.isnan(result.pvalues)) and caught[0].message.affected.sum() == 5
    np.testing.assert_array_equal(result.pvalues.ravel()[:95], clean.pvalues)
    assert "places not tested, for no data: 2" in str(result)


def test_omitting_tests_a_place_on_the_rows_that_it_has():
    x = field()
    x[5, 5, 3], x[6, 6, :11] = np.nan, np.nan
    with pytest.warns(js.JaxsphereWarning, match="1 with too few rows"):
        result = scan(x, nan_policy="omit")
    alone = js.anova(x[5, 5], GROUPS, clusters=np.arange(32), nan_policy="omit", n_resamples=199)
    assert result.statistics[5, 5] == pytest.approx(alone.statistic)
    np.testing.assert_array_equal(result.unadjusted[:5], scan(field()).unadjusted[:5])


def test_uniform_places_are_reported_and_keep_their_level(capsys):
    x = js.from_angles(np.random.default_rng(0).uniform(0, 360, (20, 100, 32)), 360)
    results = [scan(part, progress=True) for part in x]
    assert np.mean([result.diffuse for result in results]) > 0.95 and "no clear direction" in str(results[0])
    assert np.mean([result.unadjusted <= 0.05 for result in results]) <= 0.065
    assert "100/100" in capsys.readouterr().err


def test_bad_maps_name_the_cause():
    x = field()
    with pytest.raises(ValueError, match="use js.anova"):
        scan(x[0, 0])
    with pytest.raises(ValueError, match="32 rows and groups has 31"):
        scan(x, GROUPS[1:])
    with pytest.raises(ValueError, match="Choose it with term="):
        scan(x, {"group": GROUPS, "side": np.arange(32) % 2})
    with pytest.raises(ValueError, match="Unknown adjust"):
        scan(x, adjust="holm")
    longer = x.copy()
    longer[2, 3, 4] *= 2
    with pytest.raises(ValueError, match=r"Row 4 at place \(2, 3\) has length 2"):
        scan(longer)
    np.testing.assert_allclose(scan(longer, normalize=True).statistics, scan(x).statistics)


@pytest.mark.filterwarnings("ignore:Group:jaxsphere.warning.JaxsphereWarning")
def test_regions_are_those_of_scipy_for_the_data_and_for_each_flip():
    x = field()
    result = scan(x, adjust="cluster")

    def masses(statistics):
        labels, count = ndimage.label(statistics > result.threshold)
        return ndimage.sum_labels(statistics, labels, np.arange(1, count + 1))

    alone = [js.anova(rows, GROUPS, clusters=np.arange(32), n_resamples=199) for rows in x.reshape(100, 32, 2)]
    flips = np.transpose([place.null_distribution for place in alone]).reshape(199, 10, 10)
    largest, expected = (
        np.array([masses(flip).max(initial=0) for flip in flips]),
        np.sort(masses(result.statistics))[::-1],
    )
    assert [region.mass for region in result.regions] == pytest.approx(expected)
    assert [region.pvalue for region in result.regions] == [(1 + (largest >= mass).sum()) / 200 for mass in expected]
    first = result.regions[0]
    assert (result.pvalues[first.index] == first.pvalue).all() and (result.to_pandas().region == 0).sum() == first.size
    assert (result.pvalues[result.statistics <= result.threshold] == 1).all() and str(first.peak) in str(result)

    line = sparse.eye_array(10, k=1)
    for shape, adjacency in (((100,), sparse.kronsum(line, line)), ((10, 10), line.T.toarray())):
        same = scan(x.reshape(*shape, 32, 2), adjust="cluster", adjacency=adjacency)
        np.testing.assert_array_equal(same.pvalues.ravel(), result.pvalues.ravel())
    assert {region.size for region in scan(x, adjust="cluster", adjacency=sparse.eye_array(100)).regions} == {1}


def test_effect_sizes_are_those_of_pairwise_and_anova_and_are_drawn():
    x, names = field(), {"time": np.arange(10) / 10, "electrode": list("abcdefghi$")}
    result = scan(x, order=["b", "a"], names=names)
    with warnings.catch_warnings(action="ignore", category=js.JaxsphereWarning):
        np.testing.assert_allclose(result.differences, -js.pairwise(x, GROUPS).differences[..., 0])
        np.testing.assert_allclose(result.effect_sizes, js.anova(x, GROUPS).effect_size)
    assert result.to_pandas().query("time == 0 and electrode == 'c'").difference.item() == result.differences[0, 2]
    matplotlib.use("agg")
    ax = js.plot.anova_map(result)
    np.testing.assert_array_equal(ax.images[0].get_array(), result.differences)
    assert [label.get_text() for label in ax.get_xticklabels()] == names["electrode"] and "(0.0, c)" in str(result)


def test_a_long_table_gives_the_map_of_its_array():
    x, names = field().reshape(100, 32, 2), [f"E{number}" for number in range(100)]
    columns = {"electrode": np.repeat(names, 32), "subject": np.tile([f"s{i:02}" for i in range(32)], 100)}
    table = pd.DataFrame(columns | {"group": np.tile(GROUPS, 100), "angle": js.to_angles(x, 360).ravel()})
    read = js.read_directions(table.sample(frac=1, random_state=0), ["group", "electrode"], clusters="subject")
    with pytest.raises(ValueError, match="nothing says which are neighbours. List them with names="):
        scan(read, None, places="electrode", adjust="cluster")
    result = scan(read, None, places="electrode", adjust="cluster", names=names)
    np.testing.assert_allclose(result.pvalues, scan(x, adjust="cluster").pvalues)
    assert result.to_pandas().electrode.tolist() == names and result.regions[0].peak in names
    marked = js.plot.anova_map(result, "statistic").lines[1].get_xdata()
    assert marked.tolist() == np.flatnonzero(result.pvalues <= 0.05).tolist()
    # Times that were read as text still follow each other by size.
    by_time = scan(x.reshape(-1, 2)[::-1], table.group[::-1], places=np.repeat(np.arange(100).astype(str), 32)[::-1])
    np.testing.assert_allclose(by_time.statistics, result.statistics)
    with pytest.raises(ValueError, match="subject or trial of each row with clusters="):
        scan(x.reshape(-1, 2)[1:], table.group[1:], places=table.electrode[1:])
    with pytest.raises(TypeError, match="read_directions.*places='electrode'"):
        scan(table, "group")


@pytest.mark.parametrize(
    ("name", "advice"),
    [("12 and 28, skewness 2", "permutation"), ("20 pairs, differences of skewness 2", "bootstrap")],
)
def test_skew_is_warned_of_and_the_advice_keeps_the_level(name, advice):
    groups, clusters, *arguments = skewed.SKEW[name]
    with pytest.warns(js.JaxsphereWarning, match=f"skewed.*Use calibration='{advice}'"):
        js.anova_map(skewed.skewed_map(np.random.default_rng(0), *arguments), groups, clusters, n_resamples=99)
    level, warned = skewed.skew_rates(name, advice, 60)
    assert level <= 0.1 and warned < 0.1 and skewed.skew_rates(name, advice, 2, shift=40)[0] > 0.8


def test_the_warning_spares_symmetric_maps_and_finds_skew_of_either_sign_or_of_unequal_groups():
    assert skewed.skew_rates("12 and 28, heavy tails", "flip", 100)[1] <= 0.03
    assert skewed.skew_rates("the same, skewed either way", "flip", 10)[1] >= 0.9
    assert skewed.skew_rates("12 and 28, skewness 2, spreads of 8° and 3°", "permutation", 3)[1] == 1


def test_permutations_move_whole_clusters_or_stay_within_them_and_keep_other_factors():
    cells, clusters = np.tile([0, 1], 8) + 2 * (np.arange(16) > 5), np.arange(16) // 2
    between, within = (blocks_of(Design((2, 2), cells, clusters), term) for term in ((0,), (1,)))
    assert np.array_equal(between.block, clusters) and np.array_equal(between.position, cells % 2)
    assert not between.stratum.any() and np.array_equal(within.stratum[within.block], clusters)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"adjacency": np.eye(100)}, "Add adjust='cluster'"),
        ({"adjust": "cluster", "adjacency": np.eye(7)}, r"shape \(7, 7\), and the map has shape \(10, 10\)"),
        ({"adjust": "cluster", "adjacency": np.subtract.outer(range(10), range(10))}, "distances < limit"),
        ({"names": range(100)}, "a mapping in their order"),
        ({"calibration": "rotation"}, "Unknown calibration"),
        ({"calibration": "permutation", "weights": np.arange(1, 33)}, "differ in weight"),
        ({"calibration": "permutation", "clusters": np.repeat(range(6), [3, 4, 5, 2, 8, 10])}, "too few permutations"),
        ({"calibration": "permutation", "groups": {"a": GROUPS, "b": np.arange(32) % 2}, "term": "a:b"}, "interaction"),
    ],
)
def test_bad_options_name_the_cause(options, message):
    with pytest.raises(ValueError, match=message):
        scan(field(), **options)
