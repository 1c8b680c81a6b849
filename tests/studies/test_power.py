import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from datasets import elongated
from scipy import stats

import jaxsphere as js
from jaxsphere.backend.batches import over_tiles
from jaxsphere.backend.runtime import compiled
from jaxsphere.cli.study_file import read_study
from jaxsphere.studies.scenario import Scenario, warn_of_methods

LAWS, SIZES, POLES = [js.FvML(15), js.FvML(2)], [100, 150], js.poles_apart(7.5)
SMALL = (js.FvML(10), [12, 12], js.poles_apart([0, 20]))


@pytest.mark.filterwarnings("ignore::jaxsphere.warning.JaxsphereWarning")
@pytest.mark.parametrize(
    ("laws", "sizes", "poles"),
    [
        (LAWS, SIZES, POLES),
        ([js.Linear(2), js.Linear(1.1)], SIZES, js.poles_apart(20)),
        (js.FvML(1e5), SIZES, js.poles_apart(0.05)),
        (js.Contaminated(js.FvML(100), 0.1), SIZES, js.poles_apart(2)),
        (LAWS, [10, 10], js.poles_apart(25)),
        (LAWS, [60, 60], js.poles_apart(10, dim=2)),
        (js.FvML(0.7), [60, 60], js.poles_apart(20, dim=2)),
        (LAWS, SIZES, js.poles_apart(40)),
        (js.FvML(30), [30, 30, 30], js.poles_apart(15, 3, 10)),
    ],
    ids=["reference", "diffuse", "concentrated", "outliers", "small", "circle", "diffuse circle", "far", "k = 10"],
)
def test_the_fast_path_is_the_same_test(laws, sizes, poles):
    scores = [laws, js.Linear(1.1), js.FvML(100), "sign", "wilcoxon", None]
    methods = [js.PseudoFvML(), *map(js.Rank, scores)]
    result = js.power(laws, sizes, poles, methods, 1000, keep="samples")
    for method, fast in zip(methods, result.statistics.T, strict=True):
        exact = js.anova(list(result.samples), method=method).statistic
        error = np.abs(fast - exact) / np.maximum(exact, 1)
        if poles.shape[-1] == 2 and error.max() >= 0.1:
            # On the circle h can dip for less than float32 resolves. One such data set is held to the float32 test.
            worst = error.argmax()
            plain = jax.jit(method.statistic)([x[worst].astype(np.float32) for x in result.samples])
            error[worst] = abs(fast[worst] - plain) / max(plain, 1)
        assert np.mean(error <= 0.01) >= 0.95 and error.max() < 0.1, (method, np.quantile(error, [0.95, 1]))


@pytest.mark.filterwarnings("ignore::jaxsphere.warning.JaxsphereWarning")
def test_long_groups_float64_and_other_options_are_the_same_test():
    def check(methods, sizes, dtype, tolerance):
        result = js.power(LAWS, sizes, js.poles_apart(5), methods, 32, dtype=dtype, keep="samples")
        assert result.statistics.dtype == dtype
        exact = np.stack([js.anova(list(result.samples), method=method).statistic for method in methods], axis=1)
        np.testing.assert_allclose(result.statistics, exact, rtol=tolerance, atol=tolerance)

    check([js.Rank(LAWS)], [2000, 2000], "float32", 0.01)
    check([js.PseudoFvML(), js.Rank(LAWS)], [40, 40], "float64", 1e-5)
    check(
        [js.Parametric(LAWS, "precision"), js.PseudoFvML("median"), js.PseudoFvML([1, 0, 0.1])],
        [40, 40],
        "float32",
        0.01,
    )


@pytest.mark.parametrize(
    ("law", "dim"),
    [
        (js.FvML(15), 3),
        (js.FvML(0.01), 3),
        (js.FvML(1e8), 3),
        (js.SphericalCauchy(0.9), 3),
        (js.WrappedNormal(1), 2),
        (js.FvML(50), 20),
    ],
    ids=str,
)
def test_draws_follow_the_law(law, dim, x64):
    poles = np.stack([np.eye(dim)[-1], -np.eye(dim)[0]])
    for x, pole in zip(js.power(law, [10, 10], poles, n_replications=3000, keep="samples").samples, poles, strict=True):
        x = x.reshape(-1, dim).astype(np.float64)
        np.testing.assert_allclose(np.linalg.norm(x, axis=1), 1, atol=1e-6)
        angles = 2 * np.arctan2(np.linalg.norm(x - pole, axis=1), np.linalg.norm(x + pole, axis=1))
        assert stats.kstest(np.asarray(law.angle_cdf(angles, dim)), "uniform").pvalue > 1e-3


