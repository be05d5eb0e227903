"""How much of the program's work its main thread must do, and how many cores it keeps busy."""

import os
import shlex
import subprocess
import sys
import time
from pathlib import Path
from statistics import median

from benches.harness.report import Result, table
from benches.harness.running import ONE_BLOCK, PROGRAM, Bench, Job, run

FILES = 300


def one_turn(command: str, source: Path, output: Path) -> tuple[float, float]:
    """The main thread's share of the CPU time, and the mean number of busy cores."""
    output.unlink(missing_ok=True)
    start = time.perf_counter()
    with source.open("rb") as stdin, output.open("wb") as stdout:
        child = subprocess.Popen(shlex.split(command), stdin=stdin, stdout=stdout)
    os.waitid(os.P_PID, child.pid, os.WEXITED | os.WNOWAIT)
    wall = time.perf_counter() - start
    # Until the process is reaped, its main thread's figures can be read.
    main = int(Path(f"/proc/{child.pid}/schedstat").read_text().split()[0]) / 1e9
    _, child.returncode, usage = os.wait4(child.pid, 0)
    if child.returncode:
        sys.exit(f"bench: {command[:80]} failed on {source.name}")
    total = usage.ru_utime + usage.ru_stime
    return main / total, total / wall


def main_thread_share(bench: Bench, job: Job, command: str) -> float:
    output = bench.scratch / "output"
    return median(one_turn(command, job.source, output)[0] for _ in range(bench.runs))


def cores(bench: Bench) -> Result:
    plain, folder = bench.joined.read_bytes(), bench.scratch / "many"
    folder.mkdir()
    for number in range(FILES):
        (folder / str(number)).write_bytes(plain[number * len(plain) // FILES :][: ONE_BLOCK // 3])
    # This file has stretches of data between holes of many sizes, as in a disk image.
    image, packed_image = bench.scratch / "image", bench.scratch / "image.bz2"
    with image.open("wb") as file:
        for number in range(40):
            file.write(plain[number * len(plain) // 40 :][:ONE_BLOCK] + bytes(number**2 * 30_000))
    run(str(PROGRAM), image, packed_image)
    image.unlink()
    packed, nothing = bench.packed(bench.joined), Path(os.devnull)
    names = [str(folder / str(number)) for number in range(FILES)]
    works = {
        "`-t`, the corpus": ("-t", packed),
        "`-t`, a disk image": ("-t", packed_image),
        "`--recover`, the corpus": ("--recover", packed),
        f"Compress {FILES} files of one block": (shlex.join(names), nothing),
        "Decompress them": (shlex.join(["-d", *(f"{name}.bz2" for name in names)]), nothing),
    }
    output = bench.scratch / "output"
    turns = [
        [one_turn(f"{PROGRAM} -n2 {options}", source, output) for options, source in works.values()]
        for _ in range(bench.runs)
    ]
    rows = [
        [label, f"{median(it[1] for it in each):.2f}", f"{median(it[0] for it in each):.1%}"]
        for label, each in zip(works, zip(*turns, strict=True), strict=True)
    ]
    return Result(table(["", "Busy cores", "The main thread's share"], rows))
