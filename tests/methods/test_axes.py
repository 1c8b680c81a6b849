"""Tests of axes, against the formulas written out in NumPy, the doubled angles, and their invariances."""

import warnings

import axes as example
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from datasets import rotation, synthetic
from scipy import integrate, optimize, special, stats

import jaxsphere as js
from jaxsphere.estimates.principal import oriented

pytestmark = pytest.mark.filterwarnings("ignore::jaxsphere.warning.JaxsphereWarning")
SIZES = (25, 40)


def axes(dim=3, shift=0.1, seed=0, kappas=None, sizes=SIZES):
    """Synthetic groups with random signs, about no coordinate axis."""
    rng = np.random.default_rng(seed)
    samples = synthetic(sizes, dim, kappas, shift, seed)
    return [x @ rotation(dim) * rng.choice([-1, 1], (len(x), 1)) for x in samples]


def resigned(samples):
    rng = np.random.default_rng(1)
    return [x * rng.choice([-1, 1], (len(x), 1)) for x in samples]


def principal(x):
    values, vectors = np.linalg.eigh(x.T @ x)
    return values[-1], vectors[:, -1]


def papers_form(central, variance, slope, sizes):
    central, variance, slope, sizes = map(np.array, (central, variance, slope, sizes))
    shared = (np.sqrt(sizes) * slope / variance) @ central
    own = ((central**2).sum(axis=1) / variance).sum()
    return (central.shape[1] - 1) * (own - shared @ shared / (sizes * slope**2 / variance).sum())


def pseudo_watson(samples):
    theta, dim, parts = principal(np.concatenate(samples))[1], samples[0].shape[1], []
    for x in samples:
        t = x @ theta
        central = (t[:, None] * (x - np.outer(t, theta))).sum(axis=0) / np.sqrt(len(x))
        parts.append((central, np.mean(t**2 * (1 - t**2)), np.mean(t**2 - (1 - t**2) / (dim - 1)), len(x)))
    return papers_form(*zip(*parts, strict=True))


def wilcoxon_sum(x, theta):
    t = x @ theta
    signs = np.sign(t)[:, None] * (x - np.outer(t, theta)) / np.sqrt(1 - t**2)[:, None]
    return stats.rankdata(np.abs(t)) / (len(x) + 1) @ signs


def doubled(samples):
    return [js.from_angles(js.to_angles(x, 360), 180) for x in samples]


def messages(*arguments, **keywords):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        js.anova(*arguments, **keywords)
    return " ".join(str(warning.message) for warning in caught)


@pytest.mark.parametrize("dim", [3, 20])
def test_the_default_is_the_papers_form_on_watsons_scores(dim):
    samples = axes(dim)
    result = js.anova(samples, axial=True)
    assert result.statistic == pytest.approx(pseudo_watson(samples), rel=1e-9)
    assert result.df == dim - 1
    assert abs(result.location @ principal(np.concatenate(samples))[1]) == pytest.approx(1, abs=1e-12)
    np.testing.assert_allclose(result.location, result.cones.common_direction, atol=1e-9)


def test_watsons_f():
    samples = axes()
    own, pooled = sum(principal(x)[0] for x in samples), principal(np.concatenate(samples))[0]
    expected = (own - pooled) / 2 / ((65 - own) / 126)
    result = js.anova(samples, method="watson-williams", axial=True)
    assert result.statistic == pytest.approx(expected, rel=1e-9) and result.df == (2, 126)
    assert result.pvalue == pytest.approx(stats.f.sf(expected, 2, 126), rel=1e-8)


def test_ranks_search_across_the_equator():
    """The groups are so diffuse that rows change sides during the search, which is done here by Brent's method."""
    samples = axes(shift=0.4, kappas=[3, 4], sizes=(400, 500), seed=2)
    theta, parts = principal(np.concatenate(samples))[1], []
    for x in samples:
        total, n = wilcoxon_sum(x, theta), len(x)
        line = total / np.linalg.norm(total)
        turn = optimize.brentq(lambda a, x=x, e=line: wilcoxon_sum(x, np.cos(a) * theta + np.sin(a) * e) @ e, 0, 0.7)
        variance = np.mean((np.arange(1, n + 1) / (n + 1)) ** 2)
        parts.append((total / np.sqrt(n), variance, np.linalg.norm(total) / (n * np.tan(turn)), n))
    result = js.anova(samples, method=js.Rank("wilcoxon"), axial=True)
    assert result.statistic > 20
    assert result.statistic == pytest.approx(papers_form(*zip(*parts, strict=True)), rel=2e-3)


