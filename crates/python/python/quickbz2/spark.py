"""A PySpark data source: `spark.read.format("quickbz2").load(url)` gives a column `value` of lines."""

import codecs
import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from pyspark.sql.datasource import DataSource, DataSourceReader, InputPartition

from . import _native
from ._lines import whole_lines

# By default the input is cut into this many ranges, as long as they are of these sizes. Starting
# a task takes as long as decoding about 4 MB.
_USUAL_RANGES = 64
_LEAST_RANGE, _LARGEST_RANGE = 8 << 20, 64 << 20


@dataclass
class _Range(InputPartition):  # type: ignore[misc, unused-ignore]
    path: str
    start: int
    end: int


class _LinesReader(DataSourceReader):  # type: ignore[misc, unused-ignore]
    def __init__(self, options: Mapping[str, str]) -> None:
        # fsspec and pyarrow are slow to import, and every session looks at its data sources.
        import fsspec

        if "path" not in options:
            raise ValueError("quickbz2 needs one path, folder or pattern: load(url)")
        storage = json.loads(options.get("storageOptions", "{}"))
        self._system, self._pattern = fsspec.url_to_fs(options["path"], **storage)
        self._threads = int(options.get("threads", "1"))
        self._range_bytes = int(options["rangeBytes"]) if "rangeBytes" in options else None
        if self._threads < 0 or self._range_bytes is not None and self._range_bytes < 1:
            raise ValueError("threads must not be negative, and rangeBytes must be positive")

    def _sizes(self) -> dict[str, int]:
        system, pattern = self._system, self._pattern
        if system.isfile(pattern):
            return {pattern: system.size(pattern)}
        if system.isdir(pattern):
            found = {it["name"]: it for it in system.ls(pattern, detail=True)}
        else:
            found = system.glob(pattern, detail=True)
        if not found:
            raise FileNotFoundError(pattern)
        sizes = {}
        for path in sorted(found):
            # Spark's own readers skip the same names, such as _SUCCESS.
            name = path.rstrip("/").rpartition("/")[2]
            if name.startswith(("_", ".")) or name.endswith(".bzi"):
                continue
            if system.isdir(path):
                raise IsADirectoryError(f"{path}: name the files in it with a pattern")
            sizes[path] = system.size(path)
        return sizes

    def partitions(self) -> list[_Range]:
        sizes = self._sizes()
        usual = min(max(sum(sizes.values()) // _USUAL_RANGES, _LEAST_RANGE), _LARGEST_RANGE)
        ranges = []
        for path, size in sizes.items():
            count = -(-size // (self._range_bytes or usual))
            ranges += [
                _Range(path, size * n // count, size * (n + 1) // count) for n in range(count)
            ]
        # Spark takes an empty list for one partition that is None.
        return ranges or [_Range("", 0, 0)]

    def read(self, partition: Any) -> Iterator[Any]:
        import pyarrow

        if partition.start == partition.end:
            return
        mark = codecs.BOM_UTF8 if partition.start == 0 else b""
        with self._system.open(partition.path, "rb") as file:
            for text in whole_lines(file, partition.start, partition.end, self._threads):
                offsets, joined = _native.split_lines(text.removeprefix(mark))
                mark = b""
                buffers = [None, pyarrow.py_buffer(offsets), pyarrow.py_buffer(joined)]
                lines = pyarrow.Array.from_buffers(pyarrow.string(), len(offsets) // 4 - 1, buffers)
                yield pyarrow.record_batch([lines], names=["value"])


class LinesDataSource(DataSource):  # type: ignore[misc, unused-ignore]
    """Options: `rangeBytes`, `threads` for each task, and `storageOptions`, as JSON for fsspec."""

    @classmethod
    def name(cls) -> str:
        return "quickbz2"

    def schema(self) -> str:
        return "value string"

    def reader(self, schema: Any) -> _LinesReader:
        return _LinesReader(self.options)
