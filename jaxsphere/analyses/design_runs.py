"""Running a term's test on checked data: cut a batch into chunks, compute in float64, return NumPy arrays."""

import dataclasses
import itertools
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple, TypeVar

import jax
import numpy as np

from ..arguments import whole_number
from ..backend.chunks import in_parallel
from ..backend.cores import core_count
from ..backend.runtime import compiled, own_settings, require_memory
from ..backend.search_effort import EXACT, Accuracy
from ..backend.tiles import power_of_two_below
from ..designs import programs, wald
from ..designs.comparison import Comparison, Design
from ..designs.programs import Flips, flips_of, model_of
from ..designs.residuals import Model
from ..designs.terms import Term
from ..hints import Floats, Label
from ..methods.method import Method
from ..methods.reference import upper_tail

T = TypeVar("T")
U = TypeVar("U")

# The numbers in a chunk's rows, and in the sums of a block of its flips. On a CPU, fewer cost more in calls and more
# cost more in memory traffic; `bench/maps.py` measures them.
_CPU_ROW_NUMBERS, _CPU_FLIP_NUMBERS, _DEVICE_NUMBERS = 2**17, 2**19, 2**24
_WIDEST_CPU_CHUNK, _NARROWEST_BLOCK = 512, 8
_CHUNKS_A_CORE = 12


class DesignTest(NamedTuple):
    method: Method
    calibration: str  # "flip" or "asymptotic"
    n_resamples: int


class Runner(NamedTuple):
    """A term's test, ready for chunks of up to `width` data sets."""

    model: Model
    flips: Flips
    width: int
    n_rows: int  # with the padding
    df: int

    def __call__(self, program: Callable[..., Any], x: Floats) -> Any:
        """One of `designs.programs` on x, (data sets, n, k). Its results keep the padding."""
        padded = x
        if x.shape[:2] != (self.width, self.n_rows):
            padded = np.pad(x, ((0, self.width - len(x)), (0, self.n_rows - x.shape[1]), (0, 0)), "edge")
        flips = () if program is programs.statistics else (self.flips,)
        return jax.tree.map(np.asarray, compiled(program)(self.model, padded, *flips))

    def over(self, program: Callable[..., Any], x: Floats) -> list[Any]:
        """The program's results, chunk by chunk. Each data set has flips of its own, by its place."""

        def chunk(start: int) -> Any:
            numbered = self._replace(flips=dataclasses.replace(self.flips, first=np.uint32(start)))
            return numbered(program, x[start : start + self.width])

        return in_parallel(chunk, range(0, len(x), self.width))


class Verdict(NamedTuple):
    statistic: Floats  # (data sets,); NaN where it is undefined
    pvalue: Floats
    df: int
    n_resamples: int
    is_exact: bool  # no Monte Carlo error
    resampled: Floats | None  # (data sets, n_resamples), if kept

    @property
    def stderr(self) -> Floats:
        return 0 * self.pvalue if self.is_exact else np.sqrt(self.pvalue * (1 - self.pvalue) / self.n_resamples)


def runner_of(
    comparison: Comparison,
    test: DesignTest,
    shape: tuple[int, ...],
    labels: tuple[Label, ...] | None,
    n_clusters: int,
    seed: int,
    accuracy: Accuracy = EXACT,
) -> Runner:
    """For data of `shape` (data sets, n, k), with flips of `n_clusters`."""
    (total, n_rows, dim), (n_kinds, n_contrasts, n_cells) = shape, comparison.fitted.shape
    on_cpu = jax.default_backend() == "cpu"
    by_row = max(comparison.rows.layout.rows, comparison.kinds.members.size * n_cells) * dim
    most = min(_CPU_ROW_NUMBERS / by_row, _WIDEST_CPU_CHUNK) if on_cpu else _DEVICE_NUMBERS / by_row
    width = min(power_of_two_below(most), 1 << (total - 1).bit_length())
    by_flip = width * (n_kinds * max(comparison.kinds.cells.shape[1], n_contrasts) * (dim - 1) + n_contrasts**2)
    widest = (_CPU_FLIP_NUMBERS if on_cpu else _DEVICE_NUMBERS) / max(by_flip, comparison.kinds.members.size)
    widest = max(power_of_two_below(widest), _NARROWEST_BLOCK)
    flips = flips_of(n_clusters, test.n_resamples, whole_number(seed, "seed", 0), widest)
    with own_settings():
        model = jax.device_put(model_of(comparison, test.method, dim, labels, np.float64, accuracy, total))
    n_rows = max(512, 1 << (n_rows - 1).bit_length()) if total == 1 else n_rows
    return Runner(model, flips, width, n_rows, n_contrasts * (dim - 1))


def run_term(
    x: Floats, design: Design, term: Term, labels: tuple[Label, ...], test: DesignTest, seed: int, keep: bool = False
) -> Verdict:
    """Test one term in every data set of x, (data sets, n, k). With `keep`, the flips' statistics are returned too."""
    comparison = design.compare(term, roomy=len(x) == 1)
    runner = runner_of(comparison, test, x.shape, labels, len(design.clusters_for(term)), seed)
    return verdict_of(runner, x, test, keep)


def verdict_of(runner: Runner, x: Floats, test: DesignTest, keep: bool = False) -> Verdict:
    def joined(parts: Iterable[Floats]) -> Floats:
        return np.concatenate(list(parts))[: len(x)]

    if test.calibration == "asymptotic":
        statistic = joined(runner.over(programs.statistics, x))
        return Verdict(statistic, upper_tail(statistic, (runner.df,)), runner.df, 0, True, None)
    count, resampled = runner.flips.count, None
    if keep:
        require_memory(16.0 * count * len(x), "The resampled statistics", "Lower n_resamples.")
        statistic, resampled = map(joined, zip(*runner.over(programs.distributions, x), strict=True))
        resampled = resampled[:, :count]
        extreme = (resampled >= wald.threshold(statistic)[:, None]).sum(axis=1)
    else:
        tallies = runner.over(programs.tallies, x)
        statistic, extreme = joined(t.statistic for t in tallies), joined(t.extreme for t in tallies)
    pvalue = np.where(np.isnan(statistic), np.nan, (1 + extreme) / (1 + count))
    return Verdict(statistic, pvalue, runner.df, count, runner.flips.enumerated, resampled)


def in_rounds(function: Callable[[T], U], items: Iterable[T]) -> Iterator[U]:
    """`in_parallel`, a few items at a time, so that few results wait and a progress bar moves."""
    items = iter(items)
    while some := list(itertools.islice(items, _CHUNKS_A_CORE * core_count())):
        yield from in_parallel(function, some)
