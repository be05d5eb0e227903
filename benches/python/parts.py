"""The Python package against the standard module, its peers, the program and Spark's own reader."""

import subprocess
import sys
import time
import zlib
from pathlib import Path
from statistics import median

from benches.harness.report import Result, table
from benches.harness.running import OURS, PROGRAM, Bench, median_ratio

STANDARD, THE_PROGRAM = "bz2", "The program"
READERS = OURS, "mibz2", "indexed_bzip2", STANDARD
WAYS = {"pieces": "1 MiB pieces", "lines": "Lines"}
TEXT_FILES = "csv", "english", "json", "log", "source-tar", "xml"
SPARK_FILES = ("english", "source-tar", "xml") * 8


def packed_text(bench: Bench, names: tuple[str, ...]) -> tuple[bytes, Path]:
    text = b"".join((bench.corpus / name).read_bytes() for name in names)
    path = bench.scratch / "text.bz2"
    path.write_bytes(subprocess.check_output([PROGRAM, "-9"], input=text))
    return text, path


def in_venv(name: str, module: str, *arguments: object) -> str:
    """Runs a module of this folder in one of the environments that hold our wheel."""
    command = [f"build/python/{name}/bin/python", "-m", f"benches.python.{module}"]
    return subprocess.check_output([*command, *map(str, arguments)], text=True)


def python(bench: Bench) -> Result:
    text, path = packed_text(bench, TEXT_FILES * 2)

    def seconds(reader: str, way: str) -> float:
        if reader == THE_PROGRAM:
            start = time.perf_counter()
            subprocess.run([PROGRAM, "-dc", path], stdout=subprocess.DEVNULL, check=True)
            return time.perf_counter() - start
        return float(in_venv("bench", "read", reader, way, path))

    for reader in READERS[:-1]:
        if int(in_venv("bench", "read", reader, "crc", path)) != zlib.crc32(text):
            sys.exit(f"bench: wrong output from {reader}")
    rows = {reader: [reader] for reader in (*READERS, THE_PROGRAM)}
    for way in WAYS:
        times: dict[str, list[float]] = {it: [] for it in rows if way == "pieces" or it in READERS}
        for turn in range(3 * bench.runs):
            for reader in reversed(times) if turn % 2 else times:
                # The other readers are slow enough to take most of the time, so they run less.
                if turn < bench.runs or reader in (OURS, THE_PROGRAM):
                    times[reader].append(seconds(reader, way))
        for reader, row in rows.items():
            if not (own := times.get(reader)):
                row += ["", ""]
                continue
            gain = "" if reader == OURS else f"{median_ratio(own, times[OURS][: len(own)]):.2f}x"
            row += [f"{len(text) / median(own) / 1e6:.0f}", gain]
    header = [cell for way in WAYS.values() for cell in (f"{way}, MB/s", f"{OURS} over it")]
    return Result(table(["", *header], list(rows.values())))


def python_calls(bench: Bench) -> Result:
    """The calls that a program makes many times, each on one thread beside its best peer."""
    texts = [file for file in bench.files if file.name in TEXT_FILES] + bench.repetitive_files
    printed = in_venv("bench", "calls", bench.runs, *texts)
    rows = [line.split("\t") for line in printed.splitlines()]
    return Result(table(["Call", "Beside", "Gain", "Worst file"], rows, label_columns=2))


def spark(bench: Bench) -> Result:
    _, path = packed_text(bench, SPARK_FILES)
    lines = in_venv("spark", "spark_job", path, bench.runs).splitlines()
    built_in, ours = ([float(word) for word in line.split()] for line in lines[-2:])
    cells = f"{median(built_in):.1f}", f"{median(ours):.1f}", f"{median_ratio(built_in, ours):.2f}x"
    header = ["", "`spark.read.text`, s", f"{OURS}, s", "Gain"]
    return Result(table(header, [["Parsing each line", *cells]]))
