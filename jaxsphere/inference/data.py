"""The user's data, checked and sorted into groups."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..arguments import one_of
from ..backend.runtime import require_memory
from .labels import encode, in_order


class Data(NamedTuple):
    samples: list[np.ndarray]  # (data sets, n_i, k) unit vectors in float64
    labels: tuple[Any, ...]
    batch_shape: tuple[int, ...]
    n_omitted: int

    @property
    def sizes(self) -> tuple[int, ...]:
        return tuple(x.shape[1] for x in self.samples)

    @property
    def dim(self) -> int:
        return self.samples[0].shape[2]

    def shaped(self, values: Any) -> Any:
        """Values with one row a data set, in the shape of the user's batch; a lone number as a Python one."""
        values = np.asarray(values).reshape(self.batch_shape + np.shape(values)[1:])
        return values.item() if values.ndim == 0 else values

    def where(self, data_set: Any) -> str:
        return _in_data_set(data_set, self.batch_shape)


def gather(x: Any, groups: Any, normalize: bool, nan_policy: str, counts: Any = None, fewest: int = 2) -> Data:
    """Check the data in any of their forms. With `fewest=1`, rows without labels are one group."""
    one_of(nan_policy, "nan_policy", ("raise", "omit"))
    if isinstance(groups, str):
        raise TypeError(f"groups must hold one label a row, not {groups!r}. Name a method with method=.")
    if hasattr(x, "x") and hasattr(x, "groups") and hasattr(x, "notes"):
        x, groups = x.x, x.groups if groups is None else groups
    if groups is None and _holds_samples(x):
        rows, labels, codes, counts = _from_samples(x, counts)
        starts = np.searchsorted(codes, np.arange(len(labels)))
    else:
        rows, starts = _floats(x, "x"), None
        if groups is None and fewest > 1:
            raise ValueError("groups is missing. Give one label a row, or a list or mapping of one array a group.")
        labels, codes = (["all"], np.zeros(rows.shape[-2], np.intp)) if groups is None else encode(groups)
        if len(codes) != rows.shape[-2]:
            raise ValueError(f"x has {rows.shape[-2]} rows and groups has {len(codes)} labels. Give one label a row.")
    batch_shape = rows.shape[:-2]
    rows = rows.reshape(-1, *rows.shape[-2:])

    def name(row: Any, data_set: Any = None) -> str:
        group = (
            f" (group {labels[codes[row]]!r})" if codes[row] >= 0 and (groups is not None or starts is not None) else ""
        )
        place = row if starts is None else row - starts[codes[row]]
        return f"Row {place}{group}{'' if data_set is None else _in_data_set(data_set, batch_shape)}"

    kept = _complete_rows(rows, codes, nan_policy, name)
    rows = _unit_rows(rows, kept, normalize, name)
    repeats = kept.astype(np.intp) if counts is None else kept * _frequencies(counts, rows, name)
    order = np.argsort(codes, kind="stable")
    sizes = np.bincount(codes[kept], repeats[kept], len(labels)).astype(np.intp)
    if len(labels) < fewest:
        found = f"only one group, {labels[0]!r}" if labels else "no group"
        raise ValueError(f"There is {found}. A comparison needs at least two: check the labels.")
    for label, size in zip(labels, sizes, strict=True):
        if size < 2:
            raise ValueError(
                f"Group {label!r} has {'only one row' if size else 'no rows'}, and a group needs at least two. "
                "Remove it, or merge it with another."
            )
    samples = np.split(rows[:, np.repeat(order, repeats[order])], np.cumsum(sizes)[:-1], axis=1)
    return Data(samples, tuple(labels), batch_shape, int((~kept).sum()))


def _in_data_set(data_set: Any, batch_shape: tuple[int, ...]) -> str:
    index = [int(i) for i in np.unravel_index(data_set, batch_shape)] if batch_shape else []
    return f" in data set {index[0] if len(index) == 1 else tuple(index)}" if index else ""


def _holds_samples(x: Any) -> bool:
    return isinstance(x, Mapping) or (isinstance(x, Sequence) and len(x) > 0 and np.ndim(x[0]) >= 2)


