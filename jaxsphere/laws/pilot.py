"""Pilot data, checked, from which a distribution is made."""

from collections.abc import Hashable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ..backend.pytree import is_traced
from ..backend.runtime import compiled
from ..backend.settings import own_settings
from ..hints import Floats, Labels
from ..kernels.concentration import fit_concentration
from ..kernels.vectors import turn

_MISSING = ("None", "nan", "<NA>", "NaT")
_LEAST_SPREAD = 1e-12


def pilot_rows(x: Any, groups: Labels | None) -> Floats:
    """(n, k) unit vectors about one mean direction: each group is turned, whole, to the mean of the first."""
    if hasattr(x, "notes"):
        refuse_axes(x)
        x, groups = x.x, x.groups if groups is None else groups
    rows = unit_rows(x)
    members = {None: np.arange(len(rows))} if groups is None else members_of(groups, len(rows))
    means = np.empty_like(rows)
    for label, chosen in members.items():
        means[chosen] = _mean_direction(rows[chosen], "The pilot" if label is None else f"The pilot's group {label!r}")
    if len(members) == 1:
        return rows
    with own_settings():
        return np.array(compiled(turn)(rows, means, means[0]))


def fitted_concentration(x: Any, groups: Labels | None) -> Array | float:
    """FvML's κ by maximum likelihood. Traced rows are taken as they are."""
    if is_traced(x) and groups is None:
        return _concentration(jnp.asarray(x))
    rows = pilot_rows(x, groups)
    with own_settings():
        return float(_concentration(rows))


@jax.jit
def _concentration(x: Array) -> Array:
    mean = x.mean(axis=0, keepdims=True)
    resultant = jnp.sqrt((mean**2).sum())
    # 1 - R̄ from the scatter about the mean, which is 1 - R̄² and does not cancel.
    deficit = ((x - mean) ** 2).sum(axis=1).mean() / (1 + resultant)
    return fit_concentration(resultant, deficit, x.shape[1])


def refuse_axes(directions: Any) -> None:
    if directions.axial:
        raise ValueError("This pilot holds axes. Pass its .x, with the signs chosen so that the rows form one lobe.")
    if directions.kind == "axis":
        raise ValueError(
            "This pilot holds axes, as doubled angles. Pass its .x and .groups, and double the poles' angle."
        )


def unit_rows(x: Any) -> Floats:
    try:
        rows = np.ma.filled(np.ma.asarray(x, dtype=np.float64), np.nan)
    except (TypeError, ValueError) as error:
        raise ValueError(f"The pilot must be an (n, k) array of numbers, one unit vector a row: {error}") from error
    if rows.ndim != 2 or rows.shape[1] < 2 or len(rows) == 0:
        raise ValueError(
            f"The pilot has shape {rows.shape}, not (n, k) with k ≥ 2. Convert angles with js.from_angles, and stack "
            "several groups, with their labels as groups=."
        )
    length = np.linalg.norm(rows, axis=1)
    stray = ~(np.abs(length - 1) <= 0.03)
    if stray.any():
        raise ValueError(
            f"Row {stray.argmax()} of the pilot has length {length[stray][0]:.4g}, so is not a unit vector. Remove "
            "missing rows, convert angles with js.from_dec_inc or js.from_angles, or divide rows by their lengths."
        )
    return rows / length[:, None]


def members_of(groups: Labels, n_rows: int) -> dict[Hashable, Any]:
    labels = groups.tolist() if isinstance(groups, np.ndarray | Array) else list(groups)
    if len(labels) != n_rows:
        raise ValueError(f"There are {len(labels)} labels for the pilot's {n_rows} rows. Give one a row.")
    members: dict[Hashable, list[int]] = {}
    for row, label in enumerate(labels):
        if not isinstance(label, str) and str(label) in _MISSING:
            raise ValueError(f"Row {row} of the pilot has no label. Fill it in, or remove the row.")
        members.setdefault(label, []).append(row)
    return members


def _mean_direction(rows: Floats, name: str) -> Floats:
    mean = rows.mean(axis=0)
    if np.ptp(rows, axis=0).max() < _LEAST_SPREAD:
        raise ValueError(f"{name} has no scatter: it needs at least two rows that differ.")
    if np.linalg.norm(mean) < _LEAST_SPREAD:
        raise ValueError(f"{name} has no mean direction: its rows cancel. If they are of two polarities, flip one.")
    return mean / np.linalg.norm(mean)
