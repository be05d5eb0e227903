"""The Rust crate's writer and reader against the C calls, on the mixed corpus as one file."""

import os
import shlex
import subprocess
from pathlib import Path

from benches.harness.report import Result, table
from benches.harness.running import DIRECTIONS, OURS, Bench, flag, median_ratio


def build_example(name: str) -> Path:
    cargo = os.environ.get("CARGO", "cargo")
    options = f"--quiet --locked --release --package quickbz2 --example {name}"
    subprocess.run([cargo, "build", *options.split()], check=True)
    return Path(os.environ.get("CARGO_TARGET_DIR", "target"), "release/examples", name)


def rust(bench: Bench) -> Result:
    example, gains = shlex.quote(str(build_example("pipe"))), []
    for direction in DIRECTIONS:
        commands = {
            f"{OURS} in C": bench.on_ours(f"bzip2 {flag(direction)}"),
            f"{OURS} in Rust": f"{example} {direction} 1",
        }
        seconds = bench.turns(commands, bench.job(direction, bench.joined), bench.runs)
        gains.append(f"{median_ratio(*seconds.values()):.2f}x")
    header = ["", *map(str.capitalize, DIRECTIONS)]
    return Result(table(header, [["Rust's writer and reader over the C calls", *gains]]))
