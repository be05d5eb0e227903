"""Times decoders inside this process, where the Python peers and the C libraries do the same work:
each opens the file, streams it into one 1 MiB buffer, and closes it."""

import sys
import time
from collections.abc import Callable, Mapping
from io import RawIOBase
from pathlib import Path

from benches.harness.peers import PIECE
from benches.harness.running import STOCK, Job

# A decoding lasts some milliseconds, so it takes several turns to find an undisturbed one.
TURNS_PER_RUN = 3

Opener = Callable[[Path], RawIOBase]


def check(name: str, opener: Opener, job: Job) -> None:
    """Exits unless the decoder gives the right bytes through the call that is timed."""
    buffer, decoded = bytearray(PIECE), bytearray()
    with opener(job.source) as reader:
        while length := reader.readinto(buffer):
            decoded += buffer[:length]
    if decoded != job.wanted.read_bytes():
        sys.exit(f"bench: wrong output from {name} on {job.wanted.name}")


def best_seconds(openers: Mapping[str, Opener], job: Job, runs: int) -> dict[str, float]:
    """Each decoder's least CPU time, which other work on the machine disturbs less than wall time.
    A first, untimed turn compares the bytes, and the timed turns count them."""
    for name, opener in openers.items():
        check(name, opener, job)
    buffer, best = bytearray(PIECE), dict.fromkeys(openers, float("inf"))
    for turn in range(TURNS_PER_RUN * runs):
        for name in reversed(best) if turn % 2 else best:
            # Stock takes as long as all the others together, so it runs less often.
            if name == STOCK and turn % TURNS_PER_RUN:
                continue
            total, start = 0, time.process_time()
            with openers[name](job.source) as reader:
                while length := reader.readinto(buffer):
                    total += length
            best[name] = min(best[name], time.process_time() - start)
            if total != job.wanted.stat().st_size:
                sys.exit(f"bench: {name} gave {total} bytes of {job.wanted.name}")
    return best
