"""The user's own test."""

import numbers
from collections.abc import Callable, Sequence
from typing import Literal

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ..arguments import one_of
from ..backend.pytree import Probe, Shapes
from ..backend.random import Stream
from ..backend.runtime import compiled
from ..backend.settings import own_settings
from ..backend.tracing import isolated
from ..backend.user_code import pinned
from ..kernels.groups import Groups
from ..kernels.location import mean_direction
from .method import COST_OF_ROWS, BuiltIn
from .plan import Outcome, Plan, Setting

Function = Callable[[tuple[Array, ...]], Array | tuple[Array, Array]]
Freedom = float | Sequence[float]

# Which way a function points is judged on this many pairs of data sets, whose groups have this spread in radians.
_TRIALS, _TRIAL_SPREAD = 4, 0.1


class UserMethod(BuiltIn):
    """Any JAX function of the samples, a tuple of (n_i, k) arrays, as a test. Large statistics reject.

    Args:
        function: returns a statistic, a p-value, or a pair (statistic, p-value).
        df: the degrees of freedom of the statistic's χ² distribution, a pair for F, or a function of (sizes, dim)
            that gives either.
        name: what tables call it; by default, the function's name.
        returns: "statistic" or "pvalue". By default it is a statistic with `df`, and a p-value without. A statistic
            without `df` is resampled: by "rotation", unless you choose another calibration.

    >>> import jaxsphere as js
    >>> gap = UserMethod(lambda s: ((s[0].mean(axis=0) - s[1].mean(axis=0)) ** 2).sum(), returns="statistic")
    >>> x = js.from_angles([0, 5, 10, 15, 20, 45, 30, 40, 50, 55, 60, 65], period=360)
    >>> js.anova(x, [0] * 6 + [1] * 6, method=gap, calibration="permutation").pvalue < 0.05
    True
    """

    title = "User's test"
    _static = ("df",)
    function: Function
    df: Freedom | Callable[[tuple[int, ...], int], Freedom] | None = None
    name: str | None = None
    returns: Literal["statistic", "pvalue"] | None = None

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise TypeError(f"UserMethod takes a JAX function of the samples, not {self.function!r}.")
        one_of(self.returns, "returns", (None, "statistic", "pvalue"))
        if self.df is not None and self.returns == "pvalue":
            raise ValueError("A p-value has no df. Drop df, or drop returns if the function gives a statistic.")
        if self.df is not None and not callable(self.df):
            self._set("df", _checked(self.df))

    def __str__(self) -> str:
        return self.name or getattr(self.function, "__name__", "UserMethod")

    def degrees_of_freedom(self, sizes: Sequence[int], dim: int) -> tuple[int, ...]:
        """Returns `df` for these sizes as a tuple, which is empty if there is none."""
        return () if self.df is None else _checked(self.df(tuple(sizes), dim) if callable(self.df) else self.df)

    @property
    def cost(self) -> float:
        return COST_OF_ROWS

    @property
    def default_calibration(self) -> str:  # type: ignore[override]
        return "rotation" if self._is_bare_statistic else "asymptotic"

    @property
    def _is_bare_statistic(self) -> bool:
        return self.returns == "statistic" and self.df is None

    def _check_calibration(self, calibration: str) -> None:
        if calibration == "asymptotic" and self._is_bare_statistic:
            raise ValueError(
                f"The statistic {self} has no large-sample distribution. Give it a df, or use calibration='rotation'."
            )

    def _plan(self, sizes: tuple[int, ...]) -> "UserPlan":
        return UserPlan(sizes, self.function, self.df is None and self.returns != "statistic")

    def _prepare(self, setting: Setting) -> Plan:
        return self._plan(setting.sizes)

    def _probes(self, shapes: Shapes) -> list[Probe]:
        return [(lambda method, samples: method._plan(shapes.sizes).results(samples), shapes.samples)]

    def _doubt(self, shapes: Shapes, is_resampled: bool = False) -> str | None:
        """One number with neither `df` nor `returns` is read as a p-value, which must fall as the groups move apart."""
        if self.df is not None or self.returns is not None:
            return None
        with own_settings(np.dtype(shapes.dtype) == np.float64):
            plan = pinned(self._plan(shapes.sizes), shapes)
            if len(jax.eval_shape(UserPlan.results, plan, shapes.samples)) == 2:
                return None
            changes = _changes_with_distance(plan, shapes)
        rises, falls = (changes > 0).all(), (changes < 0).all()
        if not (rises or (is_resampled and not falls)):
            return None
        return (
            f"What {self} returns is taken for a p-value, so small values reject, but it "
            f"{'grows' if rises else 'does not fall'} as the groups move apart. If it is a statistic, give UserMethod "
            "returns='statistic'; if it is a p-value, returns='pvalue'."
        )


def _checked(df: object) -> tuple[int, ...]:
    values = tuple(df) if isinstance(df, Sequence) else (df,)
    if len(values) not in (1, 2) or not all(isinstance(v, numbers.Real) and 0 < float(v) < 1e15 for v in values):
        raise ValueError(f"df must be a positive number for χ², or a pair of them for F, not {df!r}.")
    return values


def _changes_with_distance(plan: "UserPlan", shapes: Shapes) -> np.ndarray:
    """How the function's value changes when the last of some like groups is moved 45° to either side."""
    random, axes = np.random.default_rng(0), np.eye(2, shapes.dim)

    def value(noises: list[np.ndarray], shift: int) -> float:
        rows = [axes[0] + noise for noise in noises]
        rows[-1] += shift * axes[1]
        samples = tuple((x / np.linalg.norm(x, axis=1, keepdims=True)).astype(shapes.dtype) for x in rows)
        return float(compiled(UserPlan.results)(plan, samples)[0])

    changes = []
    for _ in range(_TRIALS):
        noises = [random.normal(0, _TRIAL_SPREAD / shapes.dim**0.5, (n, shapes.dim)) for n in shapes.sizes]
        together = value(noises, 0)
        changes += [value(noises, shift) - together for shift in (-1, 1)]
    return np.array(changes)


class UserPlan(Plan):
    _static = ("sizes",)
    sizes: tuple[int, ...]
    function: Function
    gives_pvalue: bool

    @property
    def is_anchored(self) -> bool:
        return True

    def _probes(self, shapes: Shapes) -> list[Probe]:
        return [(UserPlan.results, shapes.samples)]

    def results(self, samples: tuple[Array, ...]) -> list[Array]:
        """The one or two numbers that the function gives for one data set."""
        try:
            parts = jax.tree.leaves(isolated(self.function, samples))
        except jax.errors.JAXTypeError as error:
            raise TypeError("UserMethod needs a JAX function: use jax.numpy, and jnp.where for `if`.") from error
        if not 1 <= len(parts) <= 1 + self.gives_pvalue or any(np.ndim(part) != 0 for part in parts):
            raise ValueError("A UserMethod's function must return one number, or without df a (statistic, p-value).")
        return [jnp.asarray(part, samples[0].dtype) for part in parts]

    def evaluate(self, groups: Groups, stream: Stream | None = None) -> Outcome:
        parts = self.results(groups.samples(self.sizes))
        if not self.gives_pvalue:
            return Outcome(parts[0], mean_direction(groups))
        pvalue = jnp.where((parts[-1] >= 0) & (parts[-1] <= 1), parts[-1], jnp.nan)
        statistic = parts[0] if len(parts) == 2 else -jnp.log(pvalue)
        return Outcome(jnp.where(jnp.isnan(pvalue), jnp.nan, statistic), mean_direction(groups), pvalue)
