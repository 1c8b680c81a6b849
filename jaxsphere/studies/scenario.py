"""What a power study simulates, checked."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import ArrayLike, DTypeLike

from ..arguments import one_of, probability, whole_number
from ..backend.layout import Layout, snug_layout
from ..backend.pytree import Shapes, is_traced
from ..backend.user_code import holds_users_code
from ..calibration.resampled import calibrated
from ..hints import Calibration, Floats, MethodName, QuestionName
from ..laws.drawing import one_a_group
from ..laws.law import Law, check_directions
from ..laws.user_law import SampledLaw
from ..methods.axial import as_axial
from ..methods.method import Method
from ..questions.in_studies import Question, as_question
from ..warning import warn
from .population import Population

GroupLaw = Law | SampledLaw
LawLike = GroupLaw | Callable[[Array, Array, int], Array]
"""A distribution, or a bare sampler."""
Laws = LawLike | Sequence[LawLike]
"""One for all groups, or one a group."""
Methods = Method | MethodName | QuestionName | Iterable[Method | MethodName | QuestionName]


class Scenario(NamedTuple):
    """One set of draws, and the poles and tests that share it."""

    laws: tuple[GroupLaw, ...]
    sizes: tuple[int, ...]
    poles: Floats  # (P, m, k)
    methods: tuple[Method, ...]
    alphas: tuple[float, ...]
    seed: int
    dtype: str
    histogram: bool = False  # keep the statistics' distribution, for size-adjusted power
    keep: str | None = None
    room: tuple[int, ...] | None = None  # sizes to pad to, so that the scenarios of a search share one program
    population: Population | None = None  # for clusters or factors: what to make of the groups

    @property
    def dim(self) -> int:
        return self.poles.shape[-1]

    @property
    def n_terms(self) -> int:
        return len(self.population.terms) if self.population else 1

    @property
    def n_tests(self) -> int:
        """Each method tests each term, and the terms vary fastest."""
        return len(self.methods) * self.n_terms

    @property
    def dfs(self) -> list[tuple[int, ...]]:
        """Each test's degrees of freedom; none for one that finds its own p-value."""
        dfs = [method.degrees_of_freedom(self.sizes, self.dim) for method in self.methods]
        if self.population is None:
            return dfs
        design = self.population.design
        return [df and (design.degrees_of_freedom(term, self.dim),) for df in dfs for term in self.population.terms]

    @property
    def layout(self) -> Layout:
        return snug_layout(self.room or self.sizes)

    def under_null(self) -> "Scenario":
        """The same, but that the hypothesis of its first method is true."""
        if isinstance(self.methods[0], Question):
            laws, poles = self.methods[0].under_null(self.laws, self.poles)
            return self._replace(laws=laws, poles=poles)
        return self._replace(poles=np.broadcast_to(self.poles[:, :1], self.poles.shape))


def poles_apart(degrees: ArrayLike, n_groups: int = 2, dim: int = 3) -> Floats:
    """Poles that agree but for the last, which is turned by each angle in `degrees`.

    Give `dim=2` for angles and times of day: the default is the sphere, where the same power takes more data.

    Returns:
        Unit vectors of shape (*degrees.shape, n_groups, dim): a JAX array if `degrees` is traced.

    >>> poles_apart(90, dim=2).round(3).tolist()
    [[1.0, 0.0], [0.0, 1.0]]
    """
    if is_traced(degrees):
        turned, agreed = jnp.radians(jnp.asarray(degrees)), poles_apart(0, n_groups, dim)
        plane = jnp.stack([jnp.cos(turned), jnp.sin(turned)], axis=-1)
        return jnp.broadcast_to(agreed.astype(plane.dtype), turned.shape + agreed.shape).at[..., -1, :2].set(plane)  # type: ignore[return-value]
    angle = np.radians(np.asarray(degrees, dtype=np.float64))
    poles = np.zeros((*angle.shape, whole_number(n_groups, "n_groups", 1), whole_number(dim, "dim", 2)))
    poles[..., 0] = 1
    poles[..., -1, 0], poles[..., -1, 1] = np.cos(angle), np.sin(angle)
    return poles


def fewest_groups(methods: Iterable[Method]) -> int:
    return 1 if all(isinstance(method, Question) and method.is_of_one_group for method in methods) else 2


