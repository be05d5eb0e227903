"""This build against an older one, as medians of paired turns."""

import os
import re
import subprocess
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from statistics import geometric_mean

from harness import (
    DIRECTIONS,
    ONE_BLOCK,
    OURS,
    PROGRAM,
    Bench,
    Job,
    Result,
    flag,
    median_ratio,
    run,
    table,
)
from threads import THREADS

OLD = f"{OURS}, old"
LIBRARY = "lib/libbz2.so"
TIERS = ("avx512", "avx2", "baseline")
HIGH_RATIO = 40

# For a direction, the old command and the new.
Pair = Callable[[str], dict[str, str]]


def gains(bench: Bench, pair: Pair, files: list[Path], turns_per_run: int) -> list[list[float]]:
    """By direction, then by file."""

    def gain(direction: str, file: Path) -> float:
        job = bench.job(direction, file)
        seconds = bench.turns(pair(direction), job, turns_per_run * bench.runs)
        return median_ratio(seconds[OLD], seconds[OURS])

    return [[gain(direction, file) for file in files] for direction in DIRECTIONS]


def summary(by_file: list[float]) -> str:
    spread = f" ({min(by_file):.2f}-{max(by_file):.2f})" if len(by_file) > 1 else ""
    return f"{geometric_mean(by_file):.2f}x{spread}"


def over_gzip(bench: Bench) -> str:
    gzipped, job = bench.scratch / "joined.gz", bench.job("decompress", bench.joined)
    run("gzip", bench.joined, gzipped)
    theirs, ours = [], []
    for _ in range(bench.runs):
        theirs += bench.turns({"gzip": "gzip -d"}, Job(gzipped, bench.joined), 1)["gzip"]
        ours += bench.turns({OURS: bench.on_ours("bzip2 -d")}, job, 1)[OURS]
    return f"{median_ratio(theirs, ours):.2f}x"


def builds(bench: Bench, old: Path, threads: int = 1) -> tuple[Pair, Pair]:
    """The two libraries under `bzip2`, and the two programs."""
    libraries = {OLD: replace(bench, library=old / LIBRARY), OURS: bench}
    programs = {OLD: old / "bin" / PROGRAM.name, OURS: PROGRAM}
    return (
        lambda way: {
            name: it.on_ours(f"bzip2 {flag(way)}", THREADS=threads)
            for name, it in libraries.items()
        },
        lambda way: {name: f"{it} -n{threads} {flag(way)}" for name, it in programs.items()},
    )


def against(bench: Bench) -> Result:
    assert bench.old_build
    library, program = builds(bench, bench.old_build)
    repetitive = [file for file in bench.repetitive_files if bench.ratio(file) >= HIGH_RATIO]
    works = {
        "The corpus as one stream, under `bzip2`": (library, [bench.joined], 3),
        "Files of 890 kB, by the program": (program, bench.beginnings(ONE_BLOCK), 5),
        f"Files that compress {HIGH_RATIO}:1 or better, under `bzip2`": (library, repetitive, 5),
        "Files of 10 kB, by the program": (program, bench.beginnings(10_000), 15),
    }
    rows = [[label, *map(summary, gains(bench, *work))] for label, work in works.items()]
    rows += [["The corpus as one stream, over `gzip -d`", "", over_gzip(bench)]]
    header = ["Over the old build", *map(str.capitalize, DIRECTIONS)]
    return Result("", details=table(header, rows))


def threads_against(bench: Bench) -> Result:
    assert bench.old_build
    library, program = builds(bench, bench.old_build, THREADS)
    pairs = ("Under `bzip2`", library), ("The program", program)
    rows = [[label, *map(summary, gains(bench, pair, [bench.joined], 5))] for label, pair in pairs]
    header = [f"Over the old build, {THREADS} threads", *map(str.capitalize, DIRECTIONS)]
    return Result("", details=table(header, rows))


def corners_against(bench: Bench) -> Result:
    """Each corner's gain on each tier that `QUICKBZ2_CPU` can name."""
    assert bench.old_build
    english, old = bench.corpus / "english", bench.old_build / LIBRARY
    command: list[str | Path] = ["build/bench/corners", "--against", old, bench.library, english]
    rows: dict[str, list[str]] = {}
    for tier in TIERS:
        output = subprocess.check_output(
            command, text=True, env={**os.environ, "QUICKBZ2_CPU": tier}
        )
        for line in output.splitlines()[2:]:
            _, name, _, _, there, _, _, back, _ = re.split(r" *\| *", line)
            rows.setdefault(name, [name]).extend([there, back])
    header = ["Over the old build", *(f"{tier}: {way}" for tier in TIERS for way in DIRECTIONS)]
    return Result("", details=table(header, list(rows.values())))
