"""Time per stage: `perf` samples of `bzip2` on our library, grouped by the library's modules."""

import re
import shlex
import subprocess
import sys
from collections import defaultdict
from dataclasses import replace
from functools import cache
from pathlib import Path
from statistics import mean

from benches.harness.report import Result, table
from benches.harness.running import DIRECTIONS, OURS, Bench, flag

SAMPLES_PER_SECOND = 5000
SOURCE = Path("crates/core/src")
SYMBOL_PATH = re.compile(r"\bquickbz2_core::([\w:]+)")
REST, KERNEL, OUTSIDE = "rest of the library", "kernel", "libc and bzip2"
ORDER = {
    "compress": ["rle1", "bwt", "mtf", "rle2", "tables", "huffman", "bits", "crc"],
    "decompress": ["header", "huffman", "rle2", "mtf", "lf_mapping", "inverse_bwt", "rle1", "crc"],
}
# A module that takes fewer ns a byte than this on every file counts as REST.
NEGLIGIBLE = 0.05


@cache
def stage_of(symbol_and_object: str, library: Path) -> str:
    """The innermost module of the codec that holds a symbol, or else its top-level module."""
    if library.name not in symbol_and_object:
        return KERNEL if "[kernel" in symbol_and_object else OUTSIDE
    symbol = SYMBOL_PATH.search(symbol_and_object)
    names = symbol[1].split("::") if symbol else []
    # Only the source tree tells a module from a function or a type.
    while names and not SOURCE.joinpath(*names).with_suffix(".rs").is_file():
        names.pop()
    if not names:
        return REST
    return "::".join(names[1:] if names[0] in ("encode", "decode") else names[:1]) or REST


def profile(bench: Bench, direction: str, file: Path) -> dict[str, float]:
    """The nanoseconds that each stage takes for a byte of `file`."""
    samples = bench.scratch / "perf.data"
    record = f"perf record -q -N -B -e cpu-clock -F {SAMPLES_PER_SECOND} -o"
    bzip2 = bench.on_ours(f"bzip2 {flag(direction)}")
    command = f"{record} {shlex.quote(str(samples))} -- env {bzip2}"
    replace(bench, runs=1).time_in_turn({OURS: command}, bench.job(direction, file))
    listing = subprocess.check_output(
        ["perf", "script", "-i", samples, "--comms", "bzip2", "-F", "period,ip,sym,dso"], text=True
    )
    size = file.stat().st_size
    stages: dict[str, float] = defaultdict(float)
    for line in listing.splitlines():
        nanoseconds, _address, place = line.split(maxsplit=2)
        stages[stage_of(place, bench.library)] += int(nanoseconds) / size
    return stages


def stage_table(bench: Bench, direction: str) -> str:
    profiles = [profile(bench, direction, file) for file in bench.files]
    modules = {stage for stages in profiles for stage in stages} - {REST, KERNEL, OUTSIDE}
    if not modules:
        sys.exit("bench: perf found none of the library's symbols; is it stripped?")
    minor = {m for m in modules if all(stages.get(m, 0) < NEGLIGIBLE for stages in profiles)}
    order = ORDER[direction]

    def position(module: str) -> tuple[int, str]:
        stage = module.partition("::")[0]
        return order.index(stage) if stage in order else len(order), module

    def row(label: str, group: set[str]) -> list[str]:
        times = [sum(stages.get(stage, 0) for stage in group) for stages in profiles]
        return [label, *(f"{time:.1f}" for time in [*times, mean(times)])]

    return table(
        [f"{direction.capitalize()}, ns a byte", *(file.name for file in bench.files), "mean"],
        [
            *(row(f"`{module}`", {module}) for module in sorted(modules - minor, key=position)),
            row(REST, {REST, *minor}),
            row(OUTSIDE, {OUTSIDE}),
            row(KERNEL, {KERNEL}),
            row("total", {REST, KERNEL, OUTSIDE, *modules}),
        ],
    )


def stages(bench: Bench) -> Result:
    return Result("", details="\n".join(stage_table(bench, way) for way in DIRECTIONS))
