"""Writes a file whole or not at all."""

import contextlib
import os
import stat
import sys
from collections.abc import Iterable
from pathlib import Path

from mcast_cli.model.errors import InputError


def write_atomically(path: str | os.PathLike[str], data: bytes | Iterable[bytes]) -> None:
    """Replace the file in one step, so that a failure leaves the old one as it was."""
    chunks = [data] if isinstance(data, bytes) else data
    try:
        target = Path(path)
        if target.exists() and not target.is_file():
            with target.open("wb") as stream:  # a pipe or a device cannot be replaced
                stream.writelines(chunks)
        else:
            _replace(Path(os.path.realpath(target)), chunks)
    except FileNotFoundError:
        raise InputError("cannot write: its folder does not exist. Create it.", str(path)) from None
    except OSError as error:
        raise InputError(
            f"cannot write: {(error.strerror or str(error)).lower()}. Choose another path.",
            str(path),
        ) from None


def is_input(out: str, file: str) -> bool:
    """Whether both are one file: by any link, or through a redirected standard input."""
    try:
        source = os.fstat(sys.stdin.fileno()) if file == "-" else Path(file).stat()
        return os.path.samestat(source, Path(out).stat())
    except (OSError, AttributeError, ValueError):
        return False


def _replace(target: Path, chunks: Iterable[bytes]) -> None:
    if target.exists() and not os.access(target, os.W_OK):
        raise PermissionError(0, "the file is read-only")
    temporary = target.with_name(f".mcast-{os.urandom(6).hex()}.tmp")
    try:
        with temporary.open("xb") as stream:
            if target.exists():
                temporary.chmod(stat.S_IMODE(target.stat().st_mode))
            stream.writelines(chunks)
            stream.flush()
            os.fsync(stream.fileno())
        temporary.replace(target)
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()
