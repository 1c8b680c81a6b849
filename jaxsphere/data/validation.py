"""Checks of each row: that it is complete, that it is a unit vector, and how often it counts."""

from collections.abc import Mapping
from typing import Any, Protocol

import jax
import numpy as np

from ..backend.blocks import by_coordinate
from ..backend.devices import require_memory
from ..kernels.vectors import FEW
from .columns import as_floats


class RowName(Protocol):
    """How a message names a row."""

    def __call__(self, row: Any, data_set: Any = None) -> str: ...


def vectors(x: Any, name: str) -> np.ndarray:
    """The user's array as (..., n, k) floats: in float64, unless it is a plain array of float32."""
    is_float32 = (type(x) is np.ndarray or isinstance(x, jax.Array)) and x.dtype == np.float32
    try:
        rows = np.asarray(x) if is_float32 else as_floats(x)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be an (n, k) array of numbers, one unit vector a row: {error}.") from error
    if rows.size == 0:
        raise ValueError(f"{name} has no rows. Check the selection that made it.")
    if rows.ndim < 2 or rows.shape[-1] < 2:
        raise ValueError(f"{name} has shape {rows.shape}, not (n, k) with k ≥ 2. Convert angles with js.from_angles.")
    return rows


@np.errstate(all="ignore")  # the rows have yet to be checked
def scaled_rows(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows over their lengths, in float64, and those lengths, (data sets, n), which are NaN if a row holds one."""
    rows, unit = by_coordinate(rows).astype(np.float64, copy=False), np.empty(rows.shape)
    length = np.sqrt(np.einsum("bnk,bnk->bn", rows, rows))
    np.divide(rows.mT, length[:, None], out=unit.mT, order="C" if rows.shape[2] <= FEW else "K")
    return unit, length


def complete_rows(gaps: np.ndarray, missing: Mapping[str, np.ndarray], nan_policy: str, name: RowName) -> np.ndarray:
    """Which of the n rows to keep.

    `gaps`, (data sets, n), flags the rows that hold a NaN, and `missing`, under the words for it, those that lack a
    label, a count or a weight.
    """
    fix = 'Fill it in, or pass nan_policy="omit" to leave such rows out.'
    if nan_policy == "raise" and gaps.any():
        data_set, row = np.argwhere(gaps)[0]
        raise ValueError(f"{name(row, data_set)} holds a NaN or a missing value. {fix}")
    for what, lacks in missing.items():
        if nan_policy == "raise" and lacks.any():
            raise ValueError(f"{name(lacks.argmax())} has a missing {what}. {fix}")
    labelled = ~np.any(list(missing.values()), axis=0)
    uneven = gaps & ~gaps.all(axis=0) & labelled
    if uneven.any():
        data_set, row = np.argwhere(uneven)[0]
        raise ValueError(
            f"{name(row, data_set)} holds a NaN that other data sets do not, and a batch shares its group sizes. "
            "Test such data sets one at a time."
        )
    return ~gaps.any(axis=0) & labelled


def check_lengths(rows: np.ndarray, length: np.ndarray, kept: np.ndarray, normalize: bool, name: RowName) -> None:
    """Refuse kept rows that have no direction, or that are not unit vectors and must not be scaled."""

    def refuse(wrong: np.ndarray, message: str) -> None:
        if (wrong & kept).any():
            data_set, row = np.argwhere(wrong & kept)[0]
            raise ValueError(f"{name(row, data_set)} {message.format(length=length[data_set, row])}")

    dim = rows.shape[2]
    # Rounding each coordinate to two decimals moves the length by at most 0.005 √k.
    allowed = min(0.0051 * np.sqrt(dim), 0.03)
    shortest, longest = length.min(), length.max()
    are_unit, have_directions = 1 - shortest <= allowed and longest - 1 <= allowed, shortest > 0 and longest < np.inf
    if are_unit or (have_directions and normalize and dim > 2):
        return
    refuse(np.isinf(length), "is infinite, or too long to measure. Correct or remove it.")
    refuse(length == 0, "is the zero vector, which has no direction. Remove it.")
    stray = np.abs(length - 1) > allowed
    if dim == 2 and (stray & kept).any():
        extent, lengths = np.abs(rows[:, kept]).max(axis=(0, 1)), length[:, kept]
        if extent.max() > 15 and extent.max() <= 360 and extent.min() <= 90 and np.ptp(lengths) > 1e-6 * lengths.max():
            refuse(
                stray,
                "is not a unit vector, and the two columns look like declinations and inclinations. Convert them with "
                "js.from_dec_inc; if they really are vectors in the plane, divide them by their lengths first.",
            )
    if not normalize:
        angles = " Convert angles with js.from_dec_inc or js.from_angles." if dim == 2 else ""
        refuse(
            stray, f"has length {{length:.4g}}, so is not a unit vector.{angles} To scale vectors, pass normalize=True."
        )


def check_weights(weights: np.ndarray, kept: np.ndarray, name: RowName) -> None:
    wrong = kept & ~(np.isfinite(weights) & (weights > 0))
    if wrong.any():
        raise ValueError(
            f"{name(wrong.argmax())} has the weight {weights[wrong][0]:g}, and weights must be finite and above 0. "
            "Correct it, or remove the row."
        )


def frequencies(counts: np.ndarray, kept: np.ndarray, rows: np.ndarray, name: RowName) -> np.ndarray:
    """How often each row counts: never, if it is not kept."""
    counts = np.where(kept, counts, 0)
    wrong = ~(np.isfinite(counts) & (counts >= 0) & (counts == np.round(counts)))
    if wrong.any():
        raise ValueError(f"{name(wrong.argmax())} has the count {counts[wrong][0]:g}. Counts are whole numbers from 0.")
    require_memory(counts.sum() * rows[:, 0].nbytes * 12, f"{counts.sum():,.0f} observations", "Check the counts.")
    return counts.astype(np.intp)
