"""The two readers behind one interface, and the folders that they read."""

import bz2
import json
from collections import Counter

from quickbz2.spark import LinesDataSource

SETTINGS = {
    "spark.master": "local[1]",
    "spark.driver.bindAddress": "127.0.0.1",
    "spark.driver.host": "127.0.0.1",
    "spark.driver.extraJavaOptions": "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC",
    "spark.ui.enabled": "false",
    "spark.ui.showConsoleProgress": "false",
}


def write_files(folder, names):
    """Makes files whose lines give their names. A name that ends with a slash is a folder."""
    folder.mkdir(exist_ok=True)
    for name in names:
        path = folder / name
        (path if name.endswith("/") else path.parent).mkdir(parents=True, exist_ok=True)
        if path.name == "_SUCCESS" or path.name.startswith("empty."):
            path.touch()
        elif not name.endswith("/"):
            path.write_bytes(bz2.compress(f"{name}\nend of {name}".encode(), 1))


def upload(s3, folder, prefix, with_markers):
    """Copies a folder to the mock. A folder's marker is what the S3 console's button writes."""
    for path in [folder, *folder.rglob("*")]:
        key = "/".join([prefix, *path.relative_to(folder).parts])
        if path.is_file():
            s3.put_object(Bucket="bucket", Key=key, Body=path.read_bytes())
        elif with_markers or not any(path.iterdir()):
            s3.put_object(Bucket="bucket", Key=key + "/", Body=b"")


def absolute(top, paths, options):
    """Puts the folder or URL `top` before the paths and the option basePath."""
    base = {"basePath": f"{top}/{options['basePath']}"} if "basePath" in options else {}
    return [f"{top}/{path}" for path in paths], options | base


def through_spark(spark, kind, paths, options, schema=None):
    """The schema, and how often each row comes, from the format `kind`."""
    frame = spark.read.load(paths, format=kind, schema=schema, **options)
    return frame.schema, Counter(map(tuple, frame.collect()))


def directly(paths, options):
    """The same from our data source, called as Spark calls it. That saves a second a case."""
    source = LinesDataSource({"paths": json.dumps(paths), **options})
    schema = source.schema()
    reader = source.reader(schema)
    batches = [batch for task in reader.partitions() for batch in reader.read(task)]
    return schema, Counter(tuple(row.values()) for batch in batches for row in batch.to_pylist())
