"""What the questions share: checked data, and a plan run on their rows."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from jax import Array

from ..arguments import whole_number
from ..backend.batches import Demand
from ..backend.random import Stream, group_keys
from ..calibration.patterns import MOST_RESAMPLES
from ..data.columns import as_floats
from ..data.coordinates import circle_vectors, from_angles
from ..data.grouped import Data, gather
from ..diagnostics.rounding import check_histogram
from ..estimates.axes import as_axes
from ..hints import DirectionsLike, Floats, Labels
from ..methods.method import COST_OF_ROWS
from ..methods.plan import Outcome, Plan
from ..questions.cells import RowCells, cells_of
from .batch_runs import Found, Task, run
from .clustered import columns_of

_SHORTEST = 32
"""One sample is padded to this many rows or to a power of two, so that groups of many sizes share a program."""
_LEAST_WORTH = 1.2
"""In rows of equal weight. Below, one row has over nine tenths of the weight."""


def checked(
    x: DirectionsLike,
    groups: Labels | None,
    fewest: int,
    clusters: Labels | None,
    weights: Any,
    axial: bool,
    order: Labels | None,
    counts: Any,
    normalize: bool,
    nan_policy: str,
    columns: Mapping[str, Any] | None = None,
) -> Data:
    """The data, in at least `fewest` groups. Clusters, weights and axes are those given, or else those read."""
    columns = {**columns_of(x, clusters), **(columns or {})}
    data = gather(x, groups, normalize, nan_policy, counts, fewest, order=order, columns=columns, weights=weights)
    check_histogram(data)
    return as_axes(data, axial)


def given_weights(data: Data) -> list[Floats] | None:
    """For a test in which each cluster counts once anyway, so that `weights="clusters"` changes nothing."""
    return None if isinstance(data.weighting, str) else data.weights


def counted(data: Data) -> str:
    """For a message on how few independent rows there are. Unequal weights make them worth fewer."""
    return data.independent + " in effect, given the weights" * (given_weights(data) is not None)


def resample_count(n_resamples: object) -> int:
    count = whole_number(n_resamples, "n_resamples", 1)
    if count > MOST_RESAMPLES:
        raise ValueError(f"n_resamples must be at most 1e8, not {n_resamples!r}. Try 9999.")
    return count


def run_plan(plan: Plan, x: Floats, data: Data, seed: int = 0, group: int = 0, keep: bool = False) -> Found:
    """On rows, (data sets, n, k). Each data set, and each group that is tested alone, has random numbers of its own."""
    keys = group_keys(whole_number(seed, "seed", 0), group + 1)[group:]
    demand = Demand(x[0].size, COST_OF_ROWS)
    return run(Task(_of_rows, plan, keys, lambda start, stop: x[start:stop], len(x), demand, data.devices), keep)


def _of_rows(shared: tuple[Plan, Array], number: Array, x: Any) -> Outcome:
    return shared[0].evaluate(x, Stream(shared[1], number))


def padded(x: Floats) -> Floats:
    """One sample, (data sets, n, k), with rows of zeros at its end. A batch repays its own program, and gets none."""
    length = max(1 << (x.shape[1] - 1).bit_length(), _SHORTEST) if len(x) == 1 else x.shape[1]
    return np.pad(x, ((0, 0), (0, length - x.shape[1]), (0, 0)))


def cells_with(data: Data, fewest: int, test: str) -> RowCells:
    """The data's cells, of which each group must have `fewest`."""
    cells = cells_of(data.sizes, data.clusters, given_weights(data))
    what = "row" if data.clusters is None else "cluster"
    for label, count, worth in zip(data.labels, cells.counts, cells.worth, strict=True):
        if count < fewest:
            raise ValueError(
                f"Group {label!r} has only {count:g} {what}{'s' * int(count > 1)}, and the {test} needs at least "
                f"{fewest} in each group. Leave the group out, or merge it with another."
            )
        if worth < _LEAST_WORTH:
            raise ValueError(
                f"One {what} holds nearly all the weight of group {label!r}, which leaves the {test} nothing to "
                "compare it with. Check that weight, or leave the weights out."
            )
    return cells


def cluster_counts(data: Data) -> tuple[int, ...] | None:
    return None if data.clusters is None else tuple(len(np.unique(codes)) for codes in data.clusters)


def given_direction(value: Any, name: str, data: Data) -> Floats:
    """A unit vector, (k,), in the space of the data's rows. Data that were read also take one in their own unit."""
    units, is_read = data.units, data.source is not None
    if is_read and data.dim == 2 and isinstance(value, str) and units.is_clock:
        value = from_angles([value])
    try:
        numbers = np.squeeze(as_floats(value))
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be one direction, given in numbers, not {value!r}.") from error
    if numbers.ndim > 1 or not np.isfinite(numbers).all():
        raise ValueError(f"{name} must be one direction, with no missing value. For several, test one group at a time.")
    if is_read and data.dim == 2 and numbers.size == 1:
        return circle_vectors(numbers, units.period)
    if is_read and data.dim == 3 and numbers.size == 2 and units.kind != "xyz":
        return units.direction(*numbers.tolist())
    if units.doubled:
        raise ValueError(f"These axes were read as angles, so give {name} as one angle in {units.unit}.")
    length = np.linalg.norm(numbers)
    if numbers.shape != (data.dim,) or not abs(length - 1) < 0.02:
        example = {2: "js.from_angles(90, period=360)", 3: "js.from_dec_inc(350, 45)"}.get(data.dim, "v / norm(v)")
        raise ValueError(
            f"{name} must be a unit vector of {data.dim} numbers, such as {example}, and not {numbers.tolist()}."
        )
    return numbers / length


def each_group(data: Data) -> Iterator[tuple[int, Floats, np.ndarray | None]]:
    """Each group's place, its rows, and their clusters numbered from 0."""
    clusters = data.clusters
    for place, x in enumerate(data.samples):
        yield place, x, None if clusters is None else np.unique(clusters[place], return_inverse=True)[1]
