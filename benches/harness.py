"""What the benchmarks share: their files, and timing commands whose output is checked."""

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

DIRECTIONS = ("compress", "decompress")
STOCK = "stock"
OURS = "quickbz2"
PROGRAM = Path("build/bin/quickbz2")
# This many bytes nearly fill a block at level 9.
ONE_BLOCK = 890_000


@dataclass(frozen=True)
class Job:
    """An input, and the output that stock makes of it."""

    source: Path
    wanted: Path


@dataclass
class Bench:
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
        """The first `size` bytes of each file of the corpus."""
        paths = [self.scratch / f"{file.name}-{size}" for file in self.files]
        for path, file in zip(paths, self.files, strict=True):
            path.write_bytes(file.read_bytes()[:size])
        return paths

    @cached_property
    def joined(self) -> Path:
        """The whole corpus as one file."""
        path = self.scratch / "joined"
        path.write_bytes(b"".join(file.read_bytes() for file in self.files))
        return path

    def packed(self, file: Path, level: int = 9) -> Path:
        """`file` as stock compresses it."""
        path = self.scratch / f"{file.name}.{level}.bz2"
        if not path.exists():
            run(f"bzip2 -{level}", file, path)
        return path

    def ratio(self, file: Path) -> float:
        return file.stat().st_size / self.packed(file).stat().st_size

    def job(self, direction: str, file: Path, level: int = 9) -> Job:
        packed = self.packed(file, level)
        return Job(file, packed) if direction == "compress" else Job(packed, file)

    def on_ours(self, command: str, **settings: object) -> str:
        """`command` with our library preloaded and QUICKBZ2_ variables set."""
        variables = "".join(f" QUICKBZ2_{name}={value}" for name, value in settings.items())
        return f"LD_PRELOAD={shlex.quote(str(self.library))}{variables} {command}"

    def time_in_turn(self, commands: Mapping[str, str], job: Job) -> dict[str, float]:
        """Each command's least time in seconds."""
        return {name: min(times) for name, times in self.turns(commands, job, self.runs).items()}

    def turns(self, commands: Mapping[str, str], job: Job, count: int) -> dict[str, list[float]]:
        """Each command's seconds in each turn. Exits on any wrong output."""
        output = self.scratch / "output"
        right = [job.wanted.read_bytes()]
        compressing = job.wanted.suffix == ".bz2"
        seconds: dict[str, list[float]] = {name: [] for name in commands}
        for turn in range(count):
            # Neither of a pair always finds the caches as the other left them.
            for name, command in reversed(list(commands.items())) if turn % 2 else commands.items():
                seconds[name].append(run(command, job.source, output))
                got = output.read_bytes()
                own_bytes = compressing and not name.startswith((STOCK, OURS))
                if own_bytes and got not in right and decodes_to(output, job.source):
                    right.append(got)
                if got not in (right if own_bytes else right[:1]):
                    sys.exit(f"bench: wrong output from `{command}` on {job.source.name}")
        return seconds


def flag(direction: str, level: int = 9) -> str:
    return f"-{level}" if direction == "compress" else "-d"


def run(command: str, source: Path, output: Path) -> float:
    """The seconds that `[VARIABLE=VALUE...] PROGRAM [ARGUMENT...]` takes as a filter."""
    words, environment = shlex.split(command), dict(os.environ)
    while "=" in words[0]:
        name, _, value = words.pop(0).partition("=")
        environment[name] = value
    output.unlink(missing_ok=True)
    with source.open("rb") as stdin, output.open("wb") as stdout:
        start = time.perf_counter()
        subprocess.run(words, stdin=stdin, stdout=stdout, env=environment, check=True)
        return time.perf_counter() - start


def median_ratio(numerators: list[float], denominators: list[float]) -> float:
    """Compares two commands turn by turn."""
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


@dataclass(frozen=True)
class Result:
    """`markdown` and `chart` go into the docs, if those have a place for the part."""

    markdown: str
    chart: str | None = None
    details: str = ""


Part = Callable[[Bench], Result]


def table(header: list[str], rows: list[list[str]], label_columns: int = 1) -> str:
    """A Markdown table that also lines up as plain text."""
    widths = [max(3, *map(len, column)) for column in zip(header, *rows, strict=True)]

    def line(cells: list[str]) -> str:
        padded = (
            cell.ljust(width) if index < label_columns else cell.rjust(width)
            for index, (cell, width) in enumerate(zip(cells, widths, strict=True))
        )
        return f"| {' | '.join(padded)} |\n"

    rule = ["-" * (w - 1) + ("-" if i < label_columns else ":") for i, w in enumerate(widths)]
    return "".join(map(line, [header, rule, *rows]))


def excerpt(markdown: str, *labels: str) -> str:
    """A table's header, and its rows whose label begins with one of `labels`."""
    lines = markdown.splitlines(keepends=True)
    return "".join(lines[:2] + [row for row in lines[2:] if row[2:].startswith(labels)])
