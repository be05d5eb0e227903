"""Times valid files that tempt worker threads to work in vain. With threads, none should take
more than 1.5 times as long as with one thread, plus 30 ms."""

import bz2
from pathlib import Path
from statistics import median

from benches.harness.report import Result, table
from benches.harness.running import PROGRAM, STOCK, THREADS, Bench, Job

TURNS_PER_RUN = 10
FILES = Path("build/bench/wasteful")


def waste(bench: Bench) -> Result:
    commands = {
        STOCK: "bzip2 -d",
        "1 thread": bench.on_ours("bzip2 -d"),
        **{f"{n} threads": bench.on_ours("bzip2 -d", THREADS=n) for n in (THREADS, 32)},
        **{f"`quickbz2 -n{n}`": f"{PROGRAM} -d -n{n}" for n in (1, THREADS, 32)},
    }
    rows = []
    for file in sorted(FILES.iterdir()):
        wanted = bench.scratch / "wanted"
        wanted.write_bytes(bz2.decompress(file.read_bytes()))
        seconds = bench.turns(commands, Job(file, wanted), TURNS_PER_RUN * bench.runs)
        rows.append([file.stem, *(f"{median(times) * 1000:.0f}" for times in seconds.values())])
    return Result(table(["Decompress, ms", *commands], rows))
