"""ρ̂ is the first sign change of h, whatever the search reads on its way."""

import jax
import numpy as np
import paper
import pytest
from scipy import stats

import jaxsphere as js
from jaxsphere.kernels import crossing
from jaxsphere.kernels.line import Accuracy, Line

pytestmark = pytest.mark.usefixtures("x64")


def batch(count, n, dim, kappa):
    return stats.vonmises_fisher(np.eye(dim)[0], kappa).rvs((count, n), random_state=np.random.default_rng(0))


@pytest.mark.parametrize(("n", "dim", "step"), [(15, 2, 0), (40, 2, 0), (20, 3, 0), (15, 2, 5), (40, 2, 10)])
def test_wilcoxon_slopes_are_those_of_an_enumeration(n, dim, step):
    x, scores = batch(500, n, dim, 4.0), np.arange(1, n + 1) / (n + 1)
    if step:  # tied rows jump together
        x = js.from_angles(np.round(js.to_angles(x, 360) / step) * step + 1.3, 360)
    slopes = np.asarray(jax.vmap(js.kernels.cross_information, (0, None, None))(x, np.eye(dim)[0], scores))
    place, height = np.transpose([paper.enumerated_crossing(one, scores) for one in x])
    has_line = height > 1e-9
    assert has_line.mean() > 0.95
    np.testing.assert_allclose(slopes[has_line], ((dim - 1) * height / (n * place))[has_line], rtol=1e-7)


def test_three_rows_that_reverse_their_order_are_three_jumps():
    """The middle one keeps its rank."""
    x, scores = batch(2000, 20, 3, 2.0), np.sin(np.linspace(2.6, 0.2, 20))
    slopes = jax.vmap(js.kernels.cross_information, (0, None, None))(x, np.eye(3)[0], scores)
    place, height = np.transpose([paper.enumerated_crossing(one, scores) for one in x])
    np.testing.assert_allclose(slopes, 2 * height / (20 * place), rtol=1e-7)


def test_the_first_probe_changes_nothing():
    x, scores = batch(100, 25, 2, 4.0), np.arange(1, 26) / 26

    def search(x, guess):
        total = js.kernels.central_sequence(x, np.eye(2)[0], scores)[1] * 5
        line = Line(
            x[:, 0], 1 - x[:, 0], x[:, 1] * jax.numpy.sign(total), None, jax.numpy.asarray(scores), abs(total), 25
        )
        return crossing.first_crossing(line, guess, Accuracy())

    found = jax.jit(jax.vmap(jax.vmap(search, (0, None)), (None, 0)))(x, np.array([0.001, 0.1, 3.0]))
    np.testing.assert_allclose(found[1:], found[:-1], rtol=1e-9)


@pytest.mark.parametrize("end", [0, 1])
def test_a_jump_that_rounds_to_an_end_does_not_stall_the_search(end):
    ends = np.float32([0.1, 0.1001])
    low, high = (crossing.Readout(place, h, 0, None, None) for place, h in zip(ends, (0.01, -0.01), strict=True))
    jumps = crossing._Jumps(2, ends[end] + (2 * end - 1) * crossing.margin(ends[end]), 0)
    probe = crossing._aim(crossing.Progress(low, high, 0, 0, 0, 1, 5), jumps, 0.1)
    assert ends[0] + 1e-6 < probe < ends[1] - 1e-6
