"""The CPU tuning gives what the plain code gives. The plain code is what an accelerator runs."""

import contextlib

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

import jaxsphere as js
from jaxsphere.backend import rows, tuning
from jaxsphere.backend.cpu import sums
from jaxsphere.backend.cpu.fusion import together
from jaxsphere.backend.cpu.logarithm import minus_log
from jaxsphere.backend.cpu.network import sort_columns
from jaxsphere.backend.cpu.trigonometry import cos_and_sin

pytestmark = pytest.mark.filterwarnings("ignore::jaxsphere.warning.JaxsphereWarning")
LAWS = [js.FvML(15), js.FvML(2)]


@pytest.fixture(autouse=True)
def _on_the_cpu():
    with jax.default_device(jax.devices("cpu")[0]):
        yield


@pytest.fixture
def plain(monkeypatch):
    """The plain code, on the GPU if there is one."""

    @contextlib.contextmanager
    def switched_off():
        with monkeypatch.context() as patch, jax.default_device(jax.devices()[0]):
            patch.setenv(tuning.SWITCH, "0")
            yield

    return switched_off


def normal(*shape):
    return np.random.default_rng(0).normal(size=shape)


def worst(found, expected):
    return np.max(np.abs(found - expected) / np.maximum(expected, 1))


def test_the_switch_decides_which_version_runs(plain):
    function = tuning.replaced_in_batches(lambda x: x + 100)(lambda x: x + 1)
    batch = jnp.zeros((3, 4))
    assert function(batch[0, 0]) == 1 and (jax.vmap(function)(batch[0]) == 1).all()
    assert (jax.vmap(jax.vmap(function))(batch) == 100).all()
    assert (jax.vmap(jax.value_and_grad(function))(batch.ravel())[0] == 1).all()
    with plain():
        assert (jax.vmap(jax.vmap(function))(batch) == 1).all()


@pytest.mark.parametrize(
    ("laws", "sizes", "dim", "methods"),
    [
        (LAWS, [100, 150], 3, ["pseudo-fvml", js.Rank(LAWS)]),
        (
            [js.Linear(2), js.FvML(4), js.FvML(9)],
            [50, 48, 50],
            2,
            [js.PseudoFvML(correction=False), js.Rank("wilcoxon")],
        ),
        (js.FvML(30), [300, 300], 6, ["pseudo-fvml", js.Rank()]),
    ],
    ids=["reference", "circle", "long"],
)
def test_a_study_draws_and_finds_the_same(laws, sizes, dim, methods, plain):
    design = (laws, sizes, js.poles_apart(7.5, len(sizes), dim), methods, 256)
    tuned = js.power(*design, keep="samples")
    with plain():
        untuned = js.power(*design, keep="samples")
    for ours, theirs in zip(tuned.samples, untuned.samples, strict=True):
        # Beside the antipode a sine is the root of a difference, which magnifies float32's rounding.
        assert np.abs(ours - theirs).max() < 1e-3 and np.abs(ours - theirs).mean() < 1e-6
    assert worst(tuned.statistics[:, 0], untuned.statistics[:, 0]) < 1e-4
    assert worst(tuned.statistics[:, 1], untuned.statistics[:, 1]) < 0.03
    assert np.median(np.abs(tuned.statistics - untuned.statistics)) < 1e-3


@pytest.mark.parametrize("calibration", ["flip", "permutation"])
def test_stopping_early_changes_no_count(calibration, plain):
    design = (js.FvML(10), [12, 20], js.poles_apart([0, 15]), js.Resampled("pseudo-fvml", calibration, 99), 256)
    tuned = js.power(*design).n_rejected
    with plain():
        np.testing.assert_array_equal(js.power(*design).n_rejected, tuned)


def test_an_exact_search_finds_the_same_crossing(plain):
    """A tile sorts its rows first, and ranks them among their neighbours. Half the data sets have ties."""
    x = stats.vonmises_fisher([1, 0, 0], 2).rvs((64, 120), random_state=0)
    x[::2, :20] = x[::2, 20:40]
    groups, method = np.repeat([0, 1], 60), js.Rank(js.FvML(2))
    tuned = js.anova(x, groups, method).statistic
    with plain():
        assert worst(tuned, js.anova(x, groups, method).statistic) < 1e-9


