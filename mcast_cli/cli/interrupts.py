"""Ctrl-C asks the search to stop, so that the best results so far can be printed."""

import _thread
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from mcast_cli.model.budget import CLOCK, Cancel

# What cannot poll the flag, such as the compiler, is interrupted for real after this long.
_GRACE_SECONDS = 1.0
# If that would lose a plan it gets this long, and besides the time to compile what finishes it.
_GRACE_FOR_A_PLAN = 3.0
_TICK = 0.05


@contextmanager
def cancel_on_interrupt() -> Iterator[threading.Event]:
    """Yield a flag that the first Ctrl-C sets. A second one raises KeyboardInterrupt."""
    cancel, ended = Cancel(), threading.Event()
    if threading.current_thread() is not threading.main_thread():
        yield cancel
        return

    def handle(number: int, frame: object) -> None:
        if cancel.is_set():
            ended.set()
            raise KeyboardInterrupt
        cancel.set()
        threading.Thread(target=_insist, args=(cancel, ended), daemon=True).start()

    previous = signal.signal(signal.SIGINT, handle)
    try:
        yield cancel
    finally:
        ended.set()
        signal.signal(signal.SIGINT, previous)


def _insist(cancel: Cancel, ended: threading.Event) -> None:
    waited = 0.0
    while not ended.wait(_TICK) and not cancel.heeded:
        if not (cancel.plan_at_stake and CLOCK.is_compiling):
            waited += _TICK
        if waited >= (_GRACE_FOR_A_PLAN if cancel.plan_at_stake else _GRACE_SECONDS):
            _thread.interrupt_main()
            return
