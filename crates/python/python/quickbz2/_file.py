"""`BZ2File`. Its mixin, in `src/mixins.rs`, has the methods that are called for each line."""

from __future__ import annotations

import io
import os
import sys
from builtins import open as _builtin_open

from . import _native
from ._source import CHUNK, PATH_TYPES, OwnSource, Source

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable
    from typing import Any

    from typing_extensions import Buffer

    from ._types import PathOrFile

_MODES = "", "r", "rb", "w", "wb", "x", "xb", "a", "ab"


def _absolute(path: str) -> str:
    """A path that names the same file after a `chdir`.

    `os.path.abspath` would drop "link/..", which changes the folder if "link" is a symbolic link.
    """
    try:
        return path if path.startswith("/") else os.path.join(os.getcwd(), path)
    except OSError:
        return path


def _next_by_readline(file: BZ2File) -> bytes:
    if line := file.readline():
        return line
    raise StopIteration


class BZ2File(_native.BinaryMixin, io.BufferedIOBase):
    """A bzip2 file as a binary file, for reading or for writing.

    `filename` is a path or a file object. `threads` gives the file that many workers of its own; by
    default, open files share one set of workers. `read_ahead` lets a file object that cannot seek
    be read early, to feed the workers. Set it only if the object's data never waits for this
    program to act on earlier output.
    """

    __slots__ = ("_native_state",)

    # Libraries use these two names of the standard class: the compressed file, and whether `close`
    # closes it.
    _fp: Any = None
    _closefp = False
    __reads = True

    def __init__(
        self,
        filename: PathOrFile,
        mode: str = "r",
        *,
        compresslevel: int = 9,
        threads: int | None = None,
        read_ahead: bool = False,
    ) -> None:
        state = self._native_state = _native.File()
        if not 1 <= compresslevel <= 9:
            raise ValueError("compresslevel must be between 1 and 9")
        if mode not in _MODES:
            raise ValueError(f"Invalid mode: {mode!r}")
        is_path = isinstance(filename, PATH_TYPES)
        if not (is_path or hasattr(filename, "read") or hasattr(filename, "write")):
            raise TypeError("filename must be a str, bytes, file or PathLike object")
        file: Any = filename
        self.__reads = mode[:1] in "r"
        if not self.__reads:
            # The arguments are checked here, before an existing file is emptied.
            state.begin_writing(compresslevel, threads, is_path or type(file) is io.FileIO)
            # No buffering: a buffered `write` that is interrupted does not say how much it wrote.
            self._fp = _builtin_open(file, mode[0] + "b", 0) if is_path else file  # noqa: SIM115
        elif is_path:
            _native.check_threads(threads)
            self._fp = _builtin_open(file, "rb", 0)  # noqa: SIM115
            path = _absolute(os.fsdecode(file))
            state.begin_reading(OwnSource(self._fp, read_ahead), path, threads, CHUNK)
        else:
            self._fp = file
            state.begin_reading(Source(file, read_ahead), None, threads, CHUNK)
        self._closefp = is_path

    def __init_subclass__(cls, **keywords: Any) -> None:
        """Makes a loop over the file call a subclass's own `readline`, as `io.IOBase` does."""
        super().__init_subclass__(**keywords)
        if cls.readline is not BZ2File.readline and cls.__next__ is BZ2File.__next__:
            cls.__next__ = _next_by_readline  # type: ignore[method-assign, assignment]

    def close(self) -> None:
        """Ends the stream, if one is written. A file object that was passed in stays open."""
        if (file := self._fp) is None:
            return
        try:
            self._native_state.end(self)
        finally:
            # The file is still open if this was a signal handler's call in the middle of a read.
            if self.closed:
                self._fp = None
                if self._closefp:
                    file.close()

    @property
    def compressed_position(self) -> int:
        """The compressed bytes that have been decoded or written so far."""
        return self._native_state.compressed_position

    def __open_file(self) -> Any:
        if self.closed:
            raise ValueError("I/O operation on closed file")
        return self._fp

    if sys.version_info >= (3, 13):

        @property
        def name(self) -> Any:
            return self.__open_file().name

        @property
        def mode(self) -> str:
            return "rb" if self.__reads else "wb"

    @property
    def _buffer(self) -> Any:
        """Libraries reach `_fp` and `tell` through the standard class's `_buffer.raw`."""
        from types import SimpleNamespace

        return SimpleNamespace(raw=self)

    def fileno(self) -> int:
        return int(self.__open_file().fileno())

    def seekable(self) -> bool:
        return self.readable() and bool(self._fp.seekable())

    def writelines(self, seq: Iterable[Buffer]) -> None:
        """Differs from the inherited method only in that `seq` may be passed by name."""
        super().writelines(seq)

    def __check_can_seek(self) -> None:
        if not self.readable():
            raise io.UnsupportedOperation("Seeking is only supported on files open for reading")
        if not self.seekable():
            raise io.UnsupportedOperation("The underlying file object does not support seeking")

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        """Moves to a position in the uncompressed data, and returns it.

        If the position has been read before, or an index covers it, earlier blocks are skipped.
        """
        self.__check_can_seek()
        return self._native_state.seek(offset, whence)

    def load_index(self, index: PathOrFile | None = None, *, trusted: bool = False) -> None:
        """Uses an index from a path or a file object, by default FILE.bzi.

        Unless it is `trusted`, each stream's CRC is compared with the file before output is given.
        An index that is damaged or of another file raises `OSError`, now or in a later read.
        """
        self.__check_can_seek()
        if index is None or isinstance(index, PATH_TYPES):
            path = None if index is None else os.fsdecode(index)
            self._native_state.load_index_file(path, bool(trusted))
        else:
            file: Any = index
            self._native_state.load_index_bytes(bytes(file.read()), bool(trusted))

    def save_index(self, index: PathOrFile | None = None) -> None:
        """Writes the index to a path or a file object, by default FILE.bzi.

        It decodes only what no read and no older index has covered.
        """
        self.__check_can_seek()
        if index is None or isinstance(index, PATH_TYPES):
            self._native_state.save_index_file(None if index is None else os.fsdecode(index))
        else:
            file: Any = index
            file.write(self._native_state.index_bytes())
