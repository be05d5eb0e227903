"""The program on two cores: against its peers and its own single thread, on many small files, and
its peak memory."""

import bz2
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import median

from harness import (
    DIRECTIONS,
    OURS,
    PROGRAM,
    STOCK,
    Bench,
    Job,
    Result,
    excerpt,
    flag,
    median_ratio,
    table,
)
from second_core import TURNS_PER_RUN, SecondCore, second_core
from serial_shares import serial_shares

PEERS = {"pbz2": "pbz2 -n2", "lbzip2": "lbzip2 -n2", "pbzip2": "pbzip2 -p2"}
SMALL_FILE_TURNS_PER_RUN = 6
STREAM_SIZES = {"900 kB": 900_000, "64 kB": 64_000}
SMALL_FILES = 1000
SMALL_FILE_SIZES = {"100 B": 100, "4 kB": 4000}
MEMORY_SIZES = {"100 MB": 10**8, "1 GB": 10**9}
# A slow reader makes a run last this many times as long.
SLOWDOWN = 1.5


def jobs(bench: Bench) -> dict[str, Job]:
    plain = bench.joined.read_bytes()
    found = {
        "Compress": bench.job("compress", bench.joined),
        "Decompress one stream": bench.job("decompress", bench.joined),
    }
    for name, size in STREAM_SIZES.items():
        path = bench.scratch / f"streams-{size}.bz2"
        pieces = (plain[start : start + size] for start in range(0, len(plain), size))
        with ThreadPoolExecutor(2) as pool:
            path.write_bytes(b"".join(pool.map(bz2.compress, pieces)))
        found[f"Decompress {name} streams"] = Job(path, bench.joined)
    return found


def option_for(bench: Bench, job: Job) -> str:
    return flag("compress" if job.source == bench.joined else "decompress")


def gains(bench: Bench, named: dict[str, Job]) -> dict[str, SecondCore]:
    """The jobs take turns too: a shared machine's load shifts the gains from minute to minute."""
    pairs = {name: SecondCore([], [], []) for name in named}
    for _ in range(TURNS_PER_RUN):
        for name, job in named.items():
            alone, threaded = (f"{PROGRAM} -n{n} {option_for(bench, job)}" for n in (1, 2))
            pairs[name] += second_core(bench, job, alone, threaded, turns_per_run=1)
    return pairs


def speed_column(bench: Bench, job: Job, pair: SecondCore) -> dict[str, str]:
    option = option_for(bench, job)
    ours = {OURS: f"{PROGRAM} -n2 {option}"}
    peers = {name: f"{command} {option}" for name, command in PEERS.items()}
    race = bench.turns(ours | peers, job, bench.runs)
    megabytes = bench.joined.stat().st_size / 1e6
    shown = {f"{OURS} -n1": pair.alone} | race | {OURS: pair.threaded}
    return {
        **{f"{name}, MB/s": f"{megabytes / median(s):.1f}" for name, s in shown.items()},
        "Over the best peer": f"{min(median_ratio(race[name], race[OURS]) for name in PEERS):.2f}x",
        **pair.rows(),
        **serial_shares(bench, job, ours[OURS]),
    }


def speeds(bench: Bench) -> str:
    named = jobs(bench)
    pairs = gains(bench, named)
    columns = {name: speed_column(bench, job, pairs[name]) for name, job in named.items()}
    labels = columns["Compress"]
    rows = [[label, *(cells[label] for cells in columns.values())] for label in labels]
    return table(["", *columns], rows)


def round_trip(program: str | Path, pieces: list[bytes], folder: Path) -> list[float]:
    """The seconds to compress the pieces as files in place, and to decompress them again."""
    folder.mkdir()
    paths = [folder / str(number) for number in range(len(pieces))]
    for path, piece in zip(paths, pieces, strict=True):
        path.write_bytes(piece)
    seconds = []
    for direction, suffix in zip(DIRECTIONS, ("", ".bz2"), strict=True):
        command = [program, flag(direction), *(f"{path}{suffix}" for path in paths)]
        start = time.perf_counter()
        subprocess.run(command, check=True)
        seconds.append(time.perf_counter() - start)
    if [path.read_bytes() for path in paths] != pieces:
        sys.exit(f"bench: wrong output from {program} on small files")
    shutil.rmtree(folder)
    return seconds


def small_files(bench: Bench) -> str:
    plain, rows = bench.joined.read_bytes(), []
    for name, size in SMALL_FILE_SIZES.items():
        starts = (number * len(plain) // SMALL_FILES for number in range(SMALL_FILES))
        pieces = [plain[start : start + size] for start in starts]
        trips: dict[str | Path, list[list[float]]] = {"bzip2": [], PROGRAM: []}
        for turn in range(SMALL_FILE_TURNS_PER_RUN * bench.runs):
            # The file system slows down as files come and go, so neither always goes first.
            for it in reversed(trips) if turn % 2 else trips:
                trips[it].append(round_trip(it, pieces, bench.scratch / "small"))
        for index, direction in enumerate(DIRECTIONS):
            stock, ours = ([trip[index] for trip in each] for each in trips.values())
            times = [f"{1000 * median(seconds):.0f}" for seconds in (stock, ours)]
            gain = f"{median_ratio(stock, ours):.2f}x"
            rows.append([f"{direction.capitalize()}, {name} each", *times, gain])
    return table([f"{SMALL_FILES:,} files", f"{STOCK}, ms", f"{OURS}, ms", "Speed-up"], rows)


def peak_megabytes(option: str, source: Path, wanted: Path, least_seconds: float) -> float:
    """The peak resident memory of a run whose output is read at an even pace through a pipe.
    If `wanted` is missing, the run makes it, and the next direction checks it."""
    report = wanted.with_name("peak")
    # Our own child's peak would count this interpreter's memory, from before the `exec`.
    command: list[str | Path] = ["time", "-f%M", "-o", report, PROGRAM, "-cn2", option, source]
    if wanted.exists():
        read_and_compare(command, wanted, least_seconds)
    else:
        with wanted.open("wb") as output:
            subprocess.run(command, stdout=output, check=True)
    return int(report.read_text()) * 1024 / 1e6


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
        cells[label] = peak_megabytes(flag(direction), *files, 0)
        slowly = SLOWDOWN * (time.perf_counter() - start)
        cells[f"{label}, slow reader"] = peak_megabytes(flag(direction), *files, slowly)
    plain.unlink()
    packed.unlink()
    return {label: f"{megabytes:.1f}" for label, megabytes in cells.items()}


def memory(bench: Bench) -> str:
    columns = [memory_column(bench, size) for size in MEMORY_SIZES.values()]
    rows = [[label, *(cells[label] for cells in columns)] for label in columns[0]]
    return table(["Peak memory, MB", *MEMORY_SIZES], rows)


def program(bench: Bench) -> Result:
    tables = [speeds(bench), small_files(bench), memory(bench)]
    shown = [
        excerpt(tables[0], f"{OURS},", "Over", "Two"),
        tables[1],
        excerpt(tables[2], "Compress ", "Decompress "),
    ]
    return Result("\n".join(shown), details="\n".join(tables))
