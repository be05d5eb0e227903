"""The shares of the program's work that its main thread and its writing thread must do."""

import os
import shlex
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from statistics import median

from harness import Bench, Job

TURNS_PER_RUN = 5
POLL_SECONDS = 0.005


def cpu_seconds(task: Path) -> float:
    return int((task / "schedstat").read_text().split()[0]) / 1e9


def watch_writer(pid: int) -> float:
    """Waits for the process to end. A thread's figures vanish with it, so they are polled."""
    writer, seconds = None, 0.0
    while not os.waitid(os.P_PID, pid, os.WEXITED | os.WNOWAIT | os.WNOHANG):
        with suppress(FileNotFoundError, ProcessLookupError):
            if writer:
                seconds = cpu_seconds(writer)
            else:
                tasks = Path(f"/proc/{pid}/task").iterdir()
                writer = next((it for it in tasks if (it / "comm").read_text() == "writer\n"), None)
        time.sleep(POLL_SECONDS)
    return seconds


def one_turn(command: str, source: Path, output: Path) -> tuple[float, float]:
    with source.open("rb") as stdin, output.open("wb") as stdout:
        child = subprocess.Popen(shlex.split(command), stdin=stdin, stdout=stdout)
    writer = watch_writer(child.pid)
    # Until the process is reaped, its main thread's figures can be read.
    main = cpu_seconds(Path(f"/proc/{child.pid}"))
    _, child.returncode, usage = os.wait4(child.pid, 0)
    if child.returncode:
        sys.exit(f"bench: {command} failed on {source.name}")
    total = usage.ru_utime + usage.ru_stime
    return main / total, writer / total


def serial_shares(bench: Bench, job: Job, command: str) -> dict[str, str]:
    output = bench.scratch / "output"
    turns = [one_turn(command, job.source, output) for _ in range(TURNS_PER_RUN * bench.runs)]
    main, writer = map(median, zip(*turns, strict=True))
    return {
        "The main thread's share": f"{main:.1%}",
        "The writing thread's share": f"{writer:.1%}" if writer else "",
    }
