"""Compiled kernels on disk. Whatever is wrong with the folder costs only a compile.

It takes the place of numba's own cache, which runs damaged machine code and raises on a full disk.
Each file starts with the SHA-256 of the rest, and appears whole or not at all.
"""

import contextlib
import functools
import hashlib
import importlib.util
import os
import pickle
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

_DIGEST_BYTES = 32


def cache_root() -> Path:
    if folder := os.environ.get("MCAST_CACHE_DIR"):
        return Path(folder)
    variable = "LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME"
    return Path(os.environ.get(variable) or Path("~/.cache").expanduser()) / "mcast"


class KernelCache:
    """One kernel's folder, with a file for each signature and processor."""

    failure: OSError | None = None  # why the last kernel that was not saved was not

    def __init__(self, name: str, sources: Iterable[Path]) -> None:
        digest = hashlib.sha256(name.encode() + _compiler())
        for content in sorted(map(_content, sources)):
            digest.update(content)
        self.cache_path = cache_root() / digest.hexdigest()[:20]

    @property
    def is_filled(self) -> bool:
        try:
            return any(file.suffix == ".kernel" for file in self.cache_path.iterdir())
        except OSError:
            return False

    def load_overload(self, signature: Any, context: Any) -> Any:
        from numba.core.compiler import CompileResult
        from numba.core.runtime import rtsys

        # Machine code needs only the runtime. numba's own cache loads the whole compiler here, and
        # scipy's linear algebra with it, which takes longer than all the rest of a start.
        rtsys.initialize(context)
        try:
            stored = self._file(signature, context.codegen()).read_bytes()
        except OSError:
            return None
        digest, content = stored[:_DIGEST_BYTES], stored[_DIGEST_BYTES:]
        if hashlib.sha256(content).digest() != digest:
            return None
        return CompileResult._rebuild(context, *pickle.loads(content))

    def save_overload(self, signature: Any, compiled: Any) -> None:
        from numba.core.serialize import dumps

        try:
            content = dumps(compiled._reduce())
        except RuntimeError:  # LLVM's callback swallowed a Ctrl-C, and with it the machine code
            raise KeyboardInterrupt from None
        file = self._file(signature, compiled.codegen)
        partial = file.with_suffix(f".{os.urandom(8).hex()}")
        try:
            file.parent.mkdir(parents=True, exist_ok=True)
            partial.write_bytes(hashlib.sha256(content).digest() + content)
            partial.replace(file)
        except OSError as error:
            KernelCache.failure = error
            with contextlib.suppress(OSError):
                partial.unlink()

    def _file(self, signature: Any, codegen: Any) -> Path:
        key = repr((signature, codegen.magic_tuple())).encode()
        return self.cache_path / f"{hashlib.sha256(key).hexdigest()[:20]}.kernel"


@functools.cache
def _content(file: Path) -> bytes:
    return file.read_bytes()


@functools.cache
def _compiler() -> bytes:
    """Tells versions of Python and numba apart, without the time that importing numba takes."""
    spec = importlib.util.find_spec("numba")
    assert spec is not None and spec.origin is not None
    return sys.implementation.cache_tag.encode() + _content(
        Path(spec.origin).with_name("_version.py")
    )
