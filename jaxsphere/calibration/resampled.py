"""Any test with a resampled p-value."""

import dataclasses
import numbers
from collections.abc import Callable, Hashable, Sequence
from typing import Self, cast, get_args

from jax import Array
from jax.typing import ArrayLike

from ..backend.pytree import Shapes
from ..hints import Calibration, MethodName
from ..kernels.line import COARSE, Accuracy
from ..methods.catalogue import as_method
from ..methods.method import BuiltIn, Method, passed_on
from ..methods.plan import Plan, Setting
from .flips import CENTRING_STEPS, Flipped
from .patterns import MOST_RESAMPLES, Patterns, every_arrangement, few_patterns
from .permutations import EveryPermutation, Permuted
from .redrawing import Bootstrapped, EveryRotation, Rotated, Simulated
from .resampler import Budget, budget_of

_SCHEMES = {"rotation": Rotated, "bootstrap": Bootstrapped, "permutation": Permuted, "simulation": Simulated}

COST_OF_REDRAWING, COST_OF_FLIPPING = 2.0, 0.1
"""What one resample adds to the `cost`, besides the statistic of one that is redrawn."""


class Resampled(BuiltIn):
    """`method`, with p = (1 + resamples at least as extreme) / (1 + resamples). Degenerate ones count in neither.

    Where flips, permutations or rotations on the circle have no more patterns than `n_resamples`, each is taken once.

    Args:
        method: a method or its name.
        calibration: "flip" (for the pseudo-FvML, rank and parametric tests), "rotation", "bootstrap", "permutation",
            "simulation" (from fitted FvML distributions), or "asymptotic", which does not resample and so gives
            Watson's V its χ² distribution.
        n_resamples: the default suits a power study; `anova(calibration=...)` takes 9,999.
    """

    _static = ("n_resamples",)
    _is_resampled = True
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

    def _with_test(self, change: Callable[[Method], Method]) -> Method:
        return dataclasses.replace(self, method=change(self._inner))

    def _budget(self, setting: Setting) -> Budget:
        patterns, rows = self._patterns(setting.sizes, setting.dim), setting.layout.rows
        numbers = rows * setting.dim
        if self.calibration == "flip":
            numbers = rows // 4 + len(setting.sizes) * min(setting.dim, 2 * rows)
        # An exact p-value needs no floor. Rotation's data are not among its patterns, so it could fall below them.
        floor = patterns.floor if patterns and self.calibration == "rotation" else 0.0
        count = patterns.n_resamples if patterns else self.n_resamples
        return budget_of(count, numbers, patterns is not None, setting.settled_above, floor)

    def _prepare(self, setting: Setting) -> Plan:
        if self.calibration == "asymptotic":
            return self._inner._prepare(setting)
        budget = self._budget(setting)
        if self.calibration == "flip":
            layout, dim = setting.layout, setting.dim
            return self._inner._prepare(setting).wrapped(
                lambda plan: Flipped(budget, plan, layout, dim, self._searches)
            )
        # The data go through the same search as the resamples, so a coarse one leaves the p-value valid.
        accuracy = Accuracy(COARSE, ties=setting.accuracy.ties or self.calibration == "bootstrap")
        inner = self._inner._prepare(setting._replace(accuracy=accuracy))
        if self.calibration == "permutation" and budget.enumerated:
            table = every_arrangement(setting.layout, setting.sizes)
            return inner.wrapped(lambda plan: EveryPermutation(budget, plan, table))
        scheme = EveryRotation if budget.enumerated else _SCHEMES[self.calibration]
        return inner.wrapped(lambda plan: scheme(budget, plan))


def calibrated(method: Method | str, calibration: str | None, n_resamples: int) -> Method:
    """The method that `calibration=` asks for. None is the method's own default."""
    method = as_method(method)
    if calibration is None and (isinstance(method, Resampled) or method.default_calibration == "asymptotic"):
        return method
    chosen = method.default_calibration if calibration is None else calibration
    return Resampled(method, cast(Calibration, chosen), n_resamples)
