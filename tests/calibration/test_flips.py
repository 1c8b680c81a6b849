"""Sign flips, against a literal transcription and by their levels."""

import itertools

import jax
import numpy as np
import pytest
from datasets import rotation, synthetic
from flip_levels import Design, null_samples

import jaxsphere as js
from jaxsphere.backend.sign_patterns import random_words, signed_sums, signs_of


def literal_flips(samples):
    """Pseudo-FvML's Q for every pattern that keeps the last row, with the residuals written out."""
    theta = sum(x.sum(axis=0) for x in samples)
    for _ in range(3):
        theta = theta / np.linalg.norm(theta)
        theta = sum(x.sum(axis=0) * np.mean(x @ theta) / np.mean(1 - (x @ theta) ** 2) for x in samples)
    theta = theta / np.linalg.norm(theta)
    sizes, slopes = np.array([len(x) for x in samples]), np.array([np.mean(x @ theta) for x in samples])
    tangents = np.concatenate([x - np.outer(x @ theta, theta) for x in samples])
    dim, ends = len(theta), np.cumsum(sizes)[:-1]
    spreads = np.array([np.mean(1 - (x @ theta) ** 2) for x in samples])
    precisions, restored = sizes * slopes**2 / spreads, 0.96 * (dim - 1) / (dim + 29) * (dim > 4)
    pull = 0.25 + 0.75 * (tangents**2).sum(axis=1) / np.repeat(spreads, sizes)
    tangents = np.column_stack([tangents, np.repeat(slopes, sizes) * pull * np.sqrt(restored / precisions.sum())])
    h, contrasts = precisions / precisions.sum(), len(sizes) - 1
    stretch = min(0.38, 2.2 * h @ (1 - h) / contrasts)
    statistics = []
    for signs in itertools.product([1, -1], repeat=len(tangents) - 1):
        signs = np.array([*signs[::-1], 1])
        flipped = tangents * signs[:, None]
        centre = flipped.sum(axis=0) / (sizes @ slopes)
        residuals = [y - c * centre for y, c in zip(np.split(flipped, ends), slopes, strict=True)]
        sums, variances = np.array([y.sum(axis=0) for y in residuals]), np.array([(y**2).sum() for y in residuals])
        weights = slopes * sizes / variances
        common = ((weights @ sums) ** 2).sum() / (weights * sizes * slopes).sum()
        q = ((sums**2).sum(axis=1) / variances).sum() - common
        lost = np.cov([part.mean() for part in np.split(signs, ends)], aweights=h, ddof=0)
        statistics.append((dim - 1) * max(q + stretch * lost * (q / contrasts - restored), 0))
    return np.array(statistics)


@pytest.mark.parametrize(("sizes", "dim"), [((5, 6), 3), ((3, 2, 5), 40)])
def test_flips_are_the_transcription(sizes, dim):
    samples = synthetic(sizes, dim, kappas=[10 * dim * (i + 1) for i in range(len(sizes))], shift=0.05)
    result, every = js.anova(samples, calibration="flip"), literal_flips(samples)
    assert result.pvalue == pytest.approx(np.mean(every >= every[0] - 1e-9))
    assert (result.n_resamples, result.pvalue_stderr) == (len(every) - 1, 0)
    np.testing.assert_allclose(result.null_distribution, every[1:], rtol=0.02, atol=0.02)
    assert result.pvalue == pytest.approx((1 + np.sum(result.null_distribution >= result.statistic)) / len(every))
    turned = js.anova([x[::-1] @ rotation(dim) for x in samples], calibration="flip")
    assert turned.pvalue == result.pvalue


@pytest.mark.parametrize(("n", "columns"), [(6, 2), (140, 3), (36, 20)])
@pytest.mark.parametrize("function", [jax.jit(signed_sums), signed_sums], ids=["jit", "eager"])
def test_signed_sums(n, columns, function, x64):
    rng = np.random.default_rng(0)
    rows, words = rng.normal(size=(n, columns)), rng.integers(2**32, size=(-(-n // 32), 16), dtype=np.uint32)
    signs = 1 - 2.0 * (words[np.arange(n) // 32] >> (np.arange(n) % 32)[:, None] & 1)
    np.testing.assert_allclose(function(rows, words), rows.T @ signs, atol=1e-12)


def test_sign_matrices():
    key, numbers = np.array([1, 2], np.uint32), np.arange(4096, dtype=np.uint32)
    signs = np.asarray(signs_of(random_words(key, numbers, 70), 70, np.float32))
    assert (signs[:, 0] == 1).all()
    assert np.abs(signs @ signs.T / 4096 - np.eye(70)).max() < 5 / 64
    every = np.asarray(signs_of(numbers[None, :16], 5, np.float32))
    assert len({tuple(column * column[0]) for column in every.T}) == 16


def test_level_and_power():
    """Small unequal groups, where the χ² test is far too cautious; and groups far apart or opposite."""
    tests = ["pseudo-fvml", *(js.Resampled(method, "flip", 99) for method in ("pseudo-fvml", "rank"))]
    null, *far = js.power([js.FvML(200), js.FvML(10)], [4, 12], js.poles_apart([0, 85, 180]), tests, 8000).power
    assert null[0] < 0.03
    assert np.all((null[1:] >= 0.04) & (null[1:] <= 0.06)), null
    assert np.min(far) > 0.95


def test_the_level_with_far_more_dimensions_than_rows():
    x = np.insert(np.random.default_rng(0).normal(0, 0.02, (3000, 10, 499)), 0, 1, axis=2)
    result = js.anova(x, [0] * 4 + [1] * 6, calibration="flip", n_resamples=99, normalize=True)
    assert 0.035 <= np.mean(result.pvalue <= 0.05) <= 0.065


@pytest.mark.parametrize("dim", [3, 20])
def test_the_level_of_four_rows_against_twelve_of_one_spread(dim):
    samples = null_samples(np.random.default_rng(0), Design(dim, (4, 12), (0.3,)), 16_000)
    assert 0.04 <= np.mean(js.anova(samples, calibration="flip", n_resamples=199).pvalue <= 0.05) <= 0.06


def test_large_groups_agree_with_the_limit_law():
    samples = synthetic([150, 150], kappas=[20, 40], shift=0.03)
    method = js.Parametric([js.FvML(20), js.FvML(40)])
    flipped, limit = (js.anova(samples, method=method, calibration=c) for c in ("flip", None))
    assert flipped.statistic == pytest.approx(limit.statistic)
    assert flipped.pvalue == pytest.approx(limit.pvalue, abs=0.04)
    assert flipped.null_distribution.mean() == pytest.approx(2, abs=0.3)


def test_other_tests_refuse_flips_and_name_a_mend():
    with pytest.raises(ValueError, match=r"central sequence.*calibration='bootstrap'"):
        js.Resampled("anisotropic", "flip")
