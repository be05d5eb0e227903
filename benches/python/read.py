"""Reads a file through one Python package, and prints the seconds from its opening to its closing.

Usage: python3 -m benches.python.read MODULE pieces|lines|crc FILE.bz2
"""

import importlib
import io
import os
import sys
import time
import zlib

PIECE = 1 << 20

if __name__ == "__main__":
    name, way, path = sys.argv[1:]
    module = importlib.import_module(name)
    options = {"parallelization": len(os.sched_getaffinity(0))} if name == "indexed_bzip2" else {}
    start, crc = time.perf_counter(), 0
    with module.open(path, **options) as file:
        if way == "lines":
            # A raw file would read its lines a byte at a time.
            for _ in io.BufferedReader(file, PIECE) if isinstance(file, io.RawIOBase) else file:
                pass
        else:
            while piece := file.read(PIECE):
                if way == "crc":
                    crc = zlib.crc32(piece, crc)
    print(crc if way == "crc" else time.perf_counter() - start)
