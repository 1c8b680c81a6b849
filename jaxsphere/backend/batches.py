"""The one way to run a function of one data set on many: cut them into tiles, and share those among the devices."""

import dataclasses
import functools
import itertools
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from typing import Any, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from .cores import core_count, in_threads
from .cpu.tiles import cpu_tiles
from .devices import device_memory, local_devices, require_memory
from .runtime import compiled
from .settings import CallersSettings, callers_settings, own_settings

T = TypeVar("T")

Function = Callable[[Any, Array, Any], Any]
"""From what all data sets share, one data set's number and its own arrays, to a pytree of arrays."""

WIDEST = 2**16
"""The data sets in a tile that fill any accelerator."""

_TILE_WORK = 2**34
"""A limit on numbers × cost that keeps an accelerator's call short enough to interrupt."""

_SHARE_OF_MEMORY, _CPU_TILE_BYTES = 0.25, 2**28
"""What a tile may take of a device, which has a second tile waiting; and on a CPU, where it gains nothing by more."""

_CALLS_A_THREAD = 8


class Demand(NamedTuple):
    """What one data set is expected to take. It sets the first width to try; the compiled program has the last word."""

    numbers: int  # the coordinates that it holds
    cost: float  # its work for each of them, where drawing one costs 1
    searches: bool = False  # it runs a line search
    kept: int = 1  # the numbers that it returns
    dtype: str = "float64"


class Tiling(NamedTuple):
    width: int  # the data sets that are computed side by side
    capacity: int  # the most tiles in one call


class _TooWide(Exception):
    """Its argument is a width that may fit."""


