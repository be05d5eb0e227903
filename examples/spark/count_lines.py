"""A Spark job that counts and checksums the lines of .bz2 files of any size.

Usage: spark-submit count_lines.py URL

The driver and every executor need the package `quickbz2[spark]`.
"""

import sys

from pyspark.sql import SparkSession

if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    spark = SparkSession.builder.appName("count_lines").getOrCreate()
    lines = spark.read.format("quickbz2").load(sys.argv[1])
    [(count, checksum)] = lines.selectExpr("count(*)", "sum(crc32(binary(value)))").collect()
    print(f"{count} lines, checksum {checksum}")
