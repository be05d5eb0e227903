"""The files and settings of a run, and the timing of commands whose output is checked."""

import os
import shlex
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from statistics import median

from benches.harness.report import Result

DIRECTIONS = ("compress", "decompress")
STOCK = "stock"
OURS = "quickbz2"
PROGRAM = Path("build/bin/quickbz2")
# This many bytes nearly fill a block at level 9.
ONE_BLOCK = 890_000
# The parts that use threads run on this many CPUs.
THREADS = 2
# Where the C library lies in a build folder.
LIBRARY = "lib/libbz2.so"

# A filter is a command line, or a function that reads its first path and writes its second.
Filter = str | Callable[[Path, Path], None]


@dataclass(frozen=True)
class Job:
    """An input, and the output that stock makes of it."""

    source: Path
    wanted: Path


@dataclass
class Bench:
    """The settings of one run, and the files that its parts share."""

    library: Path
    corpus: Path
    repetitive: Path
    runs: int
    scratch: Path
    old_build: Path | None

    @cached_property
    def files(self) -> list[Path]:
        return sorted(self.corpus.glob("[!.]*"))

    @cached_property
    def repetitive_files(self) -> list[Path]:
        return sorted(self.repetitive.glob("[!.]*"))

    def beginnings(self, size: int) -> list[Path]:
        """The first `size` bytes of each mixed file, under that file's name."""
        folder = self.scratch / f"first-{size}"
        folder.mkdir(exist_ok=True)
        paths = [folder / file.name for file in self.files]
        for path, file in zip(paths, self.files, strict=True):
            path.write_bytes(file.read_bytes()[:size])
        return paths

    @cached_property
    def joined(self) -> Path:
        """The whole mixed corpus as one file."""
        path = self.scratch / "joined"
        path.write_bytes(b"".join(file.read_bytes() for file in self.files))
        return path

    def packed(self, file: Path, level: int = 9) -> Path:
        """`file` as stock compresses it."""
        # Files in different folders can share a name, so the folders are mirrored.
        path = self.scratch / "by-stock" / f"{file.resolve().relative_to('/')}.{level}.bz2"
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            run(f"bzip2 -{level}", file, path)
        return path

    def job(self, direction: str, file: Path, level: int = 9) -> Job:
        packed = self.packed(file, level)
        return Job(file, packed) if direction == "compress" else Job(packed, file)

    def on_ours(self, command: str, **settings: object) -> str:
        """`command` with our library preloaded and QUICKBZ2_ variables set."""
        variables = "".join(f" QUICKBZ2_{name}={value}" for name, value in settings.items())
        return f"LD_PRELOAD={shlex.quote(str(self.library))}{variables} {command}"

    def time_in_turn(self, commands: Mapping[str, Filter], job: Job) -> dict[str, float]:
        """Each command's least time in seconds."""
        return {name: min(times) for name, times in self.turns(commands, job, self.runs).items()}

    def turns(self, commands: Mapping[str, Filter], job: Job, count: int) -> dict[str, list[float]]:
        """Each command's seconds in each turn. Exits on any wrong output."""
        output = self.scratch / "output"
        right = [job.wanted.read_bytes()]
        compressing = job.wanted.suffix == ".bz2"
        seconds: dict[str, list[float]] = {name: [] for name in commands}
        for turn in range(count):
            # The order alternates, so that no command always inherits the same one's caches.
            for name, command in reversed(list(commands.items())) if turn % 2 else commands.items():
                seconds[name].append(run(command, job.source, output))
                got = output.read_bytes()
                # A peer may compress to other bytes than stock's, if stock can decode them.
                own_bytes = compressing and not name.startswith((STOCK, OURS))
                if own_bytes and got not in right and decodes_to(output, job.source):
                    right.append(got)
                if got not in (right if own_bytes else right[:1]):
                    sys.exit(f"bench: wrong output from {name} on {job.source.name}")
        return seconds


def flag(direction: str, level: int = 9) -> str:
    return f"-{level}" if direction == "compress" else "-d"


def run(command: Filter, source: Path, output: Path) -> float:
    """The seconds that a filter takes. A command line may begin with `VARIABLE=VALUE` words."""
    output.unlink(missing_ok=True)
    if callable(command):
        start = time.perf_counter()
        command(source, output)
        return time.perf_counter() - start
    words, environment = shlex.split(command), dict(os.environ)
    while "=" in words[0]:
        name, _, value = words.pop(0).partition("=")
        environment[name] = value
    with source.open("rb") as stdin, output.open("wb") as stdout:
        start = time.perf_counter()
        subprocess.run(words, stdin=stdin, stdout=stdout, env=environment, check=True)
        return time.perf_counter() - start


def peak_megabytes(
    command: list[str | Path], report: Path, execute: Callable[[list[str | Path]], object]
) -> float:
    """The peak resident memory of `command`, which `execute` runs. `report` is a scratch file."""
    # `time` measures the peak, because a direct child's would include this interpreter's memory.
    execute(["time", "-f%M", "-o", report, *command])
    return int(report.read_text()) * 1024 / 1e6


def median_ratio(numerators: list[float], denominators: list[float]) -> float:
    """The median of the ratios of two commands' times, taken turn by turn."""
    return median(top / bottom for top, bottom in zip(numerators, denominators, strict=True))


def decodes_to(packed: Path, plain: Path) -> bool:
    decoded = subprocess.run(["bzip2", "-dc", packed], stdout=subprocess.PIPE, check=False)
    return decoded.returncode == 0 and decoded.stdout == plain.read_bytes()


@contextmanager
def on_cpus(count: int) -> Iterator[None]:
    """Confines this process and those it starts to the last `count` of its CPUs."""
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, sorted(allowed)[-count:])
    yield
    os.sched_setaffinity(0, allowed)


Part = Callable[[Bench], Result]
