"""A law's quantiles and scores at known probabilities, for the tables that plans and samplers are made of."""

from typing import Any

import jax
import numpy as np
from jax import Array

from ..backend.pytree import is_traced
from .law import Law

_LENGTH, _MOST_REMEMBERED = 8192, 256
_remembered: dict[Any, tuple[np.ndarray, np.ndarray]] = {}


def angles_and_scores(law: Law, u: np.ndarray, dim: int) -> tuple[Any, Any]:
    """Quantiles of the angle, and φ(t) √(1 - t²) there: NumPy arrays, unless something is traced.

    Padding lets tables of most sizes share one compiled program, and short tables are remembered.
    """
    key = (
        None
        if is_traced(law) or u.size > _LENGTH
        else (law, u.shape, u.tobytes(), dim, jax.dtypes.canonicalize_dtype(float))
    )
    if (known := _remembered.get(key)) is not None:
        return known
    padded = _compute(law, np.pad(u.ravel(), (0, -u.size % _LENGTH), constant_values=0.5), dim)
    result = jax.tree.map(lambda a: (a if is_traced(a) else np.asarray(a))[: u.size].reshape(u.shape), padded)
    if key is not None and not is_traced(result):
        if len(_remembered) >= _MOST_REMEMBERED:
            _remembered.clear()
        _remembered[key] = result
    return result


@jax.jit(static_argnums=2)
def _compute(law: Law, u: Array, dim: int) -> tuple[Array, Array]:
    angle = law._angle_quantile(u, dim)
    return angle, law._angle_score(angle, dim)
