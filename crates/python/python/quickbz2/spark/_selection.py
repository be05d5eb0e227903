"""Chooses the files that Spark's own reader would choose. The tests compare the two."""

import posixpath
from dataclasses import dataclass

from ._columns import Partitioning, discover_partitioning
from ._options import Options
from ._patterns import expand_braces, is_pattern, literal_name, name_matcher
from ._storage import Entry, Storage, is_web_address, normalized

_STREAMING_LOG = "_spark_metadata"


@dataclass(frozen=True)
class Selection:
    # A file that is here twice is read twice.
    files: list[Entry]
    partitioning: Partitioning


def select_files(options: Options) -> Selection:
    storage = Storage(options.urls[0], options.storage)
    roots = [root for url in options.urls for root in _roots(storage, url)]
    found = [file for file in _files_under(storage, roots) if not _is_hidden(file.name)]

    partitioning = Partitioning()
    if not options.is_recursive:
        folders = {file.folder for file in found}
        partitioning = discover_partitioning(folders, _bases(storage, roots, options.base_url))
    if options.is_recursive:
        files = found
    elif partitioning.names:
        files = [file for file in found if file.folder in partitioning.values]
    else:
        files = _files_directly_in(roots, found)

    if options.name_filter is not None:
        matcher = name_matcher(options.name_filter)
        files = [file for file in files if matcher.fullmatch(file.name)]
    # Unlike Spark, which would read a seek index (.bzi) as text, we leave it out.
    files = [file for file in files if file.size and not file.name.endswith(".bzi")]
    if not options.assume_bzip2:
        _require_bzip2_names(files)
    return Selection(files, partitioning)


def _is_hidden(name: str) -> bool:
    is_bookkeeping = name.startswith("_") and "=" not in name
    return is_bookkeeping or name.startswith(".") or name.endswith("._COPYING_")


def _is_listed(name: str) -> bool:
    """Whether Spark's listing keeps a file or folder: unhidden names, and Parquet's summaries."""
    return not _is_hidden(name) or name.startswith(("_metadata", "_common_metadata"))


def _roots(storage: Storage, url: str) -> list[Entry]:
    """The files and folders that one argument of `load` names."""
    path = storage.path(url)
    if is_pattern(path) and not is_web_address(path):
        roots = [root for each in expand_braces(path) for root in _matches(storage, each)]
    elif root := storage.entry(path):
        if root.is_folder and storage.entry(posixpath.join(path, _STREAMING_LOG)):
            raise ValueError(
                f"{url} is the output of a streaming query, and quickbz2 does not read its log "
                f"{_STREAMING_LOG}; use a pattern to read all files, committed or not"
            )
        if not root.is_folder and _is_hidden(root.name) and root.name.endswith(".bz2"):
            raise ValueError(f"{url} would give no rows: Spark skips names that begin with _ or .")
        roots = [root]
    else:
        roots = []
    if not roots:
        raise FileNotFoundError(f"no file or folder matches {url}")
    return [root for root in roots if _STREAMING_LOG not in root.path.split("/")]


def _matches(storage: Storage, pattern: str) -> list[Entry]:
    """What a pattern matches, if none of its braces holds a slash. Hidden names match too."""
    parts = normalized(pattern).split("/")
    names = [literal_name(part) for part in parts]
    fixed = names.index(None) if None in names else len(names)
    start = "/".join(name or "" for name in names[:fixed])
    entries = [storage.entry(start or "/" * pattern.startswith("/"))]
    for part, name in zip(parts[fixed:], names[fixed:]):
        folders = [entry.path for entry in entries if entry and entry.is_folder]
        if name is None:
            matcher = name_matcher(part)
            entries = [it for it in storage.children(folders) if matcher.fullmatch(it.name)]
        else:
            entries = [storage.entry(posixpath.join(folder, name)) for folder in folders]
    return [entry for entry in entries if entry]


def _files_under(storage: Storage, roots: list[Entry]) -> list[Entry]:
    """Each listed file at any depth, once. A root folder is entered even if its name is hidden."""
    files: dict[str, Entry] = {}
    entered: set[str] = set()
    level = [root for root in roots if root.is_folder or _is_listed(root.name)]
    while level:
        files |= {entry.path: entry for entry in level if not entry.is_folder}
        folders = sorted({entry.path for entry in level if entry.is_folder} - entered)
        entered.update(folders)
        level = [entry for entry in storage.children(folders) if _is_listed(entry.name)]
    return list(files.values())


def _files_directly_in(roots: list[Entry], found: list[Entry]) -> list[Entry]:
    """For each root in turn: the root if it is a file, or else the files directly in it."""
    by_root: dict[str, list[Entry]] = {}
    for file in found:
        by_root.setdefault(file.path, []).append(file)
        by_root.setdefault(file.folder, []).append(file)
    return [file for root in roots for file in by_root.get(root.path, [])]


def _bases(storage: Storage, roots: list[Entry], base_url: str | None) -> set[str]:
    """The folders below which a name such as day=1 makes a column."""
    if base_url is None:
        # A file such as _SUCCESS, which the pattern table/* matches, does not make table a base.
        files = [root for root in roots if not root.is_folder and _is_listed(root.name)]
        return {file.folder for file in files} | {root.path for root in roots if root.is_folder}
    base = storage.entry(storage.path(base_url))
    if not base or not base.is_folder:
        raise ValueError(f"the option basePath must be a folder, and {base_url} is none")
    for root in roots:
        if not root.path.startswith(base.path):
            raise ValueError(f"{root.path} is not under the option basePath, {base_url}")
    return {base.path}


def _require_bzip2_names(files: list[Entry]) -> None:
    """Spark picks a file's codec by its name, and so would not decode any other file as bzip2."""
    for file in files:
        if not file.name.lower().endswith(".bz2"):
            raise ValueError(
                f"{file.path} is not named *.bz2: leave it out with the option pathGlobFilter, "
                "or set the option assumeBzip2 if it is a bzip2 file"
            )
