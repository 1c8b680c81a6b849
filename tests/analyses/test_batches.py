"""A large batch is read once, where it lies. Its results, errors and warnings are those of a small one."""

import warnings
from operator import attrgetter
from unittest import mock

import jax.numpy as jnp
import numpy as np
import paper
import pytest
from levels import Design

import jaxsphere as js
from jaxsphere.backend.cores import in_threads
from jaxsphere.backend.cpu.survey import WIDTH
from jaxsphere.data.grouped import gather
from jaxsphere.diagnostics.asymmetry import elongation
from jaxsphere.diagnostics.doubts import check_assumptions, check_directions
from jaxsphere.diagnostics.level import elongated
from jaxsphere.diagnostics.polarity import reversed_rows
from jaxsphere.estimates.description import describe
from jaxsphere.methods.catalogue import NAMED
from jaxsphere.methods.fitted_scores import ScoreGrid
from jaxsphere.methods.method import COST_OF_MOMENTS

pytestmark = pytest.mark.filterwarnings("ignore::jaxsphere.warning.JaxsphereWarning")
COUNT, SIZES = WIDTH + 101, (70, 90)
GROUPS = np.repeat(["b", "a"], SIZES)
SOME = [0, 1, 3, 4, 500, WIDTH + 3, WIDTH + 4, COUNT - 5, COUNT - 4, COUNT - 1]


def draw(spreads=(0.2, 0.7), shape="round", dim=3, sizes=SIZES):
    return np.concatenate(Design(dim, sizes, spreads, shape).draw(np.random.default_rng(0), COUNT), axis=1)


X = draw()


def test_it_is_neither_copied_nor_changed_at_any_alignment():
    expected = [paper.pseudo_fvml([x[:70], x[70:]]) for x in X[SOME]]
    for shift in (0, 2, 7):
        room = np.empty(X.size + 16)
        x = room[-room.ctypes.data // 8 % 8 + shift :][: X.size].reshape(X.shape)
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


@pytest.mark.parametrize(("shape", "n_reversed"), [("ratio 1.5", 0), ("ratio 3", 0), ("round", 4), ("round", 35)])
def test_moments_spare_rows_a_check_but_hide_no_doubt(shape, n_reversed):
    x = draw((0.3, 0.5), shape)
    x[:, :n_reversed] *= -1
    data = gather(x, GROUPS, False, "raise")
    screened, thorough = warned(data, describe(data)), warned(data, describe(data._replace(surveyed=None)))
    assert thorough.mean() > 0.5 and not (screened & ~thorough).any()
    assert (thorough & ~screened).mean() < 0.02


def core_among_outliers():
    x = draw((0.05, 0.1), "ratio 2")
    outliers = draw((0.2, 0.4))
    x[:, ::10] = outliers[:, ::10]
    return x


def diffuse_with_reversed_rows(dim, spread):
    x = draw((spread, spread), dim=dim)[:200]
    x[:, :5] *= -1
    return x


def lobes_on_either_side():
    x = draw((0.15, 0.15), dim=2)
    angles = np.arctan2(x[..., 1], x[..., 0]) + np.where(np.arange(160) % 3, 1.15, -1.15)
    return js.from_angles(angles, period=2 * np.pi)


@pytest.mark.parametrize(
    "make",
    [
        core_among_outliers,
        lambda: draw((2.5, 2.5), "ratio 1.5"),
        lambda: draw((0.3, 0.5), "ratio 2", dim=20)[:200],
        lambda: diffuse_with_reversed_rows(5, 1.0),
        lambda: diffuse_with_reversed_rows(50, 2.5),
        lobes_on_either_side,
    ],
)
def test_faults_that_moments_show_poorly_are_found(make):
    def flagged(described):
        shapes = np.column_stack(elongated(data, described)) if data.dim > 2 else np.zeros((len(x), 0))
        return np.column_stack([shapes, reversed_rows(data, described)]).any(axis=1)

    x = make()
    data = gather(x, GROUPS, False, "raise")
    screened, thorough = flagged(describe(data)), flagged(describe(data._replace(surveyed=None)))
    assert data.survey and thorough.mean() > 0.2 and (thorough != screened).mean() < 0.01


def test_round_groups_in_many_dimensions_are_spared_the_check_of_rows():
    x = draw((0.3, 0.5), dim=20)[:200]
    with mock.patch("jaxsphere.diagnostics.level.elongation", side_effect=elongation) as spy:
        js.anova(x, GROUPS)
    assert sum(len(call.args[0]) for call in spy.call_args_list) < 0.1 * len(x)


MOMENT_TESTS = [name for name, method in NAMED.items() if method.cost <= COST_OF_MOMENTS]


@pytest.mark.parametrize("method", [*MOMENT_TESTS, js.PseudoFvML("precision")], ids=str)
def test_moments_serve_in_many_dimensions(method):
    x = draw((0.3, 0.5), "ratio 2", dim=6)[:64]
    batch, single = (js.anova(rows, GROUPS, method, calibration="asymptotic") for rows in (x, x[-1]))
    np.testing.assert_allclose(batch.statistic[-1], single.statistic, rtol=1e-9)
    np.testing.assert_allclose(batch.cones.angles[-1], single.cones.angles, rtol=1e-10)


@pytest.mark.parametrize("convert", [np.asarray, jnp.asarray])
def test_float32_rows_are_scaled_in_float64(convert):
    x = X.astype(np.float32)
    exact = x[SOME].astype(float)
    exact /= np.linalg.norm(exact, axis=2, keepdims=True)
    expected = [paper.pseudo_fvml([rows[:70], rows[70:]]) for rows in exact]
    np.testing.assert_allclose(js.anova(convert(x), GROUPS).statistic[SOME], expected, rtol=1e-9)


def test_a_batch_that_needs_scaling_only_at_its_end_is_scaled():
    x = X.copy()
    x[-1, 5] *= 3
    np.testing.assert_allclose(js.anova(x, GROUPS, normalize=True).statistic, js.anova(X, GROUPS).statistic, rtol=1e-8)


@pytest.mark.parametrize("options", [{"axial": True}, {"clusters": np.arange(160) // 5, "n_resamples": 9}], ids=str)
def test_blocks_change_no_result(options):
    whole = js.anova(X[:9], GROUPS, **options)
    with mock.patch("jaxsphere.backend.blocks.NUMBERS_A_BLOCK", 1000):
        in_blocks = js.anova(X[:9], GROUPS, **options)
    for name in ("statistic", "effect_size", "cones.angles", "cones.directions", "cones.common_angle"):
        np.testing.assert_allclose(attrgetter(name)(in_blocks), attrgetter(name)(whole), rtol=1e-11)


def test_shared_work_may_be_shared_again_and_keeps_the_error_state():
    def inner(number):
        return in_threads(lambda factor: np.float64(number * factor) / 0, [1, -1])

    with np.errstate(divide="raise"), pytest.raises(FloatingPointError):
        in_threads(inner, range(1, 100))
    with np.errstate(divide="ignore"):
        assert in_threads(inner, range(1, 100)) == [[np.inf, -np.inf]] * 99
