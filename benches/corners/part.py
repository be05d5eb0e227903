"""Runs the C program that times the corners."""

import subprocess
import sys
from pathlib import Path

from benches.harness.report import Result
from benches.harness.running import Bench


def corners(bench: Bench) -> Result:
    command: list[str | Path] = ["build/bench/corners", bench.library, bench.corpus / "english"]
    finished = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=False)
    if finished.returncode:
        sys.exit(f"{finished.stdout}bench: {command[0]} failed")
    return Result(finished.stdout)
