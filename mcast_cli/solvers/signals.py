"""Keeps exceptions out of HiGHS's callbacks, where one can crash the interpreter."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType


@contextmanager
def exceptions_held() -> Iterator[list[BaseException]]:
    """Yield what signal handlers have raised, such as KeyboardInterrupt; raise it at the end."""
    held: list[BaseException] = []
    is_main = threading.current_thread() is threading.main_thread()
    numbers = signal.valid_signals() if is_main else ()
    handlers = {int(n): handler for n in numbers if callable(handler := signal.getsignal(n))}

    def handle(number: int, frame: FrameType | None) -> None:
        try:
            handlers[number](number, frame)
        except BaseException as error:
            held.append(error)

    try:
        for number in handlers:
            signal.signal(number, handle)
        yield held
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
    if held:
        raise held[0]
