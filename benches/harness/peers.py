"""The fastest other bzip2 codecs. A peer belongs here while it is the best on some file."""

from collections.abc import Callable
from functools import partial
from io import RawIOBase
from pathlib import Path

import indexed_bzip2
import mibz2

from benches.harness.running import Filter, flag

PIECE = 1 << 20
# These programs all take their thread count as `-nCOUNT`.
ENCODERS = ("lbzip2", "pbz2")
# These Python packages each open a path with a thread count. They run inside the benchmark's own
# process, so that no interpreter's start-up counts against them.
DECODERS: dict[str, Callable[[Path, int], RawIOBase]] = {
    "mibz2": lambda path, threads: mibz2.open(str(path), threads=threads),
    "indexed_bzip2": lambda path, threads: indexed_bzip2.open(str(path), parallelization=threads),
}


def decode_to_file(peer: str, threads: int, source: Path, output: Path) -> None:
    buffer = memoryview(bytearray(PIECE))
    with DECODERS[peer](source, threads) as reader, output.open("wb") as writer:
        while length := reader.readinto(buffer):
            writer.write(buffer[:length])


def peer_filters(direction: str, threads: int, level: int = 9) -> dict[str, Filter]:
    """The peers of one direction, by name, as filters that `Bench.turns` can time."""
    if direction == "compress":
        return {peer: f"{peer} -n{threads} {flag(direction, level)}" for peer in ENCODERS}
    return {peer: partial(decode_to_file, peer, threads) for peer in DECODERS}
