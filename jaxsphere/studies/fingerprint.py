"""What identifies a study in a checkpoint. It is part of the file format: a saved one must go on being recognised.

A user's function is known twice. Its values on fixed inputs, compared up to rounding, outlast an upgrade but miss a
small change. The digest under "code" misses none, but holds only for the versions beside it; a file may lack it.
"""

import contextlib
import dataclasses
import hashlib
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import ArrayLike

from ..backend.devices import host_device
from ..backend.pytree import Immutable
from ..backend.settings import callers_settings, own_settings
from ..backend.tracing import isolated
from ..backend.user_code import holds_users_code
from ..calibration.resampled import Resampled
from ..laws.angular import Angular
from ..laws.empirical import Empirical
from ..laws.user_law import UserLaw
from ..methods.method import Method
from ..methods.user_method import UserMethod
from .code_digest import code_digest
from .environment import environment, in_words
from .scenario import Scenario

Fingerprint = dict[str, Any]  # as JSON holds it

_GRID = np.linspace(0, 1, 203)[1:-1]
_PARTS = ("laws", "sizes", "poles", "methods", "alphas")
_OPTIONAL = ("code", "enumerated")
_LATER_FIELDS = {("Rank", "rounded"): False}
"""Fields that saved files may lack, with the value that those files mean. At that value they are left out."""


@own_settings()
def fingerprint(scenario: Scenario) -> Fingerprint:
    """It is the same whatever device the study runs on, and whatever precision that gives a matrix product."""
    with jax.default_device(host_device()), jax.default_matmul_precision(None):
        return _fingerprint(scenario)


def _fingerprint(scenario: Scenario) -> Fingerprint:
    code = {}
    if holds_users_code((scenario.laws, scenario.methods)):
        code = {"code": {"sha256": code_digest(scenario), "environment": environment()}}
    described = {name: _describe(getattr(scenario, name), scenario) for name in _PARTS}
    if scenario.population is not None:
        described["population"] = _describe(tuple(scenario.population), scenario)
    elif any(_enumerates(method, scenario) for method in scenario.methods):
        described["enumerated"] = True
    return described | {"seed": scenario.seed, "dtype": scenario.dtype, "size_adjusted": scenario.histogram} | code


def difference(ours: Fingerprint, theirs: Fingerprint) -> str | None:
    """The first part in which two fingerprints differ."""
    part = next((name for name in ours if name not in _OPTIONAL and not _same(ours[name], theirs.get(name))), None)
    if part == "population" or part is None and "population" in theirs.keys() - ours.keys():
        return "clusters or factors"
    if part is None and _code_differs(ours, theirs) and not foreign_origin(ours, theirs):
        return "laws or methods, where a function of yours computes something else"
    return part


def places_among(ours: Fingerprint, theirs: Fingerprint, part: str) -> tuple[int, ...] | None:
    """Where each of their poles or methods is among ours; None if one is missing."""
    free, places = list(range(len(ours[part]))), []
    for item in theirs[part]:
        place = next((place for place in free if _same(ours[part][place], item)), None)
        if place is None:
            return None
        free.remove(place)
        places.append(place)
    return tuple(places)


def has_other_laws(ours: Fingerprint, theirs: Fingerprint) -> bool:
    """A quick check. A user's sampler is described at the first pole, so it cannot be judged before that is known."""
    return "code" not in ours and not _same(ours["laws"], theirs["laws"])


def was_drawn(ours: Fingerprint, theirs: Fingerprint) -> bool:
    """Whether `theirs` counted random resamples where we take each of the few patterns once: that is another test."""
    return "enumerated" in ours and "enumerated" not in theirs


def foreign_origin(ours: Fingerprint, theirs: Fingerprint) -> str | None:
    """The versions that saved `theirs`, if it may be due to them that the code's digests differ."""
    if _code_differs(ours, theirs) and ours["code"]["environment"] != theirs["code"]["environment"]:
        return in_words(theirs["code"]["environment"])
    return None


def _code_differs(ours: Fingerprint, theirs: Fingerprint) -> bool:
    return "code" in ours and "code" in theirs and ours["code"]["sha256"] != theirs["code"]["sha256"]


