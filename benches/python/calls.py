"""Times the Python package's per-call paths on one thread, each beside its best peer.

Usage: python3 -m benches.python.calls ROUNDS TEXT_FILE...

It prints a row for each call: the peer, the geometric mean of the gains over the files, and the
worst file. A gain compares the best CPU times of the rounds. Each file's gains go to stderr.
"""

import bz2
import io
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import indexed_bzip2
import mibz2
import quickbz2

from benches.harness.report import worst

Call = Callable[[], object]
PIECE = 1 << 20
ONE_LINE_STREAMS = 20_000
SMALL_CALLS = 2000


def gain(rounds: int, ours: Call, *peers: Call) -> float:
    """How many times as fast `ours` is as the best of `peers`. All must return the same."""
    calls, results = (ours, *peers), set()
    best = [float("inf")] * len(calls)
    for _ in range(rounds):
        for number, call in enumerate(calls):
            start = time.process_time()
            result = call()
            best[number] = min(best[number], time.process_time() - start)
            results.add(result)
    if len(results) > 1:
        sys.exit("bench: the contestants' results differ")
    return min(best[1:]) / best[0]


def open_indexed(path: Path, mode: str, **text_options: Any) -> Any:
    file = indexed_bzip2.open(str(path), parallelization=1)
    return io.TextIOWrapper(file, **text_options) if text_options else file


OPENERS: list[Callable[..., Any]] = [
    partial(quickbz2.open, threads=1),
    partial(mibz2.open, threads=1),
    open_indexed,
]


def by_readline(opener: Callable[..., Any], path: Path) -> int:
    total = 0
    with opener(path, "rb") as file:
        while line := file.readline():
            total += len(line)
    return total


def by_loop(opener: Callable[..., Any], path: Path, mode: str = "rb", **options: Any) -> int:
    total = 0
    with opener(path, mode, **options) as file:
        for line in file:
            total += len(line)
    return total


READING: dict[str, Callable[[Callable[..., Any], Path], int]] = {
    "`readline`": by_readline,
    "Lines, binary": by_loop,
    "Lines, text": partial(by_loop, mode="rt", encoding="utf-8"),
}


def write(pieces: Sequence[bytes]) -> bytes:
    with quickbz2.open(output := io.BytesIO(), "wb", threads=1) as file:
        for piece in pieces:
            file.write(piece)
    return output.getvalue()


def read_small(module: Any, path: Path) -> bytes:
    for _ in range(SMALL_CALLS):
        with module.open(path) as file:
            data: bytes = file.read()
    return data


def decompress_small(module: Any, packed: bytes) -> bytes:
    for _ in range(SMALL_CALLS):
        data: bytes = module.decompress(packed)
    return data


def gains_on(text: bytes, path: Path, rounds: int) -> dict[tuple[str, str], float]:
    """The gain of each call on one text, by the call and its peer. `path` is a scratch file."""
    gains = {}
    path.write_bytes(quickbz2.compress(text))
    for name, read in READING.items():
        gains[name, "The best peer"] = gain(rounds, *(partial(read, it, path) for it in OPENERS))

    lines = text[: 100 * ONE_LINE_STREAMS].splitlines(keepends=True)[:ONE_LINE_STREAMS]
    path.write_bytes(b"".join(map(quickbz2.compress, lines)))
    readers = (partial(by_loop, it, path) for it in OPENERS[:2])
    gains["Lines of one-line streams", "mibz2"] = gain(rounds, *readers)

    head = text[: 2 * PIECE]
    short, long = ([head[at : at + n] for at in range(0, len(head), n)] for n in (80, PIECE))
    writers = partial(write, short), partial(write, long)
    gains["Writes of 80 bytes", "Our writes of 1 MiB"] = gain(rounds, *writers)

    path.write_bytes(packed := bz2.compress(text[len(text) // 2 :][:100]))
    modules = quickbz2, bz2
    decoders = (partial(decompress_small, it, packed) for it in modules)
    gains["`decompress` of 100 bytes", "`bz2`"] = gain(rounds, *decoders)
    small_readers = (partial(read_small, it, path) for it in modules)
    gains["Opening and reading 100 bytes", "`bz2`"] = gain(rounds, *small_readers)
    return gains


def import_seconds(module: str) -> float:
    script = (
        f"import time; t = time.process_time(); import {module}; print(time.process_time() - t)"
    )
    return float(subprocess.check_output([sys.executable, "-I", "-c", script]))


def main() -> None:
    rounds, files, by_file = int(sys.argv[1]), [Path(name) for name in sys.argv[2:]], []
    with tempfile.TemporaryDirectory() as scratch:
        for file in files:
            text = file.read_bytes().decode(errors="replace").encode()
            by_file.append(gains_on(text, Path(scratch) / "text.bz2", rounds))
            print(
                f"{file.name:14}", *(f"{it:5.2f}" for it in by_file[-1].values()), file=sys.stderr
            )
    for key in by_file[0]:
        gains = {file.name: it[key] for file, it in zip(files, by_file, strict=True)}
        print(*key, f"{geometric_mean(gains.values()):.2f}x", worst(gains), sep="\t")
    ours, standard = (min(map(import_seconds, [it] * 3 * rounds)) for it in ("quickbz2", "bz2"))
    print(f"`import`, in {1000 * ours:.1f} ms", "`bz2`", f"{standard / ours:.2f}x", "", sep="\t")


if __name__ == "__main__":
    main()
