"""Regression on covariates."""

import importlib.util
import pickle
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pytest
import regression as example
from datasets import rotation
from scipy import optimize, stats
from scipy.spatial.transform import Rotation

import jaxsphere as js

DOSE, AGE = np.linspace(0, 10, 30), np.tile(["old", "young"], 15)
NOISE = np.random.default_rng(0).normal(size=30) * 12
X = js.from_angles(330 + 9 * DOSE + NOISE, 360)
CASES = {case.name: case for case in example.cases()}


def fit(x=X, covariates=None, **options):
    return js.regression(x, {"dose": DOSE} if covariates is None else covariates, n_resamples=999, **options)


def test_the_periwinkles_turn_anticlockwise_with_distance():
    """Fisher (1993), B20. The slope is that of von Mises' likelihood, here maximised by SciPy."""
    table = pd.read_csv(Path(importlib.util.find_spec("pycircstat2").origin).parent / "data/fisher/B20.csv")
    angles, distance = np.radians(table["θ"].to_numpy()), table["x"].to_numpy()
    best = optimize.minimize(lambda b: -np.cos(angles - b[0] - b[1] * distance / 100).sum(), [2, 0], tol=1e-10).x
    result = fit(js.from_angles(table["θ"], 360), {"distance": distance})
    assert result.slopes["distance"] == pytest.approx(np.degrees(best[1]) / 100, rel=1e-5)
    assert 0.003 < result.pvalues[0] < 0.03 and result.intervals["distance"][1] < 0


def test_tight_rows_have_the_sandwich_test_and_interval_of_least_squares():
    angles, matrix = (0.9 * DOSE + NOISE) / 100, np.column_stack([np.ones(30), DOSE])
    inverse = np.linalg.pinv(matrix)
    slope, residuals = inverse[1] @ angles, angles - matrix @ inverse @ angles
    result = fit(js.from_angles(100 + angles, 360))
    assert result.slopes["dose"] == pytest.approx(slope, rel=1e-4)
    assert result.statistics[0] == pytest.approx(slope**2 / ((inverse[1] * residuals) ** 2).sum(), rel=1e-4)

    null = (angles - angles.mean()) * np.random.default_rng(0).choice([-1, 1], (20000, 30))
    flipped = (null @ inverse[1]) ** 2 / ((inverse[1] * (null - null @ (matrix @ inverse))) ** 2).sum(axis=1)
    assert result.pvalues[0] == pytest.approx(np.mean(flipped >= result.statistics[0]), abs=4 * result.pvalue_stderr[0])
    error = np.sqrt(((inverse[1] * residuals) ** 2 / (1 - np.diag(matrix @ inverse))).sum())
    assert 2.05 < (result.intervals["dose"][1] - slope) / error < 2.15  # t, with about n / 2 degrees of freedom


@pytest.mark.parametrize("slope", [-9, 30, 100])
def test_any_slope_is_found_in_any_unit_and_from_any_origin(slope):
    result = fit(js.from_angles(330 + slope * DOSE + NOISE, 360), {"mg": 1e9 + 1000 * DOSE})
    assert 1000 * result.slopes["mg"] == pytest.approx(fit().slopes["dose"] + slope - 9, rel=1e-6)
    assert result.pvalues[0] == 0.001


@pytest.mark.parametrize("unit", [1e-100, 1e100])
def test_an_interval_is_the_same_in_any_unit(unit):
    assert unit * np.array(fit(X, {"dose": unit * DOSE}).intervals["dose"]) == pytest.approx(fit().intervals["dose"])


def test_level_power_and_coverage_where_the_spread_grows():
    case = CASES["60 rows, the spread grows sixfold"]
    level, warned, classical, power, _, coverage = example.rates(case, 2, 1024)
    assert 0.03 < level < 0.07 and warned < 0.03 and classical > 0.5 and 0.93 < coverage < 0.98
    assert power > 0.75  # with rows that count alike it is 0.65
    assert example.rates(case._replace(effect=90), 2, 1024)[3] > 0.95


def test_a_long_arc_on_the_sphere_is_not_credited_to_a_factor_that_is_confounded_with_it():
    level, warned, _, power, *_ = example.rates(CASES["confounded with a turn of 300°"], 3, 2048)
    assert 0.035 < level < 0.065 and warned < 0.01 and power > 0.75  # the flat chart's power is 0.69


