"""ρ̂ is the first sign change of h, whatever the search reads on its way."""

import jax
import numpy as np
import paper
import pytest
from scipy import stats

import jaxsphere as js
from jaxsphere.kernels.crossing import first_crossing
from jaxsphere.kernels.line import Accuracy, Line

pytestmark = pytest.mark.usefixtures("x64")


def batch(count, n, dim, kappa):
    return stats.vonmises_fisher(np.eye(dim)[0], kappa).rvs((count, n), random_state=np.random.default_rng(0))


@pytest.mark.parametrize(("n", "dim"), [(15, 2), (40, 2), (20, 3)])
def test_wilcoxon_slopes_are_those_of_an_enumeration(n, dim):
    x, scores = batch(500, n, dim, 4.0), np.arange(1, n + 1) / (n + 1)
    slopes = np.asarray(jax.vmap(js.kernels.cross_information, (0, None, None))(x, np.eye(dim)[0], scores))
    place, height = np.transpose([paper.enumerated_crossing(one, scores) for one in x])
    has_line = height > 1e-9
    assert has_line.mean() > 0.95
    np.testing.assert_allclose(slopes[has_line], ((dim - 1) * height / (n * place))[has_line], rtol=1e-7)


def test_the_first_probe_changes_nothing():
    x, scores = batch(100, 25, 2, 4.0), np.arange(1, 26) / 26

    def crossing(x, guess):
        total = js.kernels.central_sequence(x, np.eye(2)[0], scores)[1] * 5
        line = Line(
            x[:, 0], 1 - x[:, 0], x[:, 1] * jax.numpy.sign(total), None, jax.numpy.asarray(scores), abs(total), 25
        )
        return first_crossing(line, guess, Accuracy())

    found = jax.jit(jax.vmap(jax.vmap(crossing, (0, None)), (None, 0)))(x, np.array([0.001, 0.1, 3.0]))
    np.testing.assert_allclose(found[1:], found[:-1], rtol=1e-9)
