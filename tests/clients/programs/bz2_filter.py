"""Passes standard input through the bz2 module in the way that the argument names."""

import bz2
import itertools
import sys
from collections.abc import Iterator

SOURCE = sys.stdin.buffer


def compress() -> Iterator[bytes]:
    compressor = bz2.BZ2Compressor(2)
    while piece := SOURCE.read(70001):
        yield compressor.compress(piece)
    yield compressor.flush()


def one_shot() -> Iterator[bytes]:
    yield bz2.decompress(SOURCE.read())


def file() -> Iterator[bytes]:
    with bz2.open(SOURCE) as lines:
        yield from lines


def limited() -> Iterator[bytes]:
    """Follows needs_input and unused_data, which CPython derives from avail_in."""
    piece = SOURCE.read(30011)
    while piece:
        decompressor = bz2.BZ2Decompressor()
        yield decompressor.decompress(piece, 0)
        while not decompressor.eof:
            wanted = decompressor.needs_input
            piece = SOURCE.read(30011) if wanted else b""
            output = decompressor.decompress(piece, 9973)
            if wanted and not piece and not output and not decompressor.eof:
                raise EOFError("the stream is cut")
            yield output
        piece = decompressor.unused_data or SOURCE.read(30011)


def packets() -> Iterator[bytes]:
    """Never calls without input, and never asks whether the stream has ended."""
    decompressor = bz2.BZ2Decompressor()
    sizes = itertools.cycle([1448, 4344, 250_000])
    while piece := SOURCE.read(next(sizes)):
        yield decompressor.decompress(piece)


WAYS = {
    "compress": compress,
    "one-shot": one_shot,
    "file": file,
    "limited": limited,
    "packets": packets,
}

try:
    sys.stdout.buffer.writelines(WAYS[sys.argv[1]]())
except (EOFError, OSError, ValueError) as error:
    sys.exit(repr(error))
