"""Times reads of 4 kB at random places, with an index, in one process with indexed_bzip2.

Usage: python3 -m benches.seeking.short_reads LIBRARY FILE.bz2 FILE INDEX
"""

import ctypes
import json
import random
import sys
import time
from collections.abc import Callable
from ctypes import byref, c_int, c_size_t, c_uint64, c_void_p
from itertools import pairwise
from pathlib import Path
from statistics import median

import indexed_bzip2

LENGTH = 4096
ROUNDS = 2
NO_BLOCK = 2**64 - 1

library = ctypes.CDLL(sys.argv[1])
packed, plain, index = (Path(name).read_bytes() for name in sys.argv[2:])
room = ctypes.create_string_buffer(50_000_000)
packed_address = ctypes.cast(ctypes.c_char_p(packed), c_void_p).value or 0


def copy_out(_: int, buffer: int, length: "ctypes._Pointer[c_size_t]", offset: int) -> int:
    ctypes.memmove(buffer, packed_address + offset, length[0])
    return 0


read_at = ctypes.CFUNCTYPE(c_int, c_void_p, c_void_p, ctypes.POINTER(c_size_t), c_uint64)(copy_out)
reader = c_void_p()
library.qbz2_reader_open(byref(reader), read_at, None, c_uint64(len(packed)), 1)
library.qbz2_reader_load_index(reader, index, c_size_t(len(index)), 0)
peer = indexed_bzip2.open(sys.argv[2], parallelization=1)
peer.block_offsets()


def decode_block(bit: int) -> tuple[int, int]:
    """Decodes the block at `bit`. Returns its decoded length and the bit where the next begins."""
    length, after = c_size_t(len(room)), c_uint64()
    arguments = (packed, c_size_t(len(packed)), c_uint64(bit), byref(after))
    if library.qbz2_decode_block(room, byref(length), *arguments):
        sys.exit("bench: a block does not decode")
    return length.value, after.value


def ours(offset: int) -> bytes:
    length = c_size_t(LENGTH)
    library.qbz2_reader_read(reader, room, byref(length), c_uint64(offset))
    return ctypes.string_at(room, length.value)


def theirs(offset: int) -> bytes:
    peer.seek(offset)
    return bytes(peer.read(LENGTH))


def seconds(read: Callable[[int], bytes], offset: int) -> float:
    start = time.perf_counter()
    got = read(offset)
    elapsed = time.perf_counter() - start
    if got != plain[offset : offset + LENGTH]:
        sys.exit(f"bench: wrong bytes at {offset}")
    return elapsed


def main() -> None:
    bits, offsets = [32], [0]
    while bits[-1] != NO_BLOCK:
        length, after = decode_block(bits[-1])
        bits.append(after)
        offsets.append(offsets[-1] + length)
    blocks = list(zip(bits, pairwise(offsets), strict=False))
    rng, turns = random.Random(1), []
    for _ in range(ROUNDS):
        # The blocks come in random order, so a reader's cache rarely holds the one it needs.
        for bit, (first, end) in rng.sample(blocks, len(blocks)):
            offset, start = rng.randrange(first, max(end - LENGTH, first + 1)), time.perf_counter()
            decode_block(bit)
            block = time.perf_counter() - start
            turns.append((block, seconds(ours, offset), seconds(theirs, offset)))
    across = [seconds(ours, end - LENGTH // 2) for _, (_, end) in rng.sample(blocks, len(blocks))]
    figures = {
        "milliseconds": 1000 * median(read for _, read, _ in turns),
        "blocks": median(read / block for block, read, _ in turns),
        "across": sum(across) / len(across) / (sum(block for block, _, _ in turns) / len(turns)),
        "gain": median(other / read for _, read, other in turns),
    }
    print(json.dumps(figures))


if __name__ == "__main__":
    main()
