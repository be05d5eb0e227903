"""Types for annotations.

Only type checkers import this module, because importing `typing` takes longer than importing the
whole package.
"""

import os
from typing import Literal, Protocol, TypeAlias


class _Readable(Protocol):
    def read(self, size: int, /) -> bytes: ...


class _Writable(Protocol):
    def write(self, data: bytes, /) -> object: ...


Path: TypeAlias = str | bytes | os.PathLike[str] | os.PathLike[bytes]
PathOrFile: TypeAlias = Path | _Readable | _Writable
BinaryMode: TypeAlias = Literal["", "r", "rb", "w", "wb", "x", "xb", "a", "ab"]
TextMode: TypeAlias = Literal["rt", "wt", "xt", "at"]
