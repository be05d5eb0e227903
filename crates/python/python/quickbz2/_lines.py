"""The lines that belong to a range of compressed bytes.

A range has the blocks that begin in it, and the line after each newline in those blocks. The range
that begins at 0 also has the first line.
"""

import contextlib
import io
import operator
from collections.abc import Iterator
from itertools import chain
from typing import Any

from . import _native
from ._arguments import PATH_TYPES, File, thread_count
from ._source import Source

_FAR = 1 << 62


def read_lines(
    file: File, start: int = 0, end: int | None = None, *, threads: int = 0
) -> Iterator[bytes]:
    """The lines, with their newlines, that belong to the compressed bytes from `start` up to `end`.

    `file` is a path or a seekable file object. Adjoining ranges give every line exactly once. Damage
    raises `OSError` and a cut file `EOFError`, in at least one of them.
    """
    start, end = operator.index(start), _FAR if end is None else operator.index(end)
    if start < 0 or end < 0:
        raise ValueError("start and end must not be negative")
    texts = whole_lines(file, start, end, thread_count(threads))
    return chain.from_iterable(map(io.BytesIO, texts))


def whole_lines(file: Any, start: int, end: int, threads: int) -> Iterator[bytes]:
    """The same lines, many in each piece."""
    if start >= end:
        return
    is_path = isinstance(file, PATH_TYPES)
    with open(file, "rb") if is_path else contextlib.nullcontext(file) as opened:
        opened.seek(0)
        source = Source(opened, own=is_path)
        blocks = _native.Blocks(source.read_at, source.size(), threads, min(start, _FAR))
        # The line in progress, unless it belongs to an earlier range.
        line: list[bytes | memoryview] | None = [] if start == 0 else None
        # It always goes on to a block beyond the range, so no damage lies between two ranges.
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
