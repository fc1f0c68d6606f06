"""Ends work that has no result until it is complete, once the time limit is well past.

A search asks its budget and returns the best so far. A first plan, an explanation or a check has
no such thing, and takes milliseconds unless there are thousands of sinks. So it may run a little
over, and is then abandoned by an exception. It looks at the clock only after much work, so that
on a small problem it always completes.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

from mcast_cli.model.budget import CLOCK, Budget

Item = TypeVar("Item")

# Array entries handled between two looks at the clock: some hundredths of a second.
_STEPS_PER_LOOK = 1_000_000

# Whoever cancels is waiting, and allows no more seconds than these.
_AFTER_CANCEL = 1.5

_LIMIT: ContextVar[tuple[Budget, float] | None] = ContextVar("limit", default=None)


class OutOfTimeError(Exception):
    """Work was abandoned half done."""


@contextmanager
def overtime(budget: Budget, seconds: float) -> Iterator[None]:
    """Let work in this block go on for so long after the budget has ended or been cancelled."""
    token = _LIMIT.set((budget, seconds))
    try:
        yield
    finally:
        _LIMIT.reset(token)


def look_at_clock() -> None:
    """Raise `OutOfTimeError` if the overtime is up."""
    if (limit := _LIMIT.get()) is not None:
        budget, seconds = limit
        seconds = min(seconds, _AFTER_CANCEL) if budget.cancel.is_set() else seconds
        if CLOCK.now() > budget.ended_at() + seconds:
            raise OutOfTimeError


def paced(items: Iterable[Item], steps_each: int) -> Iterator[Item]:
    """The items, with a look at the clock whenever they have taken many steps."""
    stride = max(_STEPS_PER_LOOK // max(steps_each, 1), 1)
    for count, item in enumerate(items):
        if count and count % stride == 0:
            look_at_clock()
        yield item
