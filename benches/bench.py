"""Runs benchmarks and prints their results as Markdown. `make bench` prepares and starts it."""

import argparse
import os
import re
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from against import against, corners_against, threads_against
from dense import dense
from formats import formats
from harness import Bench, Part, Result, on_cpus, run
from program import program
from python import python, spark
from race import one_block, race, repetitive
from rust import rust
from seeking import seeking
from serial_shares import cores
from stages import stages
from threads import THREADS, threads
from waste import waste

PAGE = Path("docs/performance.md")
TIER_FLAGS = {"avx512_vbmi2": "avx512", "avx2": "avx2", "asimd": "neon"}


def tables_from(command: list[str | Path]) -> Result:
    """The Markdown table that `command` prints. All its output is shown if it fails."""
    finished = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=False)
    if finished.returncode:
        sys.exit(f"{finished.stdout}bench: {command[0]} failed")
    return Result("".join(re.findall(r"^\|.*\n", finished.stdout, re.MULTILINE)))


def corners(bench: Bench) -> Result:
    return tables_from(["build/bench/corners", bench.library, bench.corpus / "english"])


# Each part, and the CPUs it runs on.
PARTS: dict[str, tuple[Part, int]] = {
    "race": (partial(race, level=9), 1),
    "level1": (partial(race, level=1), 1),
    "one-block": (one_block, 1),
    "repetitive": (repetitive, 1),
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
    "python": (python, 2),
    "spark": (spark, 2),
    "against": (against, 1),
    "threads-against": (threads_against, THREADS),
    "corners-against": (corners_against, 1),
}


def machine(bench: Bench) -> str:
    cpu = subprocess.check_output(["lscpu"], text=True, env={**os.environ, "LC_ALL": "C"})
    facts = dict(re.findall(r"^\s*(.+?):\s+(.*)$", cpu, re.MULTILINE))
    model = f"{facts['Model name']} family {facts.get('CPU family')} model {facts.get('Model')}"
    flags = facts.get("Flags", "").split()
    best = next((tier for flag, tier in TIER_FLAGS.items() if flag in flags), "baseline")
    rust = subprocess.check_output(["rustc", "--version"], text=True).split()[1]
    cap = os.environ.get("QUICKBZ2_CPU")
    tier = f"capped to `{cap}`" if cap else f"tier `{best}`"
    return f"{model}, {tier}, Rust {rust}, `RUNS={bench.runs}`"


def check_libraries(bench: Bench) -> None:
    """Exits unless `bzip2` runs on stock by itself, and on ours when that is preloaded."""
    banner = bench.scratch / "banner"
    help_text = "sh -c 'bzip2 --help 2>&1'"
    for command, ours in (help_text, False), (bench.on_ours(help_text), True):
        run(command, Path(os.devnull), banner)
        if ("quickbz2" in banner.read_text()) != ours:
            sys.exit(f"bench: `{command}` does not run on {'quickbz2' if ours else 'stock'}")


def write_to_page(name: str, result: Result, caption: str) -> None:
    """Fills the part's place on the page, if it has one. A table names its machine unless that is
    the one which the page names first."""
    opening, closing, page = f"<!-- {name} -->\n", f"<!-- /{name} -->\n", PAGE.read_text()
    if opening not in page:
        return
    before, rest = page.split(opening)
    _, after = rest.split(closing)
    is_usual = caption in page[: page.index("\n## ")]
    below = "" if is_usual else f"\n<sub>{caption}</sub>\n"
    PAGE.write_text(f"{before}{opening}{result.markdown}{below}{closing}{after}")
    if result.chart:
        PAGE.with_suffix(".svg").write_text(result.chart)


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
        if name.endswith("against") and not (args.old and (args.old / "lib").is_dir()):
            parser.error(f"{name} needs OLD=, the build folder of an older checkout")
    if args.docs and os.environ.get("QUICKBZ2_CPU"):
        parser.error(f"{PAGE} is for the best tier: unset QUICKBZ2_CPU")
    for setting in ("QUICKBZ2_THREADS", "QUICKBZ2_READ_AHEAD", "BZIP2", "BZIP"):
        os.environ.pop(setting, None)

    with tempfile.TemporaryDirectory() as scratch:
        library, old = args.library.resolve(), args.old and args.old.resolve()
        bench = Bench(library, args.corpus, args.repetitive, args.runs, Path(scratch), old)
        if not bench.files:
            parser.error(f"{args.corpus} holds no files")
        check_libraries(bench)
        caption = machine(bench)
        print(f"Measured on {caption}.\n")
        for name in args.parts:
            part, cpus = PARTS[name]
            with on_cpus(cpus):
                result = part(bench)
            print(f"## {name}\n\n{result.details}\n{result.markdown}", flush=True)
            if args.docs:
                write_to_page(name, result, caption)


if __name__ == "__main__":
    main()
