"""The user's data, checked and sorted into groups."""

import math
import operator
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from types import MappingProxyType
from typing import Any, Literal, NamedTuple, Protocol, get_args, runtime_checkable

import jax
import numpy as np

from ..arguments import one_of
from ..backend.blocks import by_blocks
from ..backend.devices import devices_of
from .forms import Column, Rows, as_rows, in_data_set
from .labels import places_in
from .survey import Run, Survey, is_worth_surveying, survey
from .units import Units, units_of
from .validation import check_lengths, check_weights, complete_rows, frequencies, scaled_rows

_ROUNDING = 1e-14
"""Rows whose squared lengths are this near one, on average, need no scaling."""
_NOT_OFFERED: Any = object()
"""For an option of `gather` that the public function does not have."""

Compare = Literal["turns", "means"]
OnFailure = Literal["raise", "nan"]


@runtime_checkable
class Source(Protocol):
    """What `read_directions` returns, as far as this layer knows it."""

    x: np.ndarray
    groups: np.ndarray | None
    kind: str
    period: float | None
    notes: tuple[str, ...]


def source_of(x: object) -> Source | None:
    """`x`, if it is a `Source`. Asking the protocol takes as long as checking a hundred rows, so it comes last."""
    return x if hasattr(x, "notes") and isinstance(x, Source) else None


class Data(NamedTuple):
    samples: list[np.ndarray]  # (data sets, n_i, k) unit vectors in float64; never write to them
    labels: tuple[Any, ...]
    batch_shape: tuple[int, ...]
    n_omitted: int
    rows: tuple[np.ndarray, ...] = ()  # (n_i,) a group: the user's row that each one came from
    source: Source | None = None  # what was read
    columns: Mapping[str, Column] = MappingProxyType({})
    units: Units = Units()
    axial: bool = False  # the rows are axes, whose signs have been chosen
    is_reversal: bool = False  # the groups are two polarities, one of which has been flipped
    devices: list[jax.Device] | None = None  # where the user's array lies, if that is a JAX array
    surveyed: tuple[tuple[np.ndarray, ...], Survey] | None = None  # some samples, and their survey
    weighting: np.ndarray | Literal["clusters"] | None = None  # if numbers, one for each of the user's rows
    compare: Compare | None = None  # the question that the user chose, for clusters that span groups
    on_failure: OnFailure | None = None  # None where the function has no such option
    failed: np.ndarray | None = None  # (data sets,), with on_failure="nan": `refuse` marks them here

    @property
    def sizes(self) -> tuple[int, ...]:
        return tuple(x.shape[1] for x in self.samples)

    @property
    def dim(self) -> int:
        return self.samples[0].shape[2]

    @property
    def survey(self) -> Survey | None:
        """The moments of a batch, unless its samples have been replaced since."""
        if self.surveyed is None or len(self.surveyed[0]) != len(self.samples):
            return None
        return self.surveyed[1] if all(map(operator.is_, self.surveyed[0], self.samples)) else None

    def with_survey(self, blocks: Sequence[np.ndarray] | None = None, runs: Sequence[Run] | None = None) -> "Data":
        """The same data, surveyed if that pays. The samples may be `runs` of rows in `blocks`."""
        sizes = self.sizes
        if min(sizes) == 0 or not is_worth_surveying(len(self.samples[0]), sum(sizes), self.dim, len(sizes)):
            return self
        return self._replace(surveyed=(tuple(self.samples), survey(blocks or self.samples, runs)))

    @property
    def clusters(self) -> list[np.ndarray] | None:
        """The codes of the column "clusters", if there is one. Groups share them."""
        return self.codes("clusters") if "clusters" in self.columns else None

    @property
    def independent(self) -> str:
        """The word, for a message, for what counts as one observation."""
        return "clusters" if "clusters" in self.columns else "rows"

    @property
    def weights(self) -> list[np.ndarray] | None:
        """(n_i,) a group, with mean one over all groups. None if all rows count alike."""
        if self.weighting is None:
            return None
        if isinstance(self.weighting, str):
            weights = [1 / np.bincount(codes)[codes] for codes in self.codes("clusters")]
        else:
            weights = [self.weighting[rows] for rows in self.rows]
        joined = np.concatenate(weights)
        most = joined.max()  # dividing by it first keeps the sum finite
        return None if joined.min() == most else [part / most / (joined / most).mean() for part in weights]

    @property
    def masses(self) -> np.ndarray:
        """Each group's total weight, (m,), which is its size if all rows count alike."""
        weights = self.weights
        return np.array(self.sizes if weights is None else [part.sum() for part in weights])

    @property
    def is_design(self) -> bool:
        """Whether there are clusters or weights, which only the linear model can take."""
        return "clusters" in self.columns or self.weights is not None

    def codes(self, column: str) -> list[np.ndarray]:
        """Each row's place among a column's labels, (n_i,) a group."""
        return [self.columns[column].codes[rows] for rows in self.rows]

    def select(self, groups: Sequence[int]) -> "Data":
        """The groups at these positions alone."""
        samples, found = [self.samples[i] for i in groups], self.survey
        return self._replace(
            samples=samples,
            surveyed=found and (tuple(samples), Survey(*(field[..., list(groups), :] for field in found))),
            labels=tuple(self.labels[i] for i in groups),
            rows=tuple(self.rows[i] for i in groups),
        )

    def shaped(self, values: Any) -> Any:
        """Values with one row a data set, in the shape of the user's batch; a lone number as a Python one."""
        values = np.asarray(values).reshape(self.batch_shape + np.shape(values)[1:])
        return values.item() if values.ndim == 0 else values

    def where(self, data_set: Any) -> str:
        return in_data_set(data_set, self.batch_shape)

    def refuse(self, degenerate: np.ndarray, message: Callable[[str], str]) -> None:
        """Raise for the first `degenerate` data set, with a message that is given its place; or mark them as failed."""
        if self.failed is not None:
            self.failed[degenerate] = True
        elif degenerate.any():
            others = f" For NaN in such data sets ({degenerate.sum()} of {len(degenerate)}), pass on_failure='nan'."
            is_offered = self.batch_shape and self.on_failure
            raise ValueError(message(self.where(degenerate.argmax())) + (others if is_offered else ""))

    def tested(self, values: Any) -> Any:
        """`shaped`, with NaN for the data sets that failed."""
        if self.failed is not None:
            values = np.where(self.failed, np.nan, np.transpose(values)).T
        return self.shaped(values)


