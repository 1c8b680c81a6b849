"""One design at many places."""

import designs as example
import numpy as np
import pytest
from scipy import stats

import jaxsphere as js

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
    assert 0.03 <= example.family_wise_level(GROUPS, None, np.where(GROUPS == "a", 0.5, 0.2), 2, 1000) <= 0.07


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
