"""What every test offers, and what it says of itself."""

import abc
import dataclasses
import importlib
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, ClassVar, Literal, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike, DTypeLike

from ..backend.devices import unsharded
from ..backend.layout import Layout, snug_layout
from ..backend.pytree import Immutable, Probe, Shapes, is_traced
from ..backend.random import Stream
from ..backend.settings import numpy_rules
from ..backend.user_code import holds_users_code, isolate_methods, pinned, users_methods
from ..kernels.groups import Groups, from_samples
from ..kernels.location import mean_direction
from ..kernels.tails import traced_upper_tail
from ..kernels.vectors import at_least_float32
from ..laws.law import Law
from .plan import Outcome, Plan, Setting

Assumption = Literal["symmetry", "no skew", "fvml", "equal concentration", "high concentration"]

COST_OF_MOMENTS, COST_OF_ROWS = 0.04, 5.0
"""The `cost` of a test that reads only each group's moments, and of one that goes through its rows."""


class Method(Immutable, abc.ABC):
    """A test of equal mean directions. To add one, subclass this and write `compute`.

    A subclass is a frozen dataclass and a pytree: declare its parameters as annotated fields. It then runs in `anova`,
    `power` and `Resampled`. Set any of the attributes without an annotation, or as a property.

    Attributes:
        title: heads a printed result.
        assumes: what the test's p-value needs of the groups; `anova` warns of data that lack it. "symmetry" is
            rotational symmetry beyond the circle, "no skew" is symmetry on it, and "fvml" is FvML's tails.
        smallest_group: the fewest rows a group for which the large-sample distribution is trusted.
        cost: the work of one evaluation, where drawing its data costs 1. It only sizes the blocks of a study.
        default_calibration: how the p-value is found unless the user says otherwise.
        small_sample_calibration: what to advise below `smallest_group`.

    >>> import jaxsphere as js
    >>> class Chord(js.Method):
    ...     def compute(self, samples):
    ...         first, second = (js.kernels.mean_direction(x) for x in samples)
    ...         return ((first - second) ** 2).sum()
    >>> round(float(Chord().statistic([js.from_angles([-5, 5], 360), js.from_angles([50, 70], 360)])), 4)
    1.0
    """

    title: ClassVar[str] = "User's test"
    assumes: ClassVar[frozenset[Assumption]] = frozenset()
    smallest_group: ClassVar[int] = 2
    default_calibration: ClassVar[str] = "asymptotic"
    small_sample_calibration: ClassVar[str] = "rotation"
    _name: ClassVar[str | None] = None
    _has_central_sequence: ClassVar[bool] = False  # its plan has `scored`, which flips and designs need
    _searches: ClassVar[bool] = False  # it runs a line search, whose effort a `Setting` may limit
    _holds_matrices: ClassVar[bool] = False  # it works with a (k, k) matrix a group
    _is_axial: ClassVar[bool] = False  # it takes x and -x as one observation
    _is_resampled: ClassVar[bool] = False
    _function: ClassVar[str | None] = None  # if it asks another question than `anova`, the function for real data

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        isolate_methods(cls, "compute")

    @abc.abstractmethod
    def compute(self, samples: tuple[Array, ...]) -> Array:
        """Returns the statistic of one (n_i, k) array of unit vectors a group: a scalar, large against the null.

        Write it in pure JAX. It is called under `jit` and `vmap`.
        """

    def degrees_of_freedom(self, sizes: Sequence[int], dim: int) -> tuple[int, ...]:
        """Returns one number for a χ² test and two for an F test; none for a test that finds its own p-value."""
        return ((len(sizes) - 1) * (dim - 1),)

    @property
    def cost(self) -> float:
        return COST_OF_ROWS

    @numpy_rules()
    def statistic(self, samples: Sequence[ArrayLike]) -> Array:
        """The test statistic of one (n_i, k) array of unit vectors a group.

        Pure JAX, for `jit`, `vmap` and `grad`. Only shapes are checked.

        Returns:
            A scalar in the samples' float type, which is NaN where the statistic is undefined.
        """
        arrays, setting, dtype = _checked_samples(samples)
        return _statistic(setting.layout, prepare(self, setting, arrays[0].dtype), arrays).astype(dtype)

    @numpy_rules()
    def pvalue(self, samples: Sequence[ArrayLike], key: Array | None = None) -> Array:
        """The p-value of one (n_i, k) array of unit vectors a group, as `power` finds it.

        Pure JAX, for `jit` and `vmap`; one from a χ² or F distribution has a gradient too. Only shapes are checked.

        Args:
            key: a `jax.random` key, for a test that resamples: a `Resampled` one, or one that does so by default, such
                as `WatsonV`, which then takes 199 resamples. Give each data set its own.

        Returns:
            A scalar in the samples' float type, which is NaN where the statistic is undefined.

        >>> import jaxsphere as js
        >>> samples = [js.from_angles([0, 10, 20, 35], 360), js.from_angles([50, 70, 75, 90], 360)]
        >>> round(float(js.Resampled("pseudo-fvml", "permutation").pvalue(samples, jax.random.key(0))), 3)
        0.029
        """
        arrays, setting, dtype = _checked_samples(samples)
        # Calibrations are built on methods, so that module cannot be imported before this one is.
        calibrated = importlib.import_module("..calibration.resampled", __package__).calibrated
        test = self if self._function else calibrated(self, None, 199)
        df = tuple(test.degrees_of_freedom(setting.sizes, setting.dim))
        if key is None and test._is_resampled and not df:
            raise TypeError(f"{test} resamples, which takes random numbers. Call pvalue(samples, jax.random.key(0)).")
        keys = None if key is None or df else jax.random.bits(key, (len(arrays), 2), jnp.uint32)
        plan = prepare(test, setting._replace(settled_above=1.0), arrays[0].dtype)
        return _pvalue(setting.layout, df, plan, arrays, keys).astype(dtype)

    def __str__(self) -> str:
        """The method's name if it has one and its defaults, and otherwise the call that makes it."""
        return self._name if self._name and self == type(self)() else repr(self)

    @property
    def _reads_moments_alone(self) -> bool:
        """Whether, in few dimensions, its plan needs no row. A user's `cost` is only a hint, and does not count."""
        return self.cost <= COST_OF_MOMENTS and not holds_users_code(self)

    def _prepare(self, setting: Setting) -> Plan:
        return _ComputedPlan(setting.sizes, self)

    def _probes(self, shapes: Shapes) -> list[Probe]:
        return [(_computed, shapes.samples)] if "compute" in users_methods(type(self)) else []

    def _with_test(self, change: Callable[["Method"], "Method"]) -> "Method":
        """`change(self)`. A resampled method changes the test that it resamples."""
        return change(self)

    def _check_calibration(self, calibration: str) -> None:
        """Raise `ValueError` if the p-value cannot be found in this way."""

    def _doubt(self, shapes: Shapes, is_resampled: bool = False) -> str | None:
        """A warning for the wrappers to give about the method itself, whatever the data."""
        return None

    def _efficacies(self, laws: Sequence[Law], dim: int) -> Array:
        """The inverse variance that an observation of each group gives a coordinate of its pole, (m,)."""
        raise ValueError(f"There is no asymptotic theory here for {self}. Use 'pseudo-fvml' or 'rank', or js.power.")

    def _smoothed(self, temperature: float | Array) -> Self:
        """A version whose statistic is continuous in the data, if this one's is not."""
        return self

    def _by_label(self, labels: Sequence[Hashable]) -> Self:
        """With choices that were given by position tied to these labels, so that any subset of groups keeps its own."""
        return self


