"""The compressed file under a reader, and when it can be read without waiting."""

import io
import os
import select
import stat
from collections import deque
from typing import Any

# What the standard module reads at once. Other people's objects get the same calls from us, so that
# one that fails midway has given as much as it would have given there.
CHUNK = io.DEFAULT_BUFFER_SIZE
_LARGE_PIECE = 1 << 18
# The ways in which file objects refuse a call that the standard module would not have made.
_UNSUPPORTED = (AttributeError, NotImplementedError, OSError, TypeError, ValueError)


def _is_system_file(file: Any) -> bool:
    is_buffered = type(file) in (io.BufferedReader, io.BufferedRandom)
    return type(file.raw if is_buffered else file) is io.FileIO


def _is_stored(file: Any) -> bool:
    """Whether all of the file is there already. `GzipFile` claims to be seekable even on a pipe."""
    try:
        if not file.seekable():
            return False
        file.tell()
    except _UNSUPPORTED:
        return False
    # Its `fileno` would move it to the disk.
    if type(file).__name__ == "SpooledTemporaryFile":
        return True
    try:
        mode = os.fstat(file.fileno()).st_mode
    except _UNSUPPORTED:
        return True
    return stat.S_ISREG(mode) or stat.S_ISBLK(mode)


class Source:
    """A file from its present position on.

    One that is `own` has no other user. It is read by position, since its offset is shared with the
    children of a fork.
    """

    def __init__(self, file: Any, own: bool, read_ahead: bool = False) -> None:
        is_system_file, is_stored = _is_system_file(file), _is_stored(file)
        self._file = file
        self._by_position = own and is_stored and hasattr(os, "pread")
        self._start: int = file.tell() if is_stored else 0
        self._has_moved = False
        self._may_read_ahead = is_stored or read_ahead
        is_plain = is_system_file or type(file) is io.BytesIO
        self._has_size = is_plain and is_stored
        self._piece = _LARGE_PIECE if is_plain else CHUNK
        self._read = file.read
        self._poller = None
        if is_system_file and not is_stored:
            # One system call gives what a pipe has, and does not wait for the rest.
            self._read = getattr(file, "read1", file.read)
            if hasattr(select, "poll"):
                self._poller = select.poll()
                self._poller.register(file, select.POLLIN)
        # What `read` has given so far.
        self.position = 0
        # Where each recent read has ended, for an object that may give less than it is asked for.
        self._chunk_ends: deque[int] | None = None if is_plain else deque()

    def is_ready(self) -> bool:
        """Whether to call `read` before its bytes are needed."""
        return self._may_read_ahead or bool(self._poller and self._poller.poll(0))

    def read(self) -> bytes:
        """The next bytes, or none at the end."""
        if self._by_position:
            data = self.read_at(self.position, self._piece)
        else:
            if self._has_moved:
                self._file.seek(self._start + self.position)
                self._has_moved = False
            data = self._read(self._piece) or b""
        self.position += len(data)
        if data and self._chunk_ends is not None:
            self._chunk_ends.append(self.position)
        return data

    def chunk_end(self, offset: int) -> int:
        """The end of the standard module's read that would bring the byte at `offset`, which never
        falls from call to call."""
        if (ends := self._chunk_ends) is None:
            return (offset // CHUNK + 1) * CHUNK
        while ends and ends[0] <= offset:
            ends.popleft()
        return ends[0] if ends else self.position

    def rewind(self) -> None:
        self.position, self._has_moved = 0, True
        if self._chunk_ends:
            self._chunk_ends.clear()

    def read_at(self, offset: int, size: int) -> bytes:
        if self._by_position:
            return os.pread(self._file.fileno(), size, self._start + offset)
        self._has_moved = True
        self._file.seek(self._start + offset)
        return bytes(self._file.read(size))

    def is_shorter_than(self, size: int) -> bool:
        """False unless that is cheap to find out."""
        return self._has_size and self.size() < size

    def size(self) -> int:
        self._has_moved = True
        self._file.seek(0, os.SEEK_END)
        if self._by_position and stat.S_ISREG((status := os.fstat(self._file.fileno())).st_mode):
            return status.st_size - self._start
        return max(0, int(self._file.tell()) - self._start)
