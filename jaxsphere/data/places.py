"""The rows of a map, place by place: which are there. They are never all copied at once."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..hints import Floats, Label
from .validation import check_lengths, scaled_rows, vectors

_NUMBERS_A_PASS = 2**16
# Squared lengths this near one pass every test of `check_lengths`, which need then not run.
_SURELY_UNIT = 0.01

Names = dict[str, Sequence[Label]]
"""The names of the places along each axis of a map, by the axis's title."""


class Places(NamedTuple):
    x: NDArray[np.floating]  # (places, n, k), as the user gave them
    shape: tuple[int, ...]
    usable: NDArray[np.bool_]  # (places, n): neither missing nor the zero vector

    def read(self, places: NDArray[np.intp], rows: NDArray[np.intp]) -> Floats:
        """(places, rows, k) in float64. They are not yet scaled to unit length."""
        chosen = self.x[places]
        chosen = chosen if np.array_equal(rows, np.arange(chosen.shape[1])) else chosen.take(rows, axis=1)
        return chosen.astype(np.float64, copy=False)


def places_of(x: ArrayLike, normalize: bool) -> Places:
    values = x if type(x) in (np.ndarray, np.memmap) and np.asarray(x).dtype.kind == "f" else vectors(x, "x")
    values = np.asarray(values)
    if values.ndim < 3 or values.shape[-1] < 2 or not values.size:
        raise ValueError(
            f"x has shape {values.shape}, not (places, n, k) with k ≥ 2: the same n rows at every place. Convert "
            "angles with js.from_angles. If each row is one place of one observation, say which with places=. For a "
            "single place use js.anova."
        )
    flat = values.reshape(-1, *values.shape[-2:])
    shape, step = values.shape[:-2], math.ceil(_NUMBERS_A_PASS / flat[0].size)
    usable = np.concatenate([_usable(flat[i : i + step], i, shape, normalize) for i in range(0, len(flat), step)])
    if not usable.any():
        raise ValueError("Every row of x is missing or zero, at every place. Check the selection that made it.")
    return Places(flat, shape, usable)


def _usable(x: NDArray[np.floating], first: int, shape: tuple[int, ...], normalize: bool) -> NDArray[np.bool_]:
    """Which rows are there, at the places numbered from `first`. Those must be unit vectors, as for `anova`."""

    def name(row: int, data_set: int | None = None) -> str:
        return f"Row {row} at place {place_name(first + (data_set or 0), shape)}"

    with np.errstate(over="ignore"):
        square = np.square(x, dtype=np.float64) @ np.ones(x.shape[2])
    usable = square > 0
    if (usable & (np.abs(square - 1) > _SURELY_UNIT)).any():
        rows = np.where(usable[..., None], x, np.eye(1, x.shape[2]))
        check_lengths(rows, scaled_rows(rows)[1], np.ones(x.shape[1], bool), normalize, name)
    return usable


def place_label(place: int, shape: tuple[int, ...], names: Names | None = None) -> Label:
    """A place's name, or else its index; a tuple of them if the map has several axes."""
    index = [int(i) for i in np.unravel_index(place, shape)]
    parts = index if names is None else [along[i] for along, i in zip(names.values(), index, strict=True)]
    return parts[0] if len(parts) == 1 else tuple(parts)


def place_name(place: int, shape: tuple[int, ...], names: Names | None = None) -> str:
    label = place_label(place, shape, names)
    return f"({', '.join(map(str, label))})" if len(shape) > 1 and isinstance(label, tuple) else str(label)
