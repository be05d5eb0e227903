"""Seeking: the cost and size of an index, short reads against indexed_bzip2's, reading in sequence,
and memory."""

import json
import subprocess
import sys
from functools import partial
from pathlib import Path

from benches.harness.report import Result, table
from benches.harness.running import (
    OURS,
    PROGRAM,
    Bench,
    Job,
    median_ratio,
    peak_megabytes,
    run,
)
from benches.one_core.rust import build_example

TURNS_PER_RUN = 3
MEMORY_SIZES = (10**8, 10**9)


def paired(bench: Bench, jobs: list[tuple[str, Job]]) -> float:
    """The median ratio of the first job's time to the second's."""
    seconds: list[list[float]] = [[], []]
    for turn in range(TURNS_PER_RUN * bench.runs):
        for which in (turn % 2, 1 - turn % 2):
            command, job = jobs[which]
            seconds[which] += bench.turns({OURS: command}, job, 1)[OURS]
    return median_ratio(*seconds)


def peak_of_reading(bench: Bench, example: Path, size: int) -> float:
    """The peak memory that `example` takes to read a file of at least `size` decoded bytes."""
    file, report = bench.scratch / "large.bz2", bench.scratch / "peak"
    copies = -(-size // bench.joined.stat().st_size)
    file.write_bytes(bench.packed(bench.joined).read_bytes() * copies)
    execute = partial(subprocess.run, stdout=subprocess.DEVNULL, check=True)
    peak = peak_megabytes([example, file, "0", "2"], report, execute)
    file.unlink()
    return peak


def seeking(bench: Bench) -> Result:
    packed, index = bench.packed(bench.joined), bench.scratch / "index"
    nothing = bench.scratch / "nothing"
    nothing.touch()
    run(f"{PROGRAM} --index", packed, index)
    indexing = paired(
        bench, [(f"{PROGRAM} --index", Job(packed, index)), (f"{PROGRAM} -t", Job(packed, nothing))]
    )
    pipe, tail, whole = build_example("pipe"), build_example("tail"), Job(packed, bench.joined)
    sequential = [
        paired(bench, [(f"{pipe} decompress {n}", whole), (f"{tail} {packed} 0 {n}", whole)])
        for n in (1, 2)
    ]
    command = [sys.executable, "-m", "benches.seeking.short_reads"]
    reads = json.loads(
        subprocess.check_output([*command, bench.library, packed, bench.joined, index])
    )
    small, large = (peak_of_reading(bench, tail, size) for size in MEMORY_SIZES)
    rows = [
        ["`--index`, in the time of `-t`", f"{indexing:.2f}x"],
        [
            "The index, of the compressed size",
            f"{index.stat().st_size / packed.stat().st_size:.3%}",
        ],
        ["A read of 4 kB, median", f"{reads['milliseconds']:.1f} ms"],
        ["The same, in decodings of its block", f"{reads['blocks']:.2f}"],
        ["Across two blocks, in decodings of one", f"{reads['across']:.2f}"],
        ["Speed of a read over indexed_bzip2's", f"{reads['gain']:.1f}x"],
        ["In sequence, speed over `MultiBzDecoder`: 1 thread", f"{sequential[0]:.2f}x"],
        ["The same, 2 threads", f"{sequential[1]:.2f}x"],
        ["Peak memory at 100 MB and 1 GB", f"{small:.1f} and {large:.1f} MB"],
    ]
    return Result(table(["Seeking", ""], rows))
