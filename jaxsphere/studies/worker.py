"""Running a range of a design's replications on one device, in this process or another."""

import functools
import itertools
import operator
import pickle
from typing import NamedTuple

import jax
import numpy as np

from ..backend.batches import Batches, Call, Tiling
from ..backend.devices import local_devices
from ..backend.pytree import Immutable
from ..backend.settings import callers_settings, own_settings
from ..backend.user_code import changed_part, holds_users_code
from ..methods.reference import critical_value, upper_tail
from ..warning import warn
from .environment import Environment, environment, in_words
from .job import Job, Replication, build, demand_of, replicate
from .scenario import Scenario
from .tally import Tally, count

CHECK_EVERY = 1024
"""`precision=` looks at the counts after every so many replications, wherever they run and however they are cut."""


class Finished(NamedTuple):
    """Consecutive replications."""

    tally: Tally
    kept: list[np.ndarray]  # (R, P, ...) each: any statistics, and then any p-values or each group's samples


class Worker:
    """A built scenario. Until it runs it holds only NumPy arrays and the user's functions, so it can be sent."""

    def __init__(self, scenario: Scenario, request: int, may_stop: bool = False) -> None:
        """`request` is the most replications that a device is asked for at once."""
        self._devices: list[jax.Device] | None = local_devices()
        self._may_stop = may_stop
        self._settings = callers_settings()
        with own_settings():
            self.scenario, self.job = scenario, build(scenario)
            self._batches = Batches(
                demand_of(scenario, self.job), request, not holds_users_code(self.job), is_drawn=True
            )
            if not self._batches.is_trusted and (fickle := changed_part(self.job)) is not None:
                warn(
                    f"{_name(fickle)} computes something else each time it is called, but is compiled once for all "
                    "replications, which then share its random numbers. Draw them with jax.random, and not with NumPy."
                )
        self._dfs = dfs = scenario.dfs
        self._own_pvalue = [column for column, df in enumerate(dfs) if not df]
        # A test with its own p-value has -log p as its evidence; the factor lets p = alpha reject despite rounding.
        self._thresholds = np.array(
            [[critical_value(a, df) if df else -np.log(a * (1 + 2e-6)) for df in dfs] for a in scenario.alphas]
        )
        self._on_device: dict[jax.Device, Job] = {}

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_on_device": {}, "_devices": None}

    def check_arrival(self) -> None:
        """A function of a module travels by its name, and may mean something else in the process where it arrives."""
        with own_settings(callers=self._settings):
            changed = changed_part(self.job)
        if changed is not None:
            raise ValueError(
                f"{_name(changed)} computes something else on a worker: it reads a value that differs there, such "
                "as a global of its module. Pass that value with functools.partial, or define it in the script."
            )

    def tiling(self, device: jax.Device) -> Tiling:
        return self._batches.tiling(device)

    def cancel(self) -> None:
        """Have this process's threads leave their ranges unfinished."""
        self._batches.is_cancelled = True

    def run(self, start: int, stop: int, turn: int) -> list[Finished]:
        """Replications `start` to `stop`, in parts that end at each check. `turn` picks the device, in rotation."""
        devices, parts = self._devices or local_devices(), []
        for call, results in self._batches.part(self._replicate, start, stop, devices[turn % len(devices)]):
            first = max(call.first, start)
            checks = range(first - first % CHECK_EVERY + CHECK_EVERY, call.stop, CHECK_EVERY) if self._may_stop else ()
            for begin, end in itertools.pairwise([first, *checks, call.stop]):
                wanted = operator.itemgetter(slice(begin - call.first, end - call.first))
                parts.append(self._summarise(jax.tree.map(wanted, results)))
        if self._may_stop or self.scenario.keep:
            return parts
        return [Finished(functools.reduce(Tally.plus, (part.tally for part in parts)), [])]

    def _replicate(self, call: Call) -> Replication:
        if call.device not in self._on_device:
            self._on_device[call.device] = jax.device_put(self.job, call.device)
        return call.fetched(call.run(replicate, self._on_device[call.device]))

    def _summarise(self, results: Replication) -> Finished:
        scenario, evidence = self.scenario, results.statistics
        if self._own_pvalue:
            evidence = evidence.copy()
            with np.errstate(divide="ignore"):
                own = evidence[..., self._own_pvalue]
                evidence[..., self._own_pvalue] = np.where(np.isnan(own), np.nan, -np.log(results.pvalues))
        kept = [results.statistics] if scenario.keep else []
        if scenario.keep == "pvalues":
            kept.append(self._pvalues(results))
        if results.stacks is not None:
            stacks = zip(results.stacks, self.job.layout.members, strict=True)
            padded = {i: x[:, :, :, place] for x, members in stacks for place, i in enumerate(members)}
            kept += [padded[i][:, :, :size] for i, size in enumerate(scenario.sizes)]
        by_cell = jax.tree.map(lambda x: np.ascontiguousarray(np.moveaxis(x, 0, -1)), (evidence, results.no_crossing))
        return Finished(count(by_cell[0], self._thresholds, by_cell[1], scenario.histogram), kept)

    def _pvalues(self, results: Replication) -> np.ndarray:
        statistics = results.statistics.astype(np.float64)
        pvalues = np.empty_like(statistics)
        for column, df in enumerate(self._dfs):
            own = None if df else results.pvalues[..., self._own_pvalue.index(column)]
            pvalues[..., column] = upper_tail(statistics[..., column], df) if own is None else _as_written(own)
        return np.where(np.isnan(statistics), np.nan, pvalues)


def _as_written(pvalues: np.ndarray) -> np.ndarray:
    """In float64. A float32 is rounded to six digits, or 10/200 would come out above 0.05."""
    if pvalues.dtype == np.float64:
        return pvalues
    scale = 10.0 ** (5 - np.floor(np.log10(np.maximum(pvalues.astype(np.float64), 1e-45))))
    return np.round(pvalues * scale) / scale


def _name(holder: Immutable) -> str:
    """What a message calls it: the name of its function, if it has one."""
    return getattr(getattr(holder, "function", None), "__name__", repr(holder))


def run_pickled(senders: Environment, worker: bytes, start: int, stop: int, turn: int) -> list[Finished]:
    """What an executor's processes are asked to do. The bytes come from `dispatch`, never from a file."""
    if environment() != senders:
        raise ValueError(
            f"A worker has {in_words(environment())}, but the study was sent from {in_words(senders)}, and their "
            "counts could differ. Install the same versions everywhere, and restart the workers."
        )
    return _arrived(worker).run(start, stop, turn)


@functools.lru_cache(maxsize=8)
def _arrived(payload: bytes) -> Worker:
    worker: Worker = pickle.loads(payload)
    worker.check_arrival()
    return worker
