"""The reader's options. Each one is either honoured or refused by name."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

_HONOURED = (
    "pathGlobFilter",
    "recursiveFileLookup",
    "basePath",
    "assumeBzip2",
    "rangeBytes",
    "threads",
    "storageOptions",
)
# Boolean options of Spark's text reader that are accepted only with their default value, false.
_ALWAYS_FALSE = ("wholetext", "ignoreCorruptFiles", "ignoreMissingFiles")
# Spark hands names over in lower case. These are listed so that a refusal spells them as usual.
_REFUSED = ("lineSep", "modifiedBefore", "modifiedAfter", "timeZone")
_SPELLINGS = {name.lower(): name for name in _HONOURED + _ALWAYS_FALSE + _REFUSED}


@dataclass(frozen=True)
class Options:
    urls: list[str]
    name_filter: str | None
    is_recursive: bool
    base_url: str | None
    assume_bzip2: bool
    range_bytes: int | None
    threads: int
    storage: dict[str, Any]


def parse_options(given: Mapping[str, str]) -> Options:
    options = {_SPELLINGS.get(name.lower(), name): value for name, value in given.items()}
    for name in options:
        is_default = name in _ALWAYS_FALSE and not _switch(options, name)
        if not is_default and name not in ("path", "paths", *_HONOURED):
            raise ValueError(
                f"quickbz2 does not support the option {name}; it takes {', '.join(_HONOURED)}"
            )
    # Spark passes the argument of `load` as `path`, or as `paths` if it is a list of several.
    urls = json.loads(options.get("paths", "[]"))
    urls += [options["path"]] if "path" in options else []
    if not urls or not all(urls):
        raise ValueError("quickbz2 needs a file, a folder, a pattern or a list of them: load(url)")
    return Options(
        urls=urls,
        name_filter=options.get("pathGlobFilter"),
        is_recursive=_switch(options, "recursiveFileLookup"),
        base_url=options.get("basePath"),
        assume_bzip2=_switch(options, "assumeBzip2"),
        range_bytes=_number(options, "rangeBytes", least=1) if "rangeBytes" in options else None,
        threads=_number(options, "threads", least=0) if "threads" in options else 1,
        storage=_storage_options(options.get("storageOptions", "{}")),
    )


def _switch(options: Mapping[str, str], name: str) -> bool:
    value = options.get(name, "false").strip().lower()
    if value not in ("true", "false"):
        raise ValueError(f"the option {name} must be true or false, not {options[name]!r}")
    return value == "true"


def _number(options: Mapping[str, str], name: str, least: int) -> int:
    value = options[name].strip()
    if not value.isdecimal() or int(value) < least:
        raise ValueError(f"the option {name} must be a whole number from {least} up, not {value!r}")
    return int(value)


def _storage_options(text: str) -> dict[str, Any]:
    try:
        storage = json.loads(text)
    except ValueError:
        storage = None
    if not isinstance(storage, dict):
        # The text may hold credentials, so the message does not repeat it.
        raise ValueError("the option storageOptions must be a JSON object, as from json.dumps")  # noqa: TRY004
    return storage
