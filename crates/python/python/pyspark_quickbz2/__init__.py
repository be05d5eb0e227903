"""Spark looks for a `DefaultSource` in every package whose name begins with `pyspark_`."""

from quickbz2.spark import LinesDataSource as DefaultSource

__all__ = ["DefaultSource"]
