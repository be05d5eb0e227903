"""Makes a benchmark corpus from Debian packages, which are downloaded but not installed.

Usage: corpus.py mixed|repetitive FOLDER
"""

import gzip
import lzma
import os
import re
import shutil
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from fnmatch import fnmatch
from functools import partial
from pathlib import Path
from typing import IO

FILE_SIZE = 8_000_000


def default_version(metapackage: str) -> str:
    """The version in the name of the package that `metapackage` stands for in this release."""
    listing = subprocess.check_output(["apt-cache", "depends", metapackage], text=True)
    return str(re.findall(r"[a-z]+-(\d[\d.]*)", listing)[0])


def download(package: str, folder: Path) -> Path:
    subprocess.run(["apt-get", "download", "-qq", package], cwd=folder, check=True)
    return next(folder.glob(f"{package}_*.deb"))


@contextmanager
def tar_stream(deb: Path) -> Iterator[IO[bytes]]:
    with subprocess.Popen(["dpkg-deb", "--fsys-tarfile", deb], stdout=subprocess.PIPE) as dpkg:
        assert dpkg.stdout
        yield dpkg.stdout
        dpkg.stdout.read()  # dpkg-deb complains of a closed pipe


def whole_tar(deb: Path) -> bytes:
    with tar_stream(deb) as stream:
        return stream.read()


def members(deb: Path, pattern: str, unpack: Callable[[bytes], bytes] = bytes) -> bytes:
    """The files of `deb` that match `pattern`, joined, until there is enough of them."""
    joined = b""
    with tar_stream(deb) as stream, tarfile.open(fileobj=stream, mode="r|") as tar:
        for member in tar:
            wanted = member.isfile() and fnmatch(member.name, pattern)
            if wanted and len(joined) < FILE_SIZE and (file := tar.extractfile(member)):
                joined += unpack(file.read())
    return joined


def mixed(downloads: Path) -> Iterator[tuple[str, bytes]]:
    deb = partial(download, folder=downloads)
    llvm = deb(f"libllvm{default_version('llvm')}")
    go_source = deb(f"golang-{default_version('golang-src')}-src")
    yield "audio", members(deb("timgm6mb-soundfont"), "*.sf2")
    yield "csv", members(deb("ieee-data"), "*/share/*.csv")
    yield "database", members(deb("proj-data"), "*/proj.db")
    yield "dna", members(deb("kleborate-examples"), "*.fna.xz", lzma.decompress)
    yield "english", members(deb("dict-gcide"), "*/gcide.dict.dz", gzip.decompress)
    yield "images", members(deb("dataset-fashion-mnist"), "*/t10k-images*", gzip.decompress)
    yield "incompressible", llvm.read_bytes()[: FILE_SIZE // 2]
    yield "json", members(deb("python3-botocore"), "*/service-2.json")
    yield "log", members(deb("binutils-dev"), "*.log.xz", lzma.decompress)
    # The offsets pass over symbol tables and lists of names, to reach code.
    yield "machine-code", members(llvm, "*/libLLVM*.so*")[20_000_000:]
    yield "source-tar", whole_tar(go_source)[16_000_000:]
    yield "xml", members(deb("unicode-cldr-core"), "*/common/main/*.xml")


def repetitive(downloads: Path) -> Iterator[tuple[str, bytes]]:
    deb = partial(download, folder=downloads)
    test_results = deb(f"gcc-{default_version('gcc')}-test-results")
    for name in "g++", "gfortran", "libstdc++":
        yield f"{name}-log", members(test_results, f"*/{name}.log.xz", lzma.decompress)
    yield "endpoint-rules", members(deb("python3-botocore"), "*/endpoint-rule-set-1.json")
    yield "schematics", members(deb("kicad-symbols"), "*.kicad_sym")


def make(contents: Callable[[Path], Iterator[tuple[str, bytes]]], corpus: Path) -> None:
    print("corpus: downloading Debian packages to make", corpus, flush=True)
    as_root = ["sudo"] if os.geteuid() else []
    subprocess.run([*as_root, "apt-get", "update", "-qq"], check=True)
    with tempfile.TemporaryDirectory() as downloads:
        if not as_root:
            shutil.chown(downloads, "_apt")  # the user that root's downloads run as
        files = {name: data[:FILE_SIZE] for name, data in contents(Path(downloads))}
    if short := [name for name, data in files.items() if len(data) < FILE_SIZE // 2]:
        sys.exit(f"corpus: too little data in the packages for {', '.join(short)}")
    corpus.mkdir(parents=True)
    for name, data in files.items():
        (corpus / name).write_bytes(data)


if __name__ == "__main__":
    make({"mixed": mixed, "repetitive": repetitive}[sys.argv[1]], Path(sys.argv[2]))
