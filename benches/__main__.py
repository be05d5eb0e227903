"""Runs benchmarks and prints their results as Markdown. `make bench` prepares and starts it."""

import argparse
import os
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

from benches.corners.part import corners
from benches.harness import machine, page
from benches.harness.page import PAGE
from benches.harness.running import LIBRARY, THREADS, Bench, Part, on_cpus, run
from benches.old_build.against import against, corners_against, threads_against
from benches.one_core.dense import dense
from benches.one_core.formats import formats
from benches.one_core.race import decode, one_block, race, repetitive
from benches.one_core.rust import rust
from benches.one_core.stages import stages
from benches.program.cores import cores
from benches.program.speed import program
from benches.python.parts import python, python_calls, spark
from benches.seeking.reader import seeking
from benches.threads.library import threads
from benches.threads.waste import waste

# Each part by its name in `BENCH=`, with the number of CPUs that it runs on.
PARTS: dict[str, tuple[Part, int]] = {
    "race": (partial(race, level=9), 1),
    "level1": (partial(race, level=1), 1),
    "one-block": (one_block, 1),
    "repetitive": (repetitive, 1),
    "decode": (decode, 1),
    "corners": (corners, 1),
    "formats": (formats, 1),
    "rust": (rust, 1),
    "stages": (stages, 1),
    "threads": (threads, THREADS),
    "waste": (waste, THREADS),
    "program": (program, THREADS),
    "cores": (cores, THREADS),
    "dense": (dense, 1),
    "range": (seeking, THREADS),
    "python": (python, THREADS),
    "python-calls": (python_calls, 1),
    "spark": (spark, THREADS),
    "against": (against, 1),
    "threads-against": (threads_against, THREADS),
    "corners-against": (corners_against, 1),
}


def check_libraries(bench: Bench) -> None:
    """Exits unless `bzip2` runs on stock by itself, and on ours when that is preloaded."""
    banner = bench.scratch / "banner"
    help_text = "sh -c 'bzip2 --help 2>&1'"
    for command, ours in (help_text, False), (bench.on_ours(help_text), True):
        run(command, Path(os.devnull), banner)
        if ("quickbz2" in banner.read_text()) != ours:
            sys.exit(f"bench: `{command}` does not run on {'quickbz2' if ours else 'stock'}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=PARTS)
    parser.add_argument("--library", type=Path, required=True)
    parser.add_argument("--corpus", type=Path, required=True)
    parser.add_argument("--repetitive", type=Path, required=True)
    parser.add_argument("--old", type=Path, help="the build folder of an older checkout")
    parser.add_argument("--runs", type=int, required=True)
    parser.add_argument("--docs", action="store_true", help=f"also put the results in {PAGE}")
    args = parser.parse_args()
    if args.runs < 1:
        parser.error("--runs must be at least 1")
    for name in args.parts:
        if PARTS[name][1] > len(os.sched_getaffinity(0)):
            parser.error(f"{name} needs {PARTS[name][1]} CPUs; choose other parts with BENCH=")
        if name.endswith("against") and not args.old:
            parser.error(f"{name} needs OLD=, the build folder of an older checkout")
    if args.old and not (args.old / LIBRARY).is_file():
        parser.error(f"OLD= must name a build folder, but {args.old / LIBRARY} is missing")
    if args.docs and (args.old or os.environ.get("QUICKBZ2_CPU")):
        parser.error(f"{PAGE} is for this build on every tier: unset OLD and QUICKBZ2_CPU")
    for setting in ("QUICKBZ2_THREADS", "QUICKBZ2_READ_AHEAD", "BZIP2", "BZIP"):
        os.environ.pop(setting, None)

    with tempfile.TemporaryDirectory() as scratch:
        library, old = args.library.resolve(), args.old and args.old.resolve()
        bench = Bench(library, args.corpus, args.repetitive, args.runs, Path(scratch), old)
        if not bench.files:
            parser.error(f"{args.corpus} holds no files")
        if {"repetitive", "decode", "against"} & {*args.parts} and not bench.repetitive_files:
            parser.error(f"{args.repetitive} holds no files")
        check_libraries(bench)
        caption = machine.caption(bench.runs)
        print(caption)
        if args.docs and set(page.places()) <= {page.MACHINE, *args.parts}:
            page.fill(page.MACHINE, caption)
        for name in args.parts:
            (part, cpus), start = PARTS[name], time.monotonic()
            with on_cpus(cpus):
                result = part(bench)
            heading = f"## {name}, in {time.monotonic() - start:.0f} s"
            print(f"{heading}\n\n{result.details}\n{result.markdown}", flush=True)
            if args.docs:
                page.write_result(name, result, caption)


if __name__ == "__main__":
    main()
