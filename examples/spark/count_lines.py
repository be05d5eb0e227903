"""A Spark job that splits one .bz2 file by byte range, and counts and checksums its lines.

Usage: spark-submit count_lines.py LIBRARY FILE.bz2 SPLITS

Every executor must see quickbz2's shared library and the file at the paths given.
"""

import os
import sys
import zlib
from collections.abc import Iterable
from itertools import pairwise

import bz2_splits
from pyspark import SparkContext


def tally(lines: Iterable[bytes]) -> tuple[int, int]:
    """The number of lines, and the sum of their CRC-32s."""
    count = checksum = 0
    for line in lines:
        count += 1
        checksum += zlib.crc32(line)
    return count, checksum


def count_lines(spark: SparkContext, library: str, path: str, splits: int) -> tuple[int, int]:
    size = os.path.getsize(path)
    edges = sorted({size * split // splits for split in range(splits + 1)})
    tallies = (
        spark.parallelize(list(pairwise(edges)), splits)
        .flatMap(lambda split: bz2_splits.split_lines(library, path, *split))
        .mapPartitions(lambda lines: [tally(lines)])
        .collect()
    )
    return sum(count for count, _ in tallies), sum(checksum for _, checksum in tallies)


if __name__ == "__main__":
    if len(sys.argv) != 4:
        sys.exit(__doc__)
    context = SparkContext(appName="count_lines")
    context.addPyFile(bz2_splits.__file__)
    library, path = map(os.path.abspath, sys.argv[1:3])
    print("{} lines, checksum {}".format(*count_lines(context, library, path, int(sys.argv[3]))))
