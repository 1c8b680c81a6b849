"""Running a range of a design's replications on one device, in this process or another."""

import functools
import pickle
from typing import NamedTuple

import jax
import numpy as np

from ..backend.groups import to_samples
from ..backend.pytree import Immutable
from ..backend.runtime import callers_settings, compiled, own_settings
from ..backend.tiles import study_tiles
from ..backend.user_code import changed_part, holds_users_code
from ..methods.reference import critical_value
from ..warning import warn
from .design import Design
from .environment import Environment, environment, in_words
from .job import Block, Job, build, simulate
from .tally import Tally, count


class Part(NamedTuple):
    tally: Tally
    statistics: np.ndarray | None  # (P, methods, R)
    samples: tuple[np.ndarray, ...] | None  # (P, R, n_i, k) each


class Worker:
    """A built design. It holds only NumPy arrays and the user's functions until it runs, so it can be sent anywhere."""

    def __init__(self, design: Design) -> None:
        self._settings = callers_settings()
        with own_settings():
            self.design, self.job = design, build(design)
            self._is_plain = not holds_users_code(self.job)
            if not self._is_plain and (fickle := changed_part(self.job)) is not None:
                warn(
                    f"{_name(fickle)} computes something else each time it is called, but is compiled once for all "
                    "replications, which then share its random numbers. Draw them with jax.random, and not with NumPy."
                )
        dfs = [method.degrees_of_freedom(design.sizes, design.poles.shape[-1]) for method in design.methods]
        self._own_pvalue = [column for column, df in enumerate(dfs) if not df]
        # A test with its own p-value has -log p as its evidence; the factor lets p = alpha reject despite rounding.
        self._thresholds = np.array(
            [[critical_value(a, df) if df else -np.log(a * (1 + 2e-6)) for df in dfs] for a in design.alphas]
        )
        self._on_device: dict[jax.Device, Job] = {}

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_on_device": {}}

    def check_arrival(self) -> None:
        """A function of a module travels by its name, and may mean something else in the process where it arrives."""
        with own_settings(callers=self._settings):
            changed = changed_part(self.job)
        if changed is not None:
            raise ValueError(
                f"{_name(changed)} computes something else on a worker: it reads a value that differs there, such "
                "as a global of its module. Pass that value with functools.partial, or define it in the script."
            )

    def shape(self, device: jax.Device) -> tuple[int, int]:
        """The replications in a tile, and the most tiles in one call, for this device."""
        job, methods = self.job, self.design.methods
        dim, poles, itemsize = job.poles.shape[1], len(job.poles), job.sizes.itemsize
        matrices = len(self.design.sizes) * any(method._holds_matrices for method in methods)
        numbers = job.layout.rows * dim + matrices * dim**2
        cost = job.source.cost(poles) + poles * sum(method.cost for method in methods)
        kept = poles * (3 * len(methods) + job.keep_samples * numbers)
        return study_tiles(device, numbers, cost, kept, itemsize, any(method._searches for method in methods))

    def run(self, start: int, stop: int, turn: int) -> Part:
        """Replications `start` to `stop`. `turn` picks the device, in rotation."""
        devices = jax.local_devices()
        device = devices[turn % len(devices)]
        width, capacity = self.shape(device)
        program, parts = compiled(simulate, 0, 1, wide=self._is_plain), []
        with own_settings(self.job.sizes.itemsize == 8, self._settings):
            if device not in self._on_device:
                self._on_device[device] = jax.device_put(self.job, device)
            # Tiles begin at multiples of their width, so a replication is computed alike however the work is cut.
            for first in range(start - start % width, stop, width * capacity):
                tiles = np.int32(min(capacity, -(-(stop - first) // width)))
                block = program(width, capacity, self._on_device[device], np.uint32(first), tiles)
                wanted = slice(max(start - first, 0), stop - first)
                parts.append(self._summarise(jax.tree.map(lambda a, at=wanted: np.asarray(a)[..., at], block)))
        if len(parts) == 1:
            return parts[0]
        statistics = jax.tree.map(lambda *a: np.concatenate(a, axis=-1), *(part.statistics for part in parts))
        samples = jax.tree.map(lambda *a: np.concatenate(a, axis=1), *(part.samples for part in parts))
        return Part(functools.reduce(Tally.plus, (part.tally for part in parts)), statistics, samples)

    def _summarise(self, block: Block) -> Part:
        evidence, samples = block.statistics, None
        if self._own_pvalue:
            evidence = evidence.copy()
            with np.errstate(divide="ignore"):
                own = evidence[:, self._own_pvalue]
                evidence[:, self._own_pvalue] = np.where(np.isnan(own), np.nan, -np.log(block.pvalues))
        if block.slabs is not None:
            by_pole = (
                to_samples(self.job.layout, slabs, self.design.sizes) for slabs in zip(*block.slabs, strict=True)
            )
            samples = tuple(np.stack(group) for group in zip(*by_pole, strict=True))
        tally = count(evidence, self._thresholds, block.no_crossing, self.design.histogram)
        return Part(tally, block.statistics if self.design.keep else None, samples)


def _name(holder: Immutable) -> str:
    """A plan is no name to a user, but its function is."""
    return getattr(getattr(holder, "function", None), "__name__", repr(holder))


def run_pickled(senders: Environment, worker: bytes, start: int, stop: int, turn: int) -> Part:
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
