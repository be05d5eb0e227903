"""A fast drop-in for the bz2 module, with threads, seeking and splitting."""

from . import _native
from ._file import BZ2File
from ._install import install
from ._lines import read_lines
from ._native import (
    BZ2Compressor,
    BZ2Decompressor,
    OutputLimitError,
    compress,
    decompress,
)
from ._open import open

__version__: str = _native.VERSION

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
