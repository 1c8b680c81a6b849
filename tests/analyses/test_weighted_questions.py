"""Weights in the tests of uniformity, a direction, spread, distributions and folds."""

import functools
import json
import warnings

import numpy as np
import pandas as pd
import pytest
import questions as example
from advice import called, holds_level, rate
from scipy.spatial.distance import cdist

import jaxsphere as js
from jaxsphere.cli.main import main
from jaxsphere.questions import distribution

RNG = np.random.default_rng(0)
ANGLES, GROUP, WEIGHTS = RNG.normal(20, 50, 40), np.repeat([0, 1], 20), RNG.integers(1, 5, 40)
X, NORTH = js.from_angles(ANGLES, 360), js.from_angles(0, 360)
TESTS = {
    "rayleigh": js.uniformity_test,
    "v-test": functools.partial(js.uniformity_test, toward=NORTH),
    "any": functools.partial(js.uniformity_test, method="any", n_resamples=199),
    "direction": functools.partial(js.direction_test, direction=NORTH, n_resamples=199),
    "spread": js.spread_test,
    "distribution": functools.partial(js.distribution_test, n_resamples=199),
}
MEANS = {
    "anova": functools.partial(js.anova, n_resamples=199),
    "factorial": lambda x, groups, **options: js.factorial(x, {"group": groups}, n_resamples=199, **options),
}
DESIGNS = {design.name: design for design in example.weighted_designs()}
SURVEY = next(design for design in DESIGNS.values() if design.kind == "survey")


def numbers(name, x=X, groups=GROUP, **options):
    return TESTS[name](x, groups=groups, **options).to_pandas()[["statistic", "pvalue"]].to_numpy()


@pytest.mark.parametrize("name", TESTS)
def test_equal_weights_are_none_and_the_scale_of_others_does_not_matter(name):
    plain, weighted = numbers(name), numbers(name, weights=WEIGHTS)
    np.testing.assert_array_equal(numbers(name, weights=np.full(40, 3)), plain)
    np.testing.assert_allclose(numbers(name, weights=1 + 1e-9 * WEIGHTS), plain, rtol=1e-6)
    np.testing.assert_allclose(numbers(name, weights=WEIGHTS * 1e-30), weighted, rtol=1e-9)
    assert not np.allclose(plain, weighted)
    result = TESTS[name](X, groups=GROUP, weights=WEIGHTS)
    assert result.sizes == (20, 20) and "rows count by their weights" in str(result)


def test_the_weighted_statistics_are_those_of_their_formulas():
    x, w = X[:20], WEIGHTS[:20]
    total, square = w @ x, w @ w
    assert numbers("rayleigh", weights=WEIGHTS)[0, 0] == pytest.approx(total @ total / square)
    assert numbers("v-test", weights=WEIGHTS)[0, 0] == pytest.approx(total[0] * (2 / square) ** 0.5)
    assert numbers("any", weights=WEIGHTS)[0, 0] == pytest.approx(w @ (1 - cdist(x, x) * np.pi / 4) @ w / square)
    assert numbers("direction", weights=WEIGHTS)[0, 0] == pytest.approx(total[1] ** 2 / ((w * x[:, 1]) ** 2).sum())
    chord = w @ cdist(x, x) @ w / (w.sum() ** 2 - square)
    assert js.spread_test(X, GROUP, weights=WEIGHTS).spreads[0] == pytest.approx(np.degrees(2 * np.arcsin(chord / 2)))


@pytest.mark.parametrize("dim", [2, 3])
def test_weighted_axes_have_the_mean_of_repeated_ones_and_a_statistic_that_allows_for_the_weights(dim):
    x = example.draw(np.random.default_rng(0), example.Group(40, 0.5, modes=2), dim, 1)[0]
    weighted, repeated = (js.uniformity_test(x, axial=True, **{name: WEIGHTS}) for name in ("weights", "counts"))
    np.testing.assert_allclose(weighted.directions, repeated.directions)
    np.testing.assert_allclose(weighted.resultant_lengths, repeated.resultant_lengths)
    np.testing.assert_allclose(weighted.statistics, repeated.statistics * WEIGHTS.sum() / (WEIGHTS @ WEIGHTS))


@pytest.mark.parametrize("name", ["rayleigh", "spread", "distribution"])
def test_a_cluster_of_like_rows_counts_once_by_their_mean_weight(name):
    row = np.repeat(np.arange(40), np.resize([1, 3], 40))
    once = numbers(name, X[row], GROUP[row], clusters=row, weights=WEIGHTS[row])
    np.testing.assert_allclose(once[0, 0], numbers(name, weights=WEIGHTS)[0, 0], rtol=0.2 if name == "spread" else 1e-9)
    by_name = numbers(name, X[row], GROUP[row], clusters=row, weights="clusters")
    np.testing.assert_array_equal(by_name, numbers(name, X[row], GROUP[row], clusters=row))


def test_interpolated_chords_take_weights_as_exact_ones_do(monkeypatch):
    exact = numbers("distribution", weights=WEIGHTS)
    monkeypatch.setattr(distribution, "MOST_EXACT", 10)
    monkeypatch.setattr(distribution, "LANDMARKS", 39)
    interpolated = js.distribution_test(X, GROUP, weights=WEIGHTS, n_resamples=99)
    assert interpolated.statistic == pytest.approx(exact[0, 0], rel=1e-6)


def test_weighted_tests_have_level_and_power():
    design = next(example.weighted_designs())
    assert all(holds_level(found) and warned.mean() < 0.05 for found, warned in example.weighted_rates(design, 1024, 0))
    assert all(rate(found) > 0.5 for found, _ in example.weighted_rates(design, 1024, 1))
    assert all(rate(found) > 0.9 for found, _ in example.weighted_rates(design, 1024, 3)[3:])