def test_the_anisotropic_test_has_the_jackknifes_covariances():
    samples = axes(sizes=(400, 500), kappas=[4, 10])
    theta = principal(np.concatenate(samples))[1]
    basis, means, covariance = np.linalg.svd(theta[None])[2][1:], [], 0
    for x in samples:
        left_out = np.linalg.eigh(x.T @ x - x[:, :, None] * x[:, None])[1][..., -1]
        left_out = left_out * np.sign(left_out @ theta)[:, None] @ basis.T
        means.append(left_out.mean(axis=0))
        covariance = covariance + np.cov(left_out.T) * (len(x) - 1) ** 2 / len(x)
    gap = means[1] - means[0]
    result = js.anova(samples, method="anisotropic", axial=True)
    assert result.statistic == pytest.approx(gap @ np.linalg.solve(covariance, gap), rel=0.03)


@pytest.mark.parametrize("keywords", [{"method": "embedding"}, {"calibration": "flip"}], ids=["classical", "flip"])
def test_the_circle_is_the_test_of_doubled_angles(keywords):
    samples = axes(2)
    ours, theirs = js.anova(samples, axial=True, **keywords), js.anova(doubled(samples), **keywords)
    assert (ours.statistic, ours.pvalue) == pytest.approx((theirs.statistic, theirs.pvalue), rel=1e-9)
    assert ours.effect_size == pytest.approx(theirs.effect_size, rel=1e-9)
    np.testing.assert_allclose(doubled([ours.location[None]])[0][0], theirs.location, atol=1e-9)
    np.testing.assert_allclose(ours.cones.angles, theirs.cones.angles / 2, rtol=1e-9)
    np.testing.assert_allclose(ours.cones.alpha95, theirs.cones.alpha95 / 2, rtol=1e-9)
    np.testing.assert_allclose(ours.cones.concentrations, 2 * theirs.cones.concentrations, rtol=1e-6)


def test_laws_and_locations_describe_the_axes_themselves():
    """Twice the angle of a Watson axis has von Mises's law, with half the κ."""
    samples = axes(2)
    ours = js.Parametric(js.DimrothWatson(8), location=js.from_angles(30, 360))
    theirs = js.Parametric(js.FvML(4), location=js.from_angles(60, 360))
    expected = js.anova(doubled(samples), method=theirs).statistic
    assert js.anova(samples, method=ours, axial=True).statistic == pytest.approx(expected, rel=1e-6)


def test_the_readers_doubled_axes_are_not_doubled_again(tmp_path):
    samples, path = axes(2), tmp_path / "fibres.csv"
    rows = [
        f"{label},{angle:.9f}" for label, x in zip("ab", samples, strict=True) for angle in js.to_angles(x, 360) % 180
    ]
    path.write_text("\n".join(["group,axis", *rows]), encoding="utf-8")
    read, expected = js.read_directions(path, "group"), js.anova(samples, axial=True)
    assert read.period == 180
    for keywords in ({}, {"axial": True}, {"method": js.Axial()}):
        result = js.anova(read, **keywords)
        assert result.statistic == pytest.approx(expected.statistic, rel=1e-7)
        np.testing.assert_allclose(result.cones.angles, expected.cones.angles, rtol=1e-7)
    np.testing.assert_allclose(js.pairwise(read, axial=True).high, js.pairwise(samples, axial=True).high, rtol=1e-6)


