"""A user's function is run as it is at the call, compiled once for as long as it stays so, and left unharmed."""

import dataclasses
import functools

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

import jaxsphere as js
from jaxsphere.backend.pytree import Shapes
from jaxsphere.studies.scenario import Scenario
from jaxsphere.studies.worker import Worker

SIZES, POLES = [12, 12], js.poles_apart(20)
SPREAD = 0.05
pytestmark = pytest.mark.filterwarnings("ignore::jaxsphere.warning.JaxsphereWarning")


@pytest.fixture(scope="module")
def samples():
    return [js.sample(js.FvML(20), pole, 12, seed) for seed, pole in enumerate(POLES)]


@pytest.fixture
def compilations():
    """Counts the programs that are lowered, which a persistent cache of XLA's work does not hide."""
    events = []

    def listen(event, _, **__):
        if event.endswith("jaxpr_to_mlir_module_duration"):
            events.append(event)

    jax.monitoring.register_event_duration_secs_listener(listen)
    yield events
    jax.monitoring.unregister_event_duration_listener(listen)


def projected_normal(key, pole, n, spread=None):
    x = pole + (spread or SPREAD) * jax.random.normal(key, (n, len(pole)))
    return x / jnp.linalg.norm(x, axis=1, keepdims=True)


def weighted_gap(weights, samples):
    return (weights * (samples[0].mean(axis=0) - samples[1].mean(axis=0)) ** 2).sum()


def test_a_sampler_follows_a_global(monkeypatch, compilations):
    def power(sampler):
        return js.power(js.UserLaw(sampler), SIZES, POLES, n_replications=500).power[0]

    assert power(projected_normal) == 1
    monkeypatch.setitem(globals(), "SPREAD", 1.0)
    assert power(projected_normal) == power(functools.partial(projected_normal, spread=1.0)) < 0.2
    compilations.clear()
    assert power(projected_normal) < 0.2
    monkeypatch.undo()
    assert power(projected_normal) == 1 and not compilations


def exponential_law(kind, state):
    class Exponential(js.Law):
        def log_angular(self, angle, dim):
            return state[0] * jnp.cos(angle)

    class WithField(js.Law):
        kappa: np.ndarray

        def log_angular(self, angle, dim):
            return self.kappa[0] * jnp.cos(angle)

    laws = {"Angular": js.Angular(lambda t: jnp.exp(state[0] * (t - 1))), "subclass": Exponential()}
    return laws.get(kind) or WithField(state)


def test_a_law_s_own_methods_follow_a_change(compilations):
    def results(law):
        return [
            law.moments().mean_cosine,
            law.score(0.3),
            js.fisher_information(law),
            js.cross_information("sign", law),
            law.sample(jax.random.key(0), POLES[0], 2)[0, 0],
        ]

    state = np.array([2.0])
    law = exponential_law("Angular", state)
    results(law)
    state[0] = 7.0
    np.testing.assert_allclose(results(law), results(js.FvML(7)), rtol=1e-4)
    compilations.clear()
    results(law)
    assert not compilations


@pytest.mark.parametrize("kind", ["subclass", "field"])
def test_draws_and_scores_follow_a_change_in_a_law(kind):
    def statistics(law):
        method = js.Parametric(law) if kind == "subclass" else "pseudo-fvml"
        return js.power(law, SIZES, POLES, method, 64, keep="statistics").statistics

    state = np.array([2.0])
    law = exponential_law(kind, state)
    statistics(law)
    state[0] = 7.0
    np.testing.assert_allclose(statistics(law), statistics(js.FvML(7)), rtol=2e-3, atol=2e-3)


def gap_method(kind, weights):
    @dataclasses.dataclass
    class Callable:
        weights: np.ndarray

        def __call__(self, samples):
            return weighted_gap(self.weights, samples)

    class Subclass(js.Method):
        def compute(self, samples):
            return weighted_gap(weights, samples)

    if kind == "subclass":
        return Subclass()
    functions = {"closure": lambda samples: weighted_gap(weights, samples), "dataclass": Callable(weights)}
    return js.UserMethod(functions.get(kind) or jax.jit(functions["closure"]), df=2)


def three_ways(method, samples):
    """The statistic from `anova` (float64), `statistic` and `power` (float32), and the data of the last."""
    simulated = js.power(js.FvML(20), SIZES, POLES, method, 8, keep="samples")
    found = [js.anova(samples, method=method).statistic, method.statistic(samples), simulated.statistics[0, 0]]
    return found, [samples, samples, [x[0] for x in simulated.samples]]