def test_shapes_and_counts():
    poles = js.poles_apart([[0, 5, 10], [15, 20, 25]])
    result = js.power(js.FvML(10), [12, 7], poles, ["pseudo-fvml", "embedding"], 777, alpha=0.1, keep="samples")
    assert result.power.shape == result.stderr.shape == result.n_failed.shape == (2, 3, 2)
    assert [x.shape for x in result.samples] == [(2, 3, 777, 12, 3), (2, 3, 777, 7, 3)]
    critical = [stats.chi2.isf(0.1, 2), stats.f.isf(0.1, 2, 34)]
    np.testing.assert_array_equal(result.power, (result.statistics > critical).mean(axis=2))
    wilson = stats.binomtest(int(result.n_rejected[1, 1, 0]), 777).proportion_ci(method="wilson")
    assert (result.low[1, 1, 0], result.high[1, 1, 0]) == pytest.approx(tuple(wilson))
    assert len(str(result).splitlines()) == 15


def test_a_replication_depends_on_its_number_and_the_seed_alone():
    def statistics(methods, n, **options):
        return js.power(*SMALL, methods, n, keep="statistics", **options).statistics[..., -1]

    first = statistics([js.Rank("sign")], 3000)
    np.testing.assert_array_equal(statistics([js.Rank("sign")], 1000, block_size=77), first[:, :1000])
    np.testing.assert_allclose(statistics([js.Rank(js.FvML(3)), js.Rank("sign")], 3000), first, atol=0.02, rtol=0.01)
    assert not np.isclose(statistics([js.Rank("sign")], 3000, seed=2**70), first).any()
    assert len(np.unique(first)) > 0.99 * first.size


def test_sweeps_compile_once():
    def run(law, n=100, sizes=(20, 20)):
        js.power(law, sizes, POLES, ["pseudo-fvml", js.Rank(law)], n)
        return compiled(over_tiles, 0, 1, 2, trusted=True).jitted._cache_size()

    programs = run(js.FvML(1))
    assert {run(js.FvML(kappa)) for kappa in np.geomspace(0.1, 1e4, 50)} == {programs}
    assert run(js.Linear(2), 5000, (19, 20)) == programs


def test_a_user_s_method():
    def unreliable(samples):
        return jnp.where(samples[0][0, 1] > 0.3, jnp.nan, js.PseudoFvML().statistic(samples))

    methods = [
        "pseudo-fvml",
        js.UserMethod(js.PseudoFvML().statistic, df=lambda sizes, dim: dim - 1),
        js.UserMethod(lambda samples: jnp.exp(-js.PseudoFvML().statistic(samples) / 2)),
        js.UserMethod(unreliable, df=2),
    ]
    with pytest.warns(js.JaxsphereWarning, match="unreliable was undefined"):
        result = js.power(*SMALL, methods, 2000, keep="samples")
    np.testing.assert_allclose(result.power[:, 1:3], result.power[:, [0, 0]], atol=1e-3)
    failed = result.samples[0][0, :, 0, 1] > 0.3
    assert result.n_failed[0].tolist() == [0, 0, 0, failed.sum()]
    assert result.power[0, 3] == np.mean(result.statistics[0, ~failed, 3] > stats.chi2.isf(0.05, 2))
    one = [x[0, 0] for x in result.samples]
    assert js.anova(one, method=methods[2]).pvalue == pytest.approx(js.anova(one).pvalue)


def test_a_user_s_arctan_is_right():
    """JAX 0.10 miscompiles it for 512-bit vectors."""
    method = js.UserMethod(lambda samples: jnp.arctan(samples[0]).sum(), df=2)
    result = js.power(*SMALL, [method], 256, keep="samples")
    np.testing.assert_allclose(result.statistics[..., 0], np.arctan(result.samples[0]).sum(axis=(2, 3)), atol=1e-4)


def test_a_user_s_law():
    def constant_at_times(key, pole, n):
        return jnp.where(jax.random.uniform(key) < 0.2, pole, js.FvML(10).sample(key, pole, n))

    with pytest.warns(js.JaxsphereWarning, match="undefined"):
        result = js.power([js.UserLaw(constant_at_times), js.FvML(10)], *SMALL[1:], n_replications=4000)
    np.testing.assert_allclose(result.n_failed / 4000, 0.2, atol=0.025)
    np.testing.assert_allclose(result.power, js.power(*SMALL).power, atol=0.035)


