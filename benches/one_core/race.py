"""The one-core race: the C library on each tier, against stock, the peers and any older build."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from statistics import geometric_mean

from benches.harness import machine
from benches.harness.peers import DECODERS, ENCODERS, peer_filters
from benches.harness.report import Result, table, worst
from benches.harness.running import (
    DIRECTIONS,
    LIBRARY,
    ONE_BLOCK,
    OURS,
    PROGRAM,
    STOCK,
    Bench,
    flag,
)
from benches.one_core import chart
from benches.one_core.chart import BEST_PEER
from benches.one_core.decoding import Opener, best_seconds
from benches.one_core.stream_reader import StreamReader, load_capped, load_stock

MEAN = "geometric mean"
# A run on one block lasts a few milliseconds, so it takes more turns to find the best.
ONE_BLOCK_TURNS_PER_RUN = 2

# MB/s of uncompressed data, by file and then by contender.
Speeds = dict[str, dict[str, float]]


@dataclass(frozen=True)
class Build:
    """One of our contenders: this build or the old one, on the best tier or capped to another."""

    is_old: bool
    cap: str | None

    @property
    def name(self) -> str:
        return " ".join(filter(None, [OURS, "old" if self.is_old else None, self.cap]))

    def library(self, bench: Bench) -> Path:
        return bench.old_build / LIBRARY if self.is_old and bench.old_build else bench.library


def builds(bench: Bench) -> list[Build]:
    ages = (False, True) if bench.old_build else (False,)
    return [Build(is_old, cap) for cap in (None, *machine.caps()) for is_old in ages]


def measure(files: list[Path], seconds_on: Callable[[Path], dict[str, float]]) -> Speeds:
    """Every contender's speed on each file. The best peer is chosen file by file."""
    speeds: Speeds = {}
    for file in files:
        row = {name: file.stat().st_size / 1e6 / time for name, time in seconds_on(file).items()}
        row[BEST_PEER] = max(row.get(peer, 0) for peer in (*ENCODERS, *DECODERS))
        speeds[file.name] = row
    return speeds


def compressing(bench: Bench, files: list[Path], level: int) -> Speeds:
    """The peers that compress are programs, so the libraries run under the `bzip2` program."""
    stock = f"bzip2 -{level}"
    commands = {STOCK: stock, **peer_filters("compress", 1, level)}
    for build in builds(bench):
        cap = {"CPU": build.cap} if build.cap else {}
        commands[build.name] = replace(bench, library=build.library(bench)).on_ours(stock, **cap)
    return measure(files, lambda it: bench.time_in_turn(commands, bench.job("compress", it, level)))


def decompressing(bench: Bench, files: list[Path], level: int) -> Speeds:
    def on_one_thread(peer: str) -> Opener:
        return lambda path: DECODERS[peer](path, 1)

    openers: dict[str, Opener] = {STOCK: partial(StreamReader, load_stock())}
    openers |= {peer: on_one_thread(peer) for peer in DECODERS}
    for build in builds(bench):
        openers[build.name] = partial(StreamReader, load_capped(build.library(bench), build.cap))
    return measure(
        files, lambda it: best_seconds(openers, bench.job("decompress", it, level), bench.runs)
    )


def with_mean(speeds: Speeds) -> Speeds:
    rows = list(speeds.values())
    return {**speeds, MEAN: {name: geometric_mean(row[name] for row in rows) for name in rows[0]}}


def details(results: dict[str, Speeds]) -> str:
    """A table for each direction, with every contender's speed on every file."""
    tables = []
    for direction, speeds in results.items():
        rows = with_mean(speeds)
        cells = [
            [
                file,
                *(f"{speed:.1f}" for speed in row.values()),
                f"{row[OURS] / row[BEST_PEER]:.2f}x",
            ]
            for file, row in rows.items()
        ]
        tables.append(table([f"{direction.capitalize()}, MB/s", *rows[MEAN], "Lead"], cells))
    return "\n".join(tables)


def standing(speeds: Speeds, contender: str, rivals: Iterable[str]) -> list[str]:
    """The contender's mean speed, and then its mean and worst gain over each rival."""
    cells = [f"{with_mean(speeds)[MEAN][contender]:.0f}"]
    for rival in rivals:
        gains = {file: row[contender] / row[rival] for file, row in speeds.items()}
        cells += [f"{geometric_mean(gains.values()):.2f}x", worst(gains)]
    return cells


def header(title: str, rivals: Iterable[str]) -> list[str]:
    return [title, "MB/s", *(cell for it in rivals for cell in (f"Over {it}", "Worst file"))]


def summary(bench: Bench, title: str, results: dict[str, Speeds]) -> str:
    rows = []
    for direction, speeds in results.items():
        for build in (it for it in builds(bench) if not it.is_old):
            label = direction.capitalize() + (f", capped to `{build.cap}`" if build.cap else "")
            old = [replace(build, is_old=True).name] if bench.old_build else []
            rows.append([label, *standing(speeds, build.name, [STOCK, BEST_PEER, *old])])
    rivals = [STOCK, "the best peer", *(["the old build"] if bench.old_build else [])]
    return table(header(title, rivals), rows)


def race_result(bench: Bench, title: str, results: dict[str, Speeds]) -> Result:
    drawing = chart.draw({direction: with_mean(speeds) for direction, speeds in results.items()})
    return Result(summary(bench, title, results), drawing, details(results))


def race(bench: Bench, level: int) -> Result:
    results = {
        "compress": compressing(bench, bench.files, level),
        "decompress": decompressing(bench, bench.files, level),
    }
    return race_result(bench, f"Mixed files, level {level}", results)


def repetitive(bench: Bench) -> Result:
    files = bench.repetitive_files
    results = {
        # Stock takes seconds to compress each of these files, so that is done in one turn.
        "compress": compressing(replace(bench, runs=1), files, 9),
        "decompress": decompressing(bench, files, 9),
    }
    return race_result(bench, "Dumps, level 9", results)


def decode(bench: Bench) -> Result:
    """Only the decoding of both corpora, which is the quick way to judge a change to the decoder."""
    corpora = {"Mixed files": bench.files, "Dumps": bench.repetitive_files}
    results = {name: {"decompress": decompressing(bench, it, 9)} for name, it in corpora.items()}
    summaries = "\n".join(summary(bench, *result) for result in results.items())
    return Result(summaries, details="\n".join(map(details, results.values())))


def one_block(bench: Bench) -> Result:
    """Start-up counts here, so the only rivals are programs, in both directions."""
    bench = replace(bench, runs=ONE_BLOCK_TURNS_PER_RUN * bench.runs)
    files, program = bench.beginnings(ONE_BLOCK), f"{OURS} program"

    def seconds_on(direction: str, file: Path) -> dict[str, float]:
        option = flag(direction)
        commands = {
            STOCK: f"bzip2 {option}",
            **{peer: f"{peer} -n1 {option}" for peer in ENCODERS},
            OURS: bench.on_ours(f"bzip2 {option}"),
            program: f"{PROGRAM} -n1 {option}",
        }
        return bench.time_in_turn(commands, bench.job(direction, file))

    results = {way: measure(files, partial(seconds_on, way)) for way in DIRECTIONS}
    rows = [
        [f"{way.capitalize()}, {label}", *standing(speeds, contender, [STOCK, BEST_PEER])]
        for way, speeds in results.items()
        for label, contender in (("`bzip2` on the library", OURS), ("the program", program))
    ]
    rivals = STOCK, f"the better of {' and '.join(ENCODERS)}"
    return Result(table(header("One block", rivals), rows), details=details(results))
