"""A checkpoint knows a user's function by all that it computes."""

import json
import shutil
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxsphere as js
from jaxsphere.studies.checkpoint import Checkpoint
from jaxsphere.studies.scenario import Scenario
from jaxsphere.studies.tally import empty_tally

STORED = Path(__file__).parents[1] / "stored"


def gap(samples):
    return ((samples[0].mean(axis=0) - samples[1].mean(axis=0)) ** 2).sum()


def rejects_above(limit, samples):
    return jnp.where(gap(samples) > limit, 0.0, 1.0)


def closure(limit):
    return js.UserMethod(lambda samples: rejects_above(limit, samples))


def in_an_array(limit):
    limits = np.r_[np.ones(2000), limit, np.ones(2000)]
    return js.UserMethod(lambda samples: rejects_above(jnp.min(limits), samples))


def in_a_branch(limit):
    def reject(samples):
        return jax.lax.cond(gap(samples) < 4, lambda: rejects_above(limit, samples), lambda: jnp.float32(1))

    return js.UserMethod(reject)


def in_a_pytree(limit):
    return js.UserMethod(jax.tree_util.Partial(rejects_above, limit))


def subclass(limit):
    class Step(js.Method):
        def compute(self, samples):
            return 10 * (1 - rejects_above(limit, samples))

    return js.Resampled(Step(), "permutation")


def scores(limit):
    return js.Rank(lambda u: np.where(u > 0.0265 + limit, 1.0, 0.0))  # 1/13 lies between the two steps


def law_subclass(limit):
    class Bump(js.Law):
        def log_angular(self, angle, dim):
            return -angle / limit

    return Bump()


def angular(limit):
    return js.Angular(lambda t: 2 + t + 1e-3 * limit * t**2)


def rare_outliers(limit):
    return js.UserLaw(lambda key, pole, n: jnp.where(jax.random.uniform(key, (n, 1)) < limit / 100, -pole, pole))


def checkpoint(path, part):
    is_method = isinstance(part, js.Method)
    laws, method = (js.FvML(10), part) if is_method else (part, js.PseudoFvML())
    return Checkpoint(path, [Scenario((laws,) * 2, (12, 12), js.poles_apart([10]), (method,), (0.05,), 0, "float32")])


@pytest.mark.parametrize(
    "make", [closure, in_an_array, in_a_branch, in_a_pytree, subclass, scores, law_subclass, angular, rare_outliers]
)
def test_a_small_change_in_a_constant_makes_another_study(make, tmp_path):
    path, empty = tmp_path / "study.ckpt", empty_tally(1, 1, 1, False)
    checkpoint(path, make(0.050)).save([empty._replace(done=7)])
    assert checkpoint(path, make(0.050)).load([empty])[0].done == 7
    with pytest.raises(ValueError, match="belongs to another study"):
        checkpoint(path, make(0.051)).load([empty])


def test_a_function_that_cannot_be_read_is_refused(tmp_path):
    def calls_back(samples):
        return jax.pure_callback(np.sqrt, jax.ShapeDtypeStruct((), "float32"), gap(samples))

    with pytest.raises(ValueError, match="calls_back calls back into Python"):
        checkpoint(tmp_path / "study.ckpt", js.UserMethod(calls_back, df=2))


def stored_study(n, path, limit=0.050):
    """The study of `stored/version1_code.ckpt`. Never change either: they stand for what users have saved."""
    pilot = js.Empirical(js.from_angles([0, 3, 9, 14, 22, 31, 47, 60], period=360))
    method = js.UserMethod(lambda samples: rejects_above(limit, samples), returns="pvalue")
    return js.power(pilot, [12, 12], js.poles_apart(10, dim=2), method, n, checkpoint=path).n_rejected


@pytest.mark.filterwarnings("ignore:The checkpoint .* was saved with")
def test_a_stored_checkpoint_with_a_digest_opens_and_extends(tmp_path, monkeypatch):
    path = Path(shutil.copy(STORED / "version1_code.ckpt", tmp_path))
    np.testing.assert_allclose(stored_study(400, path), stored_study(400, None), atol=1)
    assert path.read_bytes() == (STORED / "version1_code.ckpt").read_bytes()
    np.testing.assert_allclose(stored_study(900, path), stored_study(900, None), atol=1)
    with pytest.raises(ValueError, match="a function of yours computes something else"):
        stored_study(900, path, 0.051)
    # Under other versions the digests may differ for that reason alone, so the user is told what was compared.
    monkeypatch.setattr(jax, "__version__", "99.0")
    with pytest.warns(js.JaxsphereWarning, match="only by their values"):
        stored_study(900, path, 0.051)
    assert json.loads(path.read_text().splitlines()[1])["designs"][0]["done"] == 900


def test_counts_from_random_resamples_are_not_mixed_with_enumerated_ones(tmp_path):
    design = Scenario(
        (js.FvML(10),) * 2,
        (3, 3),
        js.poles_apart([10]),
        (js.Resampled("watson", "permutation"),),
        (0.05,),
        0,
        "float32",
    )
    path, empty = tmp_path / "study.ckpt", empty_tally(1, 1, 1, False)
    older = Checkpoint(path, [design])
    del older._fingerprints[0]["enumerated"]
    older.save([empty._replace(done=7)])
    with pytest.warns(js.JaxsphereWarning, match="computed anew"):
        assert Checkpoint(path, [design]).load([empty])[0].done == 0
