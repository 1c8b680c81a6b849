"""Effect sizes at each place of a map, from sums alone, so that they take less time than the tests."""

import itertools
import math

import numpy as np

from ..data.places import Places
from ..hints import Floats
from ..models.design import Design
from ..models.terms import Term

_NUMBERS_A_PASS = 2**17


def place_effects(places: Places, rows: np.ndarray, design: Design, term: Term, axial: bool) -> tuple[Floats, Floats]:
    """At each place, the term's difference in degrees, and the share of the dispersion between the cells.

    `rows` are the map's rows that the design describes. Those that a place lacks add nothing.
    """
    from scipy import sparse

    dim, n_cells = places.x.shape[2], math.prod(design.levels)
    # Within clusters, each cluster is compared with itself, so that subjects may lie all round the circle.
    unit = np.unique(design.clusters, return_inverse=True)[1] if design.is_within(term) else 0 * design.cells
    shape = (n_cells * (unit.max() + 1), places.x.shape[1])
    weights = np.ones(len(rows)) if design.weights is None else design.weights
    summing = sparse.csr_array((weights, (unit * n_cells + design.cells, rows)), shape)
    step, found = max(_NUMBERS_A_PASS // (max(shape) * dim ** (1 + axial)), 1), []
    for start in range(0, len(places.x), step):
        x = np.array(places.x[start : start + step].transpose(1, 2, 0), np.float64, order="C")  # (n, k, places)
        usable = places.usable[start : start + step].T
        x = x if usable.all() else np.where(usable[:, None], x, 0)
        x /= np.sqrt(np.einsum("nkp,nkp->np", x, x) + ~usable)[:, None]
        x = x[:, :, None] * x[:, None] if axial else x
        sums = np.moveaxis((summing @ x.reshape(len(x), -1)).reshape(-1, n_cells, *x.shape[1:]), -1, 2)
        cells = sums.sum(axis=0)
        within, pooled = _length(cells, axial).sum(axis=0), _length(cells.sum(axis=0), axial)
        share = (within - pooled) / np.maximum(weights @ usable[rows] - pooled, 1e-300)
        found.append([_difference(sums, design.levels, term, axial), share.clip(0, 1)])
    differences, shares = np.concatenate(found, axis=1)
    return np.degrees(differences), shares


def _length(sums: Floats, axial: bool) -> np.ndarray:
    return np.linalg.eigvalsh(sums)[..., -1] if axial else np.sqrt(np.einsum("...k,...k->...", sums, sums))


def _direction(sums: Floats, axial: bool) -> Floats:
    """Zero where there are no rows."""
    if not axial:
        return sums / np.maximum(_length(sums, False), 1e-300)[..., None]
    values, vectors = np.linalg.eigh(sums)
    return vectors[..., -1] * (values[..., -1:] > 0)


def _difference(sums: Floats, levels: tuple[int, ...], term: Term, axial: bool) -> Floats:
    """The largest over the choices of two levels for each factor of the term, from (units, cells, places, ...)."""
    table, cells = _direction(sums, axial), np.arange(math.prod(levels)).reshape(levels)
    cells = np.moveaxis(cells, term, range(len(term))).reshape(*(levels[factor] for factor in term), -1)
    signs = np.array([math.prod(corner) for corner in itertools.product((-1, 1), repeat=len(term))])
    largest = np.zeros(table.shape[2])
    for choice in itertools.product(*(itertools.combinations(range(levels[factor]), 2) for factor in term)):
        corners = table[:, cells[np.ix_(*choice)].reshape(len(signs), -1)].swapaxes(0, 1)
        corners = corners.reshape(len(signs), -1, *table.shape[2:])  # (corners, strata, places, k)
        angle = (_turn if table.shape[-1] == 2 else _angle)(corners, signs, axial)
        largest = np.where(np.abs(angle) > np.abs(largest), angle, largest)
    return largest


def _turn(corners: Floats, signs: np.ndarray, axial: bool) -> Floats:
    """The mean over the strata of the corners' angles, added with their signs."""
    points = corners[..., 0] + 1j * signs[:, None, None] * corners[..., 1]
    return np.angle((points.prod(axis=0) ** (1 + axial)).sum(axis=0)) / (1 + axial)


def _angle(corners: Floats, signs: np.ndarray, axial: bool) -> Floats:
    """The angle between the corners' means over the strata that have them all; for more than two, their contrast's."""
    corners = corners * corners.any(axis=-1, keepdims=True).all(axis=0)
    means = _direction(np.einsum("cspi,cspj->cpij", corners, corners) if axial else corners.sum(axis=1), axial)
    if axial:
        means *= np.where((means * means[0]).sum(axis=-1, keepdims=True) < 0, -1, 1)
    return 2 * np.arcsin(np.minimum(_length(np.tensordot(signs, means, 1), False) / 2, 1))
