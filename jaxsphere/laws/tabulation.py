"""A distribution's quantiles and scores at known probabilities, for the tables that plans and samplers are made of."""

from collections.abc import Hashable

import jax
import numpy as np
from jax import Array

from ..backend.pytree import is_traced
from ..backend.runtime import compiled, is_tracing
from ..backend.user_code import holds_users_code, stamps
from .law import Law

_LENGTH, _MOST_REMEMBERED = 8192, 256
_remembered: dict[Hashable, tuple[np.ndarray, np.ndarray]] = {}


def angles_and_scores(law: Law, u: np.ndarray, dim: int) -> tuple[Array | np.ndarray, Array | np.ndarray]:
    """Quantiles of the angle, and φ(t) √(1 - t²) there: NumPy arrays, unless something is traced.

    Padding lets tables of most sizes share one compiled program, and short tables are remembered.
    """
    law = law._pinned(dim)
    key = _key(law, u, dim)
    if (known := _remembered.get(key)) is not None:
        return known
    is_brief = u.size <= _LENGTH and not (is_tracing() or is_traced(law) or holds_users_code(law))
    program = compiled(_compute, 2, brief=True) if is_brief else _compute_anywhere
    padded = program(law, np.pad(u.ravel(), (0, -u.size % _LENGTH), constant_values=0.5), dim)
    result = jax.tree.map(lambda a: (a if is_traced(a) else np.asarray(a))[: u.size].reshape(u.shape), padded)
    if key is not None and not is_traced(result):
        if len(_remembered) >= _MOST_REMEMBERED:
            _remembered.clear()
        _remembered[key] = result
    return result


def _key(law: Law, u: np.ndarray, dim: int) -> Hashable | None:
    """All that a table depends on, by value, since an array can be changed in place. None if that is not known."""
    if is_traced(law) or u.size > _LENGTH or not all(stamp.is_complete for stamp in stamps(law)):
        return None
    parameters, structure = jax.tree.flatten(law)
    numbers = tuple((np.shape(array), np.asarray(array).tobytes()) for array in (*parameters, u))
    return structure, numbers, dim, jax.dtypes.canonicalize_dtype(float)


def _compute(law: Law, u: Array, dim: int) -> tuple[Array, Array]:
    angle = law._angle_quantile(u, dim)
    return angle, law._angle_score(angle, dim)


_compute_anywhere = jax.jit(_compute, static_argnums=2)