def _enumerates(method: Method, scenario: Scenario) -> bool:
    return isinstance(method, Resampled) and method._patterns(scenario.sizes, scenario.dim) is not None


def _describe(value: Any, scenario: Scenario) -> object:
    if isinstance(value, Immutable):
        names = [field.name for field in dataclasses.fields(value)]  # type: ignore[arg-type]
        later = {name: old for (owner, name), old in _LATER_FIELDS.items() if owner in _class_names(value)}
        names = [name for name in names if name not in later or getattr(value, name) != later[name]]
        return {"class": type(value).__name__} | (
            _probe(value, scenario) or {n: _describe(getattr(value, n), scenario) for n in names}
        )
    if isinstance(value, dict):
        return [_describe(value[label], scenario) for label in sorted(value)]
    if isinstance(value, tuple | list):
        return [_describe(item, scenario) for item in value]
    if callable(value):
        # In a field of a user's class it may take other arguments than a score function does.
        with contextlib.suppress(Exception):
            return _values(isolated(value, _GRID))
        return "function"
    return np.asarray(value).tolist() if isinstance(value, np.ndarray | np.generic | jax.Array) else value


def _class_names(value: object) -> set[str]:
    return {cls.__name__ for cls in type(value).__mro__}


def _probe(value: Immutable, scenario: Scenario) -> dict[str, object] | None:
    """The description of a class whose fields do not serve as one."""
    with jax.enable_x64(scenario.dtype == "float64"):
        match value:
            case Angular():
                return _values(value._values(jnp.asarray(np.cos(np.pi * _GRID**2))))
            case UserLaw():
                return _sample_moments(value, scenario)
            case UserMethod():
                return _results(value, scenario)
            case Empirical():
                rows = hashlib.sha256(np.asarray(value.x, "<f4").tobytes()).hexdigest()
                return {"rows": rows, "partitionable": callers_settings()["threefry_partitionable"]}
    return None


def _sample_moments(law: UserLaw, scenario: Scenario) -> dict[str, object]:
    pole, key = jnp.asarray(scenario.poles[0, 0], float), jax.random.key(0, impl="threefry2x32")
    n = next((n for other, n in zip(scenario.laws, scenario.sizes, strict=True) if other is law), scenario.sizes[0])
    draws = [np.asarray(law.sample(jax.random.fold_in(key, i), pole, n), np.float64) for i in range(16)]
    return _values([[x.mean(axis=0), x.std(axis=0)] for x in draws])


def _results(method: UserMethod, scenario: Scenario) -> dict[str, object]:
    dim, sizes, results = scenario.dim, scenario.sizes, []
    for spread in (0.1, 0.5, 2.0):
        # RandomState's stream is frozen for good, where a Generator's may change.
        noise = np.random.RandomState(0).normal(0, spread / np.sqrt(dim), (sum(sizes), dim)) + np.eye(1, dim)
        rows = np.split(noise / np.linalg.norm(noise, axis=1, keepdims=True), np.cumsum(sizes)[:-1])
        results += jax.tree.leaves(isolated(method.function, tuple(jnp.asarray(x, float) for x in rows)))
    reading = {"returns": "statistic"} if method._is_bare_statistic else {}
    return _values(results) | {"df": list(map(float, method.degrees_of_freedom(sizes, dim)))} | reading


def _values(values: ArrayLike) -> dict[str, object]:
    return {"values": np.nan_to_num(np.asarray(values, np.float64), nan=-1.0).ravel().tolist()}


def _same(ours: object, theirs: object, tolerance: float = 1e-12) -> bool:
    if isinstance(ours, dict) and isinstance(theirs, dict):
        return ours.keys() == theirs.keys() and all(
            _same(ours[key], theirs[key], 1e-4 if key == "values" else tolerance) for key in ours
        )
    if isinstance(ours, list) and isinstance(theirs, list):
        return len(ours) == len(theirs) and all(_same(a, b, tolerance) for a, b in zip(ours, theirs, strict=True))
    if isinstance(ours, float) and isinstance(theirs, float):
        return abs(ours - theirs) <= tolerance * max(abs(ours), abs(theirs), 1e-2)
    return bool(ours == theirs)
