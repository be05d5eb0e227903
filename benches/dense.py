"""The dense mode against `bzip2 -9` and 7-Zip's best, on one core. Both are slow, so run once."""

import shutil
import subprocess
import sys
from pathlib import Path
from statistics import mean

from corpus import download, whole_tar
from harness import Bench, Result, decodes_to, run, table

OURS = "build/bin/quickbz2 --extreme -9 -n1"
# Debian 12 calls the program 7zz, and later releases 7z.
SEVEN_ZIP = f"{'7zz' if shutil.which('7zz') else '7z'} a -tbzip2 -mx9 -mmt1 -an -si -so"
PEERS = ("lbzip2", "pbz2")


def mixed_tar(bench: Bench) -> Path:
    """Programs, shared libraries and scripts, as a Debian package holds them."""
    path = bench.scratch / "mixed-tar"
    path.write_bytes(whole_tar(download("perl-base", bench.scratch)))
    return path


def measure(bench: Bench, command: str, file: Path) -> tuple[int, float]:
    """The compressed size, and the speed in MB/s."""
    packed = bench.scratch / "packed.bz2"
    seconds = run(command, file, packed)
    if not decodes_to(packed, file):
        sys.exit(f"bench: wrong output from `{command}` on {file.name}")
    for peer in PEERS if command == OURS else ():
        if subprocess.check_output([peer, "-dc", packed]) != file.read_bytes():
            sys.exit(f"bench: {peer} does not decode the dense form of {file.name}")
    return packed.stat().st_size, file.stat().st_size / 1e6 / seconds


def dense(bench: Bench) -> Result:
    figures = {}
    for file in [*bench.files, mixed_tar(bench)]:
        normal = bench.packed(file).stat().st_size
        size, speed = measure(bench, OURS, file)
        peer_size, peer_speed = measure(bench, SEVEN_ZIP, file)
        savings = 1 - size / normal, 1 - peer_size / normal
        figures[file.name] = (*savings, speed, peer_speed, speed / peer_speed)
    figures["Mean"] = tuple(map(mean, zip(*figures.values(), strict=True)))
    forms = ("{:.2%}", "{:.2%}", "{:.1f}", "{:.1f}", "{:.1f}x")
    rows = [[name, *map(str.format, forms, row)] for name, row in figures.items()]
    header = ["", "Saved", "7-Zip saved", "MB/s", "7-Zip, MB/s", "Speed over 7-Zip"]
    return Result(table(header, rows[-1:]), details=table(header, rows))
