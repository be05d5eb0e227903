"""`python -m quickbz2`: compresses, decompresses, tests and indexes files. It never removes one."""

import argparse
import contextlib
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from typing import Any

from . import BZ2File, __version__

_PIECE = 1 << 20
_PLAIN_SUFFIXES = {".bz2": "", ".bz": "", ".tbz2": ".tar", ".tbz": ".tar"}
# The exit statuses of the bzip2 program.
_TROUBLE, _DAMAGE = 1, 2


def _thread_count(text: str) -> int:
    count = text.strip().lower()
    if count == "auto":
        return 0
    if not count.isdecimal():
        raise argparse.ArgumentTypeError(f"{text!r} is not a number or 'auto'")
    return min(int(count), sys.maxsize)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="python -m quickbz2",
        description="Compress, decompress, test or index bzip2 files. Input files are always kept.",
        epilog="Exit status: 0 for success, 1 for trouble with a file, 2 for damage or bad usage.",
    )
    add, modes = parser.add_argument, parser.add_mutually_exclusive_group()
    add("files", nargs="*", metavar="FILE", help="without one, or for -, standard input is read")
    modes.add_argument("-z", "--compress", action="store_true", help="write FILE.bz2 (the default)")
    modes.add_argument("-d", "--decompress", action="store_true", help="write FILE from FILE.bz2")
    modes.add_argument("-t", "--test", action="store_true", help="check FILE, and write nothing")
    add("--index", action="store_true", help="write FILE.bzi for seeking; with -z, FILE.bz2.bzi")
    add("-c", "--stdout", action="store_true", help="write to standard output")
    add("-f", "--force", action="store_true", help="replace existing output files")
    add("-k", "--keep", action="store_true", help="no effect; accepted for bzip2's sake")
    levels = {1: (["--fast"], "100 kB blocks; -2 to -8 work too"), 9: (["--best"], "900 kB blocks")}
    for level in range(1, 10):
        names, text = levels.get(level, ([], argparse.SUPPRESS))
        add(f"-{level}", *names, dest="level", action="store_const", const=level, help=text)
    add("-n", "--threads", type=_thread_count, metavar="N", help="use N threads (0: every CPU)")
    add("-V", "--version", action="version", version=f"quickbz2 {__version__}")
    parser.set_defaults(level=9)
    return parser


@contextlib.contextmanager
def _new_file(path: str, like: str, replaces: bool) -> Iterator[Any]:
    """A file that appears at `path` only once it is whole, with the mode and times of `like`."""
    if not replaces and os.path.lexists(path):
        raise FileExistsError(f"{path} already exists; use -f to replace it")
    descriptor, temporary = tempfile.mkstemp(prefix=".", dir=os.path.dirname(path) or ".")
    try:
        with open(descriptor, "wb") as file:
            yield file
        with contextlib.suppress(OSError):
            shutil.copystat(like, temporary)
        os.replace(temporary, path)
    except BaseException:
        os.unlink(temporary)
        raise


def _output_name(name: str, decompresses: bool) -> str:
    stem, suffix = os.path.splitext(name)
    plain_suffix = _PLAIN_SUFFIXES.get(suffix.lower())
    if decompresses:
        return name + ".out" if plain_suffix is None else stem + plain_suffix
    if plain_suffix is not None:
        raise OSError(f"it already has the suffix {suffix}")
    return name + ".bz2"


def _compress(source: Any, target: Any, options: argparse.Namespace) -> None:
    if target.isatty() and not options.force:
        raise OSError("compressed data is not written to a terminal without -f")
    file = BZ2File(target, "wb", compresslevel=options.level, threads=options.threads)
    try:
        shutil.copyfileobj(source, file, _PIECE)
    except BaseException:
        # Keep `close` from ending the stream, or the partial output would look complete.
        file._fp = None
        raise
    file.close()


def _decompress(source: Any, target: Any, options: argparse.Namespace) -> None:
    with BZ2File(source, threads=options.threads) as file:
        while piece := file.read1(_PIECE):
            if target:
                target.write(piece)


def _convert(name: str, options: argparse.Namespace) -> None:
    with contextlib.ExitStack() as stack:
        source = sys.stdin.buffer if name == "-" else stack.enter_context(open(name, "rb"))
        if options.test:
            target = None
        elif options.stdout or name == "-":
            target = stack.enter_context(open(sys.stdout.fileno(), "wb", closefd=False))
        else:
            path = _output_name(name, options.decompress)
            target = stack.enter_context(_new_file(path, name, options.force))
        (_decompress if options.decompress or options.test else _compress)(source, target, options)


def _process(name: str, options: argparse.Namespace) -> None:
    if options.compress or not options.index:
        _convert(name, options)
    if options.index:
        with BZ2File(name + ".bz2" if options.compress else name, threads=options.threads) as file:
            file.save_index()


def main() -> int:
    parser = _parser()
    options, status = parser.parse_intermixed_args(), 0
    names = options.files or ["-"]
    if options.index and (options.decompress or options.test or options.stdout or "-" in names):
        parser.error("--index needs a FILE, and does not go with -c, -d or -t")
    for name in names:
        try:
            _process(name, options)
        except BrokenPipeError:
            return _TROUBLE
        except (OSError, EOFError) as error:
            print(
                f"quickbz2: {name}: {error}",
                *getattr(error, "__notes__", ()),
                sep="\n",
                file=sys.stderr,
            )
            status = max(status, _DAMAGE if hasattr(error, "compressed_offset") else _TROUBLE)
    return status


if __name__ == "__main__":
    sys.exit(main())
