"""The Python package and its Spark source."""
