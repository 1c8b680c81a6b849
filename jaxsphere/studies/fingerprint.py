"""What identifies a study in a checkpoint. It is part of the file format: change it only with a new version.

Functions cannot be compared, and their source or compiled form changes for harmless reasons. So a function is known
by its values on fixed inputs, which are compared up to rounding.
"""

import dataclasses
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from ..backend.pytree import Immutable
from ..laws.angular import Angular
from ..laws.user_law import UserLaw
from ..methods.user_method import UserMethod
from .design import Design

_GRID = np.linspace(0, 1, 203)[1:-1]


def fingerprint(design: Design) -> dict[str, Any]:
    described = {
        name: _describe(getattr(design, name), design) for name in ("laws", "sizes", "poles", "methods", "alphas")
    }
    return described | {"seed": design.seed, "dtype": design.dtype, "size_adjusted": design.histogram}


def difference(ours: dict[str, Any], theirs: dict[str, Any]) -> str | None:
    """The first part in which two fingerprints differ."""
    return next((name for name in ours if not _same(ours[name], theirs.get(name))), None)


def _describe(value: Any, design: Design) -> Any:
    if isinstance(value, Immutable):
        names = [field.name for field in dataclasses.fields(value)]  # type: ignore[arg-type]
        return {"class": type(value).__name__} | (
            _probe(value, design) or {n: _describe(getattr(value, n), design) for n in names}
        )
    if isinstance(value, dict):
        return [_describe(value[label], design) for label in sorted(value)]
    if isinstance(value, tuple):
        return [_describe(item, design) for item in value]
    if callable(value):
        with jax.enable_x64(True):
            return _values(value(_GRID))
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def _probe(value: Immutable, design: Design) -> dict[str, Any] | None:
    dim = design.poles.shape[-1]
    with jax.enable_x64(design.dtype == "float64"):
        if isinstance(value, Angular):
            return _values(jnp.vectorize(value.f)(jnp.asarray(np.cos(np.pi * _GRID**2))))
        if isinstance(value, UserLaw):
            pole, key = jnp.asarray(design.poles[0, 0], float), jax.random.key(0, impl="threefry2x32")
            sizes = [n for law, n in zip(design.laws, design.sizes, strict=True) if law is value]
            draws = [
                np.asarray(value.sample(jax.random.fold_in(key, i), pole, sizes[0]), np.float64) for i in range(16)
            ]
            return _values([[x.mean(axis=0), x.std(axis=0)] for x in draws])
        if isinstance(value, UserMethod):
            results = []
            for spread in (0.1, 0.5, 2.0):
                # RandomState's stream is frozen for good, where a Generator's may change.
                noise = (
                    np.random.RandomState(0).normal(0, spread / np.sqrt(dim), (sum(design.sizes), dim)) + np.eye(dim)[0]
                )
                rows = np.split(noise / np.linalg.norm(noise, axis=1, keepdims=True), np.cumsum(design.sizes)[:-1])
                results += jax.tree.leaves(value.function(tuple(jnp.asarray(x, float) for x in rows)))
            return _values(results) | {"df": list(map(float, value.degrees_of_freedom(design.sizes, dim)))}
    return None


def _values(values: Any) -> dict[str, Any]:
    return {"values": np.nan_to_num(np.asarray(values, np.float64), nan=-1.0).ravel().tolist()}


def _same(ours: Any, theirs: Any, tolerance: float = 1e-12) -> bool:
    if isinstance(ours, dict) and isinstance(theirs, dict):
        return ours.keys() == theirs.keys() and all(
            _same(ours[key], theirs[key], 1e-4 if key == "values" else tolerance) for key in ours
        )
    if isinstance(ours, list) and isinstance(theirs, list):
        return len(ours) == len(theirs) and all(_same(a, b, tolerance) for a, b in zip(ours, theirs, strict=True))
    if isinstance(ours, float) and isinstance(theirs, float):
        return abs(ours - theirs) <= tolerance * max(abs(ours), abs(theirs), 1e-2)
    return bool(ours == theirs)
