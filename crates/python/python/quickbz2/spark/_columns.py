"""The columns that Spark makes of folder names such as `day=2024-01-31`, and their types."""

import datetime
import posixpath
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from pyspark.sql import types

# What Spark and Hive write in a folder's name for a null.
_NULL = "__HIVE_DEFAULT_PARTITION__"
_INTEGER = re.compile(r"[+-]?[0-9]+")
_FRACTION = re.compile(r"[+-]?[0-9]*\.[0-9]+")
_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")
# Text that Spark may take for something other than a string, by Java's rules or by the session's
# settings. It is better refused than guessed.
_AMBIGUOUS = re.compile(
    r"""\s* [+-]? (
        (\d+\.?\d* | \.\d+) ([eE][+-]?\d+)? [dDfF]?     # a decimal or a double, such as 1e5 or 7d
      | 0[xX][0-9a-fA-F.]+ [pP][+-]?\d+ [dDfF]? | NaN | Infinity
      | \d{4,}-\d\d-\d\d                                # an unusual date
      | (\d{4,}-\d\d?-\d\d?\ )? \d\d?:\d\d?:\d\d? (\.\d*)?  # a timestamp or a time
    ) \s*""",
    re.VERBOSE,
)


@dataclass(frozen=True)
class Partitioning:
    names: list[str] = field(default_factory=list)
    # For each folder that is a partition, its value in each column, as written in the path.
    values: dict[str, list[str]] = field(default_factory=dict)


def discover_partitioning(folders: set[str], bases: set[str]) -> Partitioning:
    """Reads the columns from the paths of the folders that hold files."""
    columns: dict[str, list[tuple[str, str]]] = {}
    tables = set()
    for folder in sorted(folders):
        if parsed := _parse_folder(folder, bases):
            table, pairs = parsed
            tables.add(table.lower())
            columns |= {folder: pairs} if pairs else {}
    if not columns:
        return Partitioning()
    if len(tables) > 1:
        raise ValueError(
            f"conflicting folder structures under {' and '.join(sorted(tables)[:2])}: "
            "set the option basePath or recursiveFileLookup, or load them one by one"
        )
    first = next(iter(columns))
    names = [name for name, _ in columns[first]]
    for folder, pairs in columns.items():
        if [name for name, _ in pairs] != names:
            raise ValueError(f"conflicting partition columns in {first} and {folder}")
    if len({"value", *map(str.lower, names)}) <= len(names):
        raise ValueError(f"a partition column in {first} is repeated, or is called value")
    values = {folder: [value for _, value in pairs] for folder, pairs in columns.items()}
    return Partitioning(names, values)


def _parse_folder(folder: str, bases: set[str]) -> tuple[str, list[tuple[str, str]]] | None:
    """Splits a path into its table's folder and the last run of name=value folders below that.

    Without such a run, the table's folder is `folder` itself. A path in `_temporary`, where a job
    keeps its unfinished output, gives `None`.
    """
    pairs: list[tuple[str, str]] = []
    current = folder
    while True:
        parent, name = posixpath.split(current)
        if name.lower() == "_temporary":
            return None
        column, equals, value = name.partition("=")
        if current in bases or not name or (pairs and not equals):
            return current if pairs else folder, pairs
        if equals:
            if not column or not value:
                raise ValueError(f"{current} has an empty partition column name or value")
            pairs.insert(0, (_unescaped(column), value))
        current = parent


def _unescaped(text: str) -> str:
    """Hive's escapes stand for one character each, not for bytes of UTF-8 as in a URL."""
    return re.sub(r"%([0-9a-fA-F]{2})", lambda escape: chr(int(escape[1], 16)), text)


def _integer(text: str, bits: int) -> int:
    if not _INTEGER.fullmatch(text) or not -(1 << bits - 1) <= int(text) < 1 << bits - 1:
        raise ValueError(text)
    return int(text)


def _double(text: str) -> float:
    if not (_FRACTION.fullmatch(text) or _INTEGER.fullmatch(text)):
        raise ValueError(text)
    return float(text)


def _date(text: str) -> datetime.date:
    if not _DATE.fullmatch(text):
        raise ValueError(text)
    return datetime.date.fromisoformat(text)


# The types that a partition column can have, each with the function that reads a value of it.
_PARSERS: dict[types.DataType, Callable[[str], Any]] = {
    types.IntegerType(): lambda text: _integer(text, 32),
    types.LongType(): lambda text: _integer(text, 64),
    types.DoubleType(): _double,
    types.DateType(): _date,
    types.StringType(): _unescaped,
}


def _type_of(text: str) -> types.DataType | None:
    """The type that Spark infers for one value, or `None` if that is not certain."""
    candidates: list[types.DataType] = [types.IntegerType(), types.LongType(), types.DateType()]
    # An integer that is too large for 64 bits is a decimal to Spark, and not a double.
    candidates += [types.DoubleType()] if "." in text else []
    for candidate in candidates:
        try:
            _PARSERS[candidate](text)
        except ValueError:
            continue
        return candidate
    return None if _AMBIGUOUS.fullmatch(_unescaped(text)) else types.StringType()


def _column_type(name: str, texts: set[str]) -> types.DataType:
    """The narrowest type that holds all values without loss."""
    examples = {_type_of(text): text for text in sorted(texts - {_NULL})}
    if None in examples and types.StringType() not in examples:
        raise ValueError(
            f"cannot infer the type of the partition column {name} from {examples[None]!r}; "
            f'give a schema with every column, such as "value string, {name} string"'
        )
    found = {kind for kind in examples if kind is not None}
    if found & {types.LongType(), types.DoubleType()}:
        found.discard(types.IntegerType())
    if not found:
        return types.NullType()
    return found.pop() if len(found) == 1 else types.StringType()


def infer_schema(partitioning: Partitioning) -> types.StructType:
    schema = types.StructType().add("value", types.StringType())
    for name, texts in zip(partitioning.names, zip(*partitioning.values.values())):
        schema.add(name, _column_type(name, set(texts)))
    return schema


def typed_values(partitioning: Partitioning, schema: types.StructType) -> dict[str, list[Any]]:
    """Each partition's values in the types of `schema`, which may be the user's own."""
    line, columns = schema.fields[:1], schema.fields[1:]
    has_line = [column.dataType for column in line] == [types.StringType()]
    if not has_line or [column.name for column in columns] != partitioning.names:
        wanted = ", ".join(["a string column for the line", *partitioning.names])
        raise ValueError(f"the schema must have exactly these columns, in order: {wanted}")
    return {
        folder: [_typed_value(text, column) for text, column in zip(texts, columns)]
        for folder, texts in partitioning.values.items()
    }


def _typed_value(text: str, column: types.StructField) -> Any:
    if text == _NULL:
        return None
    try:
        return _PARSERS[column.dataType](text)
    except (KeyError, ValueError):
        raise ValueError(
            f"cannot read {column.name}={text} as {column.dataType.simpleString()}; "
            "declare the column as string, and cast it"
        ) from None
