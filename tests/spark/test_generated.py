"""Runs both readers over random folders, patterns and options, on disk and on a mock S3.

Spark's own S3 client is not on PyPI, so its reader gets the folder that was copied to the mock.
"""

import os
import random
import re

import pytest
from py4j.protocol import Py4JJavaError
from pyspark.errors import PySparkException
from readers import absolute, directly, through_spark, upload, write_files

SEED = os.environ.get("SPARK_SEED", "1")
TREES = int(os.environ.get("SPARK_TREES", "20"))
LOADS = 25

FILES = [
    *["a.bz2", "b.bz2", "ab.log.bz2", "c.csv.bz2", "part-0.bz2", "part-1.bz2"] * 3,
    *["_SUCCESS", "_c.bz2", ".d.bz2", "a.bz2._COPYING_", "_k=1.bz2", "empty.bz2", "empty.txt"],
    *["a b.bz2", "é.bz2", "a%20b.bz2", "[a].bz2", "a+b.bz2", "a,b.bz2", "^.bz2", "!.bz2", "U.BZ2"],
    "_metadata",
]
FOLDERS = [
    "a",
    "b",
    "sub",
    "a b",
    "_temporary",
    "_hidden",
    ".git",
    "d._COPYING_",
    "_metadata2",
    "k=1",
]
COLUMNS = ["day", "_day", "Hour", "a%3Db"]
NULL = "__HIVE_DEFAULT_PARTITION__"
VALUES = [
    ["1", "2", "03", "-4", "+5", NULL],
    ["1", "2147483647", "2147483648", "-9223372036854775808"],
    ["1", "1.5", "-0.25", ".5", "3000000000"],
    ["2024-01-31", "2024-02-29", "1500-01-01", NULL, "7"],
    ["us", "a%2Fb", "a b", "é", "%C3%A9", "50%", "x=y", "true", "1", "1e5", "2024-01-31", NULL],
    ["2024-01", "2024-1-5", "2024-01-31T10", "1.2.3", "0x10", "1_000", "%31", "1L", "12%3A30"],
]
NAME_PATTERNS = [
    *["*", "**", "*.bz2", "*.log.bz2", "?.bz2", "?", "a*", "*=*", "_*", "*1*", "part-[0-9].bz2"],
    *["[ab]*", "[^a]*", "[!a]*", "[a-c].*", "[a^]*", "[a!]*", "[a,b]*", "[^_.]*", "*[+-]*"],
    *["{a,b}*", "{a,a}.bz2", "{a,{b,sub}}", "{*.log,?}.bz2", "a{,b.log}.bz2", "a,*", "^*", "!*"],
    *[r"\[a\].bz2", r"\[*", r"a\ *", "[a].bz2", "a+*", "a%20*", "A*"],
]
SLASH_PATTERNS = ["{*/*,*}", "{a/*,b/*,sub}", "{*/a,*/a}.bz2", "{a,{b,sub}/*}", "*/../*", "./*//*"]
# Why our reader may refuse a load that Spark's accepts.
REFUSALS = re.compile("would give no rows|cannot infer the type")


def random_tree(generator):
    def files(folder):
        return [folder + name for name in generator.sample(FILES, generator.randint(1, 4))]

    def nested(folder, depth):
        names = generator.sample(FOLDERS, generator.randint(1, 3) if depth else 0)
        below = [path for name in names for path in nested(f"{folder}{name}/", depth - 1)]
        return below + (files(folder) if generator.random() < 0.8 else [folder or "a/"])

    def partitioned(folder, columns):
        if not columns:
            return nested(folder, 1) if generator.random() < 0.15 else files(folder)
        (name, values), *rest = columns
        chosen = generator.sample(values, generator.randint(1, 3))
        below = [path for it in chosen for path in partitioned(f"{folder}{name}={it}/", rest)]
        return below + (files(folder) if generator.random() < 0.2 else [])

    if generator.random() < 0.4:
        return nested("", 2)
    names = generator.sample(COLUMNS, generator.randint(1, 2))
    columns = [(name, generator.choice(VALUES)) for name in names]
    unfinished = partitioned("_temporary/0/", columns[:1]) if generator.random() < 0.3 else []
    return partitioned("", columns) + unfinished + ["_SUCCESS"] * generator.randint(0, 1)


def random_load(generator, names):
    def path():
        kind = generator.random()
        if kind < 0.25:
            return ""
        if kind < 0.32:
            return generator.choice(SLASH_PATTERNS)
        parts = generator.choice(names).rstrip("/").split("/")
        parts = parts[: generator.randint(1, len(parts))]
        wildcards = ["*"] * 30 + NAME_PATTERNS
        return "/".join(generator.choice([part, generator.choice(wildcards)]) for part in parts)

    options = {}
    if generator.random() < 0.3:
        options["pathGlobFilter"] = generator.choice(NAME_PATTERNS)
    if generator.random() < 0.3:
        options["recursiveFileLookup"] = generator.choice(["true", "TRUE", "false"])
    if generator.random() < 0.25:
        options["basePath"] = ""
    return [path() for _ in range(generator.choice([1, 1, 1, 2, 3]))], options


@pytest.mark.parametrize("number", range(TREES))
def test_both_readers_give_the_same_rows(spark, s3, tmp_path, number):
    generator = random.Random(f"{SEED} {number}")
    names, folder = random_tree(generator), tmp_path / "in"
    write_files(folder, names)
    upload(s3, folder, f"tree{number}/in", with_markers=number % 2)
    url = f"s3://bucket/tree{number}/in"
    compared = 0
    for turn in range(LOADS):
        load = random_load(generator, names)
        top = url if turn % 3 == 0 else folder
        try:
            wanted = through_spark(spark, "text", *absolute(folder, *load))
        except (PySparkException, Py4JJavaError):
            with pytest.raises((ValueError, FileNotFoundError)):
                print(top, load, directly(*absolute(top, *load)))
            continue
        try:
            assert directly(*absolute(top, *load)) == wanted, (top, load)
        except ValueError as error:
            assert REFUSALS.search(str(error)), (top, load)
            continue
        if wanted[1] and not compared:
            assert through_spark(spark, "quickbz2", *absolute(top, *load)) == wanted, (top, load)
        compared += bool(wanted[1])
    assert compared, "no load gave any rows"
