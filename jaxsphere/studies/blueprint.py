"""A design with clusters or factors as the user describes it, checked, before its numbers of clusters are chosen."""

import string
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..analyses.design_checks import check_clusters, doubt_clusters, unwrapped
from ..analyses.factors import Factors, TermName
from ..arguments import whole_number
from ..backend.devices import require_memory
from ..hints import Floats
from ..methods.method import Method
from ..models.terms import Term
from .population import Population, arms_of
from .scenario import GroupLaw, LawLike, Laws, Scenario, check_laws

Within = bool | str | Sequence[str]


class Blueprint(NamedTuple):
    factors: Factors
    dim: int
    within: tuple[int, ...]
    shares: Floats  # multipliers of the number of clusters, one an arm
    cluster_law: GroupLaw | None
    cell_law: GroupLaw | None

    @property
    def n_cells(self) -> int:
        return int(np.prod(self.factors.shape))

    def group_laws(self, laws: Laws) -> tuple[GroupLaw, ...]:
        """One for each of a `Population`'s groups, from those of the rows."""
        of_clusters, of_cells = (() if law is None else (law,) for law in (self.cluster_law, self.cell_law))
        return check_laws(laws, self.n_cells, self.dim) + of_clusters * len(self.shares) + of_cells * self.n_cells

    def by_arm(self, n_clusters: Any, name: str = "n_clusters") -> tuple[int, ...]:
        """The clusters in each arm, from one number for all or one an arm."""
        if np.ndim(n_clusters) and np.size(n_clusters) != len(self.shares):
            raise ValueError(
                f"{name} has {np.size(n_clusters)} numbers, and the design {len(self.shares)} separate groups of "
                "clusters: conditions within clusters share theirs. Give one number, or one for each such group."
            )
        counts = [whole_number(count, name, 1) for count in np.ravel(n_clusters).tolist()]
        return tuple(np.ceil(counts * self.shares - 1e-9).astype(int).tolist())

    def population(self, by_arm: tuple[int, ...], cluster_size: int, terms: Sequence[Term] = ()) -> Population:
        size, turns = whole_number(cluster_size, "cluster_size", 1), (self.cluster_law, self.cell_law)
        population = Population(self.factors.shape, self.within, by_arm, size, tuple(terms), *map(bool, turns))
        n_rows = population.n_rows
        require_memory(
            400.0 * n_rows * self.n_cells * self.dim, f"{n_rows:,} rows", "Lower n_clusters or cluster_size."
        )
        for term in terms:
            name, labels = repr(self.factors.name(term)), list(np.ndindex(self.factors.shape))
            check_clusters(population.design, term, name, labels, self.dim)
        return population

    def scenario(self, population: Population, laws: Laws, poles: Floats, *fields: Any) -> Scenario:
        """For poles of the cells, (P, cells, k). `fields` are those of `Scenario`, from its methods on."""
        drawn = (self.group_laws(laws), population.group_sizes, poles[:, population.group_cells])
        return Scenario(*drawn, *fields)._replace(population=population)

    def one_term(self, term: TermName | None) -> Term:
        if term is None and len(self.factors.names) > 1:
            names = list(map(self.factors.name, self.factors.terms(None)))
            raise ValueError(f"With several factors, each term has its own power. Give term=, as one of {names}.")
        return self.factors.terms(None if term is None else [term])[0]

    def warn_of_few_clusters(self, population: Population, tests: Iterable[Method]) -> None:
        design = population.design
        for test in {unwrapped(test)[1:]: unwrapped(test) for test in tests}.values():
            for term in population.terms:
                doubt_clusters(design, term, repr(self.factors.name(term)), test)


def blueprint_of(
    shape: tuple[int, ...],
    names: Sequence[str] | None,
    within: Within,
    cluster_law: LawLike | None,
    cell_law: LawLike | None,
    allocation: ArrayLike | None = None,
) -> Blueprint:
    """For one set of poles of this shape."""
    if len(shape) < 2 or min(shape) < 2:
        raise ValueError(f"poles must have shape (m, k), or (a, b, ..., k) for several factors, not {shape}.")
    if names is None:
        names = ["group"] if len(shape) == 2 else string.ascii_uppercase[: len(shape) - 1]
    elif isinstance(names, str) or len(set(names)) != len(names) or len(names) != len(shape) - 1:
        raise ValueError(f"factors must list {len(shape) - 1} different names, for poles of shape {shape}: {names!r}.")
    factors = Factors(tuple(map(str, names)), tuple(tuple(range(n)) for n in shape[:-1]))
    varied = _within(within, factors)
    turns = (None if law is None else check_laws([law], 1, shape[-1])[0] for law in (cluster_law, cell_law))
    return Blueprint(factors, shape[-1], varied, _shares(allocation, len(arms_of(factors.shape, varied))), *turns)


def _within(within: Within, factors: Factors) -> tuple[int, ...]:
    if isinstance(within, bool | np.bool_):
        return tuple(range(len(factors.names))) if within else ()
    names = list(within) if isinstance(within, Iterable) and not isinstance(within, str) else [within]
    if not set(names) <= set(factors.names):
        raise ValueError(f"within must be True, or name some of the factors {list(factors.names)}, not {within!r}.")
    return tuple(place for place, name in enumerate(factors.names) if name in names)


def _shares(allocation: ArrayLike | None, n_arms: int) -> Floats:
    shares = np.ones(n_arms) if allocation is None else np.asarray(allocation, np.float64).ravel()
    if len(shares) != n_arms or not (np.isfinite(shares) & (shares > 0)).all():
        raise ValueError(f"allocation must hold {n_arms} positive multipliers of n_clusters, not {allocation!r}.")
    return shares


def is_design(cluster_size: int, within: Within, *options: object) -> bool:
    """Whether the arguments ask for more than independent rows in the groups of one factor."""
    return cluster_size != 1 or within is not False or any(option is not None for option in options)
