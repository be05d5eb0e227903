"""Other formats at their defaults, on one core: size and speed as geometric means."""

import filecmp
import sys
from pathlib import Path
from statistics import geometric_mean

from harness import OURS, Bench, Result, run, table

PROGRAMS = ("gzip", "libdeflate-gzip", "xz", "zstd")
# It takes longer than all the others together, and so runs once.
SLOW = "xz"


def round_trip(bench: Bench, command: str, file: Path) -> tuple[int, float, float]:
    """The compressed size, and the seconds each way."""
    packed, unpacked = bench.scratch / "packed", bench.scratch / "unpacked"
    there, back = run(f"{command} -c", file, packed), run(f"{command} -dc", packed, unpacked)
    if not filecmp.cmp(file, unpacked, shallow=False):
        sys.exit(f"bench: wrong output from `{command}` on {file.name}")
    return packed.stat().st_size, there, back


def formats(bench: Bench) -> Result:
    ours = {OURS: bench.on_ours("bzip2"), "capped to `avx2`": bench.on_ours("bzip2", CPU="avx2")}
    commands = ours | {program: program for program in PROGRAMS}
    figures: dict[str, list[tuple[float, ...]]] = {name: [] for name in commands}
    for file in bench.files:
        size = file.stat().st_size
        trips: dict[str, list[tuple[int, float, float]]] = {name: [] for name in commands}
        for turn in range(bench.runs):
            for name, command in commands.items():
                if turn == 0 or name != SLOW:
                    trips[name].append(round_trip(bench, command, file))
        for name in commands:
            packed, there, back = map(min, zip(*trips[name], strict=True))
            figures[name].append((100 * packed / size, size / 1e6 / there, size / 1e6 / back))
    rows = [
        [name, *(f"{geometric_mean(column):.1f}" for column in zip(*by_file, strict=True))]
        for name, by_file in figures.items()
    ]
    return Result(table(["", "Size, %", "Compress, MB/s", "Decompress, MB/s"], rows))
