"""Valid files on which threads can do much work in vain. The limit is 1.5x one thread + 30 ms."""

import bz2
from pathlib import Path
from statistics import median

from harness import STOCK, Bench, Job, Result, table
from second_core import TURNS_PER_RUN
from threads import THREADS

FILES = Path("build/bench/wasteful")
PROGRAM = "build/bin/quickbz2"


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
