"""Runs compiled kernels side by side; they release the interpreter's lock."""

import functools
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from mcast_cli.graph import jit

Item = TypeVar("Item")
Returned = TypeVar("Returned")

MOST_THREADS = 8


def thread_count() -> int:
    """The usable cores, or `MCAST_THREADS`. Results never depend on it."""
    chosen = os.environ.get("MCAST_THREADS", "")
    if chosen.isdecimal() and int(chosen) > 0:
        return int(chosen)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, MOST_THREADS)


def in_parallel(function: Callable[[Item], Returned], items: Sequence[Item]) -> list[Returned]:
    """Map over the items, in order. Each item costs about 50 µs, so hand over large ones."""
    threads = thread_count()
    if threads == 1 or len(items) < 2 or not jit.has_compiled():
        return [function(item) for item in items]
    return list(_pool(threads, os.getpid()).map(function, items))


@functools.cache
def _pool(threads: int, process: int) -> ThreadPoolExecutor:
    """One pool a process, since threads do not survive a fork."""
    return ThreadPoolExecutor(threads, thread_name_prefix="mcast")
