"""Any test with a resampled p-value."""

import dataclasses
import numbers
from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from ..backend.groups import Groups, defined
from ..backend.random import Stream
from ..backend.search_effort import COARSE, Accuracy
from .catalogue import as_method
from .method import BuiltIn, Method, Outcome, Plan, Setting
from .resampling import SCHEMES
from .weighted_resultant import WatsonV


class Resampled(BuiltIn):
    """`method`, with p = (1 + resamples at least as extreme) / (1 + resamples). Degenerate ones count in neither.

    Args:
        method: a method or its name.
        calibration: "rotation", "bootstrap", "permutation", "simulation" (from fitted FvML laws), or "asymptotic",
            which does not resample and so gives Watson's V its χ² law.
        n_resamples: the default suits a power study; `anova(calibration=...)` takes 9,999.
    """

    _static = ("n_resamples",)
    method: Any
    calibration: str = "rotation"
    n_resamples: int = 199

    def __post_init__(self) -> None:
        self._set("method", as_method(self.method))
        if isinstance(self.method, Resampled):
            raise ValueError(f"{self.method} is resampled already. Give the calibration once.")
        if self.calibration not in (*SCHEMES, "asymptotic"):
            known = ", ".join(map(repr, SCHEMES))
            raise ValueError(f"Unknown calibration {self.calibration!r}. Use one of {known}, or 'asymptotic'.")
        if not isinstance(self.n_resamples, numbers.Integral) or not 1 <= self.n_resamples <= 10**8:
            raise ValueError(f"n_resamples must be a whole number from 1 to 1e8, not {self.n_resamples!r}. Try 9999.")
        self._set("n_resamples", int(self.n_resamples))

    def __str__(self) -> str:
        return f"{self.method} ({self.calibration})"

    def degrees_of_freedom(self, sizes: Sequence[int], dim: int) -> tuple[int, ...]:
        return self.method.degrees_of_freedom(sizes, dim) if self.calibration == "asymptotic" else ()

    @property
    def cost(self) -> float:
        return self.method.cost if self.calibration == "asymptotic" else (2 + self.method.cost) * self.n_resamples

    def statistic(self, samples: Sequence[ArrayLike]) -> Array:
        return self.method.statistic(samples)

    def _prepare(self, setting: Setting) -> Plan:
        if self.calibration == "asymptotic":
            return self.method._prepare(setting)
        # The data go through the same program as the resamples, so a coarse search leaves the p-value valid.
        ties = setting.accuracy.ties or self.calibration == "bootstrap"
        accuracy = Accuracy(COARSE, ties)
        plan = self.method._prepare(setting._replace(accuracy=accuracy))
        return _ResampledPlan(self.n_resamples, plan, self.calibration)


def calibrated(method: Any, calibration: str | None, n_resamples: int) -> Method:
    """The method that `calibration=` asks for. None is its own default: simulation for Watson's V, or its limit law."""
    method = as_method(method)
    if calibration is None and not isinstance(method, WatsonV):
        return method
    return Resampled(method, "simulation" if calibration is None else calibration, n_resamples)


class _ResampledPlan(Plan):
    _static = ("n_resamples",)
    n_resamples: int
    plan: Plan
    calibration: str

    def _evaluate(self, groups: Groups, stream: Stream | None = None) -> Outcome:
        assert stream is not None
        keys = stream.branch(1)
        groups = dataclasses.replace(groups, moments=groups.moments.unframed())

        def one(lane: Array) -> tuple[Array, Array]:
            data, key = jax.tree.map(lambda a: lax.dynamic_slice_in_dim(a, lane, 1, -1), (groups, keys))
            return self._statistics(data, key)

        statistics, location = lax.map(one, jnp.arange(keys.shape[-1]))
        observed, resampled = statistics.T[0], statistics.T[1:]
        # A resample that repeats the data in another order must count, whatever the rounding.
        slack = (jnp.abs(observed) + 1e-3) * (1e-9 if observed.dtype == jnp.float64 else 1e-4)
        extreme = resampled >= jnp.where(jnp.isinf(observed), observed, observed - slack)
        flags = jnp.stack([extreme, ~jnp.isnan(resampled)]).astype(observed.dtype)
        extreme, valid = jnp.einsum("frb,r->fb", flags, jnp.ones_like(flags[0, :, 0]), precision="highest")
        observed, pvalue = jnp.where(valid > 0, observed, jnp.nan), (1 + extreme) / (1 + valid)
        return Outcome(observed, jnp.moveaxis(location, 0, -1), pvalue, resampled=resampled)

    def _statistics(self, data: Groups, keys: Array) -> tuple[Array, Array]:
        """The statistic of one data set, followed by those of its resamples; and its common direction."""
        resample = SCHEMES[self.calibration](data, self.plan)
        total = self.n_resamples + 1
        chunks = -(-total // max(1, min(1024, 200_000 // (data.layout.rows * data.dim))))
        width = -(-total // chunks)
        width += -width % 8 if width > 8 else 0

        def chunk(start: Array) -> tuple[Array, Array]:
            lanes = start + jnp.arange(width, dtype=jnp.uint32)
            batch = jax.tree.map(
                lambda a, b: a if a is b else jnp.where(lanes == 0, a, b), data, resample(Stream(keys, lanes))
            )
            outcome = self.plan._evaluate(batch)
            return defined(batch, outcome.statistic), outcome.location[..., 0]

        statistics, locations = lax.map(chunk, width * jnp.arange(-(-total // width), dtype=jnp.uint32))
        return statistics.ravel()[:total], locations[0]
