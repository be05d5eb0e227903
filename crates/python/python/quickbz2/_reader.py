"""The raw stream under a `BZ2File` that is read.

One decoder goes through the file in order, and notes where the blocks are. A second one serves
offsets that the first has passed, or every offset once there is a stored index.
"""

import contextlib
import io
import os
import threading
from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeVar

from . import _index_files, _native
from ._arguments import LEAST_FOR_THREADS
from ._sequential import Sequential
from ._source import CHUNK, Source

_T = TypeVar("_T")
_PIECE = 1 << 20
# Output that is indexed between two looks at the signals.
_INDEXING_STEP = 1 << 25
# Beyond any output, and within 64 bits.
_FAR = 1 << 62


class Reader:
    """Not an `io.RawIOBase`, whose `closed` is slow: `io.BufferedReader` asks it for each line."""

    def __init__(self, file: Any, path: str | None, threads: int, read_ahead: bool) -> None:
        self.closed = False
        # The buffer's own lock covers its calls, but not those that load and save an index.
        self.lock = threading.RLock()
        self._file, self._threads, self._read_ahead = file, threads, read_ahead
        self._position = 0
        self._seeker: _native.Seeker | None = None
        self._seeker_reach = 0
        # A decoder with a stored index, and whether the user asked for that.
        self._indexed: _native.Seeker | None = None
        self._index_is_required = False
        # The size of the file when that index was set.
        self._indexed_size = 0
        self._has_sought_index = False
        self.index_path = path and _index_files.path_beside(path)
        self._stamp = _index_files.stamp_of(file.fileno()) if path else None

    @cached_property
    def _source(self) -> Source:
        return Source(self._file, self.index_path is not None, self._read_ahead)

    @cached_property
    def _sequential(self) -> Sequential:
        is_tiny = self._source.is_shorter_than(LEAST_FOR_THREADS)
        return Sequential(self._source, 1 if is_tiny else self._threads)

    def close(self) -> None:
        """Frees the decoders and their threads."""
        self.closed, self._seeker, self._indexed = True, None, None
        vars(self).pop("_sequential", None)

    def flush(self) -> None:
        pass

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return bool(self._file.seekable())

    def tell(self) -> int:
        return self._position

    def readinto(self, buffer: memoryview | bytearray) -> int:
        with self.lock:
            return self._readinto(buffer)

    def readall(self) -> bytes:
        with self.lock:
            return self._readall()

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        with self.lock:
            return self._seek(offset, whence)

    def _readinto(self, buffer: memoryview | bytearray) -> int:
        position, decoder = self._position, self._sequential.decoder
        count = self._by_index(lambda it: it.read_into(buffer, position)) if self._indexed else None
        if count == 0 and not self._index_is_required and self._source.size() > self._indexed_size:
            self._indexed = count = None
        if count is not None:
            self._position += count
        elif position < decoder.position:
            passed = memoryview(buffer)[: decoder.position - position]
            try:
                count = self._seeker_for(position).read_into(passed, position)
            except (OSError, EOFError):
                self._start_again()
                return self.readinto(buffer)
            self._position += count
        elif position == decoder.position and len(buffer) < decoder.unread:
            count = decoder.read_into(buffer, 0)
            self._position += count
        else:
            self._skip_to(position)
            count = self._step(lambda done: decoder.read_into(buffer, done))
        return count

    def _readall(self) -> bytes:
        output, piece = io.BytesIO(), None
        while self._indexed or self._position != self._sequential.decoder.position:
            piece = piece or memoryview(bytearray(_PIECE))
            if not (count := self.readinto(piece)):
                return output.getvalue()
            output.write(piece[:count])
        length, decoder = output.tell(), self._sequential.decoder
        while count := self._step(lambda _: decoder.write_to(output.write)):
            length += count
        output.truncate(length)
        return output.getvalue()

    def _seek(self, offset: int, whence: int) -> int:
        if whence not in (os.SEEK_SET, os.SEEK_CUR, os.SEEK_END):
            raise ValueError(f"Invalid value for whence: {whence}")
        if whence == os.SEEK_END:
            offset += self.seek(_FAR)
        target = min(max(0, offset + (self._position if whence == os.SEEK_CUR else 0)), _FAR)
        if target < self._position:
            self._rewind()
        decoder = self._sequential.decoder
        if not 0 <= target - decoder.position <= decoder.unread:
            self._seek_index_file()
        probe = bytearray(1)
        reached = self._by_index(lambda it: target if it.read_into(probe, target) else it.size())
        if reached is not None:
            self._position = reached
        elif target < decoder.position:
            self._position = target
        else:
            self._skip_to(target)
        return self._position

    def _rewind(self) -> None:
        """The standard module starts from the top here, and so sees what has become of the file."""
        self._sequential.is_at_end = False
        if self._stamp and self._stamp != (stamp := _index_files.stamp_of(self._file.fileno())):
            self._stamp = stamp
            self._indexed = self._indexed if self._index_is_required else None
            self._start_again()

    def _start_again(self) -> None:
        """Forgets the blocks of a file that has changed, or is damaged."""
        del self._sequential
        self._seeker = None
        self._source.rewind()

    def _step(self, move: Callable[[int], int]) -> int:
        """Output that an exception drops is not given later either, as in the standard module."""
        try:
            return self._sequential.step(move)
        finally:
            self._position = self._sequential.decoder.position

    def _skip_to(self, target: int) -> None:
        decoder = self._sequential.decoder
        self._position = decoder.position
        while left := target - self._position:
            # Only a step that reaches a block's end must have the standard module's length.
            if (inside := min(left, decoder.unread - 1) // CHUNK * CHUNK) > 0:
                self._position += decoder.skip(inside)
            elif not self._step(lambda done: decoder.skip(min(left, CHUNK) - done)):
                break

    def _new_seeker(self, length: int) -> _native.Seeker:
        return _native.Seeker(self._source.read_at, length, self._threads)

    def _seeker_for(self, offset: int) -> _native.Seeker:
        """Its file ends where reading has got to, so the source need not be able to find its end."""
        if self._seeker is None or offset >= self._seeker_reach:
            decoder, seeker = self._sequential.decoder, self._new_seeker(self._source.position)
            seeker.extend_index(decoder)
            self._seeker, self._seeker_reach = seeker, decoder.position + decoder.unread
        return self._seeker

    def _by_index(self, call: Callable[[_native.Seeker], _T]) -> _T | None:
        """None without an index. One that was merely found must not change a result, so it is
        dropped at the first fault."""
        try:
            return call(self._indexed) if self._indexed else None
        except (OSError, EOFError):
            if self._index_is_required:
                raise
            self._indexed = None
            return None

    def _seek_index_file(self) -> None:
        path, was_sought, self._has_sought_index = self.index_path, self._has_sought_index, True
        if path and not was_sought and os.path.isfile(path):
            with contextlib.suppress(OSError):
                stored, stamp = _index_files.read(path)
                self._set_index(stored, stamp == _index_files.stamp_of(self._file.fileno()))

    def _set_index(self, stored: bytes, is_trusted: bool) -> None:
        seeker = self._new_seeker(size := self._source.size())
        seeker.set_index(stored, is_trusted)
        self._indexed, self._indexed_size = seeker, size

    def load_index(self, stored: bytes, is_trusted: bool) -> None:
        self._set_index(stored, is_trusted)
        self._index_is_required = self._has_sought_index = True

    def index(self) -> tuple[bytes, int | None]:
        """The index of the whole file, and the stamp from before any of the file was read."""
        seeker, offset = self._new_seeker(self._source.size()), self._sequential.decoder.position
        seeker.extend_index(self._sequential.decoder)
        while seeker.read_into(bytearray(1), offset):
            offset += _INDEXING_STEP
        return seeker.index(), self._stamp