@pytest.mark.parametrize("n", [7, 60, 300])
@pytest.mark.parametrize("disorder", [1e-3, 10])
def test_each_way_to_rank(n, disorder):
    keys = (np.linspace(1, -1, n)[:, None] + disorder * normal(n, 8)).round(2).astype(np.float32)
    expected = stats.rankdata(-keys, "ordinal", axis=0) - 1
    np.testing.assert_array_equal(jax.jit(rows.count_ahead)(keys), expected)
    np.testing.assert_array_equal(jax.jit(rows.count_ahead)(keys[:, 0]), expected[:, 0])


@pytest.mark.parametrize(("n", "is_smooth"), [(60, False), (60, True), (300, False)])
def test_rough_ranks_use_the_same_keys_in_a_tile(n, is_smooth):
    versines = np.random.default_rng(0).permuted(np.tile(np.geomspace(1e-6, 2, n, dtype=np.float32), (8, 1)), axis=1)
    rank = jax.jit(lambda x: rows.count_ahead_roughly(x, is_smooth))
    np.testing.assert_array_equal(rank(versines.T).T, stats.rankdata(-versines, axis=1) - 1)
    close = 1 + versines / 100
    np.testing.assert_array_equal(rank(close.T).T, jax.vmap(rank)(close))


def test_together_changes_no_value(x64):
    floats = np.array([-0.0, 0.0, np.nan, -np.inf, 1e-300])
    arrays = (floats, np.arange(5), floats > 0)
    for found, given in zip(jax.jit(together)(*arrays), arrays, strict=True):
        assert np.asarray(found).tobytes() == given.tobytes()


@pytest.mark.parametrize("shape", [(2, 64), (30, 64), (7, 64), (1100, 3)])
def test_sums_match_numpy(shape, x64):
    x = normal(3, *shape)
    np.testing.assert_allclose(jax.jit(sums.column_sums)(list(x)), x.sum(axis=1), atol=1e-12)
    np.testing.assert_allclose(jax.jit(sums.wide_dot)(x.swapaxes(0, 1), x.swapaxes(0, 1)), (x * x).sum(axis=1))
    totals, (first,) = jax.jit(lambda x: sums.sums_along_rows(list(x), [x[0, :, :1]]))(x.mT)
    np.testing.assert_allclose(totals, x.sum(axis=1), atol=1e-12)
    np.testing.assert_array_equal(first, x[0, 0])


@pytest.mark.parametrize("n", [2, 7, 161])
def test_the_network_sorts(n):
    keys = np.random.default_rng(0).integers(-99, 99, (n, 8), dtype=np.int32)
    np.testing.assert_array_equal(sort_columns(keys), np.sort(keys, axis=0))


@pytest.mark.parametrize(("dtype", "tolerance"), [(np.float32, 4e-7), (np.float64, 1e-15)])
def test_the_samplers_logarithm(dtype, tolerance, x64):
    y = np.concatenate([np.geomspace(1e-30, 0.5, 500), 1 - np.geomspace(1e-7, 0.5, 500)]).astype(dtype)
    np.testing.assert_allclose(minus_log(jnp.asarray(y)), -np.log(y.astype(float)), rtol=tolerance)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_the_series_give_cosines_and_sines_to_the_rounding_of_the_angle(dtype):
    angles = np.r_[np.linspace(-60, 60, 4001), np.arange(-8, 9) * np.pi / 2, 10.0 ** -np.arange(20)].astype(dtype)
    with jax.enable_x64(True):
        cosine, sine = map(np.asarray, jax.jit(cos_and_sin)(angles))
    exact, eps = angles.astype(np.float64), np.finfo(dtype).eps
    assert (abs(cosine - np.cos(exact)) <= 2 * eps * np.maximum(abs(exact), 1)).all()
    assert (abs(sine - np.sin(exact)) <= 2 * eps * abs(exact)).all()


@pytest.mark.parametrize("dim", [2, 3])
def test_a_regression_is_that_of_the_plain_code(plain, dim):
    dose = np.linspace(0, 1, 40)
    x = np.pad(js.from_angles(500 * dose, 360), ((0, 0), (0, dim - 2))) + 0.2 * normal(40, dim)

    def numbers():
        result = js.regression(x, {"dose": dose, "other": np.sin(40 * dose)}, n_resamples=199, normalize=True)
        return [*result.statistics, *result.pvalues, *result.intervals["dose"]]

    tuned = numbers()
    with plain():
        assert tuned == pytest.approx(numbers(), rel=1e-7)
