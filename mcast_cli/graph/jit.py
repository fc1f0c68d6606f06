"""Kernels: plain functions on arrays that numba compiles when that pays.

Importing numba and loading a cached kernel takes a third of a second, and compiling one takes about
a second. So a kernel runs in the interpreter until the work ahead, or the time that has gone
into the interpreter so far, is worth that wait (the ski-rental rule).

A kernel must give the same bits both ways: no fastmath, no unstable sort, no integer overflow and
no library random numbers. Compiled code sees neither the clock nor Ctrl-C, so a call should end
within half a second.
"""

import functools
import logging
import os
import threading
import time
import types
from collections.abc import Callable
from pathlib import Path
from typing import Any, Generic, ParamSpec, TypeVar

from mcast_cli.graph.kernel_cache import KernelCache
from mcast_cli.model.budget import CLOCK

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")

# Seconds of interpreted work, past or ahead, from which it pays to load the cached kernels,
LOAD_SECONDS = 0.5
# and to compile those that have taken _BUSY_SECONDS themselves.
COMPILE_SECONDS = 3.0
_BUSY_SECONDS = 0.2
# With this much ahead, a single interpreted call could overrun a time limit.
COMPILE_ALL_SECONDS = 10.0

# The interpreter is about so many times slower.
_SLOWDOWN = 200

# Constants and operations that numba builds into any kernel that names them.
_BUILT_IN = ("model/tolerances.py", "graph/digraph.py", "graph/lanes.py", "graph/lanes_llvm.py")


class _Mode:
    spent = 0.0  # seconds in interpreted kernels
    ahead = 0.0  # the most that has been expected
    loaded = 0  # kernels
    announced = False
    lock = threading.RLock()

    @classmethod
    def work(cls) -> float:
        return max(cls.spent, cls.ahead)


def expect(seconds: float) -> None:
    """Say that the work ahead would take about so long in the interpreter."""
    _Mode.ahead = max(_Mode.ahead, seconds)


def use_compiled() -> None:
    """Compile every kernel from now on."""
    expect(COMPILE_ALL_SECONDS)


def loaded_count() -> int:
    return _Mode.loaded


def has_compiled() -> bool:
    """Whether any kernel runs compiled."""
    return _Mode.loaded > 0 and _Mode.work() >= LOAD_SECONDS


