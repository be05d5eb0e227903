"""A PySpark data source that gives the rows of `spark.read.text` for bzip2 files, or an error.

Spark imports this module in every session, to learn which data sources exist. fsspec and pyarrow
are slow to import, so only the functions that use them import them.
"""

from collections.abc import Mapping

from pyspark.sql.datasource import DataSource
from pyspark.sql.types import StructType

from ._columns import infer_schema, typed_values
from ._options import parse_options
from ._selection import select_files
from ._tasks import LinesReader, plan_tasks


class LinesDataSource(DataSource):  # type: ignore[misc, unused-ignore]
    """The format "quickbz2": `spark.read.format("quickbz2").load(url)`."""

    def __init__(self, options: Mapping[str, str]) -> None:
        super().__init__(dict(options))
        self._options = parse_options(options)
        # As in Spark's own reader, `load` fixes the files, so the schema and the rows agree.
        self._selection = select_files(self._options)

    @classmethod
    def name(cls) -> str:
        return "quickbz2"

    def schema(self) -> StructType:
        return infer_schema(self._selection.partitioning)

    def reader(self, schema: StructType) -> LinesReader:
        selection = self._selection
        # Spark calls this on a copy of the data source, and sends that copy to every task. A
        # task needs only its own files.
        del self._selection
        values = typed_values(selection.partitioning, schema)
        tasks = plan_tasks(selection.files, values, self._options.range_bytes)
        return LinesReader(self._options, schema, tasks)
