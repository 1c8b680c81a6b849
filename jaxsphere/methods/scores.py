"""Score functions K on (0, 1). Small u is far from the pole."""

from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
import numpy as np

from ..backend.pytree import is_traced
from ..backend.tracing import isolated
from ..laws.law import Law
from ..laws.tabulation import angles_and_scores

Scores = Law | str | Callable[[Any], Any] | None

_NAMED = {"sign": lambda u: 0 * u + 1, "wilcoxon": lambda u: u}

# The tanh-sinh rule on (0, 1), which takes scores that are steep or unbounded at the ends in its stride.
_STEPS = np.linspace(-3, 3, 384)
NODES = 1 / (1 + np.exp(-np.pi * np.sinh(_STEPS)))
WEIGHTS = NODES * (1 - NODES) * np.pi * np.cosh(_STEPS) * (_STEPS[1] - _STEPS[0])


def check_scores(scores: Any) -> None:
    if isinstance(scores, str) and scores not in (*_NAMED, "adaptive"):
        raise ValueError(
            f"Unknown scores {scores!r}. Use 'sign', 'wilcoxon', 'adaptive', a distribution or a function K(u)."
        )
    if isinstance(scores, type) or not (isinstance(scores, Law | str | None) or callable(scores)):
        raise TypeError(f"Scores are a distribution such as js.FvML(10), a name or a function K(u), not {scores!r}.")


def is_fixed(scores: Scores) -> bool:
    """Whether the scores are known before the data are."""
    return scores is not None and scores != "adaptive"


def score_values(scores: Scores, u: Any, dim: int) -> Any:
    """Fixed scores at u: a NumPy array unless something is traced. Known values are checked."""
    u = u if is_traced(u) else np.asarray(u)
    xp: Any = jnp if is_traced(u) else np
    eps = float(jnp.finfo(jnp.result_type(float)).eps)
    u = xp.clip(u, eps, 1 - eps)
    if isinstance(scores, Law):
        scores.check_dimension(dim)
        values = scores.rank_score(u, dim) if is_traced(u) else angles_and_scores(scores, 1 - u, dim)[1]
    else:
        function = _NAMED[scores] if isinstance(scores, str) else scores
        assert function is not None
        values = function(u.ravel()) if isinstance(scores, str) else isolated(function, u.ravel())
        xp = jnp if is_traced(values) else np
        if np.shape(values) not in ((), (u.size,)):
            raise ValueError(f"A score function must act elementwise, but gave shape {np.shape(values)} for {u.size}.")
        values = xp.broadcast_to(xp.asarray(values, dtype=float), u.size).reshape(u.shape)
    if not is_traced(values):
        if not np.isfinite(values).all():
            at = np.asarray(u)[~np.isfinite(values)][0]
            raise ValueError(f"The scores {scores!r} are not finite at u = {at:.4g}. K must be finite on (0, 1).")
        if not values.any():
            raise ValueError(f"The scores {scores!r} are zero throughout. Give a K that is not, such as 'sign'.")
    return values
