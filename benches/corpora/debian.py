"""Reads the files of Debian packages, which are downloaded but not installed."""

import os
import re
import shutil
import subprocess
import tarfile
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from fnmatch import fnmatch
from pathlib import Path
from typing import IO

# No file of a corpus is longer than this.
FILE_SIZE = 8_000_000


@contextmanager
def download_folder() -> Iterator[Path]:
    """Updates apt's lists, and gives a temporary folder that apt may write to."""
    as_root = ["sudo"] if os.geteuid() else []
    subprocess.run([*as_root, "apt-get", "update", "-qq"], check=True)
    with tempfile.TemporaryDirectory() as folder:
        if not as_root:
            shutil.chown(folder, "_apt")  # Root's downloads run as this user.
        yield Path(folder)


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
        dpkg.stdout.read()  # dpkg-deb would complain if the pipe closed early.


def whole_tar(deb: Path) -> bytes:
    with tar_stream(deb) as stream:
        return stream.read()


def members(deb: Path, pattern: str, unpack: Callable[[bytes], bytes] = bytes) -> bytes:
    """Joins the files of `deb` that match `pattern`, until they hold `FILE_SIZE` bytes."""
    joined = bytearray()
    with tar_stream(deb) as stream, tarfile.open(fileobj=stream, mode="r|") as tar:
        for member in tar:
            wanted = member.isfile() and fnmatch(member.name, pattern)
            if wanted and len(joined) < FILE_SIZE and (file := tar.extractfile(member)):
                joined += unpack(file.read())
    return bytes(joined)
