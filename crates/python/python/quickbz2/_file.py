"""`BZ2File` and `open`."""

import builtins
import io
import operator
import os
import sys
import threading
from collections.abc import Iterable, Iterator
from itertools import compress, repeat
from typing import Any, Literal, SupportsIndex, overload

from . import _index_files, _native
from ._arguments import PATH_TYPES, Buffer, File, as_bytes, thread_count
from ._reader import Reader

_BinaryMode = Literal["", "r", "rb", "w", "wb", "x", "xb", "a", "ab"]
_TextMode = Literal["rt", "wt", "xt", "at"]
_CLOSED = "I/O operation on closed file"


class BZ2File(io.BufferedIOBase):
    """A bzip2 file as a binary file, for reading or for writing.

    `filename` is a path or a file object. `threads` is 0 for every usable CPU. `read_ahead` promises
    that a file object which cannot seek never waits for the reader, so that threads can work on it.
    """

    # A subclass may use any name that the standard class does not.
    __file: Any = None
    __path: str | None = None
    _buffer: "io.BufferedReader[Any] | None" = None
    __encoder: _native.Encoder | None = None

    def __init__(
        self,
        filename: File,
        mode: str = "r",
        *,
        compresslevel: int = 9,
        threads: int = 0,
        read_ahead: bool = False,
    ) -> None:
        self.__lock = threading.RLock()
        if not 1 <= compresslevel <= 9:
            raise ValueError("compresslevel must be between 1 and 9")
        if mode not in ("", "r", "rb", "w", "wb", "x", "xb", "a", "ab"):
            raise ValueError(f"Invalid mode: {mode!r}")
        access, threads = mode[:1] or "r", thread_count(threads)
        self.__reads = access == "r"
        is_raw = isinstance(filename, PATH_TYPES) or type(filename) is io.FileIO
        encoder = None if self.__reads else _native.Encoder(compresslevel, threads, is_raw)
        if isinstance(filename, PATH_TYPES):
            # A buffered writer that is interrupted does not say how much it has written.
            buffering = -1 if self.__reads else 0
            self.__file = builtins.open(filename, access + "b", buffering)  # noqa: SIM115
            self.__path = _index_files.absolute(os.fsdecode(filename))
        elif hasattr(filename, "read") or hasattr(filename, "write"):
            self.__file = filename
        else:
            raise TypeError("filename must be a str, bytes, file or PathLike object")
        self.__encoder = encoder
        if self.__reads:
            raw: Any = Reader(self.__file, self.__path, threads, read_ahead)
            self._buffer = io.BufferedReader(raw)

    def close(self) -> None:
        """Ends the stream, if one is written. A file object that was passed in stays open."""
        if self.__file is None:
            return
        with self.__lock:
            file, buffer, encoder = self.__file, self._buffer, self.__encoder
            self.__file = self._buffer = self.__encoder = None
            try:
                if encoder:
                    encoder.finish(file.write)
                if buffer:
                    buffer.close()
            finally:
                if file is not None and self.__path is not None:
                    file.close()

    @property
    def closed(self) -> bool:
        return self.__file is None

    if sys.version_info >= (3, 13):

        @property
        def name(self) -> Any:
            return self.__open_file().name

        @property
        def mode(self) -> str:
            return "rb" if self.__reads else "wb"

    def __open_file(self) -> Any:
        if self.__file is None:
            raise ValueError(_CLOSED)
        return self.__file

    def __reading(self) -> "io.BufferedReader[Any]":
        if self._buffer is None:
            self.__open_file()
            raise io.UnsupportedOperation("File not open for reading")
        return self._buffer

    def __seeking(self) -> "io.BufferedReader[Any]":
        if not self.readable():
            raise io.UnsupportedOperation("Seeking is only supported on files open for reading")
        if not self.seekable():
            raise io.UnsupportedOperation("The underlying file object does not support seeking")
        return self.__reading()

    def fileno(self) -> int:
        return int(self.__open_file().fileno())

    def readable(self) -> bool:
        self.__open_file()
        return self.__reads

    def writable(self) -> bool:
        self.__open_file()
        return not self.__reads

    def seekable(self) -> bool:
        return self.readable() and self.__reading().seekable()

    def peek(self, n: int = 0) -> bytes:
        """Some of the next bytes, without passing them: at least one, unless the file has ended."""
        return self.__reading().peek(n)

    def read(self, size: int | None = -1) -> bytes:
        return self.__reading().read(size)

    def read1(self, size: int = -1) -> bytes:
        return self.__reading().read1(io.DEFAULT_BUFFER_SIZE if size < 0 else size)

    def readinto(self, b: Buffer) -> int:
        return self.__reading().readinto(b)

    def readline(self, size: SupportsIndex = -1) -> bytes:  # type: ignore[override]
        return self.__reading().readline(operator.index(size))

    def readlines(self, size: SupportsIndex = -1) -> list[bytes]:
        return self.__reading().readlines(operator.index(size))

    def __iter__(self) -> Iterator[bytes]:
        """Runs no Python code for a line, unless a subclass has its own way to read one."""
        kind = type(self)
        is_plain = kind.readline is BZ2File.readline and kind.__next__ is BZ2File.__next__
        if self._buffer is None or not is_plain:
            return super().__iter__()
        # Selects every line, and holds the file, which would close once nothing else refers to it.
        # Unlike a generator or a chain, it goes on after a seek back from the end.
        return compress(self._buffer, repeat((self,)))

    def write(self, data: Buffer) -> int:
        with self.__lock:
            file = self.__open_file()
            if self.__encoder is None:
                raise io.UnsupportedOperation("File not open for writing")
            view = as_bytes(data)
            if not self.__encoder.position:
                # A file that cannot be written says so now, as in the standard module.
                file.write(b"")
            self.__encoder.write(view, file.write)
            return len(view)

    def writelines(self, seq: Iterable[Buffer]) -> None:
        super().writelines(seq)

    def flush(self) -> None:
        """Writes the full blocks that threads still hold. As in the standard module, it ends no block."""
        with self.__lock:
            if self.__encoder:
                self.__encoder.drain(self.__file.write)

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        """Decodes only the blocks that are needed, once they have been passed or are in an index."""
        return self.__seeking().seek(offset, whence)

    def tell(self) -> int:
        with self.__lock:
            return self.__encoder.position if self.__encoder else self.__reading().tell()

    def __index_path(self, index: File | None) -> str | None:
        """None if `index` is a file object."""
        if index is not None:
            return os.fsdecode(index) if isinstance(index, PATH_TYPES) else None
        if self.__path is None:
            raise ValueError("A file object has no index beside it, so name one")
        return _index_files.path_beside(self.__path)

    def load_index(self, index: File | None = None, *, trusted: bool = False) -> None:
        """Uses an index from a path or a file object, by default FILE.bzi.

        Unless it is `trusted`, each stream's CRC is compared with the file before output is given.
        An index that is damaged or of another file raises `OSError`, now or in a later read.
        """
        file: Any = index
        raw, path = self.__seeking().raw, self.__index_path(index)
        stored = file.read() if path is None else _index_files.read(path)[0]
        with raw.lock:
            raw.load_index(stored, trusted)

    def save_index(self, index: File | None = None) -> None:
        """Decodes what has not been passed, and writes the index to a path or a file object, by
        default FILE.bzi."""
        file: Any = index
        raw, path = self.__seeking().raw, self.__index_path(index)
        with raw.lock:
            stored, stamp = raw.index()
        if path is None:
            file.write(stored)
        else:
            mode = 0o666 if self.__path is None else os.fstat(self.fileno()).st_mode
            _index_files.write(path, stored, stamp, mode)