class BuiltIn(Method):
    """A test whose statistic comes from the plan of `_prepare`."""

    def compute(self, samples: tuple[Array, ...]) -> Array:
        """Returns `statistic(samples)`."""
        return self.statistic(samples)

    @property
    def cost(self) -> float:
        return COST_OF_MOMENTS


class MomentTest(BuiltIn):
    """A test that has nothing to prepare, and reads only the groups' moments."""

    def _test(self, groups: Groups) -> Outcome:
        raise NotImplementedError

    def _prepare(self, setting: Setting) -> Plan:
        return _MomentPlan(self)


class _MomentPlan(Plan):
    method: MomentTest

    def evaluate(self, groups: Groups, stream: Stream | None = None) -> Outcome:
        return self.method._test(groups)


def _checked_samples(samples: Sequence[ArrayLike]) -> tuple[list[Array], Setting, DTypeLike]:
    """The samples in the type to compute in, what their shapes say, and the type of the result."""
    arrays = [jnp.asarray(x) for x in samples]
    shapes = [x.shape for x in arrays]
    if len(arrays) < 2 or any(len(s) != 2 or min(s) < 2 or s[1] != shapes[0][1] for s in shapes):
        raise ValueError(
            f"samples must be two or more (n_i, k) arrays with n_i, k ≥ 2, not {shapes}. Use jax.vmap for a batch."
        )
    dtype, sizes = jnp.result_type(*arrays, float), tuple(map(len, arrays))
    setting = Setting(snug_layout(sizes, exact=True), sizes, shapes[0][1])
    return [unsharded(x.astype(at_least_float32(dtype))) for x in arrays], setting, dtype