def test_a_study_is_power_on_a_grid(tmp_path):
    laws = {"=1+1": js.FvML(10), "unlike": [js.FvML(5), js.Linear(2)]}
    result = js.study(laws, [[12, 12], [11, 12]], SMALL[2], ["pseudo-fvml", "embedding"], 2000, alpha=[0.01, 0.05])
    table = result.to_pandas()
    assert len(table) == 32
    cell = table.query("laws == 'unlike' and sizes == '11, 12' and method == 'embedding' and alpha == 0.01")
    np.testing.assert_array_equal(
        cell.power, js.power(laws["unlike"], [11, 12], SMALL[2], ["embedding"], 2000, 0.01).power[:, 0]
    )
    assert cell.angle.tolist() == [0, 20]
    result.to_csv(tmp_path / "out.csv")
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "out.csv"), table.replace("=1+1", "'=1+1"))


def test_size_adjusted_power():
    design = ([js.FvML(50), js.FvML(5)], [12, 12])
    rows = js.study([design[0]], design[1], js.poles_apart([20]), "embedding", 20_000, size_adjusted=True).rows
    null, alternative = js.power(*design, js.poles_apart([0, 20]), "embedding", 20_000, keep="statistics").statistics
    assert rows[0]["adjusted_power"] == pytest.approx(np.mean(alternative > np.quantile(null, 0.95)), abs=0.002)
    assert abs(rows[0]["adjusted_power"] - rows[0]["power"]) > 0.02


def test_stopping_at_a_precision():
    result = js.power(*SMALL, n_replications=10**8, precision=0.01)
    assert 0.009 < (result.high - result.low).max() / 2 <= 0.01
    np.testing.assert_array_equal(result.power, js.power(*SMALL, n_replications=result.n_replications).power)


def test_progress(capsys):
    js.power(*SMALL)
    assert not capsys.readouterr().err
    js.power(*SMALL, progress=True)
    assert "100%" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"sizes": [100, 1]}, "size of group 1"),
        ({"sizes": 100}, "one size for each"),
        ({"sizes": [10, 10, 10]}, "for 3 groups"),
        ({"laws": LAWS * 2}, "4 laws for 2 groups"),
        ({"laws": js.FvML}, "Expected a distribution"),
        ({"laws": lambda key, pole, n: 2 * elongated(key, pole, n)}, "row of length 2"),
        ({"laws": lambda key, pole, n: pole}, "must return"),
        ({"poles": [[1, 0, 0], [0, 0, 0]]}, "zero"),
        ({"methods": []}, "empty"),
        ({"methods": [js.UserMethod(lambda samples: samples[0], df=2)]}, "one number"),
        ({"alpha": 5}, "Write 5 % as 0.05"),
        ({"n_replications": 0}, "at least 1"),
        ({"seed": -1}, "seed"),
        ({"dtype": "float16"}, "dtype"),
        ({"keep": "all"}, "Unknown keep"),
        ({"executor": 4}, "executor must be"),
        ({"keep": "samples", "n_replications": 10**9}, "would need 3,004.0 GB"),
        ({"sizes": [10**12, 5]}, "GB of memory"),
    ],
)
def test_bad_requests(changes, message):
    with pytest.raises((ValueError, TypeError), match=message):
        js.power(**{"laws": LAWS, "sizes": SIZES, "poles": POLES} | changes)


def test_power_has_the_table_of_a_study_and_labels_stay_text():
    methods = ["pseudo-fvml", js.Rank("sign")]
    result = js.power(*SMALL, methods, 500)
    cells = js.study(*SMALL, methods, 500).to_pandas().sort_values("poles", kind="stable", ignore_index=True)
    pd.testing.assert_frame_equal(result.to_pandas(), cells)
    assert f"{result.power[1, 0]:.4f}" in result._repr_html_()
    page = js.study({"<b>": SMALL[0]}, *SMALL[1:], methods, 500)._repr_html_()
    assert "&lt;b&gt;" in page and "<b>" not in page


def test_flips_and_axes_in_a_study_file(tmp_path):
    def arguments(*lines):
        common = ["version = 1", "sizes = [12, 12]", "angles = 20", "dim = 2", 'laws = "DimrothWatson(8)"']
        (tmp_path / "study.toml").write_text("\n".join([*common, "n_replications = 500", *lines]))
        return read_study(tmp_path / "study.toml")

    by_keys = js.study(**arguments("axial = true", 'calibration = "flip"')).rows[0]
    by_calls = js.study(**arguments("[methods]", 'axial = "Resampled(Axial(pseudo-fvml), flip)"')).rows[0]
    assert 0.5 < by_keys["power"] == by_calls["power"] < 1
    with pytest.warns(js.JaxsphereWarning, match="Pass axial=True"):
        warn_of_methods(Scenario((js.DimrothWatson(8),) * 2, (12, 12), POLES, (js.Rank(),), (0.05,), 0, "float32"))
