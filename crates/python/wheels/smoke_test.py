"""Uses an installed wheel's threads, seeking and errors, with nothing but a bare Python.

Usage: smoke_test.py C_LIBRARY     as in "glibc 2.17" or "musl"; this process must be running on it
"""

import os
import random
import sys
import tempfile
from pathlib import Path

import quickbz2

# What bzip2 1.0.8 makes of b"hello\n".
HELLO = bytes.fromhex(
    "425a6839314159265359c1c080e2000001410000100244a00030cd00c3462997177245385090c1c080e2"
)


def c_library() -> str | None:
    is_musl = "ld-musl" in (maps := Path("/proc/self/maps").read_text()) or "musl/libc.so" in maps
    return "musl" if is_musl else os.confstr("CS_GNU_LIBC_VERSION")


def main() -> None:
    assert c_library() == sys.argv[1], c_library()
    assert quickbz2.compress(b"hello\n") == HELLO
    text = random.Random(1).randbytes(500_000).hex("\n", 20).encode()
    packed = quickbz2.compress(text, 1, threads=4)
    assert packed == quickbz2.compress(text, 1, threads=1)
    with tempfile.NamedTemporaryFile() as stored:
        Path(stored.name).write_bytes(packed)
        with quickbz2.open(stored.name, threads=4) as file:
            assert file.read() == text
            file.seek(654_321)
            assert file.read(100) == text[654_321:654_421]
        assert b"".join(quickbz2.read_lines(stored.name)) == text
    try:
        quickbz2.decompress(packed[:1000] + packed[1001:], threads=4)
    except OSError:
        print(f"{Path(quickbz2.__file__).parents[1].name} works on {sys.argv[1]}")
    else:
        sys.exit("damage went unnoticed")


if __name__ == "__main__":
    main()