@pytest.mark.parametrize("kind", ["closure", "dataclass", "jitted", "subclass"])
def test_a_method_with_a_numpy_constant_in_both_precisions(kind, samples, compilations):
    weights = np.array([10.0, 20.0, 30.0])
    method = gap_method(kind, weights)
    for _ in range(2):
        weights[1] += 100
        found, data = three_ways(method, samples)
        np.testing.assert_allclose(found, [weighted_gap(weights, x) for x in data], rtol=1e-4)
    compilations.clear()
    three_ways(method, samples)
    assert not compilations
    np.testing.assert_array_equal(jnp.ones(3) * weights, weights)


def test_a_numpy_constant_that_the_user_s_own_programs_hold(samples):
    weights = np.array([10.0, 20.0, 30.0])
    helper = jax.jit(lambda samples: weighted_gap(weights, samples))
    method, expected = js.UserMethod(lambda samples: helper(samples), df=2), weighted_gap(weights, samples)
    assert helper(samples) == pytest.approx(expected, rel=1e-5)
    assert js.anova(samples, method=method).statistic == pytest.approx(expected, rel=1e-12)
    np.testing.assert_array_equal(jnp.ones(3) * weights, weights)


def test_score_functions_follow_a_change(samples):
    table = np.array([0.0, 1.0])
    method = js.Rank(lambda u: jnp.interp(u, np.array([0.0, 1.0]), table))
    for name in ("wilcoxon", "sign"):
        assert js.anova(samples, method=method).statistic == pytest.approx(
            js.anova(samples, method=js.Rank(name)).statistic
        )
        table[0] = 1.0


def test_a_function_may_close_over_a_traced_value(x64):
    def mean_cosine(make):
        return jax.grad(lambda kappa: make(kappa).moments().mean_cosine)(3.0)

    assert mean_cosine(lambda kappa: js.Angular(lambda t: jnp.exp(kappa * t))) == pytest.approx(mean_cosine(js.FvML))


def test_a_sampler_of_known_values_may_use_numpy():
    def numpy_sampler(key, pole, n):
        return stats.vonmises_fisher(np.asarray(pole), 50, int(jax.random.bits(key, dtype="uint32"))).rvs(n)

    assert js.sample(numpy_sampler, POLES[0], 5).shape == (5, 3)
    with pytest.raises(TypeError, match="must be a JAX function"):
        js.power(numpy_sampler, SIZES, POLES)


def test_a_statistic_is_not_taken_for_a_p_value_unawares(samples):
    def gap(samples):
        return weighted_gap(1, samples)

    def power(**declared):
        method = js.Resampled(js.UserMethod(gap, **declared), "permutation", 39)
        return js.power(js.FvML(10), SIZES, js.poles_apart(25), method, 300).power[0]

    advice = "taken for a p-value.*grows.*returns='statistic'"
    with pytest.warns(js.JaxsphereWarning, match=advice):
        js.anova(samples, method=js.UserMethod(gap))
    with pytest.warns(js.JaxsphereWarning, match=advice):
        assert power() < 0.05
    assert power(returns="statistic") == power(df=2) > 0.6
    assert js.anova(samples, method=js.UserMethod(gap, returns="statistic"), n_resamples=39).calibration == "rotation"
    with pytest.raises(ValueError, match="no large-sample distribution"):
        js.anova(samples, method=js.UserMethod(gap, returns="statistic"), calibration="asymptotic")


@pytest.mark.parametrize(
    ("function", "doubted"),
    [
        (lambda samples: jnp.exp(-weighted_gap(1, samples)), [False, False]),
        (lambda samples: (weighted_gap(1, samples), 0.5), [False, False]),
        (lambda samples: samples[0].var(axis=0).sum(), [False, True]),
    ],
    ids=["a p-value", "a pair", "unclear"],
)
def test_which_functions_are_ambiguous(function, doubted):
    methods = [js.UserMethod(function), js.Resampled(js.UserMethod(function))]
    assert [method._doubt(Shapes(3, (12, 12), "float32")) is not None for method in methods] == doubted


def test_numpy_s_random_numbers_in_a_sampler_are_warned_of():
    random = np.random.default_rng(0)

    def frozen_noise(key, pole, n):
        x = pole + random.normal(0, 0.1, (n, len(pole)))
        return x / jnp.linalg.norm(x, axis=1, keepdims=True)

    design = Scenario((js.UserLaw(frozen_noise),) * 2, (12, 12), POLES[None], (js.PseudoFvML(),), (0.05,), 0, "float32")
    with pytest.warns(js.JaxsphereWarning, match="frozen_noise computes something else each time"):
        Worker(design, 100)
