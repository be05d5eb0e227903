"""The program against stock's on many small files, which one command replaces."""

import os
import shutil
import subprocess
import sys
import time
from pathlib import Path
from statistics import median

from benches.harness.report import table
from benches.harness.running import (
    DIRECTIONS,
    OURS,
    PROGRAM,
    STOCK,
    Bench,
    flag,
    median_ratio,
)

TURNS_PER_RUN = 2
FILES = 1000
SIZES = {"100 B": 100, "4 kB": 4000}
# Stock never waits for the disk, so the program is also timed without its waits.
COMMANDS = {STOCK: ["bzip2"], OURS: [str(PROGRAM)], "`--no-sync`": [str(PROGRAM), "--no-sync"]}


def round_trip(program: list[str], pieces: list[bytes], folder: Path) -> list[float]:
    """The seconds to compress the pieces as files in place, and to decompress them again."""
    folder.mkdir()
    paths = [folder / str(number) for number in range(len(pieces))]
    for path, piece in zip(paths, pieces, strict=True):
        path.write_bytes(piece)
    seconds = []
    for direction, suffix in zip(DIRECTIONS, ("", ".bz2"), strict=True):
        command = [*program, flag(direction), *(f"{path}{suffix}" for path in paths)]
        # Removing a file costs more once it is on the disk, so every program's inputs are put there.
        os.sync()
        start = time.perf_counter()
        subprocess.run(command, check=True)
        seconds.append(time.perf_counter() - start)
    if [path.read_bytes() for path in paths] != pieces:
        sys.exit(f"bench: wrong output from {program[0]} on small files")
    shutil.rmtree(folder)
    return seconds


def small_files(bench: Bench) -> str:
    plain, rows = bench.joined.read_bytes(), []
    for label, size in SIZES.items():
        starts = (number * len(plain) // FILES for number in range(FILES))
        pieces = [plain[start : start + size] for start in starts]
        trips: dict[str, list[list[float]]] = {name: [] for name in COMMANDS}
        for turn in range(TURNS_PER_RUN * bench.runs):
            # The file system slows down as files come and go, so the order alternates.
            for name in reversed(trips) if turn % 2 else trips:
                trips[name].append(round_trip(COMMANDS[name], pieces, bench.scratch / "small"))
        for index, direction in enumerate(DIRECTIONS):
            stock, *ours = ([trip[index] for trip in each] for each in trips.values())
            times = [f"{1000 * median(seconds):.0f}" for seconds in (stock, *ours)]
            gains = [f"{median_ratio(stock, seconds):.2f}x" for seconds in ours]
            rows.append([f"{direction.capitalize()}, {label} each", *times, *gains])
    header = [f"{FILES:,} files", *(f"{name}, ms" for name in COMMANDS)]
    return table([*header, "Speed-up", "With `--no-sync`"], rows)
