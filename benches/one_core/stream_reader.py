"""Reads a bzip2 file through the `BZ2_` calls of any libbz2, by ctypes."""

import ctypes
import os
import shutil
import sys
import tempfile
from ctypes import addressof, byref, c_char, c_uint, c_void_p
from io import RawIOBase
from pathlib import Path
from typing import Any
from unittest.mock import patch

BZ_OK, BZ_STREAM_END = 0, 4
INPUT_PIECE = 1 << 17


class BzStream(ctypes.Structure):
    _fields_ = (
        ("next_in", c_void_p),
        ("avail_in", c_uint),
        ("total_in", c_uint * 2),
        ("next_out", c_void_p),
        ("avail_out", c_uint),
        ("total_out", c_uint * 2),
        ("state_and_allocator", c_void_p * 4),
    )


def load_stock() -> ctypes.CDLL:
    library = ctypes.CDLL("libbz2.so.1")
    library.BZ2_bzlibVersion.restype = ctypes.c_char_p
    if b"quickbz2" in library.BZ2_bzlibVersion():
        sys.exit("bench: the system's libbz2 is quickbz2, so there is nothing to compare with")
    return library


def load_capped(path: Path, cap: str | None) -> ctypes.CDLL:
    """Loads a build of quickbz2, capped to a tier. The library reads `QUICKBZ2_CPU` only once, so
    each cap needs a copy of the file, which must do some work while the variable is set."""
    with tempfile.TemporaryDirectory() as folder:
        library = ctypes.CDLL(shutil.copy(path, folder))
    room = ctypes.create_string_buffer(100)
    with patch.dict(os.environ, {"QUICKBZ2_CPU": cap} if cap else {}):
        library.BZ2_bzBuffToBuffCompress(room, byref(c_uint(len(room))), b"a", 1, 1, 0, 0)
    return library


class StreamReader(RawIOBase):
    """The decoded bytes of a file that holds one stream."""

    def __init__(self, library: ctypes.CDLL, path: Path) -> None:
        self.library, self.file = library, path.open("rb", buffering=0)
        self.input = ctypes.create_string_buffer(INPUT_PIECE)
        self.stream = BzStream()
        self.code = library.BZ2_bzDecompressInit(byref(self.stream), 0, 0)

    def readinto(self, buffer: Any) -> int:
        stream, room = self.stream, len(buffer)
        stream.next_out, stream.avail_out = addressof(c_char.from_buffer(buffer)), room
        while stream.avail_out and self.code == BZ_OK:
            self.code = self.library.BZ2_bzDecompress(byref(stream))
            if stream.avail_out and self.code == BZ_OK:
                stream.next_in = addressof(self.input)
                stream.avail_in = self.file.readinto(self.input)
                if not stream.avail_in:
                    raise EOFError(f"{self.file.name} ends inside its stream")
        if self.code not in (BZ_OK, BZ_STREAM_END):
            raise OSError(f"libbz2 gave the code {self.code} for {self.file.name}")
        return room - int(stream.avail_out)

    def close(self) -> None:
        if not self.closed:
            self.library.BZ2_bzDecompressEnd(byref(self.stream))
            self.file.close()
        super().close()
