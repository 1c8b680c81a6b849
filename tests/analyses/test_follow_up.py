"""Marginal means, simple effects and pairs after a factorial."""

import pickle

import jax.numpy as jnp
import numpy as np
import pytest
from datasets import synthetic

import jaxsphere as js

SIZES = [8, 14, 10, 12, 9, 15]
AGE, LIGHT = np.repeat(["old"] * 3 + ["young"] * 3, SIZES), np.repeat(["blue", "dark", "red"] * 2, SIZES)
SCATTER = np.concatenate([np.linspace(-15, 15, n) for n in SIZES])
X = js.from_angles(np.repeat([350, 355, 30, 50, 55, 60], SIZES) + SCATTER, 360)


def analysed(x=X, **options):
    return js.factorial(x, {"age": AGE, "light": LIGHT}, terms=["light"], n_resamples=199, **options)


def test_marginal_means_average_the_cells_equally_and_without_others_are_the_cells():
    result = analysed()
    means, cells = result.marginal_means("light"), result.marginal_means("light", by="age")
    assert means.labels == ("blue", "dark", "red") and js.to_angles(means.directions, 360) == pytest.approx(
        [20, 25, 45]
    )
    assert cells.labels == result.cones.labels and cells.angles == pytest.approx(result.cones.angles)
    # The mean of two independent angles has half the length of their joint error, and more degrees of freedom.
    ratio = means.angles / (np.hypot(*cells.angles.reshape(2, 3)) / 2)
    assert ((ratio > 0.9) & (ratio < 1)).all() and "averaged equally over age" in str(means)
    assert cells.to_pandas().query("age == 'old' and light == 'red'").angle.item() == pytest.approx(30)


@pytest.mark.filterwarnings("ignore:.*points away:jaxsphere.warning.JaxsphereWarning")
def test_marginal_means_differ_as_their_cells_do_even_where_those_are_opposite():
    x = js.from_angles(np.repeat([0, 20, 40, 178, 202, 220], SIZES) + SCATTER, 360)
    angles = js.to_angles(analysed(x).marginal_means("light").directions, 360)
    assert np.diff(angles) % 360 == pytest.approx([22, 19])


def test_at_one_level_the_tests_are_those_of_its_rows_and_all_are_adjusted_together():
    result, old = analysed(), AGE == "old"
    alone = {"clusters": np.arange(old.sum()), "n_resamples": 199}
    simple, pairs = result.simple_effects("light", "age"), result.pairwise("light", "age", "bonferroni", margin=20)
    assert simple.statistics[0] == pytest.approx(js.anova(X[old], LIGHT[old], **alone).statistic)
    assert simple.labels == ("old", "young") and simple.pvalues[0] == 2 * simple.unadjusted[0] == 0.01
    expected = js.pairwise(X[old], LIGHT[old], **alone)
    for name in ("unadjusted", "differences", "low", "high"):
        assert getattr(pairs, name)[:3] == pytest.approx(getattr(expected, name))
    assert pairs.pvalues == pytest.approx(np.minimum(6 * pairs.unadjusted, 1))
    assert (pairs.equivalence_pvalues < 0.05).tolist() == [True, False, False, True, True, True]
    assert pairs.to_pandas().by.tolist() == ["old"] * 3 + ["young"] * 3 and "young  blue" in str(pairs)


def test_pairs_of_marginal_means():
    pairs = analysed().pairwise("light", control="dark")
    assert pairs.pairs == (("dark", "blue"), ("dark", "red")) and pairs.differences == pytest.approx([-5, 20])
    assert (pairs.unadjusted < 0.05).tolist() == (pairs.low * pairs.high > 0).tolist() == [False, True]


def test_on_the_sphere_they_are_the_means_of_the_cells_directions():
    result = analysed(np.concatenate(synthetic(SIZES, kappas=[60] * 6, shift=0.3)))
    sums = result.cones.directions.reshape(2, 3, 3).sum(axis=0)
    expected = sums / np.linalg.norm(sums, axis=1, keepdims=True)
    np.testing.assert_allclose(result.marginal_means("light").directions, expected)
    assert result.marginal_means("light", "age").angles == pytest.approx(result.cones.angles)


def test_a_pickled_result_answers_as_before():
    result = analysed(jnp.asarray(X))
    assert str(pickle.loads(pickle.dumps(result)).marginal_means("age")) == str(result.marginal_means("age"))


def test_bad_names():
    result = analysed()
    for factor, by in (("Light", None), ("light", "light"), ("light", ["sex"])):
        with pytest.raises(ValueError, match=r"one of the factors \['age', 'light'\]"):
            result.pairwise(factor, by)
    with pytest.raises(ValueError, match="need by="):
        result.simple_effects("light", None)
