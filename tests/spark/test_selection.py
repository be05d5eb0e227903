"""Which files, columns and options a load has, in cases that are chosen one by one."""

import bz2
import json
import re

import pytest
from quickbz2.spark import LinesDataSource
from readers import absolute, directly, through_spark, write_files

NULL = "__HIVE_DEFAULT_PARTITION__"
PLAIN = ["a.bz2", "b.log.bz2", "c.bz2._COPYING_", "_SUCCESS", "sub/d.bz2", "_temporary/0/e.bz2"]
TABLE = ["day=2024-01-31/n=1/a.bz2", f"day=2024-02-01/n={NULL}/a.bz2", "day=2024-02-01/n=3/b.bz2"]


@pytest.mark.parametrize(
    "names, paths, options",
    [
        (PLAIN, [""], {}),
        (PLAIN, ["**"], {}),
        (PLAIN, ["[^a]*"], {}),
        (PLAIN, ["a.bz2", "sub", "a.bz2"], {}),
        (PLAIN, [""], {"recursiveFileLookup": "true"}),
        (PLAIN, [""], {"pathGlobFilter": "*.log.bz2", "wholetext": "false"}),
        (["_day=1/a.bz2", "_day=2/a.bz2"], [""], {}),
        (TABLE, [""], {}),
        ([*TABLE[1:], "_SUCCESS"], ["*"], {}),
        (TABLE, ["day=2024-02-*"], {"basePath": ""}),
        ([f"x=0.5/y=3000000000/z={NULL}/s=a%2Fb/a.bz2"], [""], {}),
    ],
)
def test_the_rows_are_sparks(spark, tmp_path, names, paths, options):
    write_files(tmp_path, names)
    load = absolute(tmp_path, paths, options)
    wanted = through_spark(spark, "text", *load)
    assert wanted[1]
    assert through_spark(spark, "quickbz2", *load) == wanted


def test_a_folder_without_data_gives_no_rows(spark, tmp_path):
    write_files(tmp_path, ["_SUCCESS", "empty.bz2"])
    load = absolute(tmp_path, [""], {})
    assert through_spark(spark, "quickbz2", *load) == through_spark(spark, "text", *load)


def test_symbolic_links_are_followed(spark, tmp_path):
    write_files(tmp_path, ["real/a.bz2", "in/"])
    (tmp_path / "in/file.bz2").symlink_to(tmp_path / "real/a.bz2")
    (tmp_path / "in/folder").symlink_to(tmp_path / "real")
    (tmp_path / "in/broken.bz2").symlink_to(tmp_path / "missing")
    load = absolute(tmp_path, ["in"], {"recursiveFileLookup": "true"})
    assert directly(*load) == through_spark(spark, "text", *load)
    assert directly(*load)[1].total() == 4


@pytest.mark.parametrize(
    "value",
    ["1e5", "7d", "1.", "NaN", "0x1p3", " 1.5", "9" * 20, "2024-01-31 10%3A00%3A00", "١٢"],
)
def test_a_type_that_is_not_certain_is_refused(tmp_path, value):
    write_files(tmp_path, [f"key={value}/a.bz2"])
    with pytest.raises(ValueError, match="partition column key .* give a schema"):
        directly([str(tmp_path)], {})


def test_a_schema_names_the_line_and_types_the_partitions(spark, tmp_path):
    write_files(tmp_path, ["age=7d/n=01/a.bz2", "age=30d/n=2/a.bz2"])
    load = [str(tmp_path)], {}
    schema = "line string, age string, n long"
    wanted = through_spark(spark, "text", *load, schema)
    assert through_spark(spark, "quickbz2", *load, schema) == wanted
    with pytest.raises(Exception, match="exactly these columns, in order: .*, age, n"):
        through_spark(spark, "quickbz2", *load, "value string")
    with pytest.raises(Exception, match="cannot read age=30d as int"):
        through_spark(spark, "quickbz2", *load, "value string, age int, n int")


@pytest.mark.parametrize(
    "name, value",
    [
        ("lineSep", "|"),
        ("wholetext", "true"),
        ("encoding", "latin1"),
        ("modifiedAfter", "2020-01-01T00:00:00"),
        ("ignoreCorruptFiles", "true"),
        ("ignoreMissingFiles", "true"),
        ("fs.s3a.endpoint", "http://127.0.0.1"),
        ("misspelt", "1"),
        ("recursiveFileLookup", "yes"),
        ("rangeBytes", "8m"),
        ("rangeBytes", "0"),
        ("threads", "-1"),
        ("storageOptions", "{'anon': True}"),
        ("basePath", "missing"),
    ],
)
def test_an_option_is_refused_by_name(spark, tmp_path, name, value):
    write_files(tmp_path, ["a.bz2"])
    with pytest.raises(Exception, match=f"ValueError: .*the option {name}"):
        spark.read.format("quickbz2").option(name, value).load(str(tmp_path))


@pytest.mark.parametrize(
    "names, path, message",
    [
        (["a.bz2"], "missing", "no file or folder matches"),
        (["a.bz2"], "a.bz2/*", "no file or folder matches"),
        (["a.bz2"], "[a", "is not closed"),
        (["a.bz2"], "{a", "is not closed"),
        (["a.bz2"], "[z-a]", "cannot use the pattern"),
        (["a.bz2"], "[*]", "needs a backslash"),
        (["a.bz2"], r"\w*", "only before punctuation"),
        (["a.bz2", "notes.txt"], "", "notes.txt is not named *.bz2"),
        (["_a.bz2"], "_a.bz2", "would give no rows"),
        (["a.bz2", "_spark_metadata/0"], "", "streaming query"),
        (["a=1/a.bz2", "b=1/a.bz2"], "", "conflicting partition columns"),
        (["x/a=1/a.bz2", "y/a=1/a.bz2"], "", "conflicting folder structures"),
        (["value=1/a.bz2"], "", "is called value"),
        (["a=/a.bz2"], "", "empty partition column"),
    ],
)
def test_a_refusal_names_its_cause(tmp_path, names, path, message):
    write_files(tmp_path, names)
    with pytest.raises((ValueError, FileNotFoundError), match=re.escape(message)):
        directly([f"{tmp_path}/{path}"], {})


def test_seek_indexes_are_skipped_and_other_names_can_be_read(tmp_path):
    (tmp_path / "dump").write_bytes(bz2.compress(b"line"))
    (tmp_path / "dump.bzi").write_bytes(b"an index")
    assert directly([f"file://{tmp_path}"], {"assumeBzip2": "true"})[1] == {("line",): 1}


def test_small_files_share_tasks(tmp_path):
    write_files(tmp_path, [f"{number}.bz2" for number in range(200)])
    source = LinesDataSource({"paths": json.dumps([str(tmp_path)])})
    assert 2 <= len(source.reader(source.schema()).partitions()) <= 10
    assert directly([str(tmp_path)], {})[1].total() == 400
