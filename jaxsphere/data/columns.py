"""Arrays and table columns as users hold them: NumPy, masked, pandas, polars or plain lists."""

from collections.abc import Mapping
from itertools import combinations
from typing import Any

import numpy as np

from ..warning import warn


def is_missing(value: object) -> bool:
    """Whether one entry is None, NaN, NaT, `pandas.NA`, masked or blank text."""
    if isinstance(value, tuple):  # such as ("control", None), where None is meant; a NaN there is not
        return any(is_missing(part) for part in value if not (part is None or isinstance(part, str)))
    if value is None or value is np.ma.masked or (isinstance(value, str) and not value.strip()):
        return True
    try:
        return bool(value != value)
    except TypeError:  # pandas.NA has no truth value
        return True


def as_floats(values: Any) -> np.ndarray:
    """An array of float64 with NaN for each missing entry. It is no copy if `values` is such an array already."""
    if isinstance(values, list | tuple) and _holds_mask(values):
        return np.array([np.nan if part is np.ma.masked else as_floats(part) for part in values])
    if np.iscomplexobj(values):
        raise TypeError("complex numbers are not vectors")
    if np.ma.isMaskedArray(values):
        return np.where(np.ma.getmaskarray(values), np.nan, as_floats(values.filled(0)))
    try:
        return np.asarray(values, dtype=np.float64)
    except TypeError:  # pandas.NA has no float value
        entries = np.asarray(values, dtype=object)
        return np.where(np.vectorize(is_missing, otypes=[bool])(entries), np.nan, entries).astype(np.float64)


def _holds_mask(values: list[Any] | tuple[Any, ...]) -> bool:
    """NumPy drops the masks of arrays that are in a list."""
    return any(_holds_mask(v) if isinstance(v, list | tuple) else isinstance(v, np.ma.MaskedArray) for v in values)


def check_alignment(columns: Mapping[str, object]) -> None:
    """Warn of pandas objects, given by their arguments' names, that have the same index in another order."""
    indexes: dict[str, Any] = {name: getattr(column, "index", None) for name, column in columns.items()}
    indexes = {name: index for name, index in indexes.items() if hasattr(index, "equals")}
    for (first, one), (second, other) in combinations(indexes.items(), 2):
        if len(one) == len(other) and not one.equals(other) and one.isin(other).all() and other.isin(one).all():
            by_index = f"pass {second}.loc[{first}.index]" if one.is_unique else "take both from one frame"
            warn(
                f"{first} and {second} have the same index in another order, and their rows are paired by position. "
                f"To pair them by index, {by_index}; if position is right, pass {second}.to_numpy()."
            )
            return
