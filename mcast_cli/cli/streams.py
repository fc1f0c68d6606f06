"""The standard streams, made to behave alike whether they are closed, piped or on Windows."""

import errno
import io
import os
import select
import sys
from typing import Any, TextIO

from mcast_cli.model.errors import InputError

_POLL_SECONDS = 0.1


class _Input(io.RawIOBase):
    """Waits in short turns, as a read would not hear a Ctrl-C that came just before it."""

    name = "<stdin>"

    def fileno(self) -> int:
        return 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        while not select.select([self], [], [], _POLL_SECONDS)[0]:
            pass
        return os.readv(self.fileno(), [buffer])


class _Results(io.FileIO):
    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except OSError as error:
            if error.errno == errno.EINVAL:  # how Windows says that the reader has left
                raise BrokenPipeError(errno.EPIPE, os.strerror(errno.EPIPE)) from None
            if error.errno == errno.EBADF:
                discard(self.fileno())
                raise InputError("standard output is not open for writing. Use > or |.") from None
            raise


class _Notices(io.FileIO):
    """A notice that cannot be shown must change neither the results nor the exit code."""

    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except OSError:
            return len(data)


def open_streams() -> None:
    sys.stdout = _opened(sys.stdout, 1, _Results)
    sys.stderr = _opened(sys.stderr, 2, _Notices)
    if sys.stdin is not None and sys.platform != "win32":  # which cannot poll a pipe
        sys.stdin = io.TextIOWrapper(io.BufferedReader(_Input()), sys.stdin.encoding)


def discard(descriptor: int) -> None:
    """Send what is written there to nowhere."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), descriptor)


def _opened(stream: TextIO | None, descriptor: int, kind: type[io.FileIO]) -> TextIO:
    """Files and pipes get UTF-8 everywhere; a terminal gets what it can show."""
    if isinstance(stream, io.TextIOWrapper) and stream.isatty():
        stream.reconfigure(errors="backslashreplace")
        return stream
    if stream is None:  # closed, so the next file to be opened would take its place
        discard(descriptor)
    raw = io.BufferedWriter(kind(descriptor, "w", closefd=False))
    return io.TextIOWrapper(raw, "utf-8", "backslashreplace", line_buffering=kind is _Notices)
