"""The terms of a factorial design, as contrasts of its cells. Cells are in C order: the last factor varies fastest."""

import functools
import itertools
import math
from collections.abc import Sequence

import numpy as np

Term = tuple[int, ...]
"""The positions of its factors: one for a main effect, and several for their interaction."""


def all_terms(n_factors: int) -> list[Term]:
    """Main effects, then interactions of two factors, and so on."""
    return [term for order in range(1, n_factors + 1) for term in itertools.combinations(range(n_factors), order)]


def contrast(levels: Sequence[int], term: Term) -> np.ndarray:
    """The matrix L, (q, cells), with orthonormal rows. It averages over other factors with equal weights: Type III."""
    from scipy.linalg import helmert  # slow to import, and plain `anova` has no need of it

    parts = [helmert(n) if factor in term else np.full((1, n), n**-0.5) for factor, n in enumerate(levels)]
    return functools.reduce(np.kron, parts)


def interaction_projector(levels: Sequence[int]) -> np.ndarray:
    """(cells, cells): what is left of the cells' values once their mean and every main effect are taken out."""
    cells = math.prod(levels)
    main = np.concatenate([contrast(levels, (factor,)) for factor in range(len(levels))])
    return np.eye(cells) - 1 / cells - main.T @ main
