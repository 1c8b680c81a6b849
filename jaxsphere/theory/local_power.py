"""Non-centrality, relative efficiency, asymptotic power and the smallest detectable angle."""

from collections.abc import Mapping, Sequence
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from ..arguments import probability
from ..backend.pytree import is_traced
from ..backend.settings import numpy_rules
from ..hints import MethodName
from ..kernels.vectors import unit
from ..laws.drawing import one_a_group
from ..laws.law import Law, check_directions
from ..methods.method import Method
from ..methods.rank import Rank
from .efficacy import efficacies
from .noncentral import chi_square_power, needed_noncentrality

OneOrEach = Law | Sequence[Law] | Mapping[Any, Law]


@numpy_rules()
def noncentrality(laws: OneOrEach, sizes: Any, poles: Any, method: Method | MethodName = "pseudo-fvml") -> Array:
    """Returns the non-centrality λ = Σ w_i |θ_i - θ̄_w|², where w_i is n_i times the test's efficacy in group i.

    Args:
        laws: one distribution, or one a group.
        sizes: (m,), real-valued.
        poles: (..., m, k); the result has the leading shape.
        method: pseudo-FvML (or Watson's or the anisotropic test, which share its theory), a rank or a parametric test.
    """
    poles = as_poles(poles)
    n_groups, dim = poles.shape[-2:]
    return dispersion(_as_sizes(sizes, n_groups) * efficacies(method, one_a_group(laws, n_groups), dim), poles)


@numpy_rules()
def asymptotic_power(
    laws: OneOrEach, sizes: Any, poles: Any, method: Method | MethodName = "pseudo-fvml", alpha: float = 0.05
) -> Array:
    """Returns the power from the non-central χ² distribution, a value for each set of poles.

    Arguments are those of `noncentrality`; `alpha` is a Python number.

    >>> import jaxsphere as js
    >>> round(float(asymptotic_power([js.FvML(15), js.FvML(2)], [100, 150], js.poles_apart(7.5))), 2)
    0.27
    """
    n_groups, dim = as_poles(poles).shape[-2:]
    df, alpha = (n_groups - 1) * (dim - 1), probability(alpha, "alpha")
    return jnp.vectorize(lambda shift: chi_square_power(shift, df, alpha))(noncentrality(laws, sizes, poles, method))


@numpy_rules()
def are(scores: Any, law: OneOrEach, dim: int = 3, *, sizes: Any = None, poles: Any = None) -> Array:
    """Returns Pitman's relative efficiency of the rank test with `scores` against pseudo-FvML, under `law`.

    With one distribution and one score it is J(K,g)² B / ((k-1)² J(K) E²). With one a group it is the ratio of the
    non-centralities, which depends on the `sizes` (equal by default) and, for over two groups, on the `poles`, which
    then set the dimension.

    >>> import jaxsphere as js
    >>> round(float(are(js.FvML(6), js.FvML(2))), 4)
    0.9556
    """
    method = Rank(scores)
    counts = [
        len(item) for item in (method.scores, law) if isinstance(item, Sequence | dict) and not isinstance(item, str)
    ]
    if poles is None:
        if max(counts, default=2) > 2:
            raise ValueError("With more than two unlike groups the efficiency depends on the alternative. Give poles.")
        poles, sizes = np.eye(2, max(dim, 2)), sizes if counts else None
        one_a_group(law, 2)[0].check_dimension(dim)
    sizes = np.ones(as_poles(poles).shape[-2]) if sizes is None else sizes
    reference = noncentrality(law, sizes, poles)
    if not is_traced(reference) and not (reference > 0).all():
        raise ValueError("The poles are equal, so neither test has power. Give poles that differ.")
    return noncentrality(law, sizes, poles, method) / reference


@numpy_rules()
def detectable_angle(
    laws: OneOrEach,
    sizes: Any,
    power: Any = 0.8,
    method: Method | MethodName = "pseudo-fvml",
    alpha: float = 0.05,
    dim: int = 3,
) -> Array:
    """Returns the smallest angle, in degrees, that the test detects with this `power`, between any two of the poles.

    It is that of asymptotic theory. For angles or times give `dim=2`: the default is the sphere.
    """
    sizes = _as_sizes(sizes, len(sizes))
    check_power(power, alpha)
    first, second = jnp.sort(sizes * efficacies(method, one_a_group(laws, len(sizes)), dim))[:2]
    needed = needed_noncentrality(power, (len(sizes) - 1) * (dim - 1), float(alpha))
    chord = jnp.sqrt(needed * (1 / first + 1 / second))
    if not is_traced(chord) and not chord <= 2:
        raise ValueError(f"No angle is detected with power {power} at these sizes. Take larger groups.")
    return jnp.degrees(2 * jnp.arcsin(chord / 2))


def dispersion(weights: Array, poles: Array) -> Array:
    return (weights * squared_offsets(weights, poles)).sum(axis=-1)


def squared_offsets(weights: Array, poles: Array) -> Array:
    """|θ_i - θ̄_w|². Chords agree with tangent offsets locally, and stay smooth from equal to opposite poles."""
    offsets = poles - poles[..., :1, :]
    centre = (weights[:, None] * offsets).sum(axis=-2, keepdims=True) / weights.sum()
    return ((offsets - centre) ** 2).sum(axis=-1)


def check_power(power: Any, alpha: Any) -> None:
    alpha = probability(alpha, "alpha")
    if not is_traced(power) and not alpha < power < 1:
        raise ValueError(f"power must lie between alpha ({alpha:g}) and 1, not {power!r}. Write 80 % as 0.8.")


def as_poles(poles: Any) -> Array:
    if not is_traced(poles):
        check_directions(np.asarray(poles, dtype=np.float64), "poles")
    poles = jnp.asarray(poles, float)
    if poles.ndim < 2 or poles.shape[-2] < 2:
        raise ValueError(f"poles must have shape (m, k), one row for each of two or more groups, not {poles.shape}.")
    return unit(poles)


def _as_sizes(sizes: Any, n_groups: int) -> Array:
    values = jnp.asarray(sizes, float)
    if values.shape != (n_groups,) or n_groups < 2:
        raise ValueError(
            f"sizes has shape {values.shape} for {n_groups} poles. Give one for each of two or more groups."
        )
    if not is_traced(sizes) and not (np.isfinite(sizes) & (np.asarray(sizes) > 0)).all():
        raise ValueError(f"sizes must be positive and finite, not {sizes}.")
    return values
