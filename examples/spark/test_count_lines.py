"""Holds the Spark job against a sequential read, and times it against Spark's own bzip2 reader.

Usage: test_count_lines.py LIBRARY LARGE_FILE.bz2
"""

import bz2
import io
import os
import random
import subprocess
import sys
import tempfile
import time
import unittest
from itertools import pairwise
from pathlib import Path

import count_lines
from bz2_splits import split_lines
from pyspark.sql import SparkSession

LIBRARY, LARGE_FILE = map(os.path.abspath, sys.argv[1:])
CORES, SPLITS = 2, 8
LOCAL_ONLY = {
    "spark.master": f"local[{CORES}]",
    "spark.driver.bindAddress": "127.0.0.1",
    "spark.driver.host": "127.0.0.1",
    "spark.ui.enabled": "false",
    "spark.ui.showConsoleProgress": "false",
}
os.environ |= {
    "SPARK_LOCAL_IP": "127.0.0.1",
    "PYSPARK_PYTHON": sys.executable,
    "PYTHONPATH": str(Path(__file__).resolve().parent),
}


def lines_of(file):
    return (line.removesuffix(b"\n") for line in file)


def sequential_read(path):
    with bz2.open(path) as file:
        return count_lines.tally(lines_of(io.BufferedReader(file, 1 << 20)))


def built_in_read(session, path):
    """Stays inside the JVM, which is the built-in reader's fastest use."""
    lines = session.read.text(path, lineSep="\n")
    return tuple(lines.selectExpr("count(*)", "sum(crc32(cast(value as binary)))").first())


class CountLines(unittest.TestCase):
    def write(self, packed):
        path = Path(self.enterContext(tempfile.TemporaryDirectory()), "small.bz2")
        path.write_bytes(packed)
        return str(path)

    def test_any_splits_give_every_line_once(self):
        generator = random.Random(1)
        for _ in range(200):
            # A stream for each piece puts block edges before, after and between newlines.
            pieces = [
                bytes(generator.choices(b"ab\n", k=generator.randrange(5)))
                for _ in range(generator.randrange(1, 8))
            ]
            packed = b"".join(map(bz2.compress, pieces))
            path = self.write(packed)
            edges = [0, *sorted(generator.sample(range(1, len(packed)), 6)), len(packed)]
            got = [line for split in pairwise(edges) for line in split_lines(LIBRARY, path, *split)]
            self.assertEqual(got, list(lines_of(io.BytesIO(b"".join(pieces)))), (pieces, edges))

    def test_damage_is_an_error(self):
        packed = bytearray(bz2.compress(b"one\ntwo\n"))
        packed[10] ^= 1
        with self.assertRaisesRegex(OSError, "block at bit 32"):
            list(split_lines(LIBRARY, self.write(packed), 0, len(packed)))

    def test_job_runs_under_spark_submit(self):
        path = self.write(bz2.compress(b"".join(b"%d\n" % n for n in range(100_000)), 1))
        settings = [word for item in LOCAL_ONLY.items() for word in ("--conf", "=".join(item))]
        job = subprocess.run(
            ["spark-submit", *settings, count_lines.__file__, LIBRARY, path, "3"],
            capture_output=True,
            text=True,
            check=False,
        )
        self.assertEqual(job.returncode, 0, job.stdout + job.stderr)
        self.assertIn("{} lines, checksum {}\n".format(*sequential_read(path)), job.stdout)

    def test_large_file_equals_a_sequential_read(self):
        session = SparkSession.builder.config(map=LOCAL_ONLY).getOrCreate()
        self.addCleanup(session.stop)
        context = session.sparkContext
        readers = {
            "Python's `bz2` on stock, sequential": (1, lambda: sequential_read(LARGE_FILE)),
            "Spark's built-in reader": (2, lambda: built_in_read(session, LARGE_FILE)),
            "The example job on quickbz2": (
                2,
                lambda: count_lines.count_lines(context, LIBRARY, LARGE_FILE, SPLITS),
            ),
        }
        print("\n| Reader | Lines | Checksum | Seconds |\n|---|--:|--:|--:|")
        results = set()
        for name, (runs, read) in readers.items():
            for _ in range(runs):  # Spark's first run warms up its JVM and workers
                start = time.perf_counter()
                count, checksum = read()
                seconds = time.perf_counter() - start
                results.add((count, checksum))
            print(f"| {name} | {count} | {checksum} | {seconds:.1f} |", flush=True)
        self.assertEqual(len(results), 1, results)


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1], warnings="ignore")  # PySpark leaves sockets unclosed
