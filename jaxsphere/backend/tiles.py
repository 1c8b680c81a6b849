"""How many data sets are computed side by side. `bench/tuning.py` measures the constants again."""

import jax

from .lanes import TILE

ARRAYS_A_ROW = 12
"""About how many arrays as large as the draws a tile holds at once."""

CACHED_NUMBERS, LIGHT_CACHED_NUMBERS = 2**18, 2**17
"""The coordinates of a tile that stays in a CPU core's second-level cache. Where drawing is most of the work, all of a
tile's arrays are in use at once, and it has fewer."""
_LIGHT_COST = 2
WIDEST = 1024
"""The width beyond which a tile gains nothing."""
WIDEST_SEARCH = 128
"""A tile waits for its slowest line search, so narrow ones wait less. In float64 half as many fit the cache."""

# Limits on the work, in coordinates drawn, that keep a call short enough to interrupt and the progress bar moving.
# Each call maps its buffers afresh, so a much shorter one would spend its time on page faults.
_CPU_TILE_WORK, _CPU_CALL_WORK, _DEVICE_TILE_WORK, _DEVICE_CALL_WORK = 2**29, 2**25, 2**34, 2**32
# Limits on memory: a CPU tile's coordinates, and the bytes that a tile and a call return.
_CPU_TILE_NUMBERS, _TILE_OUTPUT, _CALL_OUTPUT = 2**21, 2**26, 2**24
_DEVICE_WIDEST = 2**16
_FLOAT64_COST = 6


def study_tiles(
    device: jax.Device, numbers: int, cost: float, kept: int, itemsize: int, searches: bool
) -> tuple[int, int]:
    """The replications in a tile, and the most tiles in one call.

    Args:
        numbers: the coordinates that one replication holds.
        cost: its work, with that of drawing it as the unit.
        kept: the numbers that it returns.
        searches: whether it runs a line search.
    """
    work, output = numbers * cost * (1 if itemsize == 4 else _FLOAT64_COST), kept * itemsize
    if device.platform == "cpu":
        cached = LIGHT_CACHED_NUMBERS if cost < _LIGHT_COST else CACHED_NUMBERS
        in_cache = min(max(cached / numbers, TILE), WIDEST_SEARCH * 4 // itemsize if searches else WIDEST)
        lanes, budget = min(in_cache, _CPU_TILE_NUMBERS / numbers, _CPU_TILE_WORK / work), _CPU_CALL_WORK
    else:
        memory = (device.memory_stats() or {}).get("bytes_limit", 2**32)
        in_memory = memory / (8 * ARRAYS_A_ROW * numbers * itemsize)
        lanes, budget = min(in_memory, _DEVICE_WIDEST, _DEVICE_TILE_WORK / work), _DEVICE_CALL_WORK
    width = power_of_two_below(min(lanes, _TILE_OUTPUT / output))
    return width, max(1, int(min(budget / work, _CALL_OUTPUT / output) // width))


def power_of_two_below(limit: float) -> int:
    return 1 << max(int(limit).bit_length() - 1, 0)