def gather(
    x: Any,
    groups: Any,
    normalize: bool,
    nan_policy: str,
    counts: Any = None,
    fewest: int = 2,
    *,
    order: Iterable[Hashable] | None = None,
    columns: Mapping[str, Any] | None = None,
    weights: Any = _NOT_OFFERED,
    compare: Compare | None = None,
    on_failure: OnFailure | None = None,
) -> Data:
    """Check the data in any of their forms. With `fewest=1`, rows without labels are one group.

    `columns` holds further labels, one a row, under the names that messages give them; None stands for no column.
    They are checked as `groups` is, and a row that lacks one is incomplete. A function that can use `weights` passes
    them on, even if they are None. For any other, weights that were read with x are an error.
    """
    one_of(nan_policy, "nan_policy", ("raise", "omit"))
    if compare is not None:
        one_of(compare, "compare", get_args(Compare))
    if on_failure is not None:
        one_of(on_failure, "on_failure", get_args(OnFailure))
    source = source_of(x)
    if source is not None:
        x, groups = source.x, source.groups if groups is None else groups
    columns = {name: column for name, column in (columns or {}).items() if column is not None}
    weights = _chosen_weights(weights, source, "clusters" in columns)
    given = as_rows(x, groups, counts, columns, fewest > 1, None if isinstance(weights, str) else weights)
    data = _as_they_lie(given) or _cleaned(given, normalize, nan_policy)
    data = data._replace(source=source, units=units_of(source), devices=devices_of(x))
    data = data._replace(
        weighting="clusters" if isinstance(weights, str) else given.weights,
        compare=compare,
        on_failure=on_failure,
        failed=np.zeros(len(data.samples[0]), bool) if on_failure == "nan" else None,
    )
    _check_sizes(data, fewest)
    return data if order is None else data.select(places_in(order, list(data.labels)))


