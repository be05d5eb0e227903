"""Holds the data source against Spark's own reader, with two executor processes on this machine."""

import bz2
import json
import os
import random
import subprocess
import sys
import zipfile
import zlib
from pathlib import Path

import pyspark
import pytest
from pyspark.sql import SparkSession

SETTINGS = {
    "spark.master": "local-cluster[2,1,1024]",
    "spark.driver.bindAddress": "127.0.0.1",
    "spark.driver.host": "127.0.0.1",
    "spark.scheduler.minRegisteredResourcesRatio": "1",
    "spark.scheduler.maxRegisteredResourcesWaitingTime": "300s",
    "spark.ui.enabled": "false",
    "spark.ui.showConsoleProgress": "false",
}
os.environ |= {
    "SPARK_HOME": pyspark.__path__[0],
    "SPARK_LOCAL_IP": "127.0.0.1",
    "SPARK_LOCAL_HOSTNAME": "127.0.0.1",
    "SPARK_SCALA_VERSION": "2.13",
    "PYSPARK_PYTHON": sys.executable,
}


@pytest.fixture(scope="module")
def spark():
    session = SparkSession.builder.config(map=SETTINGS).getOrCreate()
    yield session
    session.stop()


@pytest.fixture(scope="module")
def packed():
    """With a byte order mark, each kind of line end, invalid UTF-8, and a line of several blocks."""
    generator = random.Random(1)
    words = [b"\n", b"\n", b"\r\n", b"\r", b"\xff", "é".encode(), *(b"%d " % n for n in range(30))]
    text = b"".join(generator.choices(words, k=500_000))
    long = generator.randbytes(200_000).hex().encode()
    return bz2.compress(b"\xef\xbb\xbf" + text + long + text + b"no newline", 1)


def ours(spark, url, **options):
    return spark.read.format("quickbz2").options(rangeBytes=150_000, **options).load(str(url))


def rows(lines):
    return [bytes(row[0]) for row in lines.selectExpr("binary(value)").collect()]


def test_a_file_gives_the_rows_of_the_built_in_reader(spark, packed, tmp_path):
    path = tmp_path / "text.bz2"
    path.write_bytes(packed)
    lines, built_in = ours(spark, path), spark.read.text(str(path))
    assert lines.schema == built_in.schema
    assert lines.rdd.getNumPartitions() == -(-len(packed) // 150_000) > 4
    assert rows(lines) == rows(built_in)


def test_the_executors_are_processes_of_their_own(spark):
    context = spark.sparkContext
    assert context._jsc.sc().getExecutorMemoryStatus().size() == 3


def test_folders_and_patterns(spark, tmp_path):
    for name, text in {"a": b"one\ntwo", "b": b"", "c": b"three\n", "_d": b"hidden"}.items():
        (tmp_path / f"{name}.bz2").write_bytes(bz2.compress(text))
    assert sorted(rows(ours(spark, tmp_path))) == sorted(rows(spark.read.text(str(tmp_path))))
    (tmp_path / "a.bz2.bzi").write_bytes(b"an index")
    assert rows(ours(spark, f"file://{tmp_path}/[ab]*")) == [b"one", b"two"]
    with pytest.raises(Exception, match="FileNotFoundError"):
        rows(ours(spark, tmp_path / "missing.bz2"))


def test_an_fsspec_url_with_options(spark, packed, tmp_path):
    with zipfile.ZipFile(tmp_path / "archive.zip", "w") as archive:
        archive.writestr("text.bz2", packed)
    options = json.dumps({"fo": str(tmp_path / "archive.zip")})
    wanted = bz2.decompress(packed)[3:].splitlines()
    assert rows(ours(spark, "zip://text.bz2", storageOptions=options, threads=2)) == wanted


def test_damage_fails_the_job(spark, packed, tmp_path):
    middle = len(packed) // 2
    (tmp_path / "damaged.bz2").write_bytes(packed[:middle] + packed[middle + 1 :])
    with pytest.raises(Exception, match="Invalid data stream"):
        ours(spark, tmp_path / "damaged.bz2").count()


def test_the_example_runs_under_spark_submit(tmp_path):
    lines = [b"%d" % n for n in range(100_000)]
    (tmp_path / "numbers.bz2").write_bytes(bz2.compress(b"\n".join(lines), 1))
    settings = SETTINGS | {"spark.master": "local[1]"}
    options = [word for item in settings.items() for word in ("--conf", "=".join(item))]
    example = Path(__file__).with_name("count_lines.py")
    command = ["spark-submit", *options, example, tmp_path / "numbers.bz2"]
    job = subprocess.run(command, capture_output=True, text=True, check=False)
    assert job.returncode == 0, job.stdout + job.stderr
    assert f"100000 lines, checksum {sum(map(zlib.crc32, lines))}\n" in job.stdout
