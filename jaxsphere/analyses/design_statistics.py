"""The statistics of clustered and factorial designs as pure JAX functions of the rows."""

from collections.abc import Iterable, Mapping

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from ..backend.settings import numpy_rules
from ..data.grouped import Data, gather
from ..hints import Labels, MethodName
from ..methods.method import Method
from ..models.comparison import compare
from ..models.design import Design
from ..models.term_plan import TermPlan, model_of
from ..models.terms import Term
from .clustered import design_of
from .design_checks import check_clusters, design_test, unwrapped
from .factors import TermName, gather_cells


@numpy_rules()
def clustered_statistic(
    x: ArrayLike, groups: Labels, clusters: Labels | None = None, method: Method | MethodName = "pseudo-fvml"
) -> Array:
    """The statistic of `anova(x, groups, clusters=clusters)`, for `jit`, `vmap` and `grad`.

    Args:
        x: (n, k) unit vectors. Only their shape is checked.
        groups: n labels. They and the clusters must be known values: close over them, and pass only x through `jit`.
        clusters: n labels. Without them each row is a cluster, which gives the statistic of `anova_map`.
        method: a method with a central sequence, or its name; for axes, `Axial(method)`.

    Returns:
        A scalar in the float type of x, which is NaN where the statistic is undefined.

    >>> import jax, jaxsphere as js
    >>> x = js.from_angles([0, 70, 130, 170, 20, 85, 155, 200], period=360)
    >>> paired = lambda x: js.clustered_statistic(x, list("aaaabbbb"), [1, 2, 3, 4] * 2)
    >>> jax.jit(jax.grad(paired))(x).shape
    (8, 2)
    """
    x = _rows(x, groups, clusters)
    data = gather(stand_in(len(x)), groups, False, "raise", columns={"clusters": clusters})
    return _term_statistic(x, data, design_of(data), (0,), "the groups", method)


@numpy_rules()
def factorial_statistics(
    x: ArrayLike,
    factors: Mapping[str, Labels],
    clusters: Labels | None = None,
    terms: Iterable[TermName] | None = None,
    method: Method | MethodName = "pseudo-fvml",
) -> Array:
    """The statistics of `factorial`, for `jit`, `vmap` and `grad`. The arguments are as for `clustered_statistic`.

    Returns:
        One statistic a term, (terms,), in the float type of x.
    """
    x = _rows(x, factors, clusters)
    data, found = gather_cells(stand_in(len(x)), factors, clusters)
    design = design_of(data, found.shape)
    return jnp.stack([_term_statistic(x, data, design, t, repr(found.name(t)), method) for t in found.terms(terms)])


def stand_in(n_rows: int) -> np.ndarray:
    """Rows with which to check and sort labels, where the real ones are unknown or too many to copy."""
    return np.tile([1.0, 0.0], (n_rows, 1))


def _rows(x: ArrayLike, *labels: object) -> Array:
    x = jnp.asarray(x)
    if x.ndim != 2 or x.shape[1] < 2:
        raise ValueError(f"x must have shape (n, k) with k ≥ 2, not {x.shape}. Use jax.vmap for a batch.")
    columns = [c for each in labels for c in (each.values() if isinstance(each, Mapping) else [each])]
    if any(isinstance(column, jax.core.Tracer) for column in columns):
        raise TypeError("Labels fix the design, so they cannot be traced. Close over them as lists or NumPy arrays.")
    return x.astype(jnp.result_type(x, float))


@jax.jit
@numpy_rules()
def _statistic(plan: TermPlan, x: Array) -> Array:
    return plan.evaluate(x).statistic


def _term_statistic(x: Array, data: Data, design: Design, term: Term, name: str, method: Method | MethodName) -> Array:
    check_clusters(design, term, name, data.labels, x.shape[1])
    scorer = unwrapped(design_test(method, None, 1)).method
    comparison, source = compare(design, term, x.shape[1])
    model = model_of(comparison, scorer, x.shape[1], data.labels, x.dtype)
    return _statistic(TermPlan(model), x[np.concatenate(data.rows)[source]])
