"""A large batch is read once, where it lies. Its results, errors and warnings are those of a small one."""

import warnings
from unittest import mock

import numpy as np
import paper
import pytest
from levels import Design

import jaxsphere as js
from jaxsphere.backend import survey
from jaxsphere.backend.chunks import aligned_empty
from jaxsphere.inference.data import gather
from jaxsphere.inference.description import describe
from jaxsphere.inference.doubts import check_assumptions, check_directions
from jaxsphere.methods.fitted_scores import ScoreGrid

pytestmark = pytest.mark.filterwarnings("ignore::jaxsphere.warning.JaxsphereWarning")
COUNT, SIZES = survey.WIDTH + 101, (70, 90)
GROUPS = np.repeat(["b", "a"], SIZES)
SOME = [0, 1, 3, 4, 500, survey.WIDTH + 3, survey.WIDTH + 4, COUNT - 5, COUNT - 4, COUNT - 1]


def draw(spreads=(0.2, 0.7), shape="round", dim=3, sizes=SIZES):
    return np.concatenate(Design(dim, sizes, spreads, shape).draw(np.random.default_rng(0), COUNT), axis=1)


X = draw()


def test_it_is_neither_copied_nor_changed_at_any_alignment():
    expected = [paper.pseudo_fvml([x[:70], x[70:]]) for x in X[SOME]]
    for shift in (0, 2, 7):
        x = aligned_empty((X.size + shift,))[shift:].reshape(X.shape)
        x[:] = X
        x.flags.writeable = False
        data = gather(x, GROUPS, False, "raise")
        assert data.survey and all(np.shares_memory(sample, x) for sample in data.samples)
        np.testing.assert_allclose(js.anova(x, GROUPS).statistic[SOME], expected, rtol=1e-9)


def test_every_form_gives_the_same():
    expected, mixed = js.anova(X, GROUPS).statistic, np.random.default_rng(0).permutation(160)
    holed = np.concatenate([X, np.full((COUNT, 1, 3), np.nan)], axis=1)
    for result in (
        js.anova({"b": X[:, :70], "a": X[:, 70:]}),
        js.anova(X[:, mixed], GROUPS[mixed]),
        js.anova(np.asfortranarray(X.reshape(5, -1, 160, 3)), GROUPS),
        js.anova(X * 1.001, GROUPS),
        js.anova(holed, [*GROUPS, "a"], nan_policy="omit"),
    ):
        np.testing.assert_allclose(result.statistic.ravel(), expected, rtol=1e-8, atol=1e-12)


@pytest.mark.parametrize("method", ["anisotropic", js.PseudoFvML("median")], ids=["of moments", "of rows"])
def test_methods_agree_with_a_small_batch(method):
    large, small = js.anova(X, GROUPS, method), js.anova(X[SOME], GROUPS, method)
    np.testing.assert_allclose(large.statistic[SOME], small.statistic, rtol=1e-7)
    np.testing.assert_allclose(large.cones.angles[SOME], small.cones.angles, rtol=1e-10)


@pytest.mark.parametrize("count", [70, COUNT], ids=["surveyed in NumPy", "surveyed in place"])
def test_ranks_take_their_moments_from_the_survey(count):
    scores, some = [lambda u: 1 - u] * 2, [0, 1, 63, 64, count - 1]
    assert gather(X[:count], GROUPS, False, "raise").survey
    expected = [paper.rank([x[:70], x[70:]], scores, exact_variance=True) for x in X[some]]
    np.testing.assert_allclose(js.anova(X[:count], GROUPS, js.Rank(scores[0])).statistic[some], expected, rtol=1e-8)


@pytest.mark.parametrize(("dim", "method"), [(2, js.Rank()), (6, js.Rank(correction=False))], ids=str)
def test_interpolated_scores_are_those_of_a_single_call(dim, method):
    x = np.concatenate([draw((spread, 2 * spread), dim=dim, sizes=(9, 8))[:200] for spread in (1e-4, 0.2, 1.5)])
    groups, some = np.repeat([0, 1], (9, 8)), slice(None, None, 25)
    single = [js.anova(rows, groups, method).statistic for rows in x[some]]
    spy = mock.patch.object(ScoreGrid, "at", autospec=True, side_effect=ScoreGrid.at)
    with spy as interpolation:
        np.testing.assert_allclose(js.anova(x, groups, method).statistic[some], single, rtol=1e-8)
    assert interpolation.called


def test_a_test_of_moments_is_the_same_without_its_rows(x64):
    samples = [X[0, 70:], X[0, :70]]
    expected = float(js.Anisotropic().statistic(samples))
    assert js.anova(samples, method="anisotropic").statistic == pytest.approx(expected, rel=1e-10)


def test_tight_groups_keep_their_digits():
    x = draw((1e-7, 3e-7)) @ np.linalg.qr(np.arange(9.0).reshape(3, 3) + np.eye(3))[0]
    np.testing.assert_allclose(js.anova(x, GROUPS).statistic[SOME], js.anova(x[SOME], GROUPS).statistic, rtol=1e-5)


def test_a_survey_follows_selection_and_not_replacement():
    data = gather(X, GROUPS, False, "raise", order=["b", "a"])
    means = X[:, :70].mean(axis=1)
    assert data.survey
    np.testing.assert_allclose(describe(data).resultant[:, 0], np.linalg.norm(means, axis=1))
    assert (describe(data._replace(samples=[-data.samples[0], data.samples[1]])).directions[:, 0, 0] < 0).all()


@pytest.mark.parametrize("data_set", [0, 600, COUNT - 1])
@pytest.mark.parametrize(
    ("rows", "value", "message"),
    [
        (159, np.nan, "holds a NaN"),
        (0, np.inf, "infinite"),
        (80, [1.1, 0, 0], "length 1.1"),
        (slice(70), [0, 1, 0], "has no spread"),
    ],
)
def test_one_bad_data_set_is_found(data_set, rows, value, message):
    x = X.copy()
    x[data_set, rows] = value
    with pytest.raises(ValueError, match=f"data set {data_set} .*{message}"):
        js.anova(x, GROUPS)


def warned(data, described):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        check_directions(data, described)
        check_assumptions(data, described, js.PseudoFvML(), "asymptotic")
    return np.any([record.message.affected for record in caught], axis=0)


@pytest.mark.parametrize(("shape", "reversed_rows"), [("ratio 1.5", 0), ("ratio 3", 0), ("round", 4), ("round", 35)])
def test_moments_spare_rows_a_check_but_hide_no_doubt(shape, reversed_rows):
    x = draw((0.3, 0.5), shape)
    x[:, :reversed_rows] *= -1
    data = gather(x, GROUPS, False, "raise")
    screened, thorough = warned(data, describe(data)), warned(data, describe(data._replace(surveyed=None)))
    assert thorough.mean() > 0.5 and not (screened & ~thorough).any()
    assert (thorough & ~screened).mean() < 0.02
