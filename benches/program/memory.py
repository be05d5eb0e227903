"""The program's peak memory on large files, with a fast reader of its output and a slow one."""

import subprocess
import sys
import time
from pathlib import Path

from benches.harness.report import table
from benches.harness.running import DIRECTIONS, PROGRAM, Bench, flag, peak_megabytes

MEMORY_SIZES = {"100 MB": 10**8, "1 GB": 10**9}
# The slow reader makes a run last this many times as long.
SLOWDOWN = 1.5


def peak_of_run(option: str, source: Path, wanted: Path, least_seconds: float) -> float:
    """The peak resident memory of a run whose output is read at an even pace through a pipe.
    If `wanted` is missing, the run makes it, and the next direction checks it."""

    def execute(command: list[str | Path]) -> None:
        if wanted.exists():
            read_and_compare(command, wanted, least_seconds)
        else:
            with wanted.open("wb") as output:
                subprocess.run(command, stdout=output, check=True)

    return peak_megabytes([PROGRAM, "-cn2", option, source], wanted.with_name("peak"), execute)


def read_and_compare(command: list[str | Path], wanted: Path, least_seconds: float) -> None:
    start, size = time.perf_counter(), wanted.stat().st_size
    with subprocess.Popen(command, stdout=subprocess.PIPE) as child, wanted.open("rb") as right:
        assert child.stdout
        while (piece := child.stdout.read(1 << 16)) and piece == right.read(len(piece)):
            if (early := start + least_seconds * right.tell() / size - time.perf_counter()) > 0:
                time.sleep(early)
        if piece or right.tell() != size or child.wait():
            sys.exit(f"bench: wrong output from {PROGRAM} for {wanted.name}")


def memory_column(bench: Bench, size: int) -> dict[str, str]:
    plain, packed, corpus = bench.scratch / "large", bench.scratch / "large.bz2", bench.joined
    with plain.open("wb") as file:
        while file.tell() < size:
            file.write(corpus.read_bytes()[: size - file.tell()])
    cells = {}
    for direction, files in zip(DIRECTIONS, [(plain, packed), (packed, plain)], strict=True):
        label, start = direction.capitalize(), time.perf_counter()
        cells[label] = peak_of_run(flag(direction), *files, 0)
        slowly = SLOWDOWN * (time.perf_counter() - start)
        cells[f"{label}, slow reader"] = peak_of_run(flag(direction), *files, slowly)
    plain.unlink()
    packed.unlink()
    return {label: f"{megabytes:.1f}" for label, megabytes in cells.items()}


def memory(bench: Bench) -> str:
    columns = [memory_column(bench, size) for size in MEMORY_SIZES.values()]
    rows = [[label, *(cells[label] for cells in columns)] for label in columns[0]]
    return table(["Peak memory, MB", *MEMORY_SIZES], rows)
