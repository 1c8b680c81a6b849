"""What a power study simulates, checked."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
from jax import Array
from numpy.typing import ArrayLike, DTypeLike

from ..arguments import one_of, whole_number
from ..backend.layout import Layout, snug_layout
from ..backend.pytree import Shapes
from ..backend.user_code import holds_users_code
from ..calibration.resampled import calibrated
from ..hints import Calibration, Floats, MethodName
from ..laws.drawing import one_a_group
from ..laws.law import Law, check_directions
from ..laws.user_law import SampledLaw
from ..methods.axial import as_axial
from ..methods.method import Method
from ..warning import warn
from .population import Population

GroupLaw = Law | SampledLaw
LawLike = GroupLaw | Callable[[Array, Array, int], Array]
"""A law, or a bare sampler."""
Laws = LawLike | Sequence[LawLike]
"""One for all groups, or one a group."""
Methods = Method | MethodName | Iterable[Method | MethodName]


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
    def n_tests(self) -> int:
        return len(self.methods) * (len(self.population.terms) if self.population else 1)

    @property
    def layout(self) -> Layout:
        return snug_layout(self.room or self.sizes)


def poles_apart(degrees: ArrayLike, n_groups: int = 2, dim: int = 3) -> Floats:
    """Poles that agree but for the last, which is turned by each angle in `degrees`.

    Give `dim=2` for angles and times of day: the default is the sphere, where the same power takes more data.

    Returns:
        Unit vectors of shape (*degrees.shape, n_groups, dim).

    >>> poles_apart(90, dim=2).round(3).tolist()
    [[1.0, 0.0], [0.0, 1.0]]
    """
    angle = np.radians(np.asarray(degrees, dtype=np.float64))
    poles = np.zeros((*angle.shape, whole_number(n_groups, "n_groups", 2), whole_number(dim, "dim", 2)))
    poles[..., 0] = 1
    poles[..., -1, 0], poles[..., -1, 1] = np.cos(angle), np.sin(angle)
    return poles


def check_sizes(sizes: ArrayLike) -> tuple[int, ...]:
    if np.ndim(sizes) != 1 or np.size(sizes) < 2:
        raise ValueError(f"sizes must give one size for each of two or more groups, such as [30, 50], not {sizes!r}.")
    return tuple(whole_number(n, f"The size of group {i}", 2) for i, n in enumerate(np.asarray(sizes).tolist()))


def check_poles(poles: ArrayLike, n_groups: int) -> Floats:
    """Unit vectors of shape (..., m, k)."""
    poles = np.asarray(poles, dtype=np.float64)
    if poles.ndim < 2 or poles.shape[-2] != n_groups or poles.size == 0:
        raise ValueError(f"poles has shape {poles.shape}; for {n_groups} groups it must be (..., {n_groups}, k).")
    check_directions(poles, "poles")
    return poles / np.linalg.norm(poles, axis=-1, keepdims=True)


def check_laws(laws: Laws, n_groups: int, dim: int) -> tuple[GroupLaw, ...]:
    listed = one_a_group(laws, n_groups, samplers=True)
    for law in listed:
        law.check_dimension(dim)
    return listed


def check_methods(
    methods: Methods, calibration: Calibration | None, n_resamples: int, axial: bool = False
) -> tuple[Method, ...]:
    listed = list(methods) if isinstance(methods, Iterable) and not isinstance(methods, str) else [methods]
    if not listed:
        raise ValueError('methods is empty. Give at least one, such as ["pseudo-fvml"].')
    one_of(axial, "axial", (False, True))
    return tuple(calibrated(as_axial(method) if axial else method, calibration, n_resamples) for method in listed)


def warn_of_methods(*scenarios: Scenario) -> None:
    """The scenarios differ in their laws and sizes alone."""
    first = scenarios[0]
    axial_law = next((law for scenario in scenarios for law in scenario.laws if law._is_axial), None)
    for method in first.methods:
        if doubt := method._doubt(Shapes(first.dim, first.sizes, first.dtype)):
            warn(doubt)
        # A user's own test may well be one of axes.
        if axial_law is not None and not method._is_axial and not holds_users_code(method):
            warn(f"{axial_law} draws axes, which have no mean direction for {method} to test. Pass axial=True.")


def check_dtype(dtype: DTypeLike) -> str:
    for name in ("float32", "float64"):
        if dtype == name if isinstance(dtype, str) else dtype is not None and np.dtype(dtype) == name:
            return name
    raise ValueError(f'dtype must be "float32" or "float64", not {dtype!r}.')
