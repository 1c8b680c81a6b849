import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import integrate, stats

import jaxsphere as js


def test_information_in_closed_form(x64):
    assert js.fisher_information(js.FvML(5)) == pytest.approx(10 * (1 / np.tanh(5) - 0.2))
    assert js.cross_information(js.Linear(2), js.Linear(2)) == pytest.approx((4 - 3 * np.log(3)) / 4)
    mean_sine = integrate.quad(lambda t: np.sqrt(1 - t * t) * 5 * np.exp(5 * t) / (2 * np.sinh(5)), -1, 1)[0]
    assert js.cross_information("sign", js.FvML(5)) == pytest.approx(5 * mean_sine)


def test_efficiencies_of_the_line_and_the_plane(x64):
    """Concentrated FvML data are Gaussian, where signs have efficiency 2/π or π/4, and signed ranks 3/π."""
    law = js.FvML(1e7)
    ares = [
        js.are("sign", law, 2),
        js.are("sign", law, 3),
        js.are(lambda u: 1 - u, law, 2),
        js.are(None, js.FvML(2), 7),
    ]
    np.testing.assert_allclose(ares, [2 / np.pi, np.pi / 4, 3 / np.pi, 1], rtol=1e-5)


def test_heterogeneous_efficiency(x64):
    laws, scores, sizes = [js.FvML(15), js.Linear(1.1)], ["sign", js.Linear(1.1)], np.array([100, 150])
    pseudo = sizes * np.array([2 * mean**2 / square for mean, square in (law.moments() for law in laws)])
    rank = pseudo * np.array([js.are(k, law) for k, law in zip(scores, laws, strict=True)])
    assert js.are(scores, laws, sizes=sizes) == pytest.approx((1 / pseudo).sum() / (1 / rank).sum())
    expected = np.radians(0.1) ** 2 / (1 / rank).sum()
    assert js.noncentrality(laws, sizes, js.poles_apart(0.1), js.Rank(scores)) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(("m", "dim", "alpha"), [(2, 2, 0.05), (3, 3, 1e-6), (20, 50, 0.01)])
def test_power_is_the_noncentral_chi_square(m, dim, alpha, x64):
    design, df = (js.FvML(5 * dim), [100.5] * m, js.poles_apart([0, 3, 10, 30, 180], m, dim)), (m - 1) * (dim - 1)
    expected = stats.ncx2.sf(stats.chi2.isf(alpha, df), df, js.noncentrality(*design))
    np.testing.assert_allclose(js.asymptotic_power(*design, alpha=alpha), expected, rtol=1e-8)


@pytest.mark.parametrize(("dim", "degrees"), [(2, 1.8), (3, 2.2), (10, 1.2)])
def test_asymptotic_power_against_simulation(dim, degrees):
    laws = [js.FvML(5 * dim), js.FvML(2 * dim), js.SphericalCauchy(0.8 if dim == 2 else 0.6)]
    design = (laws, [2000] * 3, js.poles_apart(degrees, 3, dim))
    methods = [js.PseudoFvML(), js.Rank([laws[0], js.FvML(50), laws[2]])]
    methods += [js.Parametric(laws)] if dim == 2 else []
    theory = [js.asymptotic_power(*design, method) for method in methods]
    assert min(theory) > 0.1 and max(theory) < 0.95
    np.testing.assert_allclose(js.power(*design, methods, 10_000).power, theory, atol=0.015)


@pytest.mark.parametrize(
    ("laws", "degrees"), [(js.FvML(20), 8), ([js.FvML(15), js.FvML(2)], 15), (js.Linear(2), 40)], ids=str
)
@pytest.mark.parametrize("method", ["pseudo-fvml", "rank"])
def test_sample_size_gives_the_power(laws, degrees, method):
    poles = js.poles_apart(degrees)
    sizes = js.sample_size(laws, poles, method=method)
    assert sizes.dtype.kind == "i" and sizes.min() >= 50
    assert js.asymptotic_power(laws, sizes - 1, poles, method) < 0.8 <= js.asymptotic_power(laws, sizes, poles, method)
    assert 0.77 <= js.power(laws, sizes, poles, [method]).power[0] <= 0.84


