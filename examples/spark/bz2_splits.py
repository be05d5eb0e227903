"""Reads the lines of one byte range of a .bz2 file, through quickbz2's block access."""

import ctypes
import mmap
from collections.abc import Iterator
from ctypes import byref, c_size_t, c_uint64

NO_BLOCK = 2**64 - 1
MAX_BLOCK_OUTPUT = 46_620_000


def mapped(memory: mmap.mmap) -> "ctypes.Array[ctypes.c_char]":
    return (ctypes.c_char * len(memory)).from_buffer(memory)


class Blocks:
    """The blocks of a .bz2 file, by bit position."""

    def __init__(self, library: str, path: str) -> None:
        self.library, self.path = ctypes.CDLL(library), path
        with open(path, "rb") as file:
            # ctypes wants a writable mapping. Nothing writes to it, so nothing is copied.
            source = mapped(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY))
        self.source = source, c_size_t(len(source))
        self.output = mapped(mmap.mmap(-1, MAX_BLOCK_OUTPUT))

    def find(self, offset: int) -> int:
        """The first block at or after byte `offset`, or NO_BLOCK."""
        bit = c_uint64()
        if code := self.library.qbz2_find_block(*self.source, c_size_t(offset), byref(bit)):
            raise OSError(f"{self.path}: error {code} while searching from byte {offset}")
        return bit.value

    def decode(self, bit: int) -> tuple[bytes, int]:
        """A block's data, and the next block or NO_BLOCK."""
        size, following = c_size_t(MAX_BLOCK_OUTPUT), c_uint64()
        if code := self.library.qbz2_decode_block(
            self.output, byref(size), *self.source, c_uint64(bit), byref(following)
        ):
            raise OSError(f"{self.path}: error {code} in the block at bit {bit}")
        return ctypes.string_at(self.output, size.value), following.value


def split_lines(library: str, path: str, start: int, end: int) -> Iterator[bytes]:
    """The lines of the split from byte `start` up to byte `end`, without their newlines.

    A split has the blocks that begin in it, and the line after each newline in those blocks.
    The split at 0 also has the first line. So adjoining splits give every line exactly once.
    """
    blocks = Blocks(library, path)
    bit = blocks.find(start)
    unfinished = b"" if start == 0 else None  # None while in a line of an earlier split
    while bit < 8 * end:
        data, bit = blocks.decode(bit)
        first, *others = data.split(b"\n")
        lines = others if unfinished is None else [unfinished + first, *others]
        if lines:
            unfinished = lines.pop()
            yield from lines
    if unfinished is None:
        return
    newline = b""
    while bit != NO_BLOCK and not newline:
        data, bit = blocks.decode(bit)
        rest, newline, _ = data.partition(b"\n")
        unfinished += rest
    if unfinished or newline:
        yield unfinished
