"""Two threads against one and against the parallel peers, on the corpus as one file."""

import shlex
from statistics import median

from harness import DIRECTIONS, OURS, Bench, Result, flag, median_ratio, run, table

THREADS = 2
TURNS_PER_RUN = 4
THREADED = f"{OURS}, {THREADS} threads"


def in_small_pieces(bench: Bench, direction: str) -> dict[str, str]:
    """The stream calls, 5,000 bytes at a time, where only reading ahead shows workers a block."""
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
    option = flag(direction)
    commands = {
        f"{OURS}, 1 thread": bench.on_ours(f"bzip2 {option}"),
        THREADED: bench.on_ours(f"bzip2 {option}", THREADS=THREADS),
        **{f"{peer} -n{THREADS}": f"{peer} -n{THREADS} {option}" for peer in ("pbz2", "lbzip2")},
    }
    # Best times would not compare: one core is left undisturbed more often than two are.
    seconds = bench.turns(commands, bench.job(direction, bench.joined), TURNS_PER_RUN * bench.runs)
    ratios = {name: median_ratio(seconds[name], seconds[THREADED]) for name in seconds}
    megabytes = bench.joined.stat().st_size / 1e6
    return {
        f"{THREADS} threads, MB/s": f"{megabytes / median(seconds[THREADED]):.1f}",
        **{
            f"{THREADS} threads over {name}": f"{ratio:.2f}x"
            for name, ratio in ratios.items()
            if name != THREADED
        },
        **in_small_pieces(bench, direction),
    }


def threads(bench: Bench) -> Result:
    columns = [column(bench, direction) for direction in DIRECTIONS]
    rows = [[label, *(cells[label] for cells in columns)] for label in columns[0]]
    return Result(table(["", *map(str.capitalize, DIRECTIONS)], rows))
