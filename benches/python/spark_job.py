"""Times a Spark job that parses each line, and prints a row of seconds for Spark's reader and ours.

Usage: python3 -m benches.python.spark_job FILE.bz2 RUNS
"""

import os
import sys
import time

import pyspark
from pyspark.sql import SparkSession

SETTINGS = {
    "spark.master": "local[2]",
    "spark.driver.bindAddress": "127.0.0.1",
    "spark.driver.host": "127.0.0.1",
    "spark.ui.enabled": "false",
    "spark.ui.showConsoleProgress": "false",
}
JOB = "count(*)", "sum(size(split(value, ' ')))", "sum(crc32(binary(value)))"

if __name__ == "__main__":
    path, runs = sys.argv[1], int(sys.argv[2])
    os.environ["SPARK_HOME"] = os.path.dirname(pyspark.__file__)
    os.environ |= {"SPARK_LOCAL_IP": "127.0.0.1", "PYSPARK_PYTHON": sys.executable}
    spark = SparkSession.builder.config(map=SETTINGS).getOrCreate()
    seconds: dict[str, list[float]] = {"text": [], "quickbz2": []}
    results = set()
    for _ in range(1 + runs):
        for reader, times in seconds.items():
            start = time.perf_counter()
            results.update(spark.read.format(reader).load(path).selectExpr(*JOB).collect())
            times.append(time.perf_counter() - start)
    spark.stop()
    if len(results) != 1:
        sys.exit(f"bench: the readers differ: {results}")
    for times in seconds.values():
        # The first turn warms up the JVM and the workers.
        print(*times[1:])