def test_one_heavy_row_is_warned_of_and_the_advice_is_not():
    weights = np.r_[20, np.ones(39)]
    with pytest.warns(js.JaxsphereWarning, match="given the weights.*method='any'"):
        js.uniformity_test(X, weights=weights)
    assert js.uniformity_test(X, weights=weights, method="any", n_resamples=199).pvalues[0] < 0.05


def weighted_batch(design, scale=0.3, turn=0, count=2048):
    """Two groups, of which the first has this spread and turn; their labels; and their weights."""
    weights = [design.weights, design.weights if design.others is None else design.others]
    shapes = zip(weights, (scale, 0.3), (turn, 0), strict=True)
    x = np.concatenate(
        [example.draw_weighted(design, *shape, count, seed) for seed, shape in enumerate(shapes)], axis=1
    )
    return x, np.repeat([0, 1], list(map(len, weights))), np.concatenate(weights)


def test_the_test_of_spreads_holds_its_level_where_a_small_group_is_worth_as_much_as_a_large_one():
    design = DESIGNS["circle, 40 such rows against 10 alike"]
    x, groups, weights = weighted_batch(design, count=16384)
    result, warned = called(js.spread_test, x, groups, weights=weights)
    assert 0.035 < rate(result.pvalue) < 0.065 and warned.mean() < 0.02
    worth = design.weights.sum() ** 2 / (design.weights**2).sum()
    assert result.df[1] == pytest.approx(worth + 10 - 2)


@pytest.mark.parametrize(
    ("name", "design", "size", "effect"),
    [
        ("anova", SURVEY, 4, {"turn": 12}),
        ("factorial", SURVEY, 4, {"turn": 12}),
        ("direction", SURVEY, 4, {"turn": 8}),
        ("distribution", SURVEY, 4, {"turn": 12}),
        ("spread", DESIGNS["circle, 30 rows, precisions of 1 and 9"], 2, {"scale": 0.6}),
    ],
)
def test_strata_are_warned_of_and_sets_of_one_mix_restore_the_level_and_add_power(name, design, size, effect):
    def tested(in_sets, **change):
        x, groups, weights = weighted_batch(design, **change)
        options = {"weights": weights, "clusters": np.arange(len(groups)) // size if in_sets else None}
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            result = (TESTS | MEANS)[name](x, groups=groups, **options)
        found = result.pvalues[:, 0] if hasattr(result, "pvalues") else result.pvalue
        return found, sum(w.message.affected.mean() for w in caught if "same mix of strata" in str(w.message))

    (cautious, warned), (mended, still_warned) = tested(False), tested(True)
    assert rate(cautious) < 0.035 and warned > 0.75
    assert holds_level(mended) and still_warned == 0
    assert rate(tested(True, **effect)[0]) > max(rate(tested(False, **effect)[0]), 0.7)


@pytest.mark.parametrize("clusters", [None, np.arange(40) // 4])
def test_weights_that_go_with_the_direction_leave_only_a_tiny_p_value_of_uniformity(clusters):
    def tested(scale):
        x = weighted_batch(SURVEY, scale)[0][:, :40]
        return called(js.uniformity_test, x, weights=SURVEY.weights, clusters=clusters)

    (null, warned), (clear, still_warned) = tested(np.inf), tested(0.3)
    assert warned.mean() > 0.95 and np.mean(null.pvalues < 0.001) < 0.01
    assert (clear.pvalues < 0.001).all() and not still_warned.any()


@pytest.mark.parametrize("name", ["spread", "distribution"])
def test_a_row_that_outweighs_its_group_is_warned_of_and_the_cap_restores_the_level(name):
    x, groups, w = weighted_batch(DESIGNS["circle, those against 40 alike"])
    with pytest.warns(js.JaxsphereWarning, match=r"Group 0 has a few rows.*np.minimum\(w, 2 \* np.median\(w\)\)"):
        assert rate(TESTS[name](x, groups, weights=w).pvalue) < 0.035
    result, warned = called(TESTS[name], x, groups, weights=np.minimum(w, 2 * np.median(w)))
    assert holds_level(result.pvalue) and warned.mean() < 0.03


def test_the_shares_of_a_histogram_are_warned_of():
    with pytest.warns(js.JaxsphereWarning, match="bins of a histogram"):
        js.uniformity_test(js.from_angles(np.arange(0, 360, 15), 360), weights=np.resize([2, 3], 24))


def test_the_fold_test_weights_its_sites_and_its_limbs():
    dip_direction = 90 + 180 * GROUP
    x = js.untilt(js.from_dec_inc(ANGLES / 3, 50 + ANGLES[::-1] / 6), dip_direction, 30, -100)
    weighted, repeated = (
        js.fold_test(x, dip_direction, 30, n_resamples=199, **{name: WEIGHTS}) for name in ("weights", "counts")
    )
    assert weighted.unfolding == pytest.approx(repeated.unfolding) and weighted.sizes == (20, 20)
    assert weighted.high - weighted.low > 1.3 * (repeated.high - repeated.low)
    np.testing.assert_allclose(weighted.after.cones.directions, repeated.after.cones.directions)


def test_the_command_line_takes_weights(tmp_path, capsys):
    pd.DataFrame({"heading": ANGLES % 360, "arm": GROUP, "w": WEIGHTS}).to_csv(tmp_path / "birds.csv", index=False)
    assert main(["spread", str(tmp_path / "birds.csv"), "--group", "arm", "--weights", "w", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["pvalue"] == pytest.approx(numbers("spread", weights=WEIGHTS)[0, 1])
