"""The three spreads of a pilot with clusters, by the method of moments.

Independent turns multiply mean resultant lengths, and the mean cosine between two independent draws is the square of
their mean resultant length. So the mean cosine between two rows is

    in one cluster and one cell        ρ_row²
    in one cluster and two cells       ρ_row² ρ_cell², once the cells are turned to agree
    in two clusters and one cell       ρ_row² ρ_cell² ρ_cluster²

Each is held as its deficit from one, which does not cancel for concentrated data.
"""

import itertools
from collections.abc import Hashable
from typing import Any

import numpy as np

from ..backend.runtime import compiled
from ..backend.settings import own_settings
from ..hints import Floats, Labels
from ..kernels.concentration import fit_concentration
from ..kernels.vectors import turn
from ..warning import warn
from .pilot import members_of, refuse_axes, unit_rows

_LEAST_RESULTANT = 1e-3

Cell = dict[Hashable, Floats]
"""The rows of each cluster."""


def fitted_concentrations(x: Any, groups: Labels | None, clusters: Labels | None) -> list[float | None]:
    """FvML's κ of rows, of clusters, and of a cluster from cell to cell; None for a spread that does not show."""
    cells, dim = _cells(x, groups, clusters)
    means = [{label: rows.mean(axis=0) for label, rows in cell.items()} for cell in cells]
    replicated = [rows for cell in cells for rows in cell.values() if len(rows) > 1]
    of_rows = _pooled([_between(rows) for rows in replicated])
    of_all = _pooled([_between_clusters(cell) for cell in cells if len(cell) > 1])
    pairs = itertools.combinations(zip(cells, means, strict=True), 2)
    of_cells = _pooled([found for a, b in pairs if (found := _between_cells(*a, *b, of_rows or 0.0))])
    if of_all is None:
        raise ValueError("No group of the pilot has two clusters, so their spread is unknown. Check clusters=.")
    if of_rows is None and of_cells is None:
        raise ValueError(
            "No cluster of the pilot has two rows, so the spread of rows cannot be told from that of clusters. Check "
            "clusters=, or use js.FvML.fit(x, groups) for independent rows."
        )
    if of_rows is None:
        warn(
            "The pilot has one row for each cluster and cell, so the spread of rows includes that of a cluster from "
            "cell to cell. With several rows a cell, power would come out too high: keep cluster_size=1."
        )
        of_rows, of_cells = of_cells, None
    assert of_rows is not None
    if not of_rows > 0:
        raise ValueError("The rows of each cluster in the pilot are equal. Pass one row a cluster to js.FvML.fit.")
    inner = max(of_rows, of_cells or 0.0)
    return [_kappa(of_rows, 0, dim), _kappa(of_all, inner, dim), _kappa(inner, of_rows, dim)]


def _cells(x: Any, groups: Labels | None, clusters: Labels | None) -> tuple[list[Cell], int]:
    if hasattr(x, "notes"):
        refuse_axes(x)
        x, groups, clusters = x.x, x.groups if groups is None else groups, x.clusters if clusters is None else clusters
    if clusters is None:
        raise ValueError("The pilot has no clusters. Give clusters=, with one site or subject a row.")
    rows = unit_rows(x)
    by_cluster = members_of(clusters, len(rows))
    by_group = [np.arange(len(rows))] if groups is None else members_of(groups, len(rows)).values()
    shared = [{label: np.intersect1d(own, group) for label, own in by_cluster.items()} for group in by_group]
    return [{label: rows[own] for label, own in cell.items() if len(own)} for cell in shared], rows.shape[1]


def _pooled(estimates: list[tuple[float, int]]) -> float | None:
    """Of deficits with their degrees of freedom."""
    return float(np.average([d for d, _ in estimates], weights=[df for _, df in estimates])) if estimates else None


def _between(rows: Floats) -> tuple[float, int]:
    """The mean of |x - y|² / 2 over pairs of rows, which is 1 - x'y for unit vectors."""
    return float(rows.var(axis=0, ddof=1).sum()), len(rows) - 1


def _between_clusters(cell: Cell) -> tuple[float, int]:
    among_means, df = _between(np.array([rows.mean(axis=0) for rows in cell.values()]))
    return among_means + float(np.mean([rows.var(axis=0).sum() for rows in cell.values()])), df


def _between_cells(
    first: Cell, first_means: Cell, second: Cell, second_means: Cell, of_rows: float
) -> tuple[float, int] | None:
    shared = [label for label in first if label in second]
    if len(shared) < 2:
        return None
    a, b = (np.array([means[label] for label in shared]) for means in (first_means, second_means))
    if a.shape[1] == 2:
        # The mean turn is known even where the clusters lie all round the circle.
        product = ((a @ [1, 1j]) * (b @ [1, -1j])).sum()
        start, end = np.array([1.0, 0.0]), np.array([product.real, product.imag])
    else:
        start, end = b.sum(axis=0), a.sum(axis=0)
    with own_settings():
        b = np.asarray(compiled(turn)(b, start / np.linalg.norm(start), end / np.linalg.norm(end)))
    # Turning the cells to agree takes one degree of freedom.
    among_means = ((a - b) ** 2).sum() / (2 * (len(shared) - 1))
    about_means = of_rows * np.mean([1 - 1 / len(cell[label]) for cell in (first, second) for label in shared])
    return float(among_means + about_means), len(shared) - 1


def _kappa(outer: float, inner: float, dim: int) -> float | None:
    """Of the turn that takes the deficit from `inner` to `outer`."""
    if outer <= inner:
        return None
    deficit = min((outer - inner) / max(1 - inner, _LEAST_RESULTANT**2), 1 - _LEAST_RESULTANT**2)
    resultant = np.sqrt(1 - deficit)
    with own_settings():
        return float(compiled(fit_concentration, 2)(resultant, deficit / (1 + resultant), dim))
