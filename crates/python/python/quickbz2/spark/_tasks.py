"""Divides the files among Spark's tasks, and reads one task's lines as Arrow batches."""

import codecs
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from pyspark.sql.datasource import DataSourceReader, InputPartition
from pyspark.sql.types import StructType

from .. import _native
from .._lines import whole_lines
from ._options import Options
from ._storage import Entry, Storage

# By default the input is cut into this many tasks, as long as their sizes stay within the bounds
# below. Starting a task takes as long as decoding about 4 MB.
_USUAL_TASKS = 64
_LEAST_TASK_BYTES, _MOST_TASK_BYTES = 8 << 20, 64 << 20
# Opening a file counts as this many bytes, so that a task does not get thousands of tiny files.
_OPENING_BYTES = 256 << 10


@dataclass(frozen=True)
class FileRange:
    """The compressed bytes of `file` from `start` up to `end`."""

    file: Entry
    start: int
    end: int
    partition_values: list[Any]


@dataclass
class Task(InputPartition):  # type: ignore[misc, unused-ignore]
    ranges: list[FileRange]


def plan_tasks(
    files: list[Entry], values: dict[str, list[Any]], range_bytes: int | None
) -> list[Task]:
    """Cuts large files into equal ranges, and gathers small files.

    `values` maps each folder to the values of its partition columns.
    """
    usual = sum(file.size + _OPENING_BYTES for file in files) // _USUAL_TASKS
    limit = range_bytes or min(max(usual, _LEAST_TASK_BYTES), _MOST_TASK_BYTES)
    # There is always a task: given an empty list, Spark would call `read` with None.
    tasks, used = [Task([])], 0
    for file in files:
        count = -(-file.size // limit)
        for number in range(count):
            start, end = file.size * number // count, file.size * (number + 1) // count
            if used and used + end - start > limit:
                tasks.append(Task([]))
                used = 0
            tasks[-1].ranges.append(FileRange(file, start, end, values.get(file.folder, [])))
            used += end - start + _OPENING_BYTES
    return tasks


class LinesReader(DataSourceReader):  # type: ignore[misc, unused-ignore]
    def __init__(self, options: Options, schema: StructType, tasks: list[Task]) -> None:
        # All URLs are on one file system, so the first is enough to open it.
        self._options = replace(options, urls=options.urls[:1])
        self._schema = schema
        self._tasks = tasks

    def __getstate__(self) -> dict[str, Any]:
        """Leaves out the list of tasks, since Spark sends the pickled reader to every task."""
        return {name: value for name, value in vars(self).items() if name != "_tasks"}

    def partitions(self) -> list[Task]:
        return self._tasks

    def read(self, partition: Any) -> Iterator[Any]:
        import pyarrow
        from pyspark.sql.pandas.types import to_arrow_schema

        schema = to_arrow_schema(self._schema)
        storage = Storage(self._options.urls[0], self._options.storage)
        for part in partition.ranges:
            values = list(map(pyarrow.scalar, part.partition_values, schema.types[1:]))
            for text in self._texts(storage, part):
                offsets, joined = _native.split_lines(text)
                buffers = [None, pyarrow.py_buffer(offsets), pyarrow.py_buffer(joined)]
                lines = pyarrow.Array.from_buffers(pyarrow.string(), len(offsets) // 4 - 1, buffers)
                constants = [pyarrow.repeat(value, len(lines)) for value in values]
                yield pyarrow.record_batch([lines, *constants], schema=schema)

    def _texts(self, storage: Storage, part: FileRange) -> Iterator[bytes]:
        """A range's lines, many in each piece. As in Spark, a file loses its byte order mark."""
        mark = codecs.BOM_UTF8 if part.start == 0 else b""
        with storage.open(part.file) as file:
            try:
                for text in whole_lines(file, part.start, part.end, self._options.threads):
                    yield text.removeprefix(mark)
                    mark = b""
            except (OSError, EOFError) as error:
                raise OSError(f"cannot read {part.file.path}: {error}") from error
