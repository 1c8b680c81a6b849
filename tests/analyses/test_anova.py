"""The wrapper: forms of input, results, errors and warnings."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from datasets import synthetic

import jaxsphere as js

A, B = synthetic([20, 30], kappas=[30, 30])
X, GROUPS = np.concatenate([A, B]), ["a"] * 20 + ["b"] * 30


def changed(row, value, x=X):
    x = x.copy()
    x[row] = value
    return x


def test_forms_of_input_agree():
    expected = js.anova(X, GROUPS)
    assert (type(expected.statistic), type(expected.pvalue), expected.labels, expected.sizes) == (
        float,
        float,
        ("a", "b"),
        (20, 30),
    )
    forms = [
        ([A, B],),
        ({"b": B, "a": A},),
        (X.tolist(), np.array(GROUPS)),
        (pd.DataFrame(X), pd.Series(GROUPS, dtype="category")),
        (X, [(1, "x")] * 20 + [(2, "x")] * 30),
        (X, [7] * 20 + ["seven"] * 30),
    ]
    for form in forms:
        assert js.anova(*form).statistic == pytest.approx(expected.statistic, rel=1e-12)
    rounded = X.round(2) / np.linalg.norm(X.round(2), axis=1, keepdims=True)
    assert js.anova(X.round(2), GROUPS).statistic == pytest.approx(js.anova(rounded, GROUPS).statistic)
    assert js.anova(X * np.arange(1, 51)[:, None], GROUPS, normalize=True).statistic == pytest.approx(
        expected.statistic
    )


@pytest.mark.parametrize("options", [{}, {"method": "rank"}, {"calibration": "rotation", "n_resamples": 99}], ids=str)
def test_a_batch_is_a_loop(options):
    x = np.stack([np.concatenate(synthetic([20, 30], seed=seed)) for seed in range(6)])
    batch, loop = js.anova(x.reshape(2, 3, 50, 3), GROUPS, **options), [js.anova(one, GROUPS, **options) for one in x]
    assert batch.pvalue.shape == (2, 3) and batch.location.shape == (2, 3, 3)
    np.testing.assert_allclose(batch.statistic.ravel(), [result.statistic for result in loop], rtol=1e-8)
    alike = 1 if batch.n_resamples else 6  # later data sets have resamples of their own
    np.testing.assert_allclose(batch.pvalue.ravel()[:alike], [result.pvalue for result in loop[:alike]], rtol=1e-8)
    assert "6 data sets" in str(batch)


def test_the_printed_result():
    x = js.from_dec_inc([10, 20, 15, 12, 30, 34, 28], [40, 42, 50, 45, 41, 48, 52])
    with pytest.warns(js.JaxsphereWarning, match="too few rows"):
        result = js.anova(x, ["north\x1b"] * 4 + ["south"] * 3)
    lines = str(result).splitlines()
    assert lines[0].startswith("Pseudo-FvML") and f"{result.statistic:.5f}" in lines[1]
    dec, inc = js.to_dec_inc(x[:4].sum(axis=0))
    assert "too few rows" in result.warnings[0] and "too few rows" in str(result)
    assert next(line for line in lines if line.startswith("north")).split()[:5] == [
        "north\\x1b",
        "4",
        f"{dec:.1f},",
        f"{inc:.1f}",
        f"{result.cones.concentrations[0]:.4g}",
    ]


@pytest.mark.parametrize("missing", [None, np.nan, pd.NA, ""])
def test_omitting(missing):
    result = js.anova(changed(3, np.nan), [*GROUPS[:-1], missing], nan_policy="omit")
    assert (result.sizes, result.n_omitted) == ((19, 29), 2)
    assert result.statistic == pytest.approx(js.anova([np.delete(A, 3, axis=0), B[:-1]]).statistic)
    with pytest.raises(ValueError, match=r"Row 49 has a missing label.*omit"):
        js.anova(X, [*GROUPS[:-1], missing])


@pytest.mark.parametrize("method", ["pseudo-fvml", "rank"])
def test_counts_are_the_expanded_data(method):
    x, groups = js.from_angles([0, 20, 40, 60, 80] * 2, 360), np.repeat(["a", "b"], 5)
    counts = np.array([3, 9, 14, 6, 0, 1, 4, 12, 11, 5])
    expanded = js.anova(np.repeat(x, counts, axis=0), np.repeat(groups, counts), method)
    for binned in (
        js.anova(x, groups, method, counts=counts),
        js.anova([x[:5], x[5:]], method=method, counts=[counts[:5], counts[5:]]),
    ):
        assert (binned.statistic, binned.sizes) == (expanded.statistic, (32, 33))


DEC_INC = np.column_stack(js.to_dec_inc(X))


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((changed(23, np.nan), GROUPS), {}, r"Row 23 \(group 'b'\) holds a NaN.*omit"),
        (([A, changed(3, np.nan, B)],), {}, r"Row 3 \(group 1\) holds a NaN"),
        ((np.ma.masked_greater(changed(2, 9), 2), GROUPS), {}, "Row 2 .* NaN"),
        ((np.stack([X, changed(1, np.nan)]), GROUPS), {"nan_policy": "omit"}, "data set 1.*one at a time"),
        ((changed(4, np.inf), GROUPS), {"nan_policy": "omit"}, "Row 4 .* infinite"),
        ((changed(5, [1.1, 0, 0]), GROUPS), {}, "Row 5 .* length 1.1.*normalize=True"),
        ((changed(6, 0), GROUPS), {"normalize": True}, "Row 6 .* zero vector"),
        ((DEC_INC, GROUPS), {}, "from_dec_inc"),
        ((DEC_INC, GROUPS), {"normalize": True}, "from_dec_inc"),
        ((DEC_INC[:, 0], GROUPS), {}, "from_angles"),
        ((X[:0], []), {}, "no rows"),
        ((X, GROUPS[1:]), {}, "50 rows and groups has 49"),
        ((X,), {}, "groups is missing"),
        (([A, B], "rank"), {}, "method="),
        (([A, B[:, :2]],), {}, "Group 1 has shape"),
        ((X, ["a"] * 50), {}, "only one group, 'a'"),
        ((X, [*GROUPS[:-1], "c"]), {}, "Group 'c' has only one row"),
        ((changed(slice(20), np.nan), GROUPS), {"nan_policy": "omit"}, "Group 'a' has no rows"),
        ((changed(slice(20), X[0]), GROUPS), {}, "Group 'a' has no spread"),
        ((X, GROUPS, "pseudo-fmvl"), {}, "Did you mean 'pseudo-fvml'"),
        ((X, GROUPS, js.Rank), {}, "js.Rank()"),
        ((X, GROUPS, js.Rank(["sign"] * 3)), {}, "3 scores for 2 groups"),
        ((X, GROUPS, js.Rank({"a": "sign"})), {}, "no entry for group 'b'"),
        ((X, GROUPS, js.Rank(lambda u: u * np.nan)), {}, "not finite"),
        ((X, GROUPS, js.PseudoFvML([0, 1])), {}, "2 coordinates and the data 3"),
        (([A[:2], B], None, js.Resampled("anisotropic", "bootstrap")), {}, "Group 0 has 2 rows"),
        ((X, GROUPS), {"nan_policy": "drop"}, "Unknown nan_policy"),
        ((X, GROUPS), {"calibration": "jackknife"}, "Unknown calibration"),
        ((X, GROUPS), {"calibration": "rotation", "n_resamples": 0}, "n_resamples"),
        ((X, GROUPS), {"counts": np.full(50, 0.5)}, "Row 0 .* count 0.5"),
        ((X, GROUPS), {"counts": np.full(50, 1e12)}, "GB of memory"),
    ],
)
def test_bad_input(arguments, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        js.anova(*arguments, **options)


def test_groups_that_cancel_exactly():
    with (
        pytest.warns(js.JaxsphereWarning, match="points away"),
        pytest.raises(ValueError, match="cancel.*reversal_test"),
    ):
        js.anova([A, -A])


def test_a_uniform_group_is_warned_of():
    with pytest.warns(js.JaxsphereWarning, match="Group 1 lies so near uniform") as caught:
        js.anova([A, np.concatenate([np.eye(3), -np.eye(3)] * 3)])
    assert caught[0].filename == __file__


def test_a_search_without_a_crossing_is_reported():
    with pytest.warns(js.JaxsphereWarning) as caught:
        assert js.anova([B, -A], method="rank").pvalue < 1e-6
    assert any("Group 1 gave the rank test's line search no crossing" in str(warning.message) for warning in caught)


def test_converters():
    np.testing.assert_allclose(js.from_dec_inc([0, 90, 0], [0, 0, 90]), np.eye(3), atol=1e-15)
    np.testing.assert_allclose(js.from_lon_lat(*js.to_lon_lat(X)), X, atol=1e-15)
    np.testing.assert_allclose(js.to_angles(js.from_angles([10, 190, -5], 180), 180), [10, 10, 175])
    assert js.to_angles([1, -1e-300], 24) == 0
    with pytest.raises(ValueError, match="row 1 is 120, beyond"):
        js.from_dec_inc([0, 10], [0, 120])


def test_no_global_setting_changes_and_nothing_optional_loads():
    code = """
import sys, jax
import scipy.special  # loads an encoding detector by itself, if one is installed
loaded = set(sys.modules)
before = dict(jax.config.values)
import jaxsphere as js
from jaxsphere import *
js.anova([js.sample(js.FvML(9), [0, 1], 9, seed) for seed in (0, 1)])
assert all(jax.config.values[name] == value for name, value in before.items())
assert jax.numpy.ones(1).dtype == "float32"
assert not {"pandas", "matplotlib", "openpyxl", "charset_normalizer", "distributed"} & (set(sys.modules) - loaded)
"""
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
