"""Two threads against one and against the parallel peers, on the mixed corpus as one file."""

import shlex
from statistics import median

from benches.harness.peers import peer_filters
from benches.harness.report import Result, excerpt, table
from benches.harness.running import (
    DIRECTIONS,
    OURS,
    THREADS,
    Bench,
    flag,
    median_ratio,
    run,
)
from benches.threads.second_core import TURNS_PER_RUN, second_core

THREADED = f"{OURS}, {THREADS} threads"


def in_small_pieces(bench: Bench, direction: str) -> dict[str, str]:
    """Times the stream calls on pieces of 5,000 bytes. With such small pieces, the decoder's
    workers get whole blocks only if the library reads ahead."""
    job, output = bench.job(direction, bench.joined), bench.scratch / "figures"
    program = ["build/bench/caller_share", bench.library, direction, job.source, job.wanted]
    threaded = f"QUICKBZ2_THREADS={THREADS}"
    settings = {"alone": "", "plain": threaded, "ahead": f"{threaded} QUICKBZ2_READ_AHEAD=1"}
    if direction == "compress":
        del settings["ahead"]
    seconds: dict[str, list[float]] = {name: [] for name in settings}
    shares = []
    for _ in range(TURNS_PER_RUN * bench.runs):
        for name, variables in settings.items():
            run(f"{variables} {shlex.join(map(str, program))}", job.source, output)
            time, share = map(float, output.read_text().split())
            seconds[name].append(time)
        shares.append(share)
    gains = {name: f"{median_ratio(seconds['alone'], seconds[name]):.2f}x" for name in seconds}
    return {
        f"Small pieces: {THREADS} threads over 1": gains["plain"],
        "The same, reading ahead": gains.get("ahead", ""),
        "The calling thread's share of the work": f"{median(shares):.1%}",
    }


def column(bench: Bench, direction: str) -> dict[str, str]:
    option, job = flag(direction), bench.job(direction, bench.joined)
    alone = bench.on_ours(f"bzip2 {option}")
    ours = {THREADED: bench.on_ours(f"bzip2 {option}", THREADS=THREADS)}
    peers = peer_filters(direction, THREADS)
    race = bench.turns({**ours, **peers}, job, bench.runs)
    pair = second_core(bench, job, alone, ours[THREADED])
    leads = {peer: median_ratio(race[peer], race[THREADED]) for peer in peers}
    best = min(leads, key=leads.__getitem__)
    megabytes = bench.joined.stat().st_size / 1e6
    return {
        f"{THREADS} threads, MB/s": f"{megabytes / median(pair.threaded):.1f}",
        "The best peer": best,
        "Over the best peer": f"{leads[best]:.2f}x",
        **pair.rows(),
        **in_small_pieces(bench, direction),
    }


def threads(bench: Bench) -> Result:
    columns = [column(bench, direction) for direction in DIRECTIONS]
    rows = [[label, *(cells[label] for cells in columns)] for label in columns[0]]
    whole = table(["", *map(str.capitalize, DIRECTIONS)], rows)
    return Result(
        excerpt(whole, f"{THREADS} threads", "The best", "Over", "Two", "Small", "The same"),
        details=whole,
    )
