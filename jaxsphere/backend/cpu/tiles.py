"""How many data sets a CPU computes side by side. `bench/tuning.py` measures the constants again."""

from typing import Any

import numpy as np

from .lanes import TILE, WIDEST_TILE

CACHED_NUMBERS, LIGHT_CACHED_NUMBERS = 2**18, 2**17
"""The coordinates of a tile that stays in a core's second-level cache. Where drawing is most of the work, all of a
tile's arrays are in use at once, and it has fewer."""

WIDEST = 2048
"""The width beyond which a tile gains nothing."""

_LIGHT_COST, _FLOAT64_COST = 2, 6
# Limits on the work, in coordinates drawn, that keep a call short enough to interrupt and the progress bar moving.
# Each call maps its buffers afresh, so a much shorter one would spend its time on page faults.
_TILE_WORK, _CALL_WORK = 2**29, 2**25
# Limits on memory: a tile's coordinates, and the bytes that a tile and a call return.
_TILE_NUMBERS, _TILE_OUTPUT, _CALL_OUTPUT = 2**21, 2**26, 2**24
_GIVEN_TILES, _MANY_GIVEN = 8, 4096
"""The tiles in a call, for at least so many data sets that the user gave."""


def cpu_tiles(demand: Any, total: int, widest: int, is_drawn: bool) -> tuple[int, int]:
    """The data sets in a tile, and the most tiles in one call, for a `batches.Demand`."""
    itemsize = np.dtype(demand.dtype).itemsize
    work, output = demand.numbers * demand.cost * (1 if itemsize == 4 else _FLOAT64_COST), demand.kept * itemsize
    cached = LIGHT_CACHED_NUMBERS if demand.cost < _LIGHT_COST else CACHED_NUMBERS
    in_cache = min(max(cached / demand.numbers, TILE), WIDEST_TILE * 4 // itemsize if demand.searches else WIDEST)
    wanted = max(total, WIDEST_TILE) if is_drawn else total
    most = min(in_cache, widest, wanted, _TILE_NUMBERS / demand.numbers, _TILE_WORK / work, _TILE_OUTPUT / output)
    width = 1 << max(int(most).bit_length() - 1, 0)
    capacity = max(1, int(min(_CALL_WORK / work, _CALL_OUTPUT / output) // width))
    return width, capacity if is_drawn else min(capacity, _GIVEN_TILES if total >= _MANY_GIVEN else 1)
