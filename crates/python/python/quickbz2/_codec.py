"""Compression and decompression in memory."""

import io
import operator
import threading
from typing import NoReturn, Self

from . import _native
from ._arguments import LEAST_FOR_THREADS, Buffer, as_bytes, thread_count
from ._native import Item

DAMAGED = "Invalid data stream"
_INTERRUPTED = "An earlier call was interrupted, and its output is lost"
# Input that a decoder is given at once.
_PIECE = 1 << 18


class OutputLimitError(ValueError):
    """The data is longer than the `limit` of `decompress`."""


class _Uncopyable:
    """A shallow copy would share the stream."""

    def __reduce__(self) -> NoReturn:
        raise TypeError(f"cannot pickle {type(self).__name__!r} object")


class BZ2Compressor(_Uncopyable):
    """Compresses one stream, piece by piece. With more threads, the same bytes come in later calls."""

    def __init__(self, compresslevel: int = 9, /, *, threads: int = 1) -> None:
        self._encoder = _native.Encoder(compresslevel, thread_count(threads))
        self._lock = threading.RLock()
        self._refusal = ""

    def compress(self, data: Buffer, /) -> bytes:
        """Takes `data`, and gives the output that is ready, which may be none."""
        view, output = as_bytes(data), io.BytesIO()
        with self._lock:
            if self._refusal:
                raise ValueError(self._refusal)
            self._refusal = _INTERRUPTED
            self._encoder.write(view, output.write)
            self._refusal = ""
        return output.getvalue()

    def flush(self) -> bytes:
        """Ends the stream, and gives the rest of it."""
        output = io.BytesIO()
        with self._lock:
            if self._refusal:
                raise ValueError(
                    _INTERRUPTED if self._refusal is _INTERRUPTED else "Repeated call to flush()"
                )
            self._refusal = "Compressor has been flushed"
            self._encoder.finish(output.write)
        return output.getvalue()


class BZ2Decompressor(_Uncopyable):
    """Decompresses one stream, piece by piece. Threads help when a call brings several blocks."""

    _stream: _native.Decompressor
    _lock: "threading.RLock"
    _was_interrupted = _eof = False
    _needs_input = True
    _unused_data = b""

    # From Python 3.12 on, the standard class works without `__init__`.
    def __new__(cls, *, threads: int = 1) -> Self:
        self = super().__new__(cls)
        self._stream, self._lock = _native.Decompressor(thread_count(threads)), threading.RLock()
        return self

    @property
    def eof(self) -> bool:
        """Whether the end of the stream has been reached."""
        return self._eof

    @property
    def needs_input(self) -> bool:
        """False if `decompress` can go on with the input that it holds."""
        return self._needs_input

    @property
    def unused_data(self) -> bytes:
        """What followed the end of the stream."""
        return self._unused_data

    def decompress(self, data: Buffer, max_length: int = -1) -> bytes:
        """Takes `data`, and gives output: at most `max_length` bytes, unless that is negative."""
        view, limit, output = as_bytes(data), operator.index(max_length), io.BytesIO()
        with self._lock:
            if self._eof:
                raise EOFError("End of stream already reached")
            if self._was_interrupted:
                raise ValueError(_INTERRUPTED)
            self._was_interrupted = True
            is_valid = self._stream.run(view, limit, output.write)
            self._eof = self._stream.eof
            self._needs_input = not (self._eof or self._stream.has_input)
            if self._eof:
                self._unused_data = self._stream.rest()
            self._was_interrupted = False
        if not is_valid:
            raise OSError(DAMAGED)
        return output.getvalue()


def compress(data: Buffer, compresslevel: int = 9, *, threads: int = 0) -> bytes:
    """Compresses `data` into one stream."""
    view, output, threads = as_bytes(data), io.BytesIO(), thread_count(threads)
    encoder = _native.Encoder(compresslevel, 1 if len(view) < LEAST_FOR_THREADS else threads)
    encoder.write(view, output.write)
    encoder.finish(output.write)
    return output.getvalue()


def decompress(data: Buffer, *, limit: int | None = None, threads: int = 0) -> bytes:
    """Decompresses every stream in `data`. More than `limit` bytes raise `OutputLimitError`.

    As in the standard module, a damaged stream after the first is dropped, with all that follows it.
    """
    output, threads = io.BytesIO(), thread_count(threads)
    if limit is not None and operator.index(limit) < 0:
        raise ValueError("limit must not be negative")
    try:
        view = as_bytes(data)
    except TypeError:
        # To the standard module, None and "" are empty data.
        if data:
            raise
        view = b""
    if not view:
        return b""
    decoder = _native.Decoder(1 if len(view) < LEAST_FOR_THREADS else threads)
    fed, valid_len = 0, None
    while (item := decoder.peek(True if fed < len(view) else None)) != Item.END:
        if item == Item.NEED_INPUT:
            decoder.feed(view[fed : fed + _PIECE])
            fed += _PIECE
        elif item == Item.BLOCK:
            decoder.advance()
            if limit is not None and decoder.position + decoder.unread > limit:
                raise OutputLimitError(f"The decompressed data is longer than {limit} bytes")
            decoder.write_to(output.write)
        elif item == Item.STREAM_END:
            decoder.advance()
            valid_len = decoder.position
        elif item == Item.CUT:
            raise ValueError("Compressed data ended before the end-of-stream marker was reached")
        elif valid_len is None:
            raise OSError(DAMAGED)
        else:
            output.truncate(valid_len)
            break
    return output.getvalue()
