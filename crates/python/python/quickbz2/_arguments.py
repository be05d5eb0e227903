"""The kinds of argument that several calls take."""

import operator
import os
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias

if TYPE_CHECKING:
    from typing_extensions import Buffer
else:
    Buffer = Any

__all__ = ["LEAST_FOR_THREADS", "PATH_TYPES", "Buffer", "File", "Path", "as_bytes", "thread_count"]


class _Readable(Protocol):
    def read(self, size: int, /) -> bytes: ...


class _Writable(Protocol):
    def write(self, data: bytes, /) -> object: ...


Path: TypeAlias = str | bytes | os.PathLike[str] | os.PathLike[bytes]
File: TypeAlias = Path | _Readable | _Writable
PATH_TYPES = (str, bytes, os.PathLike)
# Less input than this gains less from threads than it takes to count the CPUs.
LEAST_FOR_THREADS = 1 << 12


def as_bytes(data: Buffer) -> bytes | memoryview:
    """Any contiguous buffer as a sequence of bytes, without a copy."""
    if type(data) is bytes:
        return data
    view = memoryview(data)
    if not view.c_contiguous:
        raise BufferError("memoryview: underlying buffer is not C-contiguous")
    return view.cast("B") if view.nbytes else b""


def thread_count(threads: int) -> int:
    """0 stands for every usable CPU."""
    if operator.index(threads) < 0:
        raise ValueError("threads must not be negative")
    return threads
