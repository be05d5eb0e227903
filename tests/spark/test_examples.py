"""Runs the code of docs/spark.md from the page, and the example job."""

import bz2
import re
import subprocess
import zlib
from pathlib import Path

import dask
import pytest
from readers import SETTINGS

TOP = Path(__file__).parents[2]
LINES = [b"%d" % (number * 7919) for number in range(100_000)]
PACKED = bz2.compress(b"\n".join(LINES), 1)


def run_section(heading, **names):
    """Runs the first Python block after a heading, and gives its variables."""
    page = (TOP / "docs/spark.md").read_text()
    code = re.search(r"```python\n(.*?)```", page[page.index(f"# {heading}\n") :], re.DOTALL)[1]
    exec(code, names)  # noqa: S102
    return names


@pytest.fixture
def dump(s3):
    s3.put_object(Bucket="bucket", Key="dump.json.bz2", Body=PACKED)


def test_the_opening_example(spark, dump, capsys):
    run_section("Spark and Dask")
    assert capsys.readouterr().out == "100000\n"


def test_the_partitioned_example(spark, s3):
    for key in "2025-01-31/a.log", "2025-01-31/b.csv", "2025-02-01/a.log":
        s3.put_object(Bucket="bucket", Key=f"events/day={key}.bz2", Body=bz2.compress(key.encode()))
    rows = run_section("Choose files", spark=spark)["january"].collect()
    assert [(row.value, str(row.day)) for row in rows] == [("2025-01-31/a.log", "2025-01-31")]


def test_the_dask_example(dump):
    with dask.config.set(scheduler="synchronous"):
        lines = run_section("Dask and other frameworks")["lines"].compute()
    assert b"".join(lines) == b"\n".join(LINES)


def test_the_example_job_runs_on_executors_in_processes_of_their_own(tmp_path):
    (tmp_path / "numbers.bz2").write_bytes(PACKED)
    settings = SETTINGS | {"spark.master": "local-cluster[2,1,1024]"}
    options = [word for item in settings.items() for word in ("--conf", "=".join(item))]
    example = TOP / "examples/spark/count_lines.py"
    command = ["spark-submit", *options, example, tmp_path / "numbers.bz2"]
    job = subprocess.run(command, capture_output=True, text=True, check=False)
    assert job.returncode == 0, job.stdout + job.stderr
    assert f"100000 lines, checksum {sum(map(zlib.crc32, LINES))}\n" in job.stdout
