"""Time per stage: `perf` samples of `bzip2` on our library, grouped by the library's modules."""

import re
import shlex
import subprocess
from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from statistics import mean

from harness import DIRECTIONS, OURS, Bench, Result, flag, table

SAMPLES_PER_SECOND = 5000
MODULE = re.compile(r"bz2::(?:(?:en|de)code::(sort::\w+(?=::)|\w+(?=::))|(crc|parallel)::)")
REST, KERNEL, OUTSIDE = "rest of the library", "kernel", "libc and bzip2"
ORDER = {
    "compress": ["runs", "sort", "mtf", "tables", "bits", "crc"],
    "decompress": ["header", "huffman", "mtf", "links", "unsort", "runs", "crc"],
}
# A module with fewer ns a byte than this on every file counts as REST.
NEGLIGIBLE = 0.05


def stage_of(symbol_and_object: str, library: Path) -> str:
    if library.name not in symbol_and_object:
        return KERNEL if "[kernel" in symbol_and_object else OUTSIDE
    module = MODULE.search(symbol_and_object)
    return module[1] or module[2] if module else REST


def profile(bench: Bench, direction: str, file: Path) -> dict[str, float]:
    """Nanoseconds a byte, by stage."""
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
    return Result("\n".join(stage_table(bench, direction) for direction in DIRECTIONS))
