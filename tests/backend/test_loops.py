"""The backend's fused loops give what the plain operations do."""

from concurrent.futures import ThreadPoolExecutor

import chex
import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxsphere.backend import runtime
from jaxsphere.backend.bracketing import Reading, aim
from jaxsphere.backend.folding import count_true, sum_by_slices, summarise
from jaxsphere.backend.row_pass import sums_along_rows
from jaxsphere.backend.short_sums import with_short_sums_written_out
from jaxsphere.backend.together import together

pytestmark = pytest.mark.usefixtures("x64")


def normal(*shape):
    return np.random.default_rng(0).normal(size=shape)


class TestTogether(chex.TestCase):
    @chex.variants(with_jit=True, without_jit=True)
    def test_it_changes_no_value(self):
        floats = np.array([-0.0, 0.0, np.nan, -np.inf, 1e-300])
        for arrays in ((floats, np.arange(5), floats > 0), (floats, floats.astype(np.float32))):
            for found, given in zip(self.variant(together)(*arrays), arrays, strict=True):
                assert np.asarray(found).tobytes() == given.tobytes()

    def test_it_changes_no_derivative(self):
        def derivatives(keep):
            def function(x, w):
                sine, product, count, fixed = keep(jnp.sin(x), x * w, (x > 0).astype(int), w)
                return (sine * product * count + fixed).sum()

            return jax.jit(jax.vmap(jax.hessian(function), (1, None)))(normal(4, 3), np.arange(4.0))

        np.testing.assert_allclose(derivatives(together), derivatives(lambda *same: same), rtol=1e-14)


@pytest.mark.parametrize("shape", [(2, 64), (30, 64), (104, 48), (7, 64), (12, 3)])
def test_folds_match_numpy(shape):
    a, b, c = normal(3, *shape)
    (sums, peaks, rows), count = jax.jit(lambda a, b, c: (summarise([a, b], [c, -c]), count_true(a > b)))(a, b, c)
    np.testing.assert_allclose(sums, [a.sum(axis=0), b.sum(axis=0)], atol=1e-13)
    np.testing.assert_array_equal(peaks, [c.max(axis=0), -c.min(axis=0)])
    np.testing.assert_array_equal(rows, [c.argmax(axis=0), c.argmin(axis=0)])
    assert count == (a > b).sum()


def test_sums_by_slices_and_along_rows_match_numpy():
    x = normal(3, 22, 37)
    for axis in range(3):
        np.testing.assert_allclose(jax.jit(sum_by_slices, static_argnums=1)(x, axis), x.sum(axis=axis), atol=1e-13)
    sums, (first,) = jax.jit(lambda x: sums_along_rows(list(x), [x[0, :, :1]]))(x)
    np.testing.assert_allclose(sums, x.sum(axis=2), atol=1e-13)
    np.testing.assert_array_equal(first, x[0, :, 0])


def test_short_sums_are_written_out_and_long_ones_left():
    def sums(lanes):
        return (normal(3, 2, 64) * lanes).sum(axis=(0, 1)), (normal(40, 64) * lanes).sum(axis=0)

    def written_out(lanes):
        return with_short_sums_written_out(sums, lanes)

    lanes = normal(64)
    np.testing.assert_allclose(jax.jit(written_out)(lanes), sums(lanes), atol=1e-13)
    assert str(jax.make_jaxpr(written_out)(lanes)).count("reduce_sum") == 1


def reading(place, value, start, end, rise_at_start=0.0, rise_at_end=0.0):
    return Reading(*map(jnp.float32, (place, value, -10, start, end, rise_at_start, rise_at_end, place)))


ORIGIN, UNSEEN = (Reading(*map(jnp.float32, (0, value, 0, 0, 0, 0, 0, 0))) for value in (1, 0))


@pytest.mark.parametrize(
    ("low", "high", "root"),
    [
        (reading(0.1, 0.004, 0.09, 0.10001, rise_at_end=-0.01), UNSEEN, 0.10001),
        (ORIGIN, reading(0.1, -0.004, 0.09999, 0.11, rise_at_start=-0.01), 0.09999),
        (reading(0.1, 0.004, 0.09, 0.10001, rise_at_end=-0.002), UNSEEN, None),
        (reading(0.1, -1e-5, 0.0999999, 0.11), reading(0.105, -0.05, 0.0999999, 0.11), 0.0999999),
    ],
    ids=["jump ahead", "jump behind", "jump too small", "zero but for rounding"],
)
def test_one_reading_can_end_a_search(low, high, root):
    target = aim(low, high, jnp.float32(1), 1e-6)
    assert target > low.end if root is None else -target == np.float32(root)


def test_threads_share_one_program():
    def function(x):
        return x

    runtime._accepted_options.cache_clear()  # finding them leaves time for another thread to come in
    with ThreadPoolExecutor(4) as pool:
        assert len(set(pool.map(runtime.compiled, [function] * 4))) == 1
