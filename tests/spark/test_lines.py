"""The lines of one file, however it is cut into ranges."""

import bz2
import json
import os
import random
import zipfile

import pytest
from quickbz2.spark import LinesDataSource
from readers import directly, through_spark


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


@pytest.mark.parametrize(
    "streams",
    [
        [b""],
        [b"\n"],
        [b"\xef\xbb\xbf"],
        [b"\xef\xbb\xbf\n"],
        [b"\xef", b"\xbb\xbfa\n", b"\xef\xbb\xbfb"],
        [b"a\r", b"\nb\r", b"", b"\rc\r"],
        [b"a\0b\x0bc\x0cd\xc2\x85e\n\n"],
        [b"line %d\n" % number for number in range(50)],
    ],
)
def test_line_ends_and_marks_at_the_edges_of_streams(spark, tmp_path, streams):
    (tmp_path / "a.bz2").write_bytes(b"".join(map(bz2.compress, streams)))
    wanted = through_spark(spark, "text", [str(tmp_path)], {})
    for size in "7", "1000000":
        assert directly([str(tmp_path)], {"rangeBytes": size}) == wanted


@pytest.mark.parametrize("size", ["30", "1000000"])
@pytest.mark.parametrize("gap", [b"\0" * 100, b"garbage", b"BZh9"])
@pytest.mark.parametrize("layout", ["-s", "s-", "s-s"])
def test_bytes_outside_streams_give_sparks_rows_or_an_error(spark, tmp_path, layout, gap, size):
    parts = [bz2.compress(b"a\nb\n") if part == "s" else gap for part in layout]
    (tmp_path / "a.bz2").write_bytes(b"".join(parts))
    try:
        got = directly([str(tmp_path)], {"rangeBytes": size})
    except OSError as error:
        assert "a.bz2" in str(error)
    else:
        assert got == through_spark(spark, "text", [str(tmp_path)], {})


def test_a_file_that_changes_under_a_task_fails_it(packed, tmp_path):
    path = tmp_path / "a.bz2"
    path.write_bytes(packed)
    source = LinesDataSource({"path": str(path)})
    reader = source.reader(source.schema())
    batches = reader.read(reader.partitions()[0])
    next(batches)
    os.utime(path, (0, 0))
    with pytest.raises(OSError, match="a.bz2 has changed"):
        list(batches)


def test_an_fsspec_url_with_options(spark, packed, tmp_path):
    with zipfile.ZipFile(tmp_path / "archive.zip", "w") as archive:
        archive.writestr("text.bz2", packed)
    options = json.dumps({"fo": str(tmp_path / "archive.zip")})
    wanted = bz2.decompress(packed)[3:].splitlines()
    assert rows(ours(spark, "zip://text.bz2", storageOptions=options, threads=2)) == wanted


def test_damage_fails_the_job(spark, packed, tmp_path):
    middle = len(packed) // 2
    (tmp_path / "damaged.bz2").write_bytes(packed[:middle] + packed[middle + 1 :])
    with pytest.raises(Exception, match="cannot read .*damaged.bz2"):
        ours(spark, tmp_path / "damaged.bz2").count()
