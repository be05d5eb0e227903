"""The size and speed of other formats, at their default levels, on one core."""

import filecmp
import sys
from pathlib import Path
from statistics import geometric_mean

from benches.harness.machine import program_version
from benches.harness.report import Result, table, worst
from benches.harness.running import OURS, Bench, run

PROGRAMS = ("gzip", "libdeflate-gzip", "xz", "zstd")
# xz takes longer than all the others together, so it runs only once.
SLOW = "xz"


def round_trip(bench: Bench, command: str, file: Path) -> tuple[int, float, float]:
    """The compressed size, and the seconds each way."""
    packed, unpacked = bench.scratch / "packed", bench.scratch / "unpacked"
    there, back = run(f"{command} -c", file, packed), run(f"{command} -dc", packed, unpacked)
    if not filecmp.cmp(file, unpacked, shallow=False):
        sys.exit(f"bench: wrong output from `{command}` on {file.name}")
    return packed.stat().st_size, there, back


def cells(by_file: dict[str, float], is_cost: bool) -> list[str]:
    return [f"{geometric_mean(by_file.values()):.1f}", worst(by_file, "{:.1f}", is_cost)]


def formats(bench: Bench) -> Result:
    commands = {OURS: bench.on_ours("bzip2")}
    commands |= {f"{program} {program_version(program)}": program for program in PROGRAMS}
    # The size, the speed of compressing and that of decompressing, each by file.
    figures: dict[str, list[dict[str, float]]] = {name: [{}, {}, {}] for name in commands}
    for file in bench.files:
        size = file.stat().st_size
        trips: dict[str, list[tuple[int, float, float]]] = {name: [] for name in commands}
        for turn in range(bench.runs):
            for name, command in commands.items():
                if turn == 0 or command != SLOW:
                    trips[name].append(round_trip(bench, command, file))
        for name, (percents, compressing, decompressing) in figures.items():
            packed, there, back = map(min, zip(*trips[name], strict=True))
            percents[file.name] = 100 * packed / size
            compressing[file.name], decompressing[file.name] = size / 1e6 / there, size / 1e6 / back
    rows = [
        [name, *cells(percents, True), *cells(compressing, False), *cells(decompressing, False)]
        for name, (percents, compressing, decompressing) in figures.items()
    ]
    titles = "Size, %", "Compress, MB/s", "Decompress, MB/s"
    return Result(table(["", *(cell for title in titles for cell in (title, "Worst file"))], rows))
