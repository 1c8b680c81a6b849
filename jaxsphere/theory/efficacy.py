"""What one observation is worth to a test."""

from collections.abc import Sequence

from jax import Array

from ..backend.settings import numpy_rules
from ..hints import MethodName
from ..laws.law import Law
from ..methods.catalogue import as_method
from ..methods.method import Method
from ..methods.score_integrals import score_integrals
from ..methods.scores import Scores


@numpy_rules()
def cross_information(scores: Scores, law: Law, dim: int = 3) -> Array:
    """Returns J(K, g) = ∫ K(u) K_g(u) du, for scores as `Rank` takes them and the true distribution g."""
    return score_integrals(scores, law, dim)[0]


def efficacies(method: Method | MethodName, laws: Sequence[Law], dim: int) -> Array:
    """w_i / n_i, (m,): the inverse variance that an observation of each group gives a coordinate of its pole."""
    return as_method(method)._efficacies(laws, dim)