def check_sizes(sizes: ArrayLike, methods: Iterable[Method]) -> tuple[int, ...]:
    fewest = fewest_groups(methods)
    if fewest == 1 and np.ndim(sizes) == 0:
        raise ValueError(f"sizes must be a list of one size a group, such as [30], not {sizes!r}.")
    if np.ndim(sizes) != 1 or np.size(sizes) < fewest:
        raise ValueError(f"sizes must give one size for each of two or more groups, such as [30, 50], not {sizes!r}.")
    return tuple(whole_number(n, f"The size of group {i}", 2) for i, n in enumerate(np.asarray(sizes).tolist()))


def check_poles(poles: ArrayLike, n_groups: int) -> Floats:
    """Unit vectors of shape (..., m, k)."""
    poles = poles_array(poles)
    if poles.ndim < 2 or poles.shape[-2] != n_groups or poles.size == 0:
        raise ValueError(f"poles has shape {poles.shape}; for {n_groups} groups it must be (..., {n_groups}, k).")
    check_directions(poles, "poles")
    return poles / np.linalg.norm(poles, axis=-1, keepdims=True)


def poles_array(poles: Any) -> Floats:
    try:
        return np.asarray(poles, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(
            "poles must be numbers that form one array: each set needs a vector for every group, all of one length. "
            "js.poles_apart([0, 10]) makes such an array."
        ) from error


def with_null(poles: Floats) -> Floats:
    """(P, m, k) poles, and then a set of equal ones, from which size-adjusted power takes its critical value."""
    return np.concatenate([poles, np.broadcast_to(poles[:1, :1], poles[:1].shape)])


def check_size_adjusted(size_adjusted: Any, methods: Iterable[Method] = ()) -> bool:
    if np.ndim(size_adjusted) or size_adjusted not in (None, False, True):
        raise ValueError(
            f"size_adjusted must be True or False, not {size_adjusted!r}. With True, the study adds equal poles itself "
            "and takes its critical values from them."
        )
    if size_adjusted and (question := next((method for method in methods if isinstance(method, Question)), None)):
        raise ValueError(
            f"size_adjusted takes its critical values from equal poles, which are not the hypothesis of the {question} "
            "test. Leave it out; to see that test's level, add laws and poles for which its hypothesis is true."
        )
    return bool(size_adjusted)


def check_alphas(alpha: Any) -> tuple[float, ...]:
    if not np.size(alpha):
        raise ValueError("alpha is empty. Give at least one level, such as 0.05.")
    return tuple(probability(level, "alpha") for level in np.ravel(alpha).tolist())


def listed_methods(methods: Any) -> list[Any]:
    """From one method, a list or a mapping."""
    methods = methods.values() if isinstance(methods, Mapping) else methods
    listed = list(methods) if isinstance(methods, Iterable) and not isinstance(methods, str) else [methods]
    if not listed:
        raise ValueError('methods is empty. Give at least one, such as ["pseudo-fvml"].')
    return listed


def check_laws(laws: Laws, n_groups: int, dim: int) -> tuple[GroupLaw, ...]:
    listed = one_a_group(laws, n_groups, samplers=True)
    for law in listed:
        law.check_dimension(dim)
    return listed


def check_methods(
    methods: Methods | Mapping[str, Method | MethodName],
    calibration: Calibration | None,
    n_resamples: int,
    axial: bool = False,
) -> tuple[Method, ...]:
    listed = listed_methods(methods)
    one_of(axial, "axial", (False, True))
    return tuple(
        as_question(method, calibration, n_resamples, axial)
        or calibrated(as_axial(method) if axial else method, calibration, n_resamples)
        for method in listed
    )


def warn_of_methods(*scenarios: Scenario) -> None:
    """The scenarios have the same methods."""
    first = scenarios[0]
    axial_law = next((law for scenario in scenarios for law in scenario.laws if law._is_axial), None)
    for method in first.methods:
        if message := method._doubt(Shapes(first.dim, first.sizes, first.dtype)):
            warn(message)
        # A user's own test may well be one of axes.
        if axial_law is not None and not method._is_axial and not holds_users_code(method):
            warn(f"{axial_law} draws axes, which have no mean direction for {method} to test. Pass axial=True.")


def check_dtype(dtype: DTypeLike) -> str:
    for name in ("float32", "float64"):
        if dtype == name if isinstance(dtype, str) else dtype is not None and np.dtype(dtype) == name:
            return name
    raise ValueError(f'dtype must be "float32" or "float64", not {dtype!r}.')