def _chosen_weights(weights: Any, source: Source | None, has_clusters: bool) -> Any:
    """Those that were given, or else those that were read with x."""
    read = getattr(source, "weights", None)
    if weights is _NOT_OFFERED and read is not None:
        raise ValueError(
            "These directions were read with weights, which this function cannot use. If the column says how "
            "many times each row was observed, name it with counts (--counts) in place of weights (--weights). To "
            "count every row once, leave weights out."
        )
    if isinstance(weights, str) and weights != "clusters":
        raise ValueError(
            f"weights must be one positive number a row, or 'clusters', not {weights!r}. For a column of a file or a "
            f"frame, pass weights={weights!r} to js.read_directions."
        )
    if isinstance(weights, str) and not has_clusters:
        raise ValueError("weights='clusters' counts each cluster once, but there are none. Name them with clusters=.")
    return read if weights is None or weights is _NOT_OFFERED else weights


def _as_they_lie(given: Rows) -> Data | None:
    """A batch of complete unit vectors, uncopied if each group's rows lie together. None for any other data."""
    labels, codes = given.groups
    if not is_worth_surveying(math.prod(given.batch_shape), len(codes), given.parts[0].shape[-1], len(labels)):
        return None
    if given.counts is not None or given.weights is not None:
        return None
    if any((column.codes < 0).any() for column in (given.groups, *given.columns.values())):
        return None
    blocks = [part.reshape(-1, *part.shape[-2:]) for part in given.parts]
    # Most batches that need scaling show it in their first data set.
    if any(block.dtype != np.float64 for block in blocks) or not _seems_unit(blocks[0][0]):
        return None
    data = _in_groups(given, blocks, np.ones(len(codes), np.intp))
    return data if data.survey and data.survey.length_error.max() < _ROUNDING else None


def _seems_unit(x: np.ndarray) -> bool:
    return bool(np.abs(np.einsum("nk,nk->n", x, x) - 1).mean() < _ROUNDING)


def _cleaned(given: Rows, normalize: bool, nan_policy: str) -> Data:
    """Any data, checked row by row, and copied."""
    x = given.parts[0] if len(given.parts) == 1 else np.concatenate(given.parts, axis=-2)
    x = x.reshape(-1, *x.shape[-2:])
    missing = {f"label in {name}": column.codes < 0 for name, column in given.columns.items()}
    missing["label"] = given.groups.codes < 0
    if given.counts is not None:
        missing["count"] = np.isnan(given.counts)
    if given.weights is not None:
        missing["weight"] = np.isnan(given.weights)
    unit, length = by_blocks(scaled_rows, x)
    kept = complete_rows(np.isnan(length), missing, nan_policy, given.name)
    check_lengths(x, length, kept, normalize, given.name)
    if given.weights is not None:
        check_weights(given.weights, kept, given.name)
    repeats = kept.astype(np.intp) if given.counts is None else frequencies(given.counts, kept, unit, given.name)
    return _in_groups(given, [unit], repeats)._replace(n_omitted=int((~kept).sum()))


def _in_groups(given: Rows, blocks: list[np.ndarray], repeats: np.ndarray) -> Data:
    """From (data sets, ·, k) arrays, one for all groups or one for each, and how often each row counts."""
    rows, runs, samples = _rows_by_group(given.groups, repeats), None, blocks
    if len(blocks) == 1 and all(len(r) and (np.diff(r) == 1).all() for r in rows):
        samples, runs = [blocks[0][:, r[0] : r[-1] + 1] for r in rows], [Run(0, int(r[0]), len(r)) for r in rows]
    elif len(blocks) == 1:
        samples = blocks = by_blocks(lambda x: [x.take(r, axis=1) for r in rows], blocks[0])
    data = Data(samples, given.groups.labels, given.batch_shape, 0, rows, columns=given.columns)
    return data.with_survey(blocks, runs)


def _rows_by_group(groups: Column, repeats: np.ndarray) -> tuple[np.ndarray, ...]:
    """The row numbers of each group, each as often as it counts."""
    by_group = np.argsort(groups.codes, kind="stable")
    rows = np.repeat(by_group, repeats[by_group])
    return tuple(np.split(rows, np.searchsorted(groups.codes[rows], np.arange(1, len(groups.labels)))))


def _check_sizes(data: Data, fewest: int) -> None:
    if len(data.labels) < fewest:
        found = f"only one group, {data.labels[0]!r}" if data.labels else "no group"
        raise ValueError(f"There is {found}. A comparison needs at least two: check the labels.")
    for label, size in zip(data.labels, data.sizes, strict=True):
        if size < 2:
            raise ValueError(
                f"Group {label!r} has {'only one row' if size else 'no rows'}, and a group needs at least two. "
                "Remove it, or merge it with another."
            )
