"""Running a range of a design's replications on one device, in this process or another."""

import functools
import pickle
from typing import Any, NamedTuple

import jax
import numpy as np

from ..backend.groups import to_samples
from ..backend.runtime import compiled
from ..methods.method import Method
from ..methods.parametric import Parametric
from ..methods.rank import Rank
from ..methods.reference import critical_value
from ..methods.resampled import Resampled
from ..methods.user_method import UserMethod
from .design import Design
from .job import Block, build, simulate
from .sources import Inverted, Sampled
from .tally import Tally, count

ARRAYS_A_ROW = 12
"""About how many arrays as large as the draws a tile holds at once."""


class Part(NamedTuple):
    tally: Tally
    statistics: np.ndarray | None  # (P, methods, R)
    samples: tuple[np.ndarray, ...] | None  # (P, R, n_i, k) each


class Worker:
    """A built design. It holds only NumPy arrays and the user's functions until it runs, so it can be sent anywhere."""

    def __init__(self, design: Design) -> None:
        self.design, self.job = design, build(design)
        dfs = [method.degrees_of_freedom(design.sizes, design.poles.shape[-1]) for method in design.methods]
        self._own_pvalue = [column for column, df in enumerate(dfs) if not df]
        # A test with its own p-value has -log p as its evidence; the factor lets p = alpha reject despite rounding.
        self._thresholds = np.array(
            [[critical_value(a, df) if df else -np.log(a * (1 + 2e-6)) for df in dfs] for a in design.alphas]
        )
        self._on_device: dict[Any, Any] = {}

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_on_device": {}}

    @property
    def is_plain(self) -> bool:
        """Whether the program evaluates no law and none of the user's functions."""
        evaluate_laws = isinstance(self.job.source, Inverted | Sampled) or any(
            isinstance(method, Parametric | Resampled | UserMethod) for method in self.design.methods
        )
        return not evaluate_laws

    def shape(self, device: Any) -> tuple[int, int]:
        """The replications in a tile, and the most tiles in one call, for this device."""
        job, design = self.job, self.design
        dim, poles, itemsize = job.poles.shape[1], len(job.poles), job.sizes.itemsize
        numbers = job.layout.rows * dim + len(design.sizes) * dim**2 * any("aniso" in str(m) for m in design.methods)
        work = numbers * (1 + isinstance(job.source, Sampled) * 4 * poles + poles * sum(map(_work, design.methods)))
        work *= 1 if itemsize == 4 else 6
        if device.platform == "cpu":
            # In cache if possible, but a SIMD register wide unless that makes a tile too slow to interrupt.
            lanes = min(max(2**18 / numbers, 16), 1024, 2**22 / numbers, 2**29 / work)
            # A tile waits for its slowest line search, so narrow ones wait less.
            lanes, budget = min(lanes, 128) if any(isinstance(m, Rank) for m in design.methods) else lanes, 2**23
        else:
            memory = (device.memory_stats() or {}).get("bytes_limit", 2**32)
            lanes, budget = min(memory / (8 * ARRAYS_A_ROW * numbers * itemsize), 2**16, 2**34 / work), 2**32
        output = poles * (3 * len(design.methods) + job.keep_samples * numbers) * itemsize
        width = 1 << max(int(min(lanes, 2**26 / output)).bit_length() - 1, 0)
        return width, max(1, int(min(budget / work, 2**24 / output) // width))

    def run(self, start: int, stop: int, turn: int) -> Part:
        """Replications `start` to `stop`. `turn` picks the device, in rotation."""
        devices = jax.local_devices()
        device = devices[turn % len(devices)]
        width, capacity = self.shape(device)
        program, parts = compiled(simulate, 0, 1, wide=self.is_plain), []
        with jax.enable_x64(self.job.sizes.itemsize == 8):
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


def run_pickled(worker: bytes, start: int, stop: int, turn: int) -> Part:
    """What an executor's processes are asked to do. The bytes come from `dispatch`, never from a file."""
    return _unpickled(worker).run(start, stop, turn)


_unpickled = functools.lru_cache(maxsize=8)(pickle.loads)


def _work(method: Method) -> float:
    """A test's rough cost, with that of drawing its data as the unit. It only sets the size of blocks."""
    if isinstance(method, Resampled):
        return (
            _work(method.method)
            if method.calibration == "asymptotic"
            else (2 + _work(method.method)) * method.n_resamples
        )
    if getattr(method, "temperature", None) is not None:
        return 500
    by_rows = isinstance(method, Rank | Parametric | UserMethod) or str(getattr(method, "location", "")) in (
        "median",
        "one-step",
    )
    return 5 if by_rows else 0.04