@pytest.mark.parametrize(
    "keywords",
    [
        {},
        {"method": js.Rank("wilcoxon")},
        {"method": "watson-williams"},
        {"calibration": "flip"},
        {"calibration": "rotation", "n_resamples": 199},
        {"clusters": [np.arange(25) // 3, 9 + np.arange(40) // 4]},
        {"clusters": [np.arange(25), np.arange(40) % 25]},
    ],
    ids=["default", "rank", "F", "flip", "rotation", "sites", "pairs"],
)
def test_signs_make_no_difference_and_right_angles_do(keywords):
    samples = axes()
    first, second = (js.anova(x, axial=True, **keywords) for x in (samples, resigned(samples)))
    assert (first.statistic, first.pvalue) == pytest.approx((second.statistic, second.pvalue), rel=1e-9)
    assert str(first) == str(second) and first.pvalue > 0.02
    tight = synthetic(SIZES, kappas=[20, 60], shift=0)
    apart = js.anova(resigned([tight[0], np.roll(tight[1], 1, axis=1)]), axial=True, **keywords)
    assert apart.pvalue <= 0.005


@pytest.mark.parametrize("dim", [2, 3])
def test_a_group_and_its_copy_at_right_angles(dim):
    """These cancel exactly, so no axis is the pooled one."""
    x, quarter = synthetic([25], dim, [30], 0)[0], np.eye(dim)
    quarter[:2, :2] = [[0, 1], [-1, 0]]
    assert js.anova([x, x @ quarter], axial=True).pvalue < 1e-6


def test_axes_that_cancel_have_a_statistic_however_their_sum_is_rounded():
    """Two loops of one program may find the same sum to be zero, and not quite zero."""
    rng = np.random.default_rng(0)
    for angles in rng.normal(rng.uniform(0, 180, (200, 1)), 10, (200, 30)):
        x = js.from_angles(angles, 360)
        assert js.anova([x, x @ [[0, 1], [-1, 0]]], axial=True).pvalue < 1e-6


def test_like_groups_at_right_angles_to_the_rest_get_one_orientation():
    pole = synthetic([200], kappas=[400], shift=0)[0]
    left, right = (x @ np.array([[s, 1, 0], [1, -s, 0], [0, 0, 1]]) for x, s in ((pole[:20], 0.1), (pole[20:40], -0.1)))
    _, left, right = oriented([x[None] / np.linalg.norm(x, axis=1)[:, None] for x in (pole, left, -right)])
    assert (left[0] @ right[0].T > 0.8).all()


def test_jit_vmap_and_grad(x64):
    samples, test = axes(sizes=(25, 25)), js.Axial()
    batch = [jnp.stack(pair) for pair in zip(samples, resigned(samples), strict=True)]
    values, gradients = jax.jit(jax.vmap(jax.value_and_grad(test.statistic)))(batch)
    np.testing.assert_allclose(values, pseudo_watson(samples), rtol=1e-9)
    step = np.cross(samples[0], np.random.default_rng(0).normal(size=(25, 3)))
    ahead, behind = (pseudo_watson([samples[0] + h * step, samples[1]]) for h in (1e-6, -1e-6))
    assert float((gradients[0][0] * step).sum()) == pytest.approx((ahead - behind) / 2e-6, rel=1e-5)


@pytest.mark.parametrize(
    "method", ["likelihood-ratio", "embedding", "heterogeneous", "watson-v", js.UserMethod(sum, 2)]
)
def test_methods_that_cannot_take_axes_say_so(method):
    with pytest.raises(ValueError, match="cannot take axes beyond the circle. Use method='pseudo-fvml'"):
        js.anova(axes(), method=method, axial=True)


def test_bad_arguments():
    with pytest.raises(TypeError, match="axial must be True or False"):
        js.anova(axes(), axial="no")
    with pytest.raises(ValueError, match="axes already"):
        js.Axial(js.Axial())
    with pytest.raises(ValueError, match=r"js.Resampled\(js.Axial"):
        js.Axial(js.Resampled("rank"))
    with pytest.raises(ValueError, match="no spread"):
        js.anova([np.array([[0, 0, 1], [0, 0, -1]]), axes()[0]], axial=True)


def test_girdles_and_uniform_groups_get_a_warning():
    good = synthetic(SIZES, kappas=[20, 60])
    girdle, uniform = (js.sample(js.DimrothWatson(kappa), [0, 0, 1], 40, seed=1) for kappa in (-15, 0))
    assert messages(resigned(good), axial=True) == ""
    assert "Group 1 is a girdle" in messages([good[0], girdle], axial=True)
    assert "no clear mean axis" in messages([good[0], uniform], axial=True)
    with pytest.warns(js.JaxsphereWarning, match="girdle"):
        js.confidence_cones(girdle, axial=True)


@pytest.mark.parametrize(("kappa", "dim"), [(5, 3), (-8, 3), (2000, 3)])
def test_watsons_law(kappa, dim, x64):
    law, half = js.DimrothWatson(kappa), dim / 2
    ratio = special.hyp1f1(half + 0.5, half + 1, -kappa) / special.hyp1f1(half - 0.5, half, -kappa)
    expected = (half - 0.5) / half * ratio
    assert float(law.moments(dim).mean_square_sine) == pytest.approx(expected, rel=1e-6)
    t = js.sample(law, np.eye(dim)[0], 20_000)[:, 0]
    assert np.mean(1 - t**2) == pytest.approx(expected, rel=0.03) and np.mean(t > 0) == pytest.approx(0.5, abs=0.012)


def test_the_concentration_is_watsons():
    samples = axes(5, kappas=[4, 500])
    for x, kappa in zip(samples, js.confidence_cones(samples, axial=True).concentrations, strict=True):

        def moment(power, kappa=kappa):
            return integrate.quad(lambda a: np.sin(a) ** (3 + power) * np.exp(-kappa * np.sin(a) ** 2), 0, np.pi / 2)[0]

        assert moment(2) / moment(0) == pytest.approx(1 - principal(x)[0] / len(x), rel=1e-5)


def test_level_and_power():
    methods = {"default": js.Axial()}
    ((level, *power),) = example.main(4000, {"sphere": example.DESIGNS["sphere"]}, methods)
    assert (level > 0.035).all() and (level < 0.065).all() and np.min(power) > 0.97