@jax.jit(static_argnums=(0, 1))
@numpy_rules()
def _pvalue(layout: Layout, df: tuple[float, ...], plan: Plan, samples: list[Array], keys: Array | None) -> Array:
    groups = from_samples(layout, samples)
    outcome = plan.evaluate(groups, None if keys is None else Stream(keys, jnp.uint32(0)))
    pvalue = traced_upper_tail(outcome.statistic, df) if df else outcome.pvalue
    if pvalue is None:
        raise ValueError("This test has no degrees of freedom, and so no p-value. Wrap it in js.Resampled.")
    return jnp.where(jnp.isnan(groups.if_defined(outcome.statistic)), jnp.nan, pvalue)


@jax.jit(static_argnums=0)
@numpy_rules()
def _statistic(layout: Layout, plan: Plan, samples: list[Array]) -> Array:
    return plan.evaluate(from_samples(layout, samples)).statistic


def _computed(method: Method, samples: tuple[Array, ...]) -> Array:
    name = type(method).__name__
    try:
        statistic = method.compute(samples)
    except jax.errors.JAXTypeError as error:
        raise TypeError(f"{name}.compute must be a JAX function: use jax.numpy, and jnp.where for `if`.") from error
    if not isinstance(statistic, jax.Array | np.ndarray | float | int) or np.ndim(statistic) != 0:
        raise ValueError(f"{name}.compute must return one number, the statistic.")
    return statistic


class _ComputedPlan(Plan):
    """Runs a subclass's `compute`."""

    _static = ("sizes",)
    sizes: tuple[int, ...]
    method: Method

    def evaluate(self, groups: Groups, stream: Stream | None = None) -> Outcome:
        statistic = _computed(self.method, groups.samples(self.sizes))
        return Outcome(jnp.asarray(statistic, groups.sizes.dtype), mean_direction(groups))

    @property
    def is_anchored(self) -> bool:
        return True


def prepare(method: Method, setting: Setting, dtype: DTypeLike) -> Plan:
    """The method's plan, ready to run."""
    return ready_to_run(method._prepare(setting), setting, dtype)


def ready_to_run(plan: Plan, setting: Setting, dtype: DTypeLike) -> Plan:
    """The plan with its numbers in `dtype`, and any code of the user's pinned to what it computes."""

    def cast(leaf: Array | np.ndarray) -> Array | np.ndarray:
        leaf = leaf if is_traced(leaf) else np.asarray(leaf)
        return leaf.astype(dtype) if leaf.dtype.kind == "f" else leaf

    return pinned(jax.tree.map(cast, plan), Shapes(setting.dim, setting.sizes, dtype))


def passed_on(name: str) -> Any:
    """For a method that wraps another in its field `method`: an attribute that is that one's."""
    return property(lambda self: getattr(self.method, name))


def tied_to_labels(method: Method, name: str, labels: Sequence[Hashable]) -> Any:
    """For `_by_label`: a copy of the method whose field `name`, if it lists one item a group, maps labels to them."""
    if not isinstance(getattr(method, name), tuple):
        return method
    items = by_group(getattr(method, name), len(labels), labels, name)
    return dataclasses.replace(method, **{name: dict(zip(labels, items, strict=True))})


def frozen(choice: Any) -> Any:
    """A private copy of a choice made for all groups, by position or by label."""
    return dict(choice) if isinstance(choice, Mapping) else tuple(choice) if isinstance(choice, list) else choice


def choices(choice: Any) -> list[Any]:
    """Every item of such a choice."""
    return list(choice.values() if isinstance(choice, dict) else choice if isinstance(choice, tuple) else [choice])


def by_group(choice: Any, n_groups: int, labels: Sequence[Any] | None, name: str) -> list[Any]:
    """One item a group. Where groups have no labels, those of a mapping come in sorted order."""
    if isinstance(choice, dict) and labels is not None:
        missing = [label for label in labels if label not in choice]
        if missing:
            raise ValueError(
                f"{name} has no entry for group {missing[0]!r}. Its keys are {list(choice)}: add that one."
            )
        return [choice[label] for label in labels]
    if not isinstance(choice, dict | tuple):
        return [choice] * n_groups
    if len(choice) != n_groups:
        raise ValueError(f"There are {len(choice)} {name} for {n_groups} groups. Give one for all, or one a group.")
    return [choice[key] for key in sorted(choice)] if isinstance(choice, dict) else list(choice)


def switch(method: Method, name: str) -> None:
    """For `__post_init__`: check that a field is True or False."""
    if not isinstance(getattr(method, name), bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {getattr(method, name)!r}.")
    method._set(name, bool(getattr(method, name)))