class Kernel(Generic[Arguments, Returned]):
    """A function that runs interpreted or compiled. It may call other kernels by global name."""

    def __init__(
        self,
        function: Callable[Arguments, Returned],
        array_form: Callable[Arguments, Returned] | None = None,
        inline: bool = False,
        allocates: bool = True,
    ) -> None:
        assert isinstance(function, types.FunctionType)
        self._function, self._array_form, self._inline = function, array_form, inline
        self._allocates, self._spent = allocates, 0.0
        self.is_loaded = False
        self.__doc__ = function.__doc__

    def __call__(self, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Returned:
        if self.runs_compiled:
            return self.compiled(*args, **kwargs)
        start = time.thread_time()
        returned = (self._array_form or self.interpreted)(*args, **kwargs)
        seconds = time.thread_time() - start
        self._spent += seconds
        _Mode.spent += seconds
        return returned

    @property
    def runs_compiled(self) -> bool:
        """Whether the next call will."""
        work = _Mode.work()
        if work < LOAD_SECONDS or is_disabled():
            return False
        is_busy = work >= COMPILE_SECONDS and self._spent >= _BUSY_SECONDS
        return _Mode.ahead >= COMPILE_ALL_SECONDS or is_busy or self.is_loaded or self._was_cached

    def stride(self, steps: int) -> int:
        """How many steps a call may take, if it could take so many compiled."""
        return steps if self.runs_compiled else max(steps // _SLOWDOWN, 1)

    @functools.cached_property
    def interpreted(self) -> Callable[Arguments, Returned]:
        function: Callable[Arguments, Returned] = self._bound(lambda callee: callee.interpreted)
        return function

    def compiled(self, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Returned:
        if not self.is_loaded:
            with _Mode.lock:
                self._load(args)
        returned: Returned = self._dispatcher(*args, **kwargs)
        return returned

    @functools.cached_property
    def callees(self) -> dict[str, "Kernel[Any, Any]"]:
        scope = self._function.__globals__
        names = self._function.__code__.co_names
        return {name: scope[name] for name in names if isinstance(scope.get(name), Kernel)}

    def _bound(self, form: Callable[["Kernel[Any, Any]"], Any]) -> Any:
        """A copy of the function that calls the given form of each kernel that it names."""
        scope = self._function.__globals__ | {n: form(k) for n, k in self.callees.items()}
        return types.FunctionType(self._function.__code__, scope)

    def _files(self) -> set[Path]:
        """All the source that goes in: numba's own cache misses a change to a callee."""
        own = {Path(self._function.__code__.co_filename)}
        own |= {Path(__file__).parents[1] / file for file in _BUILT_IN}
        return own.union(*(callee._files() for callee in self.callees.values()))

    @functools.cached_property
    def _cache(self) -> KernelCache:
        return KernelCache(self._function.__name__, self._files())

    @functools.cached_property
    def _was_cached(self) -> bool:
        return self._cache.is_filled

    @functools.cached_property
    def _dispatcher(self) -> Any:
        """For calls from Python."""
        dispatcher = self._jitted(no_cpython_wrapper=False)
        dispatcher._cache = self._cache
        return dispatcher

    @functools.cached_property
    def _as_callee(self) -> Any:
        """For calls from kernels. Most of a compile would go into unpacking Python's objects, and
        into a copy for each constant that is passed."""
        from numba import types as kinds

        dispatcher = self._jitted(no_cpython_wrapper=True)
        typed = dispatcher.get_call_template
        dispatcher.get_call_template = lambda args, named: typed(
            tuple(map(kinds.unliteral, args)), named
        )
        return dispatcher

    def _jitted(self, no_cpython_wrapper: bool) -> Any:
        import numba

        import mcast_cli.graph.lanes_llvm  # noqa: F401

        return numba.njit(
            self._bound(lambda callee: callee._as_callee),
            nogil=True,
            error_model="numpy",
            no_cpython_wrapper=no_cpython_wrapper,
            no_cfunc_wrapper=True,
            forceinline=self._inline,
            _nrt=self._allocates,
        )

    def _load(self, args: tuple[Any, ...]) -> None:
        if self.is_loaded:
            return
        start = time.perf_counter()
        import numba
        from numba.core import event

        compiles: list[object] = []
        listener = event.RecordingListener()
        listener.on_start = lambda started: _announce(compiles, started)
        CLOCK.is_compiling = True
        try:
            with event.install_listener("numba:compile", listener):
                self._dispatcher.compile(tuple(numba.typeof(argument) for argument in args))
        finally:
            CLOCK.is_compiling = False
        self.is_loaded = True
        _Mode.loaded += 1
        if compiles:
            CLOCK.compiling += time.perf_counter() - start
        else:
            CLOCK.loading += time.perf_counter() - start


def kernel(function: Callable[Arguments, Returned]) -> Kernel[Arguments, Returned]:
    """Mark a function as a kernel. Call it with positional arguments only."""
    return Kernel(function)


def inline_kernel(function: Callable[Arguments, Returned]) -> Kernel[Arguments, Returned]:
    """Mark a short function that kernels call in their inner loops."""
    return Kernel(function, inline=True)


def scratch_kernel(function: Callable[Arguments, Returned]) -> Kernel[Arguments, Returned]:
    """Mark a kernel that makes and returns no array, and so need count no references to any."""
    return Kernel(function, allocates=False)


def kernel_or(
    array_form: Callable[Arguments, Returned],
) -> Callable[[Callable[Arguments, Returned]], Kernel[Arguments, Returned]]:
    """Mark a kernel for which, until it is compiled, numpy gives the same bits much sooner."""
    return lambda function: Kernel(function, array_form)


@functools.cache
def is_disabled() -> bool:
    return os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("", "0")


def _announce(compiles: list[object], started: object) -> None:
    compiles.append(started)
    if not _Mode.announced:
        _Mode.announced = True
        logging.getLogger("mcast_cli").warning(
            "Compiling the solver's kernels. This happens once, and is not part of the time limit."
        )
