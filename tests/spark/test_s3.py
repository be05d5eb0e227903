"""A bucket that changes between the loads of one session."""

import bz2
import json

import pytest
from readers import directly


def put(s3, key, count):
    text = b"".join(b"%d\n" % (number * 7919) for number in range(count))
    s3.put_object(Bucket="bucket", Key=key, Body=bz2.compress(text, 1) if count else b"")


def load(spark, s3, path):
    storage = {"endpoint_url": s3.meta.endpoint_url, "key": "mock", "secret": "mock"}
    reader = spark.read.format("quickbz2").option("storageOptions", json.dumps(storage))
    return reader.load(f"s3://bucket/{path}")


def test_each_load_sees_the_bucket_as_it_is(spark, s3):
    put(s3, "logs/a.bz2", 10)
    assert load(spark, s3, "logs").count() == 10
    put(s3, "logs/b.bz2", 10)
    assert load(spark, s3, "logs").count() == 20
    put(s3, "logs/a.bz2", 100_000)
    assert load(spark, s3, "logs/a.bz2").count() == 100_000
    s3.delete_object(Bucket="bucket", Key="logs/b.bz2")
    assert load(spark, s3, "logs/*").count() == 100_000


def test_an_object_that_is_replaced_after_the_load_fails_the_job(spark, s3):
    put(s3, "replaced/a.bz2", 10)
    lines = load(spark, s3, "replaced")
    assert lines.count() == 10
    put(s3, "replaced/a.bz2", 100_000)
    with pytest.raises(Exception, match="replaced/a.bz2 has changed"):
        lines.count()


@pytest.mark.parametrize("path", ["made", "made/", "made/*", "mad?", "made/../made//"])
def test_folder_markers_are_not_files(s3, path):
    for marker in "made/", "made/day=1/", "made/day=2/", "made/day=1_$folder$":
        put(s3, marker, 0)
    put(s3, "made/day=1/a.bz2", 10)
    assert directly([f"s3a://bucket/{path}"], {})[1].total() == 10


def test_paths_on_two_file_systems_are_refused(s3, tmp_path):
    put(s3, "one.bz2", 1)
    with pytest.raises(ValueError, match="different file systems"):
        directly(["s3://bucket/one.bz2", str(tmp_path)], {})


def test_a_web_address_may_have_a_query(s3):
    put(s3, "signed.bz2", 10)
    url = s3.generate_presigned_url("get_object", {"Bucket": "bucket", "Key": "signed.bz2"})
    assert "?" in url
    assert directly([url], {})[1].total() == 10
