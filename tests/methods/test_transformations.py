"""A statistic under JAX's less common transformations, which its fast paths must not disturb."""

import jax
import jax.numpy as jnp
import numpy as np
import paper
import pytest
from datasets import synthetic

import jaxsphere as js

pytestmark = pytest.mark.usefixtures("x64")


def batch(count, dim=3):
    """(count, 14, dim), to be split into groups of 6 and 8."""
    return np.stack([np.concatenate(synthetic((6, 8), dim, seed=seed)) for seed in range(count)])


def of_rows(method):
    return lambda x: method.statistic([x[:6], x[6:]])


@pytest.mark.parametrize(
    ("method", "dim"),
    [(js.PseudoFvML(), 3), (js.Rank(js.FvML(3)), 3), (js.Rank("sign", temperature=0.1), 2)],
    ids=["pseudo-fvml", "rank", "soft"],
)
def test_second_derivatives_through_a_loop_are_differences_of_the_first(method, dim):
    x = batch(6, dim)
    change = np.random.default_rng(0).normal(size=x.shape)

    def total(distance):
        moved = x + distance * change
        return jax.lax.map(of_rows(method), moved / jnp.linalg.norm(moved, axis=-1, keepdims=True)).sum()

    both = jax.jit(lambda distance: jax.jvp(jax.grad(total), (distance,), (1.0,)))
    np.testing.assert_allclose(both(0.0)[1], (both(1e-7)[0] - both(-1e-7)[0]) / 2e-7, rtol=1e-5)


def test_a_batch_of_symbolic_size():
    x, program = batch(3), jax.jit(jax.vmap(of_rows(js.PseudoFvML(correction=False))))
    exported = jax.export.export(program)(jax.ShapeDtypeStruct(jax.export.symbolic_shape("b, 14, 3"), x.dtype))
    np.testing.assert_allclose(exported.call(x), [paper.pseudo_fvml(np.split(rows, [6])) for rows in x], rtol=1e-9)


@pytest.mark.parametrize("method", [js.PseudoFvML(), js.Rank("sign")], ids=str)
def test_an_empty_batch(method):
    assert jax.vmap(of_rows(method))(np.ones((0, 14, 3))).shape == (0,)


@pytest.mark.parametrize("dtype", [jnp.float16, jnp.bfloat16])
def test_sixteen_bits_are_computed_with_thirty_two(dtype):
    x, statistic = jnp.asarray(batch(1)[0], dtype), of_rows(js.Rank("sign"))
    assert statistic(x).dtype == dtype and statistic(x) == statistic(x.astype(jnp.float32)).astype(dtype)
    slope = jax.eval_shape(js.kernels.cross_information, x, x[0], np.ones(14))
    assert slope.dtype == dtype


def test_no_tracer_leaks():
    with jax.checking_leaks():
        lowered = jax.jit(jax.vmap(jax.grad(of_rows(js.Rank("sign"))))).lower(np.ones((66, 14, 3)))
    assert lowered.out_info.shape == (66, 14, 3)
