"""The name and source of each file of the two corpora."""

import gzip
import lzma
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benches.corpora.debian import (
    FILE_SIZE,
    default_version,
    download,
    members,
    whole_tar,
)
from benches.corpora.history import revision_history


def english(downloads: Path) -> bytes:
    return members(download("dict-gcide", downloads), "*/gcide.dict.dz", gzip.decompress)


def mixed(downloads: Path) -> Iterator[tuple[str, bytes]]:
    """One file of each common kind."""
    deb = partial(download, folder=downloads)
    llvm = deb(f"libllvm{default_version('llvm')}")
    go_source = deb(f"golang-{default_version('golang-src')}-src")
    yield "audio", members(deb("timgm6mb-soundfont"), "*.sf2")
    yield "csv", members(deb("ieee-data"), "*/share/*.csv")
    yield "database", members(deb("proj-data"), "*/proj.db")
    yield "dna", members(deb("kleborate-examples"), "*.fna.xz", lzma.decompress)
    yield "english", english(downloads)
    yield "images", members(deb("dataset-fashion-mnist"), "*/t10k-images*", gzip.decompress)
    yield "incompressible", llvm.read_bytes()[: FILE_SIZE // 2]
    yield "json", members(deb("python3-botocore"), "*/service-2.json")
    yield "log", members(deb("binutils-dev"), "*.log.xz", lzma.decompress)
    # The two offsets skip symbol tables and lists of names, so that the files begin with code.
    yield "machine-code", members(llvm, "*/libLLVM*.so*")[20_000_000:]
    yield "source-tar", whole_tar(go_source)[16_000_000:]
    yield "xml", members(deb("unicode-cldr-core"), "*/common/main/*.xml")


def repetitive(downloads: Path) -> Iterator[tuple[str, bytes]]:
    """Markup, records and logs that compress 10:1 or more, as public data dumps do."""
    deb = partial(download, folder=downloads)
    gcc_tests = deb(f"gcc-{default_version('gcc')}-test-results")
    yield "api-xml", members(deb("libgirepository1.0-dev"), "*.gir")
    yield "checklist-xml", members(deb("ssg-debian"), "*-ds.xml")
    yield "history-xml", revision_history(english(downloads), FILE_SIZE)
    yield "manual-html", members(deb("libeigen3-doc"), "*/class*.html")
    yield "records-json", members(deb("node-mdn-browser-compat-data"), "*-data/*/*.json")
    yield "rules-json", members(deb("python3-botocore"), "*/endpoint-rule-set-1.json")
    yield "commands-log", members(gcc_tests, "*/g++.log.xz", lzma.decompress)
    yield "results-log", members(gcc_tests, "*/g++.sum.xz", lzma.decompress)
