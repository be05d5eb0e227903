"""The lines that belong to a range of compressed bytes.

A range has the blocks that begin in it, and the line after each newline in those blocks. The range
that begins at 0 also has the first line.
"""

from __future__ import annotations

import io
from builtins import open as _builtin_open
from itertools import chain

from . import _native
from ._source import PATH_TYPES, Source

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from ._types import PathOrFile

# An offset beyond the end of any file.
_FAR = 1 << 62


def read_lines(
    file: PathOrFile, start: int = 0, end: int | None = None, *, threads: int | None = None
) -> Iterator[bytes]:
    """The lines, with their newlines, that belong to the compressed bytes from `start` up to `end`.

    `file` is a path or a seekable file object. Adjoining ranges give every line exactly once. In
    at least one of the ranges, damage raises `OSError`, and a file that is cut short `EOFError`.
    """
    span = range(start, _FAR if end is None else end)
    if span.start < 0 or span.stop < 0:
        raise ValueError("start and end must not be negative")
    _native.check_threads(threads)
    return chain.from_iterable(map(io.BytesIO, whole_lines(file, span.start, span.stop, threads)))


def whole_lines(file: Any, start: int, end: int, threads: int | None) -> Iterator[bytes]:
    """Yields the text of `read_lines` in large pieces, each of whole lines."""
    if start >= end:
        return
    if isinstance(file, PATH_TYPES):
        with _builtin_open(file, "rb") as opened:
            yield from whole_lines(opened, start, end, threads)
        return
    file.seek(0)
    blocks = _native.RangeBlocks(Source(file), min(start, _FAR), threads)
    # The pieces of the line in progress, or None while that line belongs to an earlier range.
    line: list[bytes | memoryview] | None = [] if start == 0 else None
    # The loop always goes on to a block beyond the range, so no damage can lie between two ranges.
    for place, piece in blocks:
        is_beyond, view = place >= end, memoryview(piece)
        if is_beyond and line is None:
            return
        cut = (piece.find(b"\n") if is_beyond else piece.rfind(b"\n")) + 1
        if cut:
            first = piece.find(b"\n") + 1 if line is None else 0
            yield b"".join([*(line or ()), view[first:cut]])
            if is_beyond:
                return
            line = []
        if line is not None:
            line.append(view[cut:])
    if line:
        yield b"".join(line)
