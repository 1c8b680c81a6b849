"""The user's factors and terms, checked, and the data sorted into their cells."""

import dataclasses
import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..data.grouped import Data, gather, source_of
from ..data.labels import places_in
from ..hints import DirectionsLike, Label, Labels, NanPolicy
from ..models.terms import Term, all_terms
from .clustered import columns_of

TermName = str | Sequence[str]
"""A factor's name; for an interaction, names joined by colons or in a tuple."""


class Factors(NamedTuple):
    names: tuple[str, ...]
    levels: tuple[tuple[Label, ...], ...]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.levels))

    def name(self, term: Term) -> str:
        return ":".join(self.names[factor] for factor in term)

    def terms(self, wanted: Iterable[TermName] | None) -> list[Term]:
        """The terms that the user names, in their order; by default, all."""
        known = {self.name(term): term for term in all_terms(len(self.names))}
        if wanted is None:
            return all_terms(len(self.names))
        if not isinstance(wanted, Iterable):
            raise TypeError(f"terms must be a list of names, such as {list(known)}, not {wanted!r}.")
        terms = [self._term(name, known) for name in ([wanted] if isinstance(wanted, str) else wanted)]
        if not terms or len(set(terms)) < len(terms):
            raise ValueError(f"terms must name at least one term, and each once. The terms are {list(known)}.")
        return terms

    def _term(self, name: TermName, known: Mapping[str, Term]) -> Term:
        if isinstance(name, str) and name in known:
            return known[name]
        parts = name.split(":") if isinstance(name, str) else name if isinstance(name, Iterable) else [name]
        term = tuple(sorted(self.names.index(part) if part in self.names else -1 for part in parts))
        if term not in known.values():
            raise ValueError(f"Unknown term {name!r}. The terms are {list(known)}.")
        return term


def gather_cells(
    x: DirectionsLike,
    factors: Mapping[str, Labels] | None,
    clusters: Labels | None,
    order: Mapping[str, Labels] | None = None,
    counts: ArrayLike | None = None,
    normalize: bool = False,
    nan_policy: NanPolicy = "raise",
    **options: Any,
) -> tuple[Data, Factors]:
    """As `gather`, which takes the `options`, with a group for each combination of levels. The last varies fastest."""
    named = _named_columns(getattr(source_of(x), "factors", None) if factors is None else factors)
    if not (order is None or (isinstance(order, Mapping) and order.keys() <= named.keys())):
        raise ValueError(f"order must map some of the factors {list(named)} to lists of their levels, not {order!r}.")
    columns = {f"factor {name!r}": labels for name, labels in named.items()}
    # The reader's own groups would sort the rows, and here they are wanted as one.
    rows = dataclasses.replace(x, groups=None) if source_of(x) is not None else x  # type: ignore[type-var]
    data = gather(rows, None, normalize, nan_policy, counts, 1, columns=columns | columns_of(x, clusters), **options)

    if len(data.samples) > 1:
        raise TypeError("With factors, x must be one (n, k) array, and each factor one label a row.")

    levels, codes = [], []
    for name, column in zip(named, columns, strict=True):
        present, code = np.unique(data.codes(column)[0], return_inverse=True)
        labels = [data.columns[column].labels[place] for place in present]
        if len(labels) < 2:
            raise ValueError(f"Factor {name!r} has only one level, {labels[0]!r}. Leave it out.")
        places = places_in(order[name], labels) if order and name in order else list(range(len(labels)))
        levels.append(tuple(labels[place] for place in places))
        codes.append(np.argsort(places)[code])
    found = Factors(tuple(named), tuple(levels))
    _check_crossing(found, codes)
    return _into_cells(data, found, np.ravel_multi_index(codes, found.shape)), found


def _named_columns(factors: Any) -> dict[str, Labels]:
    """From a mapping or a data frame."""
    names = list(factors if isinstance(factors, Mapping) else getattr(factors, "columns", ()))
    if not names or any(factors[name] is None for name in names):
        raise TypeError(
            'factors must map names to one label a row, such as {"age": age, "treatment": treatment}. With a file, '
            "name the columns: js.read_directions(path, ['age', 'treatment'])."
        )
    if not all(isinstance(name, str) for name in names):
        raise TypeError(f"The factors' names must be text, not {names}.")
    return {name: factors[name] for name in names}


def _check_crossing(factors: Factors, codes: list[np.ndarray]) -> None:
    names, shape = factors.names, factors.shape
    for fine, coarse in itertools.permutations(range(len(names)), 2):
        if len(np.unique(codes[fine] * shape[coarse] + codes[coarse])) == shape[fine]:
            nested = f", or if {names[fine]!r} names sites or subjects, give it as clusters="
            raise ValueError(
                f"Factors {names[fine]!r} and {names[coarse]!r} are confounded: each level of {names[fine]!r} occurs "
                f"with only one level of {names[coarse]!r}, so their effects cannot be told apart. Leave one out"
                f"{nested if shape[fine] > shape[coarse] else ''}."
            )
    combinations, sizes = np.unique(np.stack(codes, axis=1), axis=0, return_counts=True)
    found = dict(zip(map(tuple, combinations.tolist()), sizes, strict=True))
    short = next((cell for cell in np.ndindex(shape) if found.get(cell, 0) < 2), None)
    if short is not None:
        cell = ", ".join(f"{name}={levels[i]!r}" for name, levels, i in zip(*factors, short, strict=True))
        raise ValueError(
            f"The cell {cell} {'has only one row' if short in found else 'is empty'}, and {len(found)} of the "
            f"{math.prod(shape)} cells have rows. Every combination of levels needs at least two: merge or remove "
            "levels, or leave out a factor."
        )


def _into_cells(data: Data, factors: Factors, cells: np.ndarray) -> Data:
    by_cell = np.split(np.argsort(cells, kind="stable"), np.cumsum(np.bincount(cells))[:-1])
    return data._replace(
        samples=[data.samples[0][:, rows] for rows in by_cell],
        labels=tuple(itertools.product(*factors.levels)),
        rows=tuple(data.rows[0][rows] for rows in by_cell),
    )
