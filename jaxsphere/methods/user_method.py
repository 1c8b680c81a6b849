"""The user's own test."""

import numbers
from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from ..backend.groups import Groups, to_samples
from ..backend.random import Stream
from ..kernels.location import mean_direction
from .method import COST_OF_ROWS, BuiltIn, Outcome, Plan, Setting


class UserMethod(BuiltIn):
    """Any JAX function of the samples, a tuple of (n_i, k) arrays, as a test. Large statistics reject.

    Args:
        function: returns a statistic if `df` is given; otherwise a p-value, or a pair (statistic, p-value).
        df: the degrees of freedom of a χ² law, a pair for an F law, or a function of (sizes, dim) that gives either.
        name: what tables call it; by default, the function's name.
    """

    title = "User's test"
    _static = ("df",)
    function: Callable[[tuple[Array, ...]], Any]
    df: Any = None
    name: str | None = None

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise TypeError(f"UserMethod takes a JAX function of the samples, not {self.function!r}.")
        if self.df is not None and not callable(self.df):
            self._set("df", _checked(self.df))

    def __str__(self) -> str:
        return self.name or getattr(self.function, "__name__", "UserMethod")

    def degrees_of_freedom(self, sizes: Sequence[int], dim: int) -> tuple[int, ...]:
        return _checked(self.df(tuple(sizes), dim)) if callable(self.df) else self.df or ()

    @property
    def cost(self) -> float:
        return COST_OF_ROWS

    def _prepare(self, setting: Setting) -> Plan:
        return UserPlan(setting.sizes, self.function, self.df is None)


def _checked(df: Any) -> tuple[int, ...]:
    values = tuple(df) if isinstance(df, Sequence) else (df,)
    if len(values) not in (1, 2) or not all(isinstance(v, numbers.Real) and 0 < float(v) < 1e15 for v in values):
        raise ValueError(f"df must be a positive number for χ², or a pair of them for F, not {df!r}.")
    return values


class UserPlan(Plan):
    _static = ("sizes",)
    sizes: tuple[int, ...]
    function: Callable[[tuple[Array, ...]], Any]
    gives_pvalue: bool

    @property
    def _is_anchored(self) -> bool:
        return True

    def _evaluate(self, groups: Groups, stream: Stream | None = None) -> Outcome:
        try:
            result = jax.vmap(self.function)(to_samples(groups.layout, groups.slabs, self.sizes))
        except jax.errors.JAXTypeError as error:
            raise TypeError("UserMethod needs a JAX function: use jax.numpy, and jnp.where for `if`.") from error
        parts = [part.astype(groups.sizes.dtype) for part in jax.tree.leaves(result)]
        if not 1 <= len(parts) <= 1 + self.gives_pvalue or any(part.ndim != 1 for part in parts):
            raise ValueError("A UserMethod's function must return one number, or without df a (statistic, p-value).")
        if not self.gives_pvalue:
            return Outcome(parts[0], mean_direction(groups))
        pvalue = jnp.where((parts[-1] >= 0) & (parts[-1] <= 1), parts[-1], jnp.nan)
        statistic = parts[0] if len(parts) == 2 else -jnp.log(pvalue)
        return Outcome(jnp.where(jnp.isnan(pvalue), jnp.nan, statistic), mean_direction(groups), pvalue)
