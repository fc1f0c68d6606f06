"""How much memory there is, so that what cannot fit is refused before it starts."""

import contextlib
import functools
import os
import sys
from pathlib import Path

_ASSUMED = 16 * 10**9  # where the system does not say

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def lack_of_memory(what: str, needed: float) -> str | None:
    """A sentence with both sizes, if so many bytes cannot be had."""
    if needed <= memory_limit():
        return None
    return f"{what} needs about {_size(needed)} of memory, and there is {_size(memory_limit())}."


@functools.cache
def memory_limit() -> int:
    """In bytes: the least of the machine's memory, its container's limit and the process's."""
    if sys.platform == "win32":
        return _ASSUMED
    import resource

    limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    for file in _CONTAINER_LIMITS:
        with contextlib.suppress(OSError, ValueError):
            limits.append(int(Path(file).read_text()))
    return min((limit for limit in limits if limit > 0), default=_ASSUMED)


def _size(count: float) -> str:
    return f"{count / 1e9:,.{int(count < 1e10)}f} GB"
