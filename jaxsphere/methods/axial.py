"""A test of directions, made into one of axes."""

import dataclasses
from collections.abc import Hashable, Sequence
from typing import Self, cast

import jax
import numpy as np
from jax import Array

from ..backend.pytree import Shapes
from ..hints import MethodName
from ..laws.axial import Doubled
from ..laws.law import Law
from .anisotropic import Anisotropic
from .axial_plans import CirclePlan, LinearisedPlan, PseudoWatsonPlan, ScoredPlan, WatsonFPlan
from .catalogue import as_method
from .location import is_given, prepare_location
from .method import COST_OF_ROWS, BuiltIn, Method, passed_on
from .parametric import Parametric
from .plan import Plan, Setting
from .pseudo_fvml import PseudoFvML
from .rank import Rank
from .watson_williams import WatsonWilliams
from .weighted_resultant import Watson


class Axial(BuiltIn):
    """`method` as a test of a common mean axis: x and -x are one observation. `anova(axial=True)` makes one.

    On the circle it is `method` on the doubled angles, and any method will do. Beyond the circle it takes
    "pseudo-fvml", "rank", `Parametric`, "watson-williams" (which gives Watson's F), "watson" and "anisotropic".
    Distributions and a given location describe the axes themselves, not the doubled angles.

    Args:
        method: a method or its name. To resample it, write `Resampled(Axial(method))`.

    >>> import jaxsphere as js
    >>> north, south = js.from_angles([-10, 5, 12], 360), js.from_angles([172, 176, 190], 360)
    >>> round(float(js.Axial().statistic([north, south])), 2)
    0.19
    """

    _is_axial = True
    method: Method | MethodName = "pseudo-fvml"

    def __post_init__(self) -> None:
        self._set("method", as_method(self.method))
        if self._inner._is_resampled:
            test = vars(self.method)["method"]
            raise ValueError(f"Resample the test of axes itself: write js.Resampled(js.Axial({test!r})).")
        if self._inner._is_axial:
            raise ValueError(f"{self.method} is a test of axes already. Wrap it once.")

    def __str__(self) -> str:
        return f"axial {self.method}"

    @property
    def _inner(self) -> Method:
        return as_method(self.method)

    title = passed_on("title")
    assumes = passed_on("assumes")
    smallest_group = passed_on("smallest_group")
    default_calibration = passed_on("default_calibration")
    small_sample_calibration = passed_on("small_sample_calibration")
    _has_central_sequence = passed_on("_has_central_sequence")
    _searches = passed_on("_searches")
    _holds_matrices = passed_on("_holds_matrices")

    @property
    def cost(self) -> float:
        """Axes are always gone through row by row."""
        return COST_OF_ROWS + self._inner.cost

    def degrees_of_freedom(self, sizes: Sequence[int], dim: int) -> tuple[int, ...]:
        """Returns those of `method`."""
        return self._inner.degrees_of_freedom(sizes, dim)

    def _check_calibration(self, calibration: str) -> None:
        self._inner._check_calibration(calibration)

    def _doubt(self, shapes: Shapes, is_resampled: bool = False) -> str | None:
        return self._inner._doubt(shapes, is_resampled)

    def _by_label(self, labels: Sequence[Hashable]) -> Self:
        return dataclasses.replace(self, method=self._inner._by_label(labels))

    def _prepare(self, setting: Setting) -> Plan:
        if setting.dim == 2:
            return CirclePlan(self._on_doubled_angles()._prepare(setting))
        match method := self._inner:
            case PseudoFvML():
                return PseudoWatsonPlan(prepare_location(method.location, setting), method.correction)
            case Rank() | Parametric():
                scores = _with_doubled_laws(method)._prepare(setting)
                return ScoredPlan(prepare_location(method.location, setting), method.correction, scores)
            case WatsonWilliams():
                return WatsonFPlan()
            case Watson() | Anisotropic():
                return LinearisedPlan(method._prepare(setting))
        raise ValueError(
            f"{method} cannot take axes beyond the circle. Use method='pseudo-fvml' or 'rank', 'watson-williams' for "
            "Watson's F, or 'anisotropic' for elongated groups."
        )

    def _on_doubled_angles(self) -> Method:
        """The test of directions that this is on the circle."""
        method = self._inner
        if not isinstance(method, PseudoFvML | Rank | Parametric):
            return method
        if is_given(method.location) and len(axis := cast(Array, method.location)) == 2:
            method = dataclasses.replace(method, location=_twice_the_angle(axis))
        return _with_doubled_laws(method)


def as_axial(method: Method | MethodName) -> Method:
    """The test of axes for a method, which may be resampled or a test of axes already."""
    return as_method(method)._with_test(lambda test: test if test._is_axial else Axial(test))


def without_axial(method: Method, *, double: bool) -> Method:
    """The inverse of `as_axial`. With `double`, the method's laws and location are made those of doubled angles."""

    def of_directions(test: Method) -> Method:
        if not isinstance(test, Axial):
            return test
        return test._on_doubled_angles() if double else test._inner

    return method._with_test(of_directions)


def _twice_the_angle(axis: Array) -> Array:
    """Known numbers stay NumPy's, in float64 whatever JAX's setting."""
    cosine, sine = axis / (axis**2).sum() ** 0.5
    return (cosine**2 - sine**2) * np.array([1.0, 0.0]) + 2 * cosine * sine * np.array([0.0, 1.0])


def _with_doubled_laws(method: Method) -> Method:
    def double(choice: object) -> object:
        return Doubled(choice) if isinstance(choice, Law) else choice

    fields = jax.tree.map(double, vars(method), is_leaf=lambda choice: isinstance(choice, Law))
    return dataclasses.replace(method, **fields)
