"""Sharing work among the CPU's cores, by threads."""

import contextvars
import functools
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")

_IS_SHARED = contextvars.ContextVar("is_shared", default=False)
"""Whether this work is a share already. If it waited for other threads of the pool, they might all be waiting."""


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_threads(function: Callable[[T], R], items: Sequence[T], threads: int | None = None) -> list[R]:
    """`function` of each item, in the caller's context, such as its `np.errstate`. An error cancels the later items.

    By default there is a thread for each core.
    """
    if len(items) <= 1 or _IS_SHARED.get():
        return list(map(function, items))
    context = contextvars.copy_context()
    context.run(_IS_SHARED.set, True)
    return list(_pool(os.getpid(), threads or core_count()).map(lambda item: context.copy().run(function, item), items))


@functools.cache
def _pool(process: int, threads: int) -> ThreadPoolExecutor:
    """Kept, since starting threads takes as long as reading a thousand data sets. A forked process needs its own."""
    return ThreadPoolExecutor(threads, thread_name_prefix="jaxsphere")
