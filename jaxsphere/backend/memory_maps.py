"""A CPU program takes hundreds of memory maps, and Linux ends a process that runs out, after about 200 programs."""

from collections.abc import Callable
from pathlib import Path

import jax

# The shares of the room at which the wrappers' programs are dropped, and at which all of JAX's are, the user's too.
_OWN_SHARE, _LAST_SHARE = 0.7, 0.9


class Programs:
    """Drops compiled programs before the maps run out.

    The room is what was free after the last drop, so maps that dropping cannot free, such as a user's open files, do
    not have every call drop its programs again.
    """

    def __init__(self) -> None:
        self._drops: list[Callable[[], object]] = []
        self._after_own = self._after_all = 0

    def add(self, drop: Callable[[], object]) -> None:
        self._drops.append(drop)

    def make_room(self) -> None:
        used, limit = _maps()
        self._after_own, self._after_all = min(self._after_own, used), min(self._after_all, used)
        if used <= self._after_own + _OWN_SHARE * (limit - self._after_own):
            return
        for drop in tuple(self._drops):
            drop()
        self._after_own = _maps()[0]
        if self._after_own > self._after_all + _LAST_SHARE * (limit - self._after_all):
            jax.clear_caches()
            self._after_own = self._after_all = _maps()[0]


def _maps() -> tuple[int, int]:
    """How many are in use, and how many are allowed. Where there is no such limit, none count."""
    maps, limit = Path("/proc/self/maps"), Path("/proc/sys/vm/max_map_count")
    if not (maps.is_file() and limit.is_file()):
        return 0, 1
    return maps.read_bytes().count(b"\n"), int(limit.read_text())
