"""Any test with a resampled p-value."""

import dataclasses
import math
import numbers
from collections.abc import Hashable, Sequence
from typing import Any, Self, cast, get_args

import numpy as np
from jax import Array
from jax.typing import ArrayLike

from ..backend.dealing import suits_words
from ..backend.pytree import Shapes
from ..backend.search_effort import COARSE, Accuracy
from ..backend.user_code import holds_users_code
from ..backend.vectors import FEW
from ..hints import Calibration, MethodName
from .catalogue import as_method
from .flips import CENTRING_STEPS
from .method import COST_OF_MOMENTS, BuiltIn, Method
from .patterns import MOST_RESAMPLES, Patterns, every_arrangement, few_patterns
from .plan import Plan, Setting
from .resampled_plans import Budget, FlippedPlan, PermutedMomentsPlan, PermutedPlan, RedrawnPlan

COST_OF_REDRAWING, COST_OF_FLIPPING = 2.0, 0.1
"""What one resample adds to the `cost`, besides the statistic of one that is redrawn."""
ALPHA_SLACK = 1e-5
"""A p-value counts as settled only this far above the level, since a study lets p = alpha reject despite rounding."""


def passed_on(name: str) -> Any:
    """For a method that wraps another in its field `method`: an attribute that is that one's."""
    return property(lambda self: getattr(self.method, name))


class Resampled(BuiltIn):
    """`method`, with p = (1 + resamples at least as extreme) / (1 + resamples). Degenerate ones count in neither.

    Where flips, permutations or rotations on the circle have no more patterns than `n_resamples`, each is taken once.

    Args:
        method: a method or its name.
        calibration: "flip" (for the pseudo-FvML, rank and parametric tests), "rotation", "bootstrap", "permutation",
            "simulation" (from fitted FvML laws), or "asymptotic", which does not resample and so gives Watson's V its
            χ² law.
        n_resamples: the default suits a power study; `anova(calibration=...)` takes 9,999.
    """

    _static = ("n_resamples",)
    method: Method | MethodName
    calibration: Calibration = "rotation"
    n_resamples: int = 199

    def __post_init__(self) -> None:
        self._set("method", as_method(self.method))
        if isinstance(self.method, Resampled):
            raise ValueError(f"{self.method} is resampled already. Give the calibration once.")
        if self.calibration not in get_args(Calibration):
            known = ", ".join(map(repr, get_args(Calibration)))
            raise ValueError(f"Unknown calibration {self.calibration!r}. Use one of {known}.")
        if not isinstance(self.n_resamples, numbers.Integral) or not 1 <= self.n_resamples <= MOST_RESAMPLES:
            raise ValueError(f"n_resamples must be a whole number from 1 to 1e8, not {self.n_resamples!r}. Try 9999.")
        self._set("n_resamples", int(self.n_resamples))
        self._inner._check_calibration(self.calibration)
        if self.calibration == "flip" and not self._inner._has_central_sequence:
            raise ValueError(
                f"Flips need the central sequence of a pseudo-FvML, rank or parametric test, and {self.method} has "
                f"none. Use 'pseudo-fvml' or 'rank', or calibration={self.small_sample_calibration!r}."
            )

    def __str__(self) -> str:
        return f"{self.method} ({self.calibration})"

    @property
    def _inner(self) -> Method:
        """`method`, as an object: a name is looked up on the way in."""
        return cast(Method, self.method)

    title = passed_on("title")
    assumes = passed_on("assumes")
    smallest_group = passed_on("smallest_group")
    default_calibration = passed_on("default_calibration")
    small_sample_calibration = passed_on("small_sample_calibration")
    _searches = passed_on("_searches")
    _holds_matrices = passed_on("_holds_matrices")
    _is_axial = passed_on("_is_axial")

    def degrees_of_freedom(self, sizes: Sequence[int], dim: int) -> tuple[int, ...]:
        return self._inner.degrees_of_freedom(sizes, dim) if self.calibration == "asymptotic" else ()

    @property
    def cost(self) -> float:
        if self.calibration == "asymptotic":
            return self._inner.cost
        if self.calibration == "flip":
            return (CENTRING_STEPS + 2) * max(self._inner.cost, 1) + COST_OF_FLIPPING * self.n_resamples
        return (COST_OF_REDRAWING + self._inner.cost) * self.n_resamples

    def statistic(self, samples: Sequence[ArrayLike]) -> Array:
        """Returns the statistic of `method`."""
        return self._inner.statistic(samples)

    def _by_label(self, labels: Sequence[Hashable]) -> Self:
        return dataclasses.replace(self, method=self._inner._by_label(labels))

    def _doubt(self, shapes: Shapes, is_resampled: bool = False) -> str | None:
        return self._inner._doubt(shapes, self.calibration != "asymptotic")

    def _patterns(self, sizes: Sequence[int], dim: int) -> Patterns | None:
        """The patterns, if they are few enough to be enumerated."""
        return few_patterns(self.calibration, sizes, dim, self.n_resamples)

    def _prepare(self, setting: Setting) -> Plan:
        if self.calibration == "asymptotic":
            return self._inner._prepare(setting)
        patterns = self._patterns(setting.sizes, setting.dim)
        budget = self._budget(patterns, setting.settled_above)
        if self.calibration == "flip":
            return self._inner._prepare(setting)._wrapped(lambda plan: FlippedPlan(plan, budget, self._searches))
        # The data go through the same program as the resamples, so a coarse search leaves the p-value valid.
        accuracy = Accuracy(COARSE, ties=setting.accuracy.ties or self.calibration == "bootstrap")
        inner = self._inner._prepare(setting._replace(accuracy=accuracy))
        if self.calibration != "permutation":
            return inner._wrapped(lambda plan: RedrawnPlan(plan, budget, self.calibration))
        if patterns is None and self._permutes_moments(setting):
            return inner._wrapped(lambda plan: PermutedMomentsPlan(plan, budget, setting.sizes))
        table = every_arrangement(setting.layout, setting.sizes) if patterns else None
        return inner._wrapped(lambda plan: PermutedPlan(plan, budget, self.calibration, table))

    def _permutes_moments(self, setting: Setting) -> bool:
        """Sums about the pooled mean cannot tell when a group has no spread at all, so data with ties are left out."""
        is_small = setting.dim <= FEW and suits_words(setting.layout.rows, len(setting.sizes))
        reads_moments = self._inner.cost <= COST_OF_MOMENTS and not holds_users_code(self._inner)
        return is_small and reads_moments and not setting.accuracy.ties

    def _budget(self, patterns: Patterns | None, settled_above: float) -> Budget:
        n_resamples = patterns.n_resamples if patterns else self.n_resamples
        # With this many extreme resamples p is above the level, whatever the others turn out to be.
        enough = np.int32(math.floor(settled_above * (1 + ALPHA_SLACK) * (1 + n_resamples)))
        # An exact p-value needs no floor. Rotation's data are not among its patterns, so it could fall below them.
        floor = patterns.floor if patterns and self.calibration == "rotation" else 0.0
        return Budget(n_resamples, patterns is not None, floor, enough if settled_above < 1 else None)


def calibrated(method: Method | str, calibration: str | None, n_resamples: int) -> Method:
    """The method that `calibration=` asks for. None is the method's own default."""
    method = as_method(method)
    if calibration is None and (isinstance(method, Resampled) or method.default_calibration == "asymptotic"):
        return method
    chosen = method.default_calibration if calibration is None else calibration
    return Resampled(method, cast(Calibration, chosen), n_resamples)