def _floats(x: Any, name: str) -> np.ndarray:
    try:
        if np.iscomplexobj(x):
            raise TypeError("complex numbers are not vectors")
        if hasattr(x, "to_numpy") and hasattr(x, "isna"):
            x = x.to_numpy(dtype=np.float64, na_value=np.nan)
        rows = np.ma.filled(x.astype(np.float64), np.nan) if np.ma.isMaskedArray(x) else np.asarray(x, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be an (n, k) array of numbers, one unit vector a row: {error}.") from error
    if rows.size == 0:
        raise ValueError(f"{name} has no rows. Check the selection that made it.")
    if rows.ndim < 2 or rows.shape[-1] < 2:
        raise ValueError(f"{name} has shape {rows.shape}, not (n, k) with k ≥ 2. Convert angles with js.from_angles.")
    return rows


def _from_samples(x: Any, counts: Any) -> tuple[np.ndarray, list[Any], np.ndarray, Any]:
    labels = in_order(x) if isinstance(x, Mapping) else list(range(len(x)))
    if not labels:
        raise ValueError("There is no group. Give one (n, k) array a group.")
    samples = [_floats(x[label], f"Group {label!r}") for label in labels]
    for label, sample in zip(labels, samples, strict=True):
        if (sample.shape[:-2], sample.shape[-1]) != (samples[0].shape[:-2], samples[0].shape[-1]):
            raise ValueError(
                f"Group {label!r} has shape {sample.shape} and group {labels[0]!r} {samples[0].shape}. "
                "Groups may differ in their number of rows alone."
            )
    sizes = [sample.shape[-2] for sample in samples]
    if counts is not None:
        try:
            counts = [counts[label] for label in labels]
            matches = [len(c) for c in counts] == sizes
        except (LookupError, TypeError):
            matches = False
        if not matches:
            raise ValueError(f"counts must be arranged as x is: one array a group, of lengths {sizes}.")
        counts = np.concatenate(counts)
    return np.concatenate(samples, axis=-2), labels, np.repeat(np.arange(len(labels)), sizes), counts


def _complete_rows(rows: np.ndarray, codes: np.ndarray, nan_policy: str, name: Any) -> np.ndarray:
    gaps = np.isnan(rows).any(axis=2)
    mend = 'Fill it in, or pass nan_policy="omit" to leave such rows out.'
    if nan_policy == "raise" and gaps.any():
        data_set, row = np.argwhere(gaps)[0]
        raise ValueError(f"{name(row, data_set)} holds a NaN. {mend}")
    if nan_policy == "raise" and (codes < 0).any():
        raise ValueError(f"{name(np.argmax(codes < 0))} has a missing label. {mend}")
    uneven = gaps & ~gaps.all(axis=0) & (codes >= 0)
    if uneven.any():
        data_set, row = np.argwhere(uneven)[0]
        raise ValueError(
            f"{name(row, data_set)} holds a NaN that other data sets do not, and a batch shares its group sizes. "
            "Test such data sets one at a time."
        )
    return ~gaps.any(axis=0) & (codes >= 0)


def _unit_rows(rows: np.ndarray, kept: np.ndarray, normalize: bool, name: Any) -> np.ndarray:
    def refuse(wrong: np.ndarray, message: str) -> None:
        if (wrong & kept).any():
            data_set, row = np.argwhere(wrong & kept)[0]
            raise ValueError(f"{name(row, data_set)} {message.format(length=length[data_set, row])}")

    dim = rows.shape[2]
    with np.errstate(over="ignore"):
        length = np.sqrt(np.einsum("bnk,bnk->bn", rows, rows))
    refuse(np.isinf(length), "is infinite, or too long to measure. Correct or remove it.")
    refuse(length == 0, "is the zero vector, which has no direction. Remove it.")
    # Rounding each coordinate to two decimals moves the length by at most 0.005 √k.
    stray = np.abs(length - 1) > min(0.0051 * np.sqrt(dim), 0.03)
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
    return rows / np.where(kept, length, 1)[..., None]


def _frequencies(counts: Any, rows: np.ndarray, name: Any) -> np.ndarray:
    counts = np.asarray(counts, dtype=np.float64)
    if counts.shape != rows.shape[1:2]:
        raise ValueError(f"x has {rows.shape[1]} rows and counts has shape {counts.shape}. Give one count a row.")
    wrong = ~(np.isfinite(counts) & (counts >= 0) & (counts == np.round(counts)))
    if wrong.any():
        raise ValueError(f"{name(wrong.argmax())} has the count {counts[wrong][0]:g}. Counts are whole numbers from 0.")
    require_memory(counts.sum() * rows[:, 0].nbytes * 12, f"{counts.sum():,.0f} observations", "Check the counts.")
    return counts.astype(np.intp)
