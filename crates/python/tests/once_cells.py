"""Reads the statics in which PyO3 keeps values that it makes on first use.

A thread holds such a cell's lock while it waits for the GIL. If another thread forks just then, the
child hangs on that cell. The race is too rare to test, so the cells themselves are watched.
"""

import ctypes
import re
import subprocess

from quickbz2 import _native

# `POOL` is PyO3's list of references to drop, and is no cell.
_CELL = re.compile(r"(\w+) (\w+) [bdBD] (.*(?:::INTERNED|pyo3::)(?!.*(?:::POOL|_VAL$)).*)")


def read():
    """The bytes of each cell, by its name and address."""
    command = ["nm", "--demangle", "--print-size", "--defined-only", _native.__file__]
    symbols = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    entry = ctypes.cast(ctypes.CDLL(_native.__file__).PyInit__native, ctypes.c_void_p).value
    base = entry - int(re.search(r"(\w+) \w+ T PyInit__native", symbols)[1], 16)
    cells = filter(None, map(_CELL.fullmatch, symbols.splitlines()))
    return {
        (name, address): ctypes.string_at(base + int(address, 16), int(size, 16))
        for address, size, name in (cell.groups() for cell in cells)
    }
