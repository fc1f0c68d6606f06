"""Worker processes on this machine. None outlives the command, even if that is killed."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from typing import Any

# A fork would copy the threads of HiGHS and of the status line in whatever state they are in.
_CONTEXT = multiprocessing.get_context("spawn")

_MOST_ON_WINDOWS = 61


class Processes:
    def __init__(self, count: int) -> None:
        self._count = min(count, _MOST_ON_WINDOWS) if sys.platform == "win32" else count
        self._others = set(multiprocessing.active_children())
        self._executor = _executor(self._count)
        self._calls: dict[Future[Any], tuple[Any, ...]] = {}

    def width(self) -> int:
        return self._count

    def submit(self, function: Callable[..., Any], *arguments: object) -> "Future[Any]":
        try:
            future = _submit(self._executor, function, *arguments)
        except BrokenProcessPool:
            self._executor = _executor(self._count)
            future = _submit(self._executor, function, *arguments)
        self._calls[future] = (function, *arguments)
        return future

    def result(self, future: "Future[Any]") -> Any | None:
        call = self._calls.pop(future)
        if isinstance(future.exception(), BrokenProcessPool):
            # One death fails every job in hand. Only a process to itself shows whose fault it was.
            alone = _executor(1)
            future = _submit(alone, *call)
            while not wait([future], timeout=0.1).done:
                pass  # a wait without a timeout would not hear Ctrl-C
            alone.shutdown()
        return None if isinstance(future.exception(), BrokenProcessPool) else future.result()

    def close(self) -> None:
        for process in set(multiprocessing.active_children()) - self._others:
            process.kill()
        self._executor.shutdown(cancel_futures=True)


def _executor(count: int) -> ProcessPoolExecutor:
    return ProcessPoolExecutor(count, _CONTEXT, initializer=_start_worker)


def _submit(
    executor: ProcessPoolExecutor, function: Callable[..., Any], *arguments: object
) -> "Future[Any]":
    with _deaf_to_interrupts():
        return executor.submit(function, *arguments)


@contextmanager
def _deaf_to_interrupts() -> Iterator[None]:
    """Workers start on a submit and inherit this, so Ctrl-C cannot catch one in its imports."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)
