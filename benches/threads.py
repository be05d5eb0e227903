"""Two threads against one and against the parallel peers, on the corpus as one file."""

import shlex
from operator import truediv
from statistics import median

from harness import DIRECTIONS, OURS, Bench, Result, flag, run, table

THREADS = 2
TURNS_PER_RUN = 4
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
    # Best times would not compare: one core is left undisturbed more often than two are.
    seconds = bench.turns(commands, bench.job(direction, bench.joined), TURNS_PER_RUN * bench.runs)
    ratios = {name: median(map(truediv, seconds[name], seconds[THREADED])) for name in seconds}
    megabytes = bench.joined.stat().st_size / 1e6
    return {
        **{f"{name}, MB/s": f"{megabytes / median(seconds[name]):.1f}" for name in seconds},
        **{
            f"{THREADS} threads over {name}": f"{ratio:.2f}x"
            for name, ratio in ratios.items()
            if name != THREADED
        },
    }


def threads(bench: Bench) -> Result:
    columns = [column(bench, direction) for direction in DIRECTIONS]
    rows = [[label, *(cells[label] for cells in columns)] for label in columns[0]]
    rows.append(["Calling thread's share of the work", *(f"{s:.1%}" for s in caller_shares(bench))])
    return Result(table(["", *map(str.capitalize, DIRECTIONS)], rows))
