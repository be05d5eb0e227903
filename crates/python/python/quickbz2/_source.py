"""The compressed file under a reader. `src/source.rs` calls these methods, once for each piece."""

from __future__ import annotations

import io
import os
import select
import stat

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

PATH_TYPES = str, bytes, os.PathLike
# The length of the standard `bz2` module's reads. A file object that may block gets reads of this
# length from us too, since a longer read could block while we have output to give.
CHUNK = io.DEFAULT_BUFFER_SIZE
# Reads double in length up to these limits. The limit for an unknown kind of file object is larger,
# since each read may be a request to a server.
_LARGEST_LOCAL_READ = 1 << 18
_LARGEST_REMOTE_READ = 1 << 22
# The ways in which file objects refuse a call that the standard module would not have made.
_UNSUPPORTED = AttributeError, NotImplementedError, OSError, TypeError, ValueError


def _is_system_file(file: Any) -> bool:
    is_buffered = type(file) in (io.BufferedReader, io.BufferedRandom)
    return type(file.raw if is_buffered else file) is io.FileIO


def _is_on_disk(descriptor: int) -> bool:
    mode = os.fstat(descriptor).st_mode
    return stat.S_ISREG(mode) or stat.S_ISBLK(mode)


def _stored_position(file: Any) -> int | None:
    """The position of a stored file, or None for any other file.

    A stored file is seekable and has all its bytes already, so no read waits for a writer.
    """
    try:
        if not file.seekable():
            return None
        position: int = file.tell()
    except _UNSUPPORTED:
        return None
    # Asking a spooled file for its descriptor would move it to the disk.
    if type(file) is io.BytesIO or type(file).__name__ == "SpooledTemporaryFile":
        return position
    try:
        # `GzipFile` claims to be seekable even on a pipe.
        return position if _is_on_disk(file.fileno()) else None
    except _UNSUPPORTED:
        return position


class Source:
    """A file object, from the position that it has when it is first used."""

    _has_been_examined = False
    # The file's position at first use, or None unless the file is stored (see `_stored_position`).
    _start: int | None = None
    # The bytes that `read` has given, and whether the file object has since been moved elsewhere.
    _position = 0
    _has_moved = False
    # An exception that `read` raises once the bytes before it have been given.
    _failure: Exception | None = None
    _poller: Any = None

    def __init__(self, file: Any, read_ahead: bool = False) -> None:
        self.file, self._read_ahead = file, read_ahead

    def _examine(self) -> int | None:
        """Returns the position that the file had at first use, or None unless it is stored."""
        if not self._has_been_examined:
            self._start, self._has_been_examined = _stored_position(self.file), True
        return self._start

    def begin(self) -> tuple[bool, bool, int]:
        """Makes `read` begin at the start.

        Returns whether `read` may be called before its bytes are needed, whether `wait` works, and
        the largest size to ask `read` for.
        """
        file, is_stored = self.file, self._examine() is not None
        self._has_moved |= self._position > 0
        self._position, self._failure, self._read = 0, None, file.read
        is_system_file = _is_system_file(file)
        if is_system_file and not is_stored:
            # One system call gives what a pipe has, and does not wait for the rest.
            self._read = getattr(file, "read1", file.read)
            if hasattr(select, "poll"):
                self._poller = select.poll()
                self._poller.register(file, select.POLLIN)
        may_read_ahead = is_stored or bool(self._read_ahead)
        if is_system_file or type(file) is io.BytesIO:
            return may_read_ahead, self._poller is not None, _LARGEST_LOCAL_READ
        return may_read_ahead, False, _LARGEST_REMOTE_READ if may_read_ahead else CHUNK

    def wait(self, milliseconds: int) -> bool:
        """Waits at most so long for a pipe to have data, and says whether it has."""
        return bool(self._poller.poll(milliseconds))

    def read(self, size: int) -> bytes:
        """The next bytes, or none at the end."""
        if failure := self._failure:
            self._failure = None
            raise failure
        if self._has_moved:
            self.file.seek((self._start or 0) + self._position)
            self._has_moved = False
        try:
            data = self._read(size) or b""
        except BaseException as error:
            self._has_moved = self._start is not None
            is_at_a_place = isinstance(error, (EOFError, OSError)) and not isinstance(
                error, TimeoutError
            )
            if not (is_at_a_place and self._has_moved and (data := self._read_up_to_failure(size))):
                raise
            self._failure = error  # type: ignore[assignment]
        if type(data) is not bytes:
            data = bytes(memoryview(data))
        self._position += len(data)
        return data

    def _read_up_to_failure(self, size: int) -> bytes:
        """Repeats a long read that failed, chunk by chunk, to get what the standard module gets."""
        chunks = []
        try:
            self.file.seek((self._start or 0) + self._position)
            for _ in range((size - 1) // CHUNK):
                chunks.append(self._read(CHUNK))
        except (EOFError, OSError):
            pass
        return b"".join(chunks)

    def read_at(self, offset: int, size: int) -> bytes:
        start, self._has_moved = self._examine() or 0, True
        self.file.seek(start + offset)
        return bytes(self.file.read(size))

    def size(self) -> int:
        start, self._has_moved = self._examine() or 0, True
        self.file.seek(0, os.SEEK_END)
        return max(0, int(self.file.tell()) - start)


class OwnSource(Source):
    """A file that the reader has opened by path.

    The children of a fork share the descriptor's offset, so a file on a disk is read by position.
    """

    def __init__(self, file: Any, read_ahead: bool) -> None:
        self.file, self._read_ahead = file, read_ahead
        try:
            self.is_positional = file.tell() == 0 and hasattr(os, "pread")
        except OSError:
            self.is_positional = False

    def begin(self) -> tuple[bool, bool, int]:
        if not self.is_positional:
            return super().begin()
        self._position = 0
        return True, False, _LARGEST_LOCAL_READ

    def read(self, size: int) -> bytes:
        if not self.is_positional:
            return super().read(size)
        data = os.pread(self.file.fileno(), size, self._position)
        self._position += len(data)
        return data

    def read_at(self, offset: int, size: int) -> bytes:
        if not self.is_positional:
            return super().read_at(offset, size)
        return os.pread(self.file.fileno(), size, offset)

    def size(self) -> int:
        if not self.is_positional:
            return super().size()
        # A block device has no size in its status.
        return os.fstat(self.file.fileno()).st_size or int(self.file.seek(0, os.SEEK_END))
