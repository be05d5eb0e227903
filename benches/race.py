"""The one-core race: `bzip2` on our library, against itself on stock and against the peers."""

from dataclasses import replace
from itertools import chain
from pathlib import Path
from statistics import geometric_mean

import chart
from harness import (
    DIRECTIONS,
    ONE_BLOCK,
    OURS,
    PROGRAM,
    STOCK,
    Bench,
    Result,
    flag,
    table,
)

PEERS = ("lbzip2", "pbz2", "mibz2")
CAPS = ("avx2", "baseline")
RIVALS = (STOCK, chart.BEST_PEER)
MEAN = "geometric mean"
# A run on one block lasts a few milliseconds, so it takes more of them to find the best.
ONE_BLOCK_TURNS_PER_RUN = 2

# MB/s of uncompressed data, by contender.
Speeds = dict[str, float]
# By direction, then by file.
Results = dict[str, dict[str, Speeds]]


def field(bench: Bench, direction: str, level: int) -> dict[str, str]:
    option = flag(direction, level)
    commands = {
        STOCK: f"bzip2 {option}",
        "lbzip2": f"lbzip2 -n1 {option}",
        "pbz2": f"pbz2 -n1 {option}",
    }
    if direction == "decompress":
        commands["mibz2"] = "mibz2-cat"
    commands[OURS] = bench.on_ours(commands[STOCK])
    return commands


def measure(
    bench: Bench, files: list[Path], direction: str, level: int, more: dict[str, str]
) -> dict[str, Speeds]:
    """Speeds by file, then their geometric means. The best peer is chosen file by file."""
    commands = field(bench, direction, level) | more
    rows = {}
    for file in files:
        seconds = bench.time_in_turn(commands, bench.job(direction, file, level))
        speeds = {name: file.stat().st_size / 1e6 / seconds[name] for name in commands}
        speeds[chart.BEST_PEER] = max(speeds.get(peer, 0) for peer in PEERS)
        rows[file.name] = speeds
    means = {name: geometric_mean(row[name] for row in rows.values()) for name in speeds}
    return {**rows, MEAN: means}


def speed_table(direction: str, rows: dict[str, Speeds]) -> str:
    return table(
        [f"{direction.capitalize()}, MB/s", *rows[MEAN]],
        [[label, *(f"{speed:.1f}" for speed in row.values())] for label, row in rows.items()],
    )


def standing(speeds: Speeds, contender: str) -> list[str]:
    speed = speeds[contender]
    return [f"{speed:.1f}", *(f"{speed / speeds[rival]:.2f}x" for rival in RIVALS)]


def header(title: str) -> list[str]:
    over = [f"Over {rival}" for rival in RIVALS]
    return [title, *chain.from_iterable([f"{way.capitalize()}, MB/s", *over] for way in DIRECTIONS)]


def line(results: Results, label: str, file: str = MEAN, contender: str = OURS) -> list[str]:
    cells = (standing(rows[file], contender) for rows in results.values())
    return [label, *chain.from_iterable(cells)]


def details(results: Results) -> str:
    return "\n".join(speed_table(*result) for result in results.items())


def race(bench: Bench, level: int) -> Result:
    results, caps = {}, CAPS if level == 9 else ()
    for way in DIRECTIONS:
        capped = {f"{OURS} {cap}": bench.on_ours(f"bzip2 {flag(way)}", CPU=cap) for cap in caps}
        results[way] = measure(bench, bench.files, way, level, capped)
    lines = [line(results, MEAN)]
    lines += [line(results, f"the same, capped to `{cap}`", MEAN, f"{OURS} {cap}") for cap in caps]
    drawing = chart.draw(results) if level == 9 else None
    return Result(table(header(f"Level {level}"), lines), drawing, details(results))


def one_block(bench: Bench) -> Result:
    bench = replace(bench, runs=ONE_BLOCK_TURNS_PER_RUN * bench.runs)
    files, program = bench.beginnings(ONE_BLOCK), f"{OURS} program"
    results = {
        way: measure(bench, files, way, 9, {program: f"{PROGRAM} -n1 {flag(way)}"})
        for way in DIRECTIONS
    }
    lines = [line(results, "`bzip2` on the library"), line(results, "The program", MEAN, program)]
    return Result(table(header("One block"), lines), details=details(results))


def repetitive(bench: Bench) -> Result:
    files = bench.repetitive_files
    # Stock takes seconds to compress each of them.
    benches = {"compress": replace(bench, runs=1), "decompress": bench}
    results = {way: measure(benches[way], files, way, 9, {}) for way in DIRECTIONS}
    lines = [line(results, f"{file.name}, {bench.ratio(file):.0f}:1", file.name) for file in files]
    mean = table(header("Repetitive"), [line(results, MEAN)])
    return Result(mean, details=f"{details(results)}\n{table(header('Repetitive'), lines)}")
