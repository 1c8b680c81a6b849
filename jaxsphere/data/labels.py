"""Labels of any kind, as sorted codes."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np

from .columns import is_missing


def encode(groups: Any, name: str = "groups") -> tuple[list[Any], np.ndarray]:
    """The distinct labels in sorted order, and each row's place among them; -1 where its label is missing."""
    if isinstance(groups, str | bytes | Mapping | set) or not isinstance(groups, Iterable):
        hint = " Name a method with method=." if name == "groups" else ""
        raise TypeError(f"{name} must hold one label a row, not {groups!r}.{hint}")
    shape = getattr(groups, "shape", (0,))
    if len(shape) != 1:
        raise ValueError(f"{name} must be one-dimensional, not of shape {shape}. Give one label a row.")
    if type(groups) is np.ndarray and groups.dtype.kind in "biufU":
        values, index = np.unique(groups, return_inverse=True)
        distinct = values.tolist()
    else:
        # Not through np.asarray, which would turn a NaN among strings into the label "nan".
        seen: dict[Hashable, int] = {}
        items = groups.tolist() if hasattr(groups, "tolist") else groups
        try:
            index = np.array([seen.setdefault(_plain(item), len(seen)) for item in items], dtype=np.intp)
        except TypeError as error:
            raise TypeError("Each label must be a number, a string or a tuple. Give one label a row.") from error
        distinct = list(seen)
    labels = in_order([label for label in distinct if not is_missing(label)])
    place = {label: code for code, label in enumerate(labels)}
    return labels, np.array([-1 if is_missing(label) else place[label] for label in distinct], dtype=np.intp)[index]


def in_order(labels: Iterable[Any]) -> list[Any]:
    labels = list(labels)
    try:
        return sorted(labels)
    except TypeError:
        return sorted(labels, key=lambda label: (type(label).__name__, str(label)))


def places_in(order: Iterable[Hashable], labels: list[Any]) -> list[int]:
    """Where each label of the user's `order` is in `labels`. The order must name every group once."""
    if isinstance(order, str | bytes | set | frozenset) or not isinstance(order, Iterable):
        raise TypeError(f"order must be a list of the groups' labels, such as {labels}, not {order!r}.")
    # The reader gives labels as text, whatever the column held.
    wanted = [str(label) if label not in labels and str(label) in labels else label for label in map(_plain, order)]
    for position, label in enumerate(wanted):
        if label not in labels:
            raise ValueError(f"order names {label!r}, which is no group. The groups are {labels}.")
        if label in wanted[:position]:
            raise ValueError(f"order names {label!r} twice. Name each group once.")
    left_out = [label for label in labels if label not in wanted]
    if left_out:
        raise ValueError(f"order leaves out {left_out}. Name every group, or remove the rows of those you do not want.")
    return [labels.index(label) for label in wanted]


def _plain(label: Any) -> Any:
    if label is np.ma.masked:
        return np.nan
    if type(label) is tuple:
        return tuple(map(_plain, label))
    return label.item() if isinstance(label, np.generic | np.ndarray) and label.ndim == 0 else label
