"""Index files: FILE.bz2.bzi beside FILE.bz2.

An index whose modification time is its file's ctime was made from the file as it is now, since
every change to a file moves its ctime. Windows has no such time.
"""

import contextlib
import errno
import os
from functools import partial


def absolute(path: str) -> str:
    """The same file after a `chdir`. `abspath` would fold "link/..", which is another folder."""
    try:
        return os.path.join(os.getcwd(), path)
    except OSError:
        return path


def path_beside(path: str) -> str:
    return path + ".bzi"


def stamp_of(descriptor: int) -> int | None:
    return os.fstat(descriptor).st_ctime_ns if os.name == "posix" else None


def read(path: str) -> tuple[bytes, int]:
    """The stored index, and its stamp."""
    with open(path, "rb") as file:
        return file.read(), os.fstat(file.fileno()).st_mtime_ns


def write(path: str, stored: bytes, stamp: int | None, mode: int) -> None:
    """Writes the whole index, or leaves `path` as it was."""
    if os.path.isfile(path):
        with contextlib.suppress(PermissionError), open(path, "rb") as older:
            if older.read(3) == b"BZh":
                raise FileExistsError(errno.EEXIST, "An index would replace a bzip2 file", path)
    elif os.path.exists(path):
        with open(path, "wb") as device:
            device.write(stored)
        return
    try:
        _replace(os.path.realpath(path), stored, stamp, mode)
    except OSError as error:
        if error.filename:
            # The temporary file's name would mean nothing to the user.
            error.filename = path
        raise


def _replace(path: str, stored: bytes, stamp: int | None, mode: int) -> None:
    temporary = os.path.join(os.path.dirname(path), f".{os.urandom(8).hex()}.bzi")
    try:
        with open(temporary, "xb", opener=partial(os.open, mode=mode & 0o666)) as file:
            file.write(stored)
            file.flush()
            os.fsync(file.fileno())
        if stamp is not None:
            os.utime(temporary, ns=(stamp, stamp))
        os.replace(temporary, path)
    except BaseException:
        with contextlib.suppress(OSError):
            os.unlink(temporary)
        raise
