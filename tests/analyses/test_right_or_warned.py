"""Wide effects, diffuse pairs, uneven clusters, skew and rounding, on synthetic data."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from advice import advice, called, holds_level, rate

import jaxsphere as js
from jaxsphere.data.grouped import gather
from jaxsphere.diagnostics.rounding import allowing_for_ties

R = 600
FLIPS = {"n_resamples": 99}


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def circle(degrees):
    return js.from_angles(degrees, 360)


def repeated(subjects, conditions):
    return np.tile(np.arange(conditions), subjects), np.repeat(np.arange(subjects), conditions)


def anywhere(rng, subject, noise):
    """Angles of subjects that lie all round the circle."""
    return rng.uniform(0, 360, (R, subject.max() + 1))[:, subject] + rng.normal(0, noise, (R, len(subject)))


CELL, SUBJECT = repeated(16, 8)
FACTORS = {"A": CELL // 2, "B": CELL % 2}


def interaction(x):
    return called(js.factorial, x, FACTORS, SUBJECT, ["A:B"], **FLIPS)


@pytest.mark.parametrize(("a", "b", "noise"), [(90, 120, 20), (90, 180, 20), (130, 0, 20), (90, 120, 45)])
def test_effects_that_add_all_round_the_circle_are_no_interaction(rng, a, b, noise):
    result, warned = interaction(circle(anywhere(rng, SUBJECT, noise) + a * FACTORS["A"] + b * FACTORS["B"]))
    assert holds_level(result.pvalues) and warned.mean() < 0.03


@pytest.mark.parametrize("extra", [45, 180])
def test_an_interaction_among_such_effects_is_found(rng, extra):
    angles = anywhere(rng, SUBJECT, 20) + 90 * FACTORS["A"] + 120 * FACTORS["B"] + extra * (CELL == 3)
    assert rate(interaction(circle(angles))[0].pvalues) > 0.9


def test_on_the_sphere_such_effects_are_warned_of_and_their_declinations_add(rng):
    dec = rng.normal(0, 20, (R, 128)) + 90 * FACTORS["A"] + 120 * FACTORS["B"]
    result, warned = interaction(js.from_dec_inc(dec, rng.normal(40, 10, dec.shape)))
    assert warned.all() and "js.from_angles(declinations, 360)" in result.warnings[0]
    assert holds_level(interaction(js.from_angles(dec, 360))[0].pvalues)
    dec = rng.normal(0, 20, (R, 128)) + 10 * FACTORS["A"] + 20 * FACTORS["B"]
    assert interaction(js.from_dec_inc(dec, rng.normal(0, 10, dec.shape)))[1].mean() < 0.03


@pytest.mark.parametrize("conditions", [2, 3])
def test_power_within_subjects_does_not_fall_as_the_turn_grows(rng, conditions):
    condition, subject = repeated(12, conditions)

    def pvalues(turn, noise):
        x = circle(anywhere(rng, subject, noise) + turn * condition)
        return called(js.anova, x, condition, clusters=subject, n_resamples=199)[0].pvalue

    at_60 = rate(pvalues(60, 35))
    assert all(rate(pvalues(turn, 35)) > max(at_60 - 0.02, 0.9) for turn in (90, 120, 150, 180))
    assert holds_level(pvalues(0, 35))
    # Rows that have nothing in common line up along some turn too.
    unrelated = pvalues(0, 1000)
    assert holds_level(unrelated) and np.mean(unrelated <= 0.01) < 0.02


def test_conditions_all_round_a_great_circle_are_told_apart(rng):
    condition, subject = repeated(12, 3)
    dec, inc = rng.normal(0, 25, (2, 100, 36)) + rng.normal(0, 15, (2, 100, 12))[..., subject]
    x = js.from_dec_inc(dec + 120 * condition, inc.clip(-89, 89))
    assert rate(called(js.anova, x, condition, clusters=subject, **FLIPS)[0].pvalue) > 0.95


def test_diffuse_pairs_are_sent_to_the_comparison_of_means(rng):
    condition, subject = repeated(20, 2)
    angles = np.degrees(rng.vonmises(0, 1, (R, 40)))
    turns, warned = called(js.anova, circle(angles + 90 * condition), condition, clusters=subject, **FLIPS)
    assert turns.compare == "turns" and "compare = turns" in str(turns)
    assert rate(turns.pvalue) < 0.3 and warned.mean() > 0.7
    options = {"clusters": subject, **advice(turns.warnings[0]), **FLIPS}
    means, null = (called(js.anova, circle(angles + turn * condition), condition, **options)[0] for turn in (90, 0))
    assert means.compare == "means" and "compare = means" in str(means)
    assert rate(means.pvalue) > 0.65 and holds_level(null.pvalue)
    assert not js.anova(circle(angles), condition, clusters=subject, compare="turns", **FLIPS).warnings

    x = circle(anywhere(rng, subject, 15) + 20 * condition)
    means = called(js.anova, x, condition, **options)[0]
    back = advice(next(message for message in means.warnings if "near uniform" in message))
    assert rate(means.pvalue) < 0.2 and rate(js.anova(x, condition, **options | back).pvalue) > 0.9


def test_turns_need_subjects_in_several_groups():
    x, groups = circle(np.arange(24.0)), np.repeat([0, 1], 12)
    with pytest.raises(ValueError, match="compare='turns' needs subjects"):
        js.anova(x, groups, clusters=np.arange(24) // 2, compare="turns")
    with pytest.raises(ValueError, match="compare.*'turns'.*'means'"):
        js.anova(x, groups, compare="mean")


def test_a_site_that_outweighs_the_rest_is_warned_of_and_can_count_once(rng):
    site = np.repeat(np.arange(20), [200] + [3] * 19)
    angles, group = rng.normal(0, 15, (R, 20))[:, site] + rng.normal(0, 10, (R, len(site))), site // 10
    result, warned = called(js.anova, circle(angles), group, clusters=site, **FLIPS)
    assert rate(result.pvalue) > 0.2 and warned.all()
    options = {"clusters": site, **advice(result.warnings[0]), **FLIPS}
    result, warned = called(js.anova, circle(angles), group, **options)
    assert holds_level(result.pvalue) and warned.mean() < 0.03 and "each cluster counts once" in str(result)
    assert rate(js.anova(circle(angles + 30 * group), group, **options).pvalue) > 0.9


def test_sites_whose_size_goes_with_their_direction(rng):
    sizes = np.tile([2, 4, 12, 18], 10)
    site = np.repeat(np.arange(40), sizes)
    trend, group = 2 * (sizes - sizes.mean()) * (np.arange(40) < 20), site // 20
    noise = rng.normal(0, 8, (R, 40))[:, site] + rng.normal(0, 5, (R, len(site)))
    result, warned = called(js.anova, circle(noise + trend[site]), group, clusters=site, **FLIPS)
    assert rate(result.pvalue) > 0.2 and warned.mean() > 0.95
    fixed = js.anova(circle(noise + trend[site]), group, clusters=site, **advice(result.warnings[0]), **FLIPS)
    assert rate(fixed.pvalue) < 0.06
    assert called(js.anova, circle(noise), group, clusters=site, **FLIPS)[1].mean() < 0.03


def test_signs_warn_of_skew_which_means_do_not_mind(rng):
    group = np.repeat([0, 1], 100)
    spread = np.radians(np.where(group, 30, 8))
    # The mean direction of an exponential distribution with scale s is arctan s.
    x = js.from_angles(rng.exponential(spread, (R, 200)) - np.arctan(spread), 2 * np.pi)
    result, warned = called(js.anova, x, group, js.Rank("sign"))
    assert rate(result.pvalue) > 0.12 and np.mean((result.pvalue <= 0.05) & ~warned) < 0.02
    assert holds_level(called(js.anova, x, group, **advice(result.warnings[0]), **FLIPS)[0].pvalue)
    symmetric = js.from_angles(rng.normal(0, spread, (R, 200)), 2 * np.pi)
    assert called(js.anova, symmetric, group, js.Rank("sign"))[1].mean() < 0.03


@pytest.mark.parametrize("centre", [0, 2.5, 5])
def test_ranks_of_rounded_bearings_keep_their_level_and_power(rng, centre):
    group = np.repeat([0, 1], 30)
    angles = rng.normal(centre, 9, (R, 60))
    null, shifted = (
        called(js.anova, circle(np.round((angles + turn * group) / 10) * 10 % 360), group, "rank")[0] for turn in (0, 6)
    )
    assert null.method == js.Rank(rounded=True) and holds_level(null.pvalue)
    # A t test of the unrounded angles has power 0.72, and of the rounded ones 0.68.
    assert rate(shifted.pvalue) > 0.62


def test_ranks_of_rounded_directions_on_the_sphere_are_warned_of(rng):
    x, group = js.from_dec_inc(*np.round(rng.normal(0, 9, (2, R, 60)) / 15) * 15), np.repeat([0, 1], 30)
    with pytest.warns(js.JaxsphereWarning, match="Many rows are tied") as caught:
        allowing_for_ties(gather(x, group, False, "raise"), js.Rank())
    assert holds_level(called(js.anova, x, group, **advice(caught[0].message))[0].pvalue)


@pytest.mark.parametrize("dim", [2, 3])
def test_symmetry_allows_for_clusters(rng, dim):
    site = np.repeat(np.arange(40), 8)

    def rows(centres):
        tangent = 0.2 * centres[:, site] + rng.normal(0, 0.03, (R, len(site), dim - 1))
        return np.concatenate([np.ones((R, len(site), 1)), tangent], axis=-1)

    def pvalues(x, clusters=site):
        return js.symmetry_test(x, clusters=clusters, normalize=True).pvalue

    x = rows(rng.normal(size=(R, 40, dim - 1)))
    assert rate(pvalues(x, None)) > 0.3 and 0.02 < rate(pvalues(x)) < 0.075
    assert rate(pvalues(rows(rng.exponential(size=(R, 40, dim - 1)) * [1, 0.2][: dim - 1]))) > 0.4
    np.testing.assert_allclose(pvalues(x, np.arange(len(site))), pvalues(x, None), atol=1e-9)


def test_symmetry_takes_the_clusters_that_were_read(rng):
    frame = pd.DataFrame({"bearing": rng.normal(90, 20, 12).repeat(4) + rng.normal(0, 3, 48)})
    read = js.read_directions(frame.assign(site=np.arange(48) // 4), clusters="site")
    given = js.symmetry_test(read.x, clusters=np.arange(48) // 4)
    assert js.symmetry_test(read).pvalue == pytest.approx(given.pvalue) != js.symmetry_test(read.x).pvalue
    with pytest.raises(ValueError, match="clusters only on the circle and the sphere"):
        js.symmetry_test(rng.normal(3, 1, (48, 4)), clusters=read.clusters, normalize=True)


def test_a_given_location_is_said_to_be_an_assumption(rng):
    x, group = circle(rng.normal(0, 10, 60)), np.repeat([0, 1], 30)
    assert "that is not tested" in str(js.anova(x, group, js.PseudoFvML(location=[1, 0])))
    assert "not tested" not in str(js.anova(x, group))


def test_silenced_warnings_stay_on_the_result():
    x, group = circle([1, 9, 4, 30, 22, 27]), ["<a>"] * 3 + ["b"] * 3
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        result = js.anova(x, group)
    (message,) = result.warnings
    assert "too few rows" in message and str(result).endswith(message) and result.to_text().endswith(message)
    assert "Warning: Group &#x27;&lt;a&gt;&#x27; has too few" in result._repr_html_()
    assert result.to_pandas().attrs["warnings"] == [message] == list(pickle.loads(pickle.dumps(result)).warnings)
    assert js.confidence_cones(x, group).warnings == ()


@pytest.mark.parametrize("clusters", [None, np.arange(60) // 2])
def test_a_degenerate_data_set_can_be_nan_without_changing_the_others(rng, clusters):
    angles, group = rng.normal(0, 10, (3, 60)), np.repeat([0, 1], 30)
    sound = js.anova(circle(angles), group, clusters=clusters, **FLIPS)
    angles[1, :30] = 7
    with pytest.raises(ValueError, match="in data set 1 has no spread") as error:
        js.anova(circle(angles), group, clusters=clusters, **FLIPS)
    with np.errstate(all="raise"):
        result = js.anova(circle(angles), group, clusters=clusters, **advice(error.value), **FLIPS)
    assert result.n_failed == 1 and np.isnan(result.statistic[1]) and "given as NaN: 1" in str(result)
    np.testing.assert_allclose(result.pvalue, [sound.pvalue[0], np.nan, sound.pvalue[2]])
    assert np.isfinite(result.cones.to_pandas().cone[[0, 1, 4, 5]]).all()
