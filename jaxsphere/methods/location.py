"""The `location` option: where the tests take the common direction to be."""

from collections.abc import Sequence
from typing import Literal, cast

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from ..backend.pytree import is_traced
from ..kernels.groups import Groups
from ..kernels.location import mean_direction, precisions, spherical_median
from ..kernels.quadratic import common_shift
from ..kernels.vectors import unit
from ..laws.law import check_directions
from .method import COST_OF_ROWS, Method
from .plan import Setting
from .score_tables import ScoreTables, score_tables
from .scores import Scores

Location = Literal["mean", "precision", "median", "one-step"] | ArrayLike | Sequence[float]
Prepared = str | Array | ScoreTables
"""A checked `Location`, with "one-step" replaced by the tables that it needs."""

_NAMES = ("mean", "precision", "median", "one-step")


def check_location(method: Method, location: Location) -> None:
    """For `__post_init__`: store a known name, or a vector."""
    if isinstance(location, str):
        if location not in _NAMES:
            raise ValueError(f"Unknown location {location!r}. Use one of {', '.join(map(repr, _NAMES))}, or a vector.")
        return
    if is_traced(location):
        vector: Array | np.ndarray = jnp.asarray(location)
    else:
        vector = np.array(location, dtype=np.float64)
        check_directions(vector, "location")
        vector.flags.writeable = False
    if vector.ndim != 1:
        raise ValueError(f"location must be one vector, of shape (k,), not {vector.shape}.")
    method._set("location", vector)


def is_given(location: Location | Prepared) -> bool:
    """Whether a `location`, prepared or not, is a vector of the user's."""
    return not isinstance(location, str | ScoreTables)


def location_cost(location: Location) -> float:
    """What finding the common direction adds to a method's `cost`."""
    return COST_OF_ROWS if isinstance(location, str) and location in ("median", "one-step") else 0


def prepare_location(location: Location, setting: Setting, scores: Sequence[Scores] | None = None) -> Prepared:
    """The one-step estimator takes the test's own scores, or else estimated FvML scores."""
    if isinstance(location, str):
        own = scores or [None] * len(setting.sizes)
        return score_tables(own, setting, correction=True) if location == "one-step" else location
    vector = cast(Array, location)
    if len(vector) != setting.dim:
        raise ValueError(f"location has {len(vector)} coordinates and the data {setting.dim}. Make them agree.")
    return vector


def locate(location: Prepared, groups: Groups) -> Array:
    """The common direction, (k,), for a prepared `location`."""
    if isinstance(location, ScoreTables):
        return _one_step(location, groups)
    if not isinstance(location, str):
        return unit(jnp.asarray(location))
    if location == "median":
        return spherical_median(groups)
    return mean_direction(groups, precisions(groups) if location == "precision" else 1.0)


def _one_step(tables: ScoreTables, groups: Groups) -> Array:
    """The R-estimator: one Newton step from the pooled mean towards a zero of the weighted central sequences."""
    theta = mean_direction(groups)
    central, slope, *_ = tables.sequences(groups, theta)
    return unit(theta + (groups.dim - 1) * common_shift(central, 1.0, slope, groups.sizes))
