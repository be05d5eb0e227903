"""The program on two cores, against the peers and against its own single thread."""

import bz2
from concurrent.futures import ThreadPoolExecutor
from statistics import median

from benches.harness.peers import peer_filters
from benches.harness.report import Result, excerpt, table
from benches.harness.running import (
    OURS,
    PROGRAM,
    THREADS,
    Bench,
    Job,
    flag,
    median_ratio,
)
from benches.program.cores import main_thread_share
from benches.program.memory import memory
from benches.program.small_files import small_files
from benches.threads.second_core import TURNS_PER_RUN, SecondCore, second_core

STREAM_SIZES = {"900 kB": 900_000, "64 kB": 64_000}


def jobs(bench: Bench) -> dict[str, Job]:
    plain = bench.joined.read_bytes()
    found = {
        "Compress": bench.job("compress", bench.joined),
        "Decompress one stream": bench.job("decompress", bench.joined),
    }
    for name, size in STREAM_SIZES.items():
        path = bench.scratch / f"streams-{size}.bz2"
        pieces = (plain[start : start + size] for start in range(0, len(plain), size))
        with ThreadPoolExecutor(THREADS) as pool:
            path.write_bytes(b"".join(pool.map(bz2.compress, pieces)))
        found[f"Decompress {name} streams"] = Job(path, bench.joined)
    return found


def direction_of(bench: Bench, job: Job) -> str:
    return "compress" if job.source == bench.joined else "decompress"


def gains(bench: Bench, named: dict[str, Job]) -> dict[str, SecondCore]:
    """The jobs take turns too, because a shared machine's load shifts from minute to minute."""
    pairs = {name: SecondCore([], [], []) for name in named}
    for _ in range(TURNS_PER_RUN):
        for name, job in named.items():
            option = flag(direction_of(bench, job))
            alone, threaded = (f"{PROGRAM} -n{count} {option}" for count in (1, THREADS))
            pairs[name] += second_core(bench, job, alone, threaded, turns_per_run=1)
    return pairs


def speed_column(bench: Bench, job: Job, pair: SecondCore) -> dict[str, str]:
    direction = direction_of(bench, job)
    ours, peers = f"{PROGRAM} -n{THREADS} {flag(direction)}", peer_filters(direction, THREADS)
    race = bench.turns({OURS: ours, **peers}, job, bench.runs)
    megabytes = bench.joined.stat().st_size / 1e6
    leads = {peer: median_ratio(race[peer], race[OURS]) for peer in peers}
    best = min(leads, key=leads.__getitem__)
    shown = {f"{OURS} -n1": pair.alone, OURS: pair.threaded}
    return {
        **{f"{name}, MB/s": f"{megabytes / median(times):.1f}" for name, times in shown.items()},
        "The best peer": best,
        "Over the best peer": f"{leads[best]:.2f}x",
        **pair.rows(),
        "The main thread's share": f"{main_thread_share(bench, job, ours):.1%}",
    }


def speeds(bench: Bench) -> str:
    named = jobs(bench)
    pairs = gains(bench, named)
    columns = {name: speed_column(bench, job, pairs[name]) for name, job in named.items()}
    labels = columns["Compress"]
    rows = [[label, *(cells[label] for cells in columns.values())] for label in labels]
    return table(["", *columns], rows)


def program(bench: Bench) -> Result:
    tables = [speeds(bench), small_files(bench), memory(bench)]
    shown = [
        excerpt(tables[0], f"{OURS},", "The best", "Over", "Two"),
        tables[1],
        excerpt(tables[2], "Compress ", "Decompress "),
    ]
    return Result("\n".join(shown), details="\n".join(tables))
