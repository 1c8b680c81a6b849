"""The user's covariates, factors and interactions, checked and made into the columns of a linear model."""

import functools
import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..data.columns import as_floats
from ..data.labels import encode
from ..hints import Floats, Label
from .factors import TermName

_COLLINEAR = 1e-7
"""A column counts as a combination of others if they leave less than this share of its length."""


class Variable(NamedTuple):
    name: str
    levels: tuple[Label, ...] | None  # None for a covariate
    centre: Floats  # of a covariate's columns; zero for a factor's

    def coded(self, values: np.ndarray) -> Floats:
        """(n, columns), from a covariate's values or a factor's codes. Zero is the mean, or the average level."""
        if self.levels is None:
            return values - self.centre
        return np.vstack([np.eye(len(self.centre)), -np.ones(len(self.centre))])[values]


class Formula(NamedTuple):
    variables: tuple[Variable, ...]
    terms: tuple[tuple[int, ...], ...]

    def name(self, term: Sequence[int]) -> str:
        return ":".join(self.variables[i].name for i in term)

    @property
    def columns(self) -> list[np.ndarray]:
        """Each term's columns in `matrix`."""
        widths = (math.prod(len(self.variables[i].centre) for i in term) for term in self.terms)
        return [np.arange(*ends) for ends in itertools.pairwise(itertools.accumulate(widths, initial=1))]

    def matrix(self, coded: Sequence[Floats]) -> Floats:
        """(n, p), from each variable's coded values: ones, and then each term's products."""

        def products(left: Floats, right: Floats) -> Floats:
            return (left[:, :, None] * right[:, None]).reshape(len(left), -1)

        parts = (functools.reduce(products, [coded[i] for i in term]) for term in self.terms)
        # Column by column in memory, since NumPy is slow along short rows.
        return np.vstack([np.ones(len(coded[0])), *(part.T for part in parts)]).T

    def at(self, values: Mapping[str, Any]) -> Floats:
        """The matrix for new values. A covariate that has none is at its mean, and a factor at its average level."""
        known = {variable.name: variable for variable in self.variables}
        if unknown := [name for name in values if name not in known]:
            raise ValueError(f"{unknown[0]!r} is not in the model. Give values for any of {list(known)}.")
        given = {name: _new_values(known[name], own) for name, own in values.items()}
        lengths = {len(own) for own in given.values()} - {1} or {1}
        if len(lengths) > 1:
            raise ValueError(f"The values have lengths {sorted(lengths)}. Give as many of each, or a single one.")
        n = lengths.pop()
        return self.matrix([np.broadcast_to(given.get(v.name, 0.0), (n, len(v.centre))) for v in self.variables])

    def slopes(self) -> dict[str, Floats]:
        """Each slope as a row that multiplies the coefficients: the terms of covariates, and those at each level."""
        found = {}
        for term in self.terms:
            covariates = [i for i in term if self.variables[i].levels is None]
            factors = {i: self.variables[i].levels or () for i in term if i not in covariates}
            widths = [range(len(self.variables[i].centre)) for i in covariates]
            cells = list(itertools.product(*(range(len(levels)) for levels in factors.values()))) if covariates else []
            for columns, cell in itertools.product(itertools.product(*widths), cells):
                coded = [np.zeros((1, len(variable.centre))) for variable in self.variables]
                for i, level in zip(factors, cell, strict=True):
                    coded[i] = self.variables[i].coded(np.array([level]))
                names = []
                for i, column in zip(covariates, columns, strict=True):
                    coded[i][0, column] = 1
                    names.append(self.variables[i].name + f"[{column}]" * (coded[i].size > 1))
                row = self.matrix(coded)[0]
                for other, own in zip(self.terms, self.columns, strict=True):
                    row[own] *= set(covariates) <= set(other)
                row[0] = 0
                at = ", ".join(f"{self.variables[i].name}={factors[i][c]}" for i, c in zip(factors, cell, strict=True))
                found[":".join(names) + f" | {at}" * bool(at)] = row
        return found


def named(columns: Any, argument: str, example: str) -> dict[str, Any]:
    """From a mapping or a data frame."""
    if not (isinstance(columns, Mapping) or hasattr(columns, "columns")):
        raise TypeError(f"{argument} must map names to one value a row, such as {example}, or be a data frame.")
    names = list(getattr(columns, "columns", columns))
    if not all(isinstance(name, str) for name in names):
        raise TypeError(f"The names of {argument} must be text, not {names}.")
    return {name: columns[name] for name in names}


def covariate_values(name: str, values: Any, n: int | None = None) -> Floats:
    """(n, columns), with NaN where a value is missing."""
    if getattr(getattr(values, "dtype", None), "kind", "") in ("M", "m"):
        raise TypeError(f"Covariate {name!r} holds dates or durations. Give numbers, such as days since the first.")
    try:
        numbers = as_floats(values)
    except (TypeError, ValueError) as error:
        raise TypeError(f"Covariate {name!r} must hold numbers ({error}). Give labels in factors=.") from error
    if numbers.ndim > 2 or not numbers.size or (n is not None and numbers.shape[:1] != (n,)):
        raise ValueError(
            f"Covariate {name!r} has shape {numbers.shape}. Give one number a row"
            + ("." if n is None else f" of x, which has {n}; if the reader skipped rows, leave those out here too.")
        )
    if np.isinf(numbers).any():
        raise ValueError(
            f"Covariate {name!r} is infinite in row {np.nonzero(np.isinf(np.atleast_1d(numbers)))[0][0]}. Correct it."
        )
    return numbers.reshape(len(np.atleast_1d(numbers)), -1)


