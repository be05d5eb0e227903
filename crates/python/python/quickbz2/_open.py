"""`open`, and the text file that it returns."""

from __future__ import annotations

import codecs
import io

from ._file import BZ2File
from ._native import TextLines, TextMixin

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, overload

    from ._types import BinaryMode, PathOrFile, TextMode

# With these error handlers, decoding line by line gives the same text as decoding the whole file.
_LINEWISE_ERRORS = "strict", "replace", "backslashreplace", "surrogateescape"
_LINE_ENDS = "\r", "\n", "\r\n"


class _Utf8File(TextMixin, io.TextIOWrapper):
    """A UTF-8 text file that reads lines natively while `io.TextIOWrapper` buffers no text."""

    __slots__ = ("_native_state",)

    def __init__(self, file: Any, encoding: str, errors: str | None, newline: str | None) -> None:
        super().__init__(file, encoding, errors, newline)
        self._native_state = TextLines(file._native_state, errors or "strict", newline)

    def seek(self, cookie: int, whence: int = io.SEEK_SET, /) -> int:
        position = super().seek(cookie, whence)
        if position == 0:
            self._native_state.rewind()
        return position

    @property
    def newlines(self) -> str | tuple[str, ...] | None:  # type: ignore[override]
        seen = super().newlines or ()
        seen = (seen,) if isinstance(seen, str) else seen
        bits = self._native_state.seen
        ends = [end for bit, end in enumerate(_LINE_ENDS) if bits >> bit & 1 or end in seen]
        return tuple(ends) if len(ends) > 1 else ends[0] if ends else None

    def reconfigure(self, **changes: Any) -> None:
        super().reconfigure(**changes)
        if changes.keys() & {"encoding", "errors", "newline"}:
            self._native_state.retire()

    def detach(self) -> Any:
        file = super().detach()
        self._native_state.retire()
        return file


def _as_text(file: Any, encoding: str, errors: str | None, newline: str | None) -> io.TextIOWrapper:
    text_file = io.TextIOWrapper(file, encoding, errors, newline)
    if (
        file.readable()
        and codecs.lookup(text_file.encoding).name == "utf-8"
        and text_file.errors in _LINEWISE_ERRORS
        and newline in (None, "", "\n")
    ):
        return _Utf8File(text_file.detach(), text_file.encoding, errors, newline)
    return text_file


if TYPE_CHECKING:

    @overload
    def open(
        filename: PathOrFile,
        mode: BinaryMode = "rb",
        compresslevel: int = 9,
        encoding: None = None,
        errors: None = None,
        newline: None = None,
        *,
        threads: int | None = None,
        read_ahead: bool = False,
    ) -> BZ2File: ...
    @overload
    def open(
        filename: PathOrFile,
        mode: TextMode,
        compresslevel: int = 9,
        encoding: str | None = None,
        errors: str | None = None,
        newline: str | None = None,
        *,
        threads: int | None = None,
        read_ahead: bool = False,
    ) -> io.TextIOWrapper: ...
    @overload
    def open(
        filename: PathOrFile,
        mode: str,
        compresslevel: int = 9,
        encoding: str | None = None,
        errors: str | None = None,
        newline: str | None = None,
        *,
        threads: int | None = None,
        read_ahead: bool = False,
    ) -> BZ2File | io.TextIOWrapper: ...


def open(
    filename: PathOrFile,
    mode: str = "rb",
    compresslevel: int = 9,
    encoding: str | None = None,
    errors: str | None = None,
    newline: str | None = None,
    *,
    threads: int | None = None,
    read_ahead: bool = False,
) -> BZ2File | io.TextIOWrapper:
    """Opens a bzip2 file: as a `BZ2File`, or as text if `mode` has a "t"."""
    if "t" in mode:
        if "b" in mode:
            raise ValueError(f"Invalid mode: {mode!r}")
    elif encoding is not None or errors is not None or newline is not None:
        name = "encoding" if encoding is not None else "errors" if errors is not None else "newline"
        raise ValueError(f"Argument {name!r} not supported in binary mode")
    file = BZ2File(
        filename,
        mode.replace("t", ""),
        compresslevel=compresslevel,
        threads=threads,
        read_ahead=read_ahead,
    )
    return _as_text(file, io.text_encoding(encoding), errors, newline) if "t" in mode else file
