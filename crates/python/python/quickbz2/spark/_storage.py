"""An fsspec file system, as it is now and not as fsspec's caches remember it."""

import posixpath
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from typing import IO, Any
from urllib.parse import urlsplit

# The details in which fsspec's file systems show that a file was replaced.
_VERSION_KEYS = ("size", "mtime", "ETag", "etag", "generation")
# s3fs would fetch 50 MiB at a time, which is often several times what one task reads.
_FETCH_BYTES = 5 << 20
_LISTINGS_AT_ONCE = 16


@dataclass(frozen=True)
class Entry:
    """A file or folder, as it was when it was listed."""

    path: str
    is_folder: bool
    version: dict[str, Any]

    @property
    def name(self) -> str:
        path = urlsplit(self.path).path if is_web_address(self.path) else self.path
        return posixpath.basename(path)

    @property
    def folder(self) -> str:
        return posixpath.dirname(self.path)

    @property
    def size(self) -> int:
        return int(self.version["size"])


def is_web_address(path: str) -> bool:
    """Whether an fsspec path is still a whole URL, as for HTTP, in which `?` is no wildcard."""
    return "://" in path


def normalized(path: str) -> str:
    """`path` without `.`, `..` and spare slashes, which Hadoop removes on object stores too."""
    return path if not path or is_web_address(path) else posixpath.normpath(path)


class Storage:
    def __init__(self, url: str, options: dict[str, Any]) -> None:
        import fsspec

        # Spark reuses its Python processes, and fsspec reuses file systems with the listings that
        # they have cached. A chained URL, such as zip://...::s3://..., has several of them.
        for link in url.split("::"):
            if protocol := fsspec.core.split_protocol(link)[0]:
                fsspec.get_filesystem_class(protocol).clear_instance_cache()
        self._url, self._options = url, options
        self._system, _ = fsspec.url_to_fs(url, **options)

    def path(self, url: str) -> str:
        import fsspec

        system, path = fsspec.url_to_fs(url, **self._options)
        if system != self._system:
            raise ValueError(f"{url} and {self._url} are on different file systems")
        return normalized(path)

    def entry(self, path: str) -> Entry | None:
        """What is at `path`, if anything. A symbolic link stands for its target."""
        try:
            details = self._system.info(path)
        except (FileNotFoundError, NotADirectoryError):
            return None
        return _entry(path, details)

    def children(self, folders: list[str]) -> list[Entry]:
        """What is directly in these folders."""
        # Each listing of an object store waits for a request. fsspec's asynchronous file systems
        # are the ones that several threads may use.
        if self._system.async_impl:
            with ThreadPoolExecutor(_LISTINGS_AT_ONCE) as pool:
                listings = list(pool.map(self._list, folders))
        else:
            listings = [self._list(folder) for folder in folders]
        return [entry for listing in listings for entry in listing]

    def _list(self, folder: str) -> list[Entry]:
        entries = []
        for details in self._system.ls(folder, detail=True):
            path = details["name"].rstrip("/")
            # On an object store, an empty object "NAME/" or "NAME_$folder$" marks a folder.
            is_marker = path == folder.rstrip("/") or path.endswith("_$folder$")
            if is_marker and not details["size"]:
                continue
            entry = self.entry(path) if details.get("islink") else _entry(path, details)
            entries += [entry] if entry else []
        return sorted(entries, key=lambda entry: entry.path)

    @contextmanager
    def open(self, file: Entry) -> Iterator[IO[bytes]]:
        """Opens `file`, and raises if it differs from its listing, before or after it is read.

        The ranges were cut for the listed file. In another file they would lose or repeat lines.
        """
        block_size = self._options.get("default_block_size", _FETCH_BYTES)
        self._system.invalidate_cache()
        with self._system.open(file.path, "rb", block_size=block_size) as opened:
            self._require_unchanged(file)
            yield opened
        self._require_unchanged(file)

    def _require_unchanged(self, file: Entry) -> None:
        self._system.invalidate_cache()
        now = self.entry(file.path)
        if not now or any(now.version.get(key, was) != was for key, was in file.version.items()):
            raise OSError(f"{file.path} has changed since it was listed; call load again")


def _entry(path: str, details: dict[str, Any]) -> Entry:
    is_folder = details["type"] == "directory"
    version = {key: details[key] for key in _VERSION_KEYS if details.get(key) is not None}
    if not is_folder and "size" not in version:
        raise OSError(f"{path} cannot be cut into ranges, because its size is unknown")
    return Entry(path, is_folder, version)