@overload
def open(
    filename: File,
    mode: _BinaryMode = "rb",
    compresslevel: int = 9,
    encoding: None = None,
    errors: None = None,
    newline: None = None,
    *,
    threads: int = 0,
    read_ahead: bool = False,
) -> BZ2File: ...
@overload
def open(
    filename: File,
    mode: _TextMode,
    compresslevel: int = 9,
    encoding: str | None = None,
    errors: str | None = None,
    newline: str | None = None,
    *,
    threads: int = 0,
    read_ahead: bool = False,
) -> io.TextIOWrapper: ...
@overload
def open(
    filename: File,
    mode: str,
    compresslevel: int = 9,
    encoding: str | None = None,
    errors: str | None = None,
    newline: str | None = None,
    *,
    threads: int = 0,
    read_ahead: bool = False,
) -> BZ2File | io.TextIOWrapper: ...
def open(
    filename: File,
    mode: str = "rb",
    compresslevel: int = 9,
    encoding: str | None = None,
    errors: str | None = None,
    newline: str | None = None,
    *,
    threads: int = 0,
    read_ahead: bool = False,
) -> BZ2File | io.TextIOWrapper:
    """Opens a bzip2 file: as a `BZ2File`, or as text if `mode` has a "t"."""
    is_text = "t" in mode
    if is_text and "b" in mode:
        raise ValueError(f"Invalid mode: {mode!r}")
    for name, value in ("encoding", encoding), ("errors", errors), ("newline", newline):
        if value is not None and not is_text:
            raise ValueError(f"Argument {name!r} not supported in binary mode")
    file: Any = BZ2File(
        filename,
        mode.replace("t", ""),
        compresslevel=compresslevel,
        threads=threads,
        read_ahead=read_ahead,
    )
    result: BZ2File | io.TextIOWrapper = (
        io.TextIOWrapper(file, io.text_encoding(encoding), errors, newline) if is_text else file
    )
    return result