class Call(NamedTuple):
    """The data sets from `first` to `stop`, for which a job calls its programs."""

    batches: "Batches"
    device: jax.Device
    tiling: Tiling
    first: int
    stop: int

    def run(self, function: Function, shared: Any, own: Any = None, summary: Callable[..., Any] | None = None) -> Any:
        """Its results, (tiles, width, ...), still on the device. `own` has that shape, as from `tiled`.

        `summary(results, own)` sums up each tile on the device.
        """
        if self.batches.is_cancelled:
            raise CancelledError
        tiles = np.int32(-(-(self.stop - self.first) // self.tiling.width))
        arguments = (function, summary, self.tiling, shared, np.uint32(self.first), tiles, own)
        program = compiled(over_tiles, 0, 1, 2, trusted=self.batches.is_trusted, brief=self.batches.is_brief)
        self.batches.check_memory(self.device, self.tiling, function, functools.partial(program.memory, *arguments))
        return program(*arguments)

    def tiled(self, values: Any) -> Any:
        """Arrays of this call's data sets, filled up with copies of the last, as (tiles, width, ...)."""

        def tiled(x: Any) -> Any:
            missing = self.tiling.width * self.tiling.capacity - len(x)
            x = x.__array_namespace__().pad(x, [(0, missing), *[(0, 0)] * (x.ndim - 1)], "edge") if missing else x
            return x.reshape(self.tiling.capacity, self.tiling.width, *x.shape[1:])

        return jax.tree.map(tiled, values)

    def fetched(self, results: Any) -> Any:
        """The inverse of `tiled`, as NumPy arrays."""
        count = self.stop - self.first
        return jax.tree.map(lambda x: np.asarray(x).reshape(x.shape[0] * x.shape[1], *x.shape[2:])[:count], results)


@dataclasses.dataclass
class Batches:
    """Tiles for `total` data sets, as wide as the device's memory allows.

    Attributes:
        is_trusted: none of the user's code is run.
        is_drawn: the data sets are made on the device. A CPU's tile is then the same for any total from 128 on, so that
            studies of any length share their program.
        is_brief: there is so little to compute that compiling should be quick, and memory needs no check.
    """

    demand: Demand
    total: int
    is_trusted: bool
    is_drawn: bool = False
    is_brief: bool = False
    one_tile_a_call: bool = False
    is_cancelled: bool = False
    _settings: CallersSettings = dataclasses.field(default_factory=callers_settings)
    _widest: int = WIDEST
    _checked: set[tuple[Function, int]] = dataclasses.field(default_factory=set)

    def tiling(self, device: jax.Device) -> Tiling:
        if device.platform == "cpu":
            width, capacity = cpu_tiles(self.demand, self.total, self._widest, self.is_drawn)
            return Tiling(width, 1 if self.one_tile_a_call else capacity)
        by_work = _TILE_WORK / (self.demand.numbers * self.demand.cost)
        return Tiling(power_of_two_below(min(self._widest, self.total, by_work)), 1)

    def check_memory(self, device: jax.Device, tiling: Tiling, function: Function, measure: Callable[[], int]) -> None:
        if self.is_brief or (function, tiling.width) in self._checked:
            return
        needed, room = measure(), _SHARE_OF_MEMORY * device_memory(device)
        room = min(room, _CPU_TILE_BYTES) if device.platform == "cpu" else room
        if tiling.width > 1 and needed > room:
            raise _TooWide(power_of_two_below(tiling.width * room / needed))
        require_memory(needed, "One data set", "Use smaller groups, or a statistic that holds fewer numbers.", device)
        self._checked.add((function, tiling.width))

    def part(self, job: Callable[[Call], T], start: int, stop: int, device: jax.Device) -> Iterator[tuple[Call, T]]:
        """The job's result for each call that it takes to cover `start` to `stop`. It must return NumPy arrays.

        Drawn tiles begin at multiples of their width, so that a replication is computed alike however the work is cut.
        """
        while start < stop:
            tiling = self.tiling(device)
            first = start - start % tiling.width * self.is_drawn
            call = Call(self, device, tiling, first, min(first + tiling.width * tiling.capacity, stop))
            try:
                with own_settings(self.demand.dtype == "float64", self._settings), jax.default_device(device):
                    result = job(call)
            except _TooWide as narrower:
                self._widest = min(self._widest, narrower.args[0])
            except jax.errors.JaxRuntimeError as error:
                if tiling.width == 1 or not any(word in str(error) for word in ("RESOURCE_EXHAUSTED", "Out of memory")):
                    raise
                self._widest = min(self._widest, tiling.width // 2)
            else:
                yield call, result
                start = call.stop

    def all(self, job: Callable[[Call], T], devices: list[jax.Device] | None = None) -> Iterator[tuple[Call, T]]:
        """The same for all data sets, in order, on every core or local device. Few results wait at a time."""
        devices = devices or local_devices()
        tiling, threads = self.tiling(devices[0]), thread_count(devices)
        size = tiling.width * tiling.capacity
        shares = zip(range(0, self.total, size), itertools.cycle(devices))

        def run(share: tuple[int, jax.Device]) -> list[tuple[Call, T]]:
            return list(self.part(job, share[0], min(share[0] + size, self.total), share[1]))

        try:
            while some := list(itertools.islice(shares, _CALLS_A_THREAD * threads)):
                yield from itertools.chain.from_iterable(in_threads(run, some, threads))
        except BaseException:
            self.is_cancelled = True  # Ctrl-C reaches the main thread alone
            raise


def thread_count(devices: list[jax.Device]) -> int:
    """One call keeps one core busy; an accelerator needs a second call queued behind the first."""
    return core_count() if devices[0].platform == "cpu" else 2 * len(devices)


def power_of_two_below(limit: float) -> int:
    return 1 << max(int(limit).bit_length() - 1, 0)


def over_tiles(
    function: Function,
    summary: Callable[..., Any] | None,
    tiling: Tiling,
    shared: Any,
    first: Array,
    tiles: Array,
    own: Any,
) -> Any:
    """The program of a call. The number of tiles is data, so it compiles nothing."""
    width, capacity = tiling

    @jax.jit
    def tile(index: Array) -> Any:
        numbers = first + index.astype(jnp.uint32) * width + jnp.arange(width, dtype=jnp.uint32)
        arrays = jax.tree.map(lambda x: x[index] if capacity > 1 else x[0], own)
        if width == 1:
            results = jax.tree.map(
                lambda x: x[None], function(shared, *jax.tree.map(lambda x: x[0], (numbers, arrays)))
            )
        else:
            results = jax.vmap(functools.partial(function, shared))(numbers, arrays)
        return results if summary is None else summary(results, arrays)

    def fill(index: Array, buffers: Any) -> Any:
        return jax.tree.map(
            lambda buffer, x: lax.dynamic_update_index_in_dim(buffer, x, index, 0), buffers, tile(index)
        )

    if capacity == 1:
        return jax.tree.map(lambda x: x[None], tile(jnp.int32(0)))
    buffers = jax.tree.map(lambda x: jnp.zeros((capacity, *x.shape), x.dtype), tile.eval_shape(jnp.int32(0)))
    return lax.fori_loop(jnp.int32(0), tiles, fill, buffers)