def _new_values(variable: Variable, values: Any) -> Floats:
    if variable.levels is None:
        numbers, width = covariate_values(variable.name, values), len(variable.centre)
        numbers = numbers.T if width > 1 and numbers.shape == (width, 1) else numbers
        if numbers.shape[1] != width or np.isnan(numbers).any():
            raise ValueError(f"Covariate {variable.name!r} needs {width} number(s) a row, and no missing one.")
        return variable.coded(numbers)
    labels, codes = encode([values] if np.ndim(values) == 0 else values, f"factor {variable.name!r}")
    # The reader gives labels as text, whatever the column held.
    labels = [label if label in variable.levels else str(label) for label in labels]
    if (codes < 0).any() or not set(labels) <= set(variable.levels):
        raise ValueError(f"Factor {variable.name!r} has the levels {list(variable.levels)}, and no others.")
    return variable.coded(np.array([variable.levels.index(label) for label in labels])[codes])


def formula_of(variables: Sequence[Variable], interactions: Iterable[TermName]) -> Formula:
    """Every variable is a term, and so is each interaction with those that it contains."""
    names, terms = [variable.name for variable in variables], [(i,) for i in range(len(variables))]
    if not isinstance(interactions, Iterable):
        raise TypeError(f"interactions must be a list of names, such as ['dose:age'], not {interactions!r}.")
    found: list[tuple[int, ...]] = []
    for interaction in [interactions] if isinstance(interactions, str) else interactions:
        parts = interaction.split(":") if isinstance(interaction, str) else list(np.atleast_1d(interaction))
        if not set(parts) <= set(names) or len(set(parts)) < max(len(parts), 2):
            raise ValueError(
                f"The interaction {interaction!r} must join two or more of {names}, each once. Write interactions="
                "['a:b'] or [('a', 'b')]."
            )
        for size in range(2, len(parts) + 1):
            for term in itertools.combinations(map(names.index, parts), size):
                found += [] if set(term) in map(set, found) else [term]
    return Formula(tuple(variables), (*terms, *sorted(found, key=len)))


def within_clusters(formula: Formula, matrix: Floats, weights: Floats, cluster: np.ndarray) -> tuple[Formula, Floats]:
    """The columns less their clusters' means. A term with nothing left is dropped if an interaction contains it."""
    means = np.stack([np.bincount(cluster, weights * column) for column in matrix.T], axis=1)
    centred = matrix - (means / means[:, :1])[cluster]
    varies = np.linalg.norm(centred, axis=0) > _COLLINEAR * np.linalg.norm(matrix, axis=0)
    kept = {term: own for term, own in zip(formula.terms, formula.columns, strict=True) if varies[own].any()}
    for term in formula.terms:
        if not any(set(term) <= set(other) for other in kept):
            raise ValueError(
                f"{formula.name(term)!r} does not vary within clusters, so compare='turns' cannot test it. Leave it "
                "out (factors={} leaves out all factors), or give it in an interaction with a covariate that does."
            )
    columns = np.concatenate(list(kept.values()))
    return formula._replace(terms=tuple(kept)), np.column_stack([matrix[:, 0], centred[:, columns]])


def orthonormal(formula: Formula, matrix: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """X with X'WX = I, and T with X = matrix T. Refuses a term that the others determine, and names them."""
    n, p = matrix.shape
    if n < p + 2:
        raise ValueError(f"{n} rows are too few for a model of {p} coefficients: it takes {p + 2}. Leave out terms.")
    weighted = matrix * np.sqrt(weights)[:, None]
    lengths = np.maximum(np.linalg.norm(weighted, axis=0), 1e-300)
    triangle = np.asarray(np.linalg.qr(weighted / lengths, mode="r"))
    column = next((j for j in range(p) if abs(triangle[j, j]) < _COLLINEAR), None)
    if column is not None:
        owner = ["", *(formula.name(t) for t, own in zip(formula.terms, formula.columns, strict=True) for _ in own)]
        used = np.abs(np.linalg.solve(triangle[:column, :column], triangle[:column, column])) > 1e-6
        others = [name for name in dict.fromkeys(np.array(owner[:column])[used].tolist()) if name != ""]
        cause = f"follows from {', '.join(map(repr, others))}" if others else "does not vary"
        raise ValueError(
            f"The terms are collinear: a part of {owner[column]!r} {cause}, so its effect cannot be told apart. Leave "
            "out one of them. An interaction needs rows, with varying covariates, in every combination of levels."
        )
    transform = np.linalg.inv(triangle * np.sign(np.diag(triangle))[:, None]) / lengths[:, None]
    return (transform.T @ matrix.T).T, transform
