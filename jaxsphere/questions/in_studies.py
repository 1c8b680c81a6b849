"""The questions as methods of a power study."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import jax.numpy as jnp
import numpy as np

from ..arguments import whole_number
from ..backend.random import Stream
from ..kernels.groups import Groups
from ..laws.families import FvML
from ..methods.catalogue import QUESTIONS
from ..methods.method import COST_OF_ROWS, BuiltIn, Method
from ..methods.plan import Outcome, Plan, Setting
from .cells import cells_of
from .direction import direction_plan, either
from .distribution import energy_plan
from .spread import FEWEST_CELLS, FEWEST_FOR_KAPPA, EqualKappaPlan, MeanChordPlan
from .uniformity import DoubledPlan, any_departure, one_mode

_OF_ONE_GROUP = ("rayleigh", "v-test", "any-departure", "direction")
_FEWEST = {"spread": FEWEST_CELLS, "equal-kappa": FEWEST_FOR_KAPPA}
_UNIFORM = FvML(1e-6)


class OfRows(BuiltIn):
    """A test of another question than equal mean directions. It reads the rows, and finds its own p-value."""

    def __post_init__(self) -> None:
        self._set("n_resamples", whole_number(vars(self)["n_resamples"], "n_resamples", 1))

    def degrees_of_freedom(self, sizes: Sequence[int], dim: int) -> tuple[int, ...]:
        return ()

    def _check_calibration(self, calibration: str) -> None:
        raise ValueError(f"The test {self} finds its own p-value. Give it a study without a calibration.")

    def _prepare(self, setting: Setting) -> Plan:
        return _OnRows(self._plan(setting), np.concatenate(setting.layout.places(setting.sizes)).astype(np.int32))

    def _plan(self, setting: Setting) -> Plan:
        """For the rows of all groups, (n, k)."""
        raise NotImplementedError

    def _by_row(self, name: str, sizes: Sequence[int]) -> np.ndarray:
        """A field that holds one number for all groups, or one for each."""
        numbers = getattr(self, name)
        if len(numbers) not in (1, len(sizes)):
            raise ValueError(f"{name} has {len(numbers)} numbers for {len(sizes)} groups. Give one a group.")
        return np.repeat(np.broadcast_to(numbers, len(sizes)), sizes)


def numbers_a_group(given: Any, name: str) -> tuple[float, ...]:
    numbers = np.atleast_1d(given)
    if numbers.ndim > 1 or numbers.dtype.kind not in "iuf" or not (numbers.size and np.isfinite(numbers).all()):
        raise ValueError(f"{name} must be finite numbers, one a group, not {given!r}.")
    return tuple(map(float, numbers))


class Question(OfRows):
    """A test of one sample reads the last group, which `poles_apart` turns, and its direction is the first axis."""

    _static = ("n_resamples",)
    name: str
    axial: bool
    n_resamples: int

    def __str__(self) -> str:
        return "axial " * self.axial + self.name

    @property
    def _is_axial(self) -> bool:  # type: ignore[override]
        return self.axial

    @property
    def is_of_one_group(self) -> bool:
        return self.name in _OF_ONE_GROUP

    def under_null(self, laws: tuple[Any, ...], poles: np.ndarray) -> tuple[tuple[Any, ...], np.ndarray]:
        """Distributions and poles, (..., m, k), like these, for which the test's own hypothesis is true."""
        if self.name == "direction":
            return laws, np.broadcast_to(np.eye(poles.shape[-1])[0], poles.shape)
        if self.name == "distribution":
            poles = np.broadcast_to(poles[..., :1, :], poles.shape)
        return (_UNIFORM if self.is_of_one_group else laws[0],) * len(laws), poles

    @property
    def cost(self) -> float:
        return COST_OF_ROWS * (self.n_resamples if self.name in ("any-departure", "distribution") else 1)

    def _prepare(self, setting: Setting) -> Plan:
        if min(setting.sizes) < _FEWEST.get(self.name, 2):
            raise ValueError(f"The {self.name} test needs groups of at least {_FEWEST[self.name]}. Raise the sizes.")
        places = setting.layout.places(setting.sizes)
        rows = places[-1] if self.is_of_one_group else np.concatenate(places)
        return _OnRows(self._plan(setting), rows.astype(np.int32), self.name == "direction")

    def _plan(self, setting: Setting) -> Plan:
        size, dim, resamples = setting.sizes[-1], setting.dim, (self.n_resamples, setting.settled_above)
        match self.name:
            case "rayleigh" | "v-test":
                return one_mode(dim, self.axial, np.eye(dim)[0] if self.name == "v-test" else None)
            case "any-departure":
                return any_departure(size, dim, self.axial, *resamples)
            case "direction":
                return direction_plan(np.eye(dim)[0], self.axial, np.arange(size), *resamples)
            case "spread":
                return MeanChordPlan(cells_of(setting.sizes), self.axial)
            case "distribution":
                return energy_plan(cells_of(setting.sizes), self.axial, *resamples)
        if self.axial and dim > 2:
            raise ValueError("The equal-kappa test takes axes on the circle alone. Use the method 'spread'.")
        plan = EqualKappaPlan(cells_of(setting.sizes))
        return DoubledPlan(plan) if self.axial else plan


class _OnRows(Plan):
    plan: Plan
    rows: Any  # their places in the layout
    is_direction: bool = False

    def evaluate(self, groups: Groups, stream: Stream | None = None) -> Outcome:
        # `statistic` has no random numbers, and takes no resample.
        stream = stream or Stream(jnp.zeros((1, 2), jnp.uint32), jnp.uint32(0))
        statistic, location, pvalue, *_ = self.plan.evaluate(groups.rows[self.rows], stream)  # type: ignore[arg-type]
        return Outcome(
            statistic, None, either(pvalue, location) if self.is_direction and pvalue is not None else pvalue
        )


def as_question(method: object, calibration: str | None, n_resamples: int, axial: bool) -> Method | None:
    """The method for a study, if `method` is a question or the name of one."""
    name = method.strip().lower().replace("_", "-") if isinstance(method, str) else None
    question = Question(name, bool(axial), n_resamples) if name in QUESTIONS else method
    if not isinstance(question, OfRows):
        return None
    if calibration is not None:
        question._check_calibration(calibration)
    return dataclasses.replace(question, axial=True) if axial and not question._is_axial else question  # type: ignore[call-arg]