def test_allocations():
    laws, poles = [js.FvML(100), js.FvML(4)], js.poles_apart(1)
    best, chosen = (js.sample_size(laws, poles, allocation=allocation) for allocation in ("optimal", [1, 3]))
    costs = [np.sqrt(square) / mean for mean, square in (law.moments() for law in laws)]
    assert best[0] / best[1] == pytest.approx(float(costs[0] / costs[1]), rel=1e-3)
    assert chosen[1] / chosen[0] == pytest.approx(3, rel=1e-3) and best.sum() < chosen.sum()
    # With two equal poles against one, the odd group takes half.
    three = js.sample_size(js.FvML(10), js.poles_apart(1, 3), allocation="optimal")
    np.testing.assert_allclose(three / three.sum(), [0.25, 0.25, 0.5], atol=1e-3)


def test_refining_by_simulation():
    design = (js.FvML(20), js.poles_apart(30))
    refined = js.sample_size(*design, refine=True)
    assert js.asymptotic_power(design[0], refined - 1, design[1]) > 0.8
    below, at = (
        js.power(design[0], sizes, design[1], n_replications=20_000).power[0] for sizes in (refined - 1, refined)
    )
    assert below < 0.8 <= at


def test_detectable_angle_inverts_power(x64):
    laws, sizes = [js.FvML(15), js.Linear(2)], [100, 900]
    angle = js.detectable_angle(laws, sizes, 0.9, js.Rank("sign"), 0.01, dim=4)
    assert js.asymptotic_power(laws, sizes, js.poles_apart(angle, dim=4), js.Rank("sign"), 0.01) == pytest.approx(0.9)
    assert jax.grad(lambda n: js.detectable_angle(js.FvML(1e4), [n, n]))(100.0) == pytest.approx(
        -float(js.detectable_angle(js.FvML(1e4), [100, 100])) / 200, rel=1e-5
    )


@pytest.mark.parametrize(
    ("f", "dim"),
    [
        (lambda t: (1 - t) ** -0.25, 3),
        (lambda t: jnp.sqrt(1 + t), 2),
        (lambda t: jnp.maximum(t, 0), 3),
        (lambda t: 1.0 + (t > 0.3), 3),
    ],
    ids=["pole", "antipode", "kink at zero", "jump"],
)
def test_infinite_information(f, dim):
    for function in (js.fisher_information, lambda law, dim: js.are("sign", law, dim)):
        with pytest.raises(ValueError, match="infinite Fisher information"):
            function(js.Angular(f), dim)


@pytest.mark.parametrize(
    "f",
    [
        lambda t: 1 + t,
        lambda t: jnp.exp(5000 * (t - 1)),
        lambda t: 2 + jnp.abs(t),
        lambda t: jnp.exp(-3 * jnp.arccos(t)),
    ],
)
@pytest.mark.parametrize("dim", [2, 3])
def test_finite_information_is_not_refused(f, dim):
    assert js.Angular(f).check_information(dim) is None


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: js.sample_size(js.FvML(5), js.poles_apart(0)), "poles are equal"),
        (lambda: js.sample_size(js.FvML(5), js.poles_apart(5), power=0.04), "between alpha"),
        (lambda: js.sample_size(js.FvML(5), js.poles_apart(5), power=1), "between alpha"),
        (lambda: js.sample_size(js.FvML(5), js.poles_apart(5), allocation="best!"), "allocation must be"),
        (lambda: js.detectable_angle(js.Linear(5), [5, 5]), "No angle"),
        (lambda: js.are("sign", [js.FvML(1)] * 3), "Give poles"),
        (lambda: js.asymptotic_power(js.FvML(5), [9, -1], js.poles_apart(5)), "positive"),
        (lambda: js.asymptotic_power(js.FvML(5), [9, 9], js.poles_apart(5), "embedding"), "no asymptotic theory"),
        (
            lambda: js.asymptotic_power(js.FvML(5), [9, 9], js.poles_apart(5), js.Parametric(js.FvML(6))),
            "laws that it assumes",
        ),
    ],
)
def test_bad_requests(call, message):
    with pytest.raises(ValueError, match=message):
        call()
