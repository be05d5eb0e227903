"""This build against an older one, as medians of paired turns."""

import os
import re
import subprocess
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from statistics import geometric_mean

from benches.harness.machine import best_tier, caps
from benches.harness.report import Result, table, worst
from benches.harness.running import (
    DIRECTIONS,
    LIBRARY,
    ONE_BLOCK,
    OURS,
    PROGRAM,
    THREADS,
    Bench,
    Job,
    flag,
    median_ratio,
    run,
)

OLD = f"{OURS}, old"

# Gives the old build's command and the new one's for a direction.
Pair = Callable[[str], dict[str, str]]


def gains(bench: Bench, pair: Pair, files: list[Path], turns_per_run: int) -> list[str]:
    """The mean gain in each direction, with the worst file's if there are several."""

    def gain(direction: str, file: Path) -> float:
        job = bench.job(direction, file)
        seconds = bench.turns(pair(direction), job, turns_per_run * bench.runs)
        return median_ratio(seconds[OLD], seconds[OURS])

    return [summary({file.name: gain(way, file) for file in files}) for way in DIRECTIONS]


def summary(by_file: dict[str, float]) -> str:
    beside = f" (worst: {worst(by_file)})" if len(by_file) > 1 else ""
    return f"{geometric_mean(by_file.values()):.2f}x{beside}"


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
    works = {
        "The corpus as one stream, under `bzip2`": (library, [bench.joined], 3),
        "Files of 890 kB, by the program": (program, bench.beginnings(ONE_BLOCK), 5),
        "Dumps, under `bzip2`": (library, bench.repetitive_files, 5),
        "Files of 10 kB, by the program": (program, bench.beginnings(10_000), 15),
    }
    rows = [[label, *gains(bench, *work)] for label, work in works.items()]
    rows += [["The corpus as one stream, over `gzip -d`", "", over_gzip(bench)]]
    header = ["Over the old build", *map(str.capitalize, DIRECTIONS)]
    return Result("", details=table(header, rows))


def threads_against(bench: Bench) -> Result:
    assert bench.old_build
    library, program = builds(bench, bench.old_build, THREADS)
    pairs = ("Under `bzip2`", library), ("The program", program)
    rows = [[label, *gains(bench, pair, [bench.joined], 5)] for label, pair in pairs]
    header = [f"Over the old build, {THREADS} threads", *map(str.capitalize, DIRECTIONS)]
    return Result("", details=table(header, rows))


def corners_against(bench: Bench) -> Result:
    """Each corner's gain on each tier."""
    assert bench.old_build
    english, old = bench.corpus / "english", bench.old_build / LIBRARY
    command: list[str | Path] = ["build/bench/corners", "--against", old, bench.library, english]
    rows: dict[str, list[str]] = {}
    tiers = os.environ.get("QUICKBZ2_CPU") or best_tier(), *caps()
    for tier in tiers:
        output = subprocess.check_output(
            command, text=True, env={**os.environ, "QUICKBZ2_CPU": tier}
        )
        for line in output.splitlines()[2:]:
            _, name, _, _, there, _, _, back, _ = re.split(r" *\| *", line)
            rows.setdefault(name, [name]).extend([there, back])
    header = ["Over the old build", *(f"{tier}: {way}" for tier in tiers for way in DIRECTIONS)]
    return Result("", details=table(header, list(rows.values())))