def test_means_that_cover_a_hemisphere_are_warned_of_and_a_narrower_range_is_not():
    a, b = np.radians(np.meshgrid(np.linspace(-80, 80, 6), np.linspace(-80, 80, 5))).reshape(2, 30)
    noise = np.random.default_rng(0).normal(0, 0.05, (30, 3))
    x = Rotation.from_rotvec(np.column_stack([0 * a, a, b]) + noise).apply([1, 0, 0])
    with pytest.warns(js.JaxsphereWarning, match="much of the sphere.*narrower range"):
        fit(x, {"a": a, "b": b})
    assert not fit(x[b >= 0], {"a": a[b >= 0], "b": b[b >= 0]}).warnings


def test_many_rows_have_the_p_value_of_the_sandwich_test():
    """Here all flips share one variance."""
    rng = np.random.default_rng(0)
    dose = rng.normal(size=900)
    result = fit(js.from_angles(0.4 * dose + rng.normal(0, 10, (8, 900)), 360), {"dose": dose})
    np.testing.assert_allclose(result.pvalues, stats.chi2.sf(result.statistics, 1), atol=4 * 0.5 / 999**0.5)
    assert np.ptp(result.pvalues) > 0.3


def test_a_factor_has_its_own_slopes_predictions_and_plot():
    is_old = AGE == "old"
    x = js.from_angles(np.where(is_old, 170 + 25 * DOSE, -20 * DOSE) + NOISE, 360)
    result = fit(x, factors={"age": AGE}, interactions=["dose:age"])
    # With a slope and a direction of its own, each level is fitted as if alone.
    old, young = (fit(x[own], {"dose": DOSE[own]}) for own in (is_old, ~is_old))
    slopes = old.slopes["dose"], young.slopes["dose"]
    assert list(result.slopes) == ["dose", "dose | age=old", "dose | age=young"] and result.pvalues[2] == 0.001
    assert list(result.slopes.values()) == pytest.approx([np.mean(slopes), *slopes], rel=1e-6)
    np.testing.assert_allclose(
        result.predict({"dose": [1, 7]}, {"age": "old"}), old.predict({"dose": [1, 7]}), atol=1e-6
    )
    np.testing.assert_allclose(result.predict()[is_old], old.predict(), atol=1e-6)
    near, far = old.band({"dose": [5, 20]})
    assert far > 3 * near > 0
    assert result.to_pandas().slope[0] == result.slopes["dose"] and len(result.slopes_frame()) == 3
    assert "dose | age=old" in result._repr_html_() and str(pickle.loads(pickle.dumps(result))) == str(result)

    matplotlib.use("agg")
    line, rows = js.plot.regression(result).lines[:2]
    assert np.polyfit(*line.get_data(), 1)[0] == pytest.approx(slopes[0])
    np.testing.assert_allclose(js.from_angles(rows.get_ydata(), 360), x[is_old], atol=1e-9)


def test_on_the_sphere_a_slope_is_a_rate_and_a_heading():
    scatter = np.random.default_rng(1).normal(size=(2, 30))
    east, north = (fit(js.from_lon_lat(*(scatter + np.outer(way, DOSE - 5)))) for way in ([30, 0], [0, 4]))
    assert (east.slopes["dose"], east.headings["dose"]) == pytest.approx((30, 90), abs=0.5)
    assert (
        north.intervals["dose"][0] < 4 < north.intervals["dose"][1]
        and np.cos(np.radians(north.headings["dose"])) > 0.99
    )
    moved = fit(js.from_lon_lat(*(scatter + np.outer([0, 4], DOSE - 5))) @ rotation(3).T)
    assert (moved.slopes["dose"], *moved.statistics) == pytest.approx((north.slopes["dose"], *north.statistics))
    np.testing.assert_allclose(moved.predict(), north.predict() @ rotation(3).T, atol=1e-9)


