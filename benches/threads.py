"""Two threads against one and against the parallel peers, on the corpus as one file."""

import shlex
from statistics import median

from harness import DIRECTIONS, OURS, Bench, Result, flag, run, table

THREADS = 2
THREADED = f"{OURS}, {THREADS} threads"


def caller_shares(bench: Bench) -> list[float]:
    """The calling thread's share of the CPU time, for each direction."""
    files = [bench.library, bench.joined, bench.packed(bench.joined)]
    command = f"QUICKBZ2_THREADS={THREADS} build/bench/caller_share {shlex.join(map(str, files))}"
    output, shares = bench.scratch / "shares", []
    for _ in range(bench.runs):
        run(command, bench.joined, output)
        shares.append(map(float, output.read_text().split()))
    return [median(of_direction) for of_direction in zip(*shares, strict=True)]


def column(bench: Bench, direction: str) -> dict[str, str]:
    option = flag(direction)
    commands = {
        f"{OURS}, 1 thread": bench.on_ours(f"bzip2 {option}"),
        THREADED: bench.on_ours(f"bzip2 {option}", THREADS=THREADS),
        **{f"{peer} -n{THREADS}": f"{peer} -n{THREADS} {option}" for peer in ("pbz2", "lbzip2")},
    }
    seconds = bench.time_in_turn(commands, bench.job(direction, bench.joined))
    megabytes = bench.joined.stat().st_size / 1e6
    return {
        **{f"{name}, MB/s": f"{megabytes / time:.1f}" for name, time in seconds.items()},
        **{
            f"{THREADS} threads over {name}": f"{time / seconds[THREADED]:.2f}x"
            for name, time in seconds.items()
            if name != THREADED
        },
    }


def threads(bench: Bench) -> Result:
    columns = [column(bench, direction) for direction in DIRECTIONS]
    rows = [[label, *(cells[label] for cells in columns)] for label in columns[0]]
    rows.append(["Calling thread's share of the work", *(f"{s:.1%}" for s in caller_shares(bench))])
    return Result(table(["", *map(str.capitalize, DIRECTIONS)], rows))
