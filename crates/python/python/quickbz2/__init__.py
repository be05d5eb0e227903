"""A fast drop-in for the bz2 module, with threads, seeking and splitting."""

from ._codec import (
    BZ2Compressor,
    BZ2Decompressor,
    OutputLimitError,
    compress,
    decompress,
)
from ._file import BZ2File, open
from ._install import install
from ._lines import read_lines

__all__ = [
    "BZ2Compressor",
    "BZ2Decompressor",
    "BZ2File",
    "OutputLimitError",
    "compress",
    "decompress",
    "install",
    "open",
    "read_lines",
]