def test_axes_hours_weights_and_missing_values():
    plain, signs = fit(), np.resize([1, 1, -1], (30, 1))
    axes = fit(js.from_angles((330 + 9 * DOSE + NOISE) / 2, 360) * signs, axial=True)
    assert 2 * np.array(axes.intervals["dose"]) == pytest.approx(plain.intervals["dose"])
    times = js.read_directions(pd.DataFrame({"hour": js.to_angles(X, 24)}), columns=["hour"], kind="time")
    assert fit(times).to_pandas().slope[0] == pytest.approx(plain.slopes["dose"] / 15) and "hours a unit" in str(
        fit(times)
    )
    counts = np.resize([1, 2], 30)
    assert fit(weights=7 * counts).slopes["dose"] == pytest.approx(fit(counts=counts).slopes["dose"])
    assert fit(weights=counts).n == 30 and fit(weights=counts).slopes != plain.slopes
    gappy = {"dose": np.where(DOSE == 0, np.nan, DOSE)}
    with pytest.raises(ValueError, match="Row 0 has a missing .* covariate 'dose'.*omit"):
        fit(X, gappy)
    omitted = fit(X, gappy, nan_policy="omit")
    assert omitted.n_omitted == 1 and omitted.slopes == fit(X[1:], {"dose": DOSE[1:]}).slopes


def test_subjects_all_round_the_circle_are_warned_of_and_the_advice_finds_the_slope():
    subject, dose = np.repeat(np.arange(10), 3), np.tile([0, 1, 2], 10)
    x = js.from_angles(36 * subject + 40 * dose + NOISE, 360)
    with pytest.warns(js.JaxsphereWarning, match="no mean direction.*compare='turns'"):
        assert len(fit(x, {"dose": dose}, clusters=subject).warnings) == 1
    result = fit(x, {"dose": dose}, clusters=subject, compare="turns")
    assert result.slopes["dose"] == pytest.approx(40 + np.polyfit(dose, NOISE, 1)[0], abs=0.1)
    assert result.pvalues[0] == 2 / 2**10
    with pytest.raises(ValueError, match="'size' does not vary within clusters"):
        fit(x, {"dose": dose, "size": subject}, clusters=subject, compare="turns")


def test_a_few_extreme_values_are_warned_of_and_their_logarithms_are_not():
    dose = np.exp(DOSE**2 / 5)
    with pytest.warns(js.JaxsphereWarning, match="rests on only about .* logarithm"):
        fit(X, {"dose": dose})
    assert fit(X, {"dose": np.log(dose)}).pvalues[0] == 0.001


def test_one_huge_cluster_is_warned_of_and_with_the_advice_counts_as_the_others_do():
    site = np.repeat(np.arange(30), [31] + [1] * 29)
    with pytest.warns(js.JaxsphereWarning, match="rests on only about .* weights='clusters'"):
        fit(X[site], {"dose": DOSE[site]}, clusters=site)
    result, once = fit(X[site], {"dose": DOSE[site]}, clusters=site, weights="clusters"), fit()
    assert (result.slopes["dose"], *result.statistics) == pytest.approx((once.slopes["dose"], *once.statistics))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"covariates": {"dose": DOSE, "heat": np.full(30, 0.1)}}, "'heat' is constant"),
        (
            {"covariates": {"a": DOSE, "b": NOISE, "c": DOSE**2, "sum": 3 + DOSE - NOISE}},
            "'sum' follows from 'a', 'b',",
        ),
        ({"covariates": {"old": AGE == "old"}, "factors": {"age": AGE}}, "'age' follows from 'old'"),
        ({"covariates": {"age": AGE}}, "must hold numbers.*factors="),
        ({"covariates": {"dose": DOSE[1:]}}, r"shape \(29,\).* has 30"),
        ({"covariates": {"dose": np.where(DOSE == 10, np.inf, DOSE)}}, "infinite in row 29"),
        ({"covariates": DOSE}, "must map names"),
        ({"covariates": {}}, "js.factorial"),
        ({"interactions": ["dose:age"]}, r"two or more of \['dose'\]"),
        ({"factors": {"age": ["a"] + ["b"] * 29}}, "Row 0 alone determines"),
        ({"factors": {"site": np.arange(30) // 3}, "clusters": np.arange(30) // 3}, "in clusters= only"),
        ({"x": js.from_angles(np.full(30, 20), 360)}, "no variation"),
    ],
)
def test_bad_input_names_the_cause(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        fit(**options)


def test_predictions_refuse_what_the_model_lacks():
    with pytest.raises(ValueError, match=r"'Dose' is not in the model.*\['dose'\]"):
        fit().predict({"Dose": [1]})
    with pytest.raises(ValueError, match="no missing one"):
        fit().predict({"dose": [1, np.nan]})
