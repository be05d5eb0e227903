"""The dense mode against `bzip2 -9` and 7-Zip's best setting, on one core."""

import shutil
import subprocess
import sys
from pathlib import Path
from statistics import mean

from benches.corpora.debian import download, whole_tar
from benches.harness.peers import ENCODERS
from benches.harness.report import Result, table, worst
from benches.harness.running import ONE_BLOCK, PROGRAM, Bench, decodes_to, run

DENSE = f"{PROGRAM} --extreme -9 -n1"
# Debian 12 calls the program 7zz, and later releases 7z.
SEVEN_ZIP = f"{'7zz' if shutil.which('7zz') else '7z'} a -tbzip2 -mx9 -mmt1 -an -si -so"
# 7-Zip is slow, so each encoder runs once, and only on the beginning of each mixed file.
SAMPLE = 3 * ONE_BLOCK


def mixed_tar(bench: Bench) -> Path:
    """Programs, shared libraries and scripts, as a Debian package holds them."""
    path = bench.scratch / "mixed-tar"
    path.write_bytes(whole_tar(download("perl-base", bench.scratch)))
    return path


def measure(bench: Bench, command: str, file: Path) -> tuple[int, float]:
    """The compressed size, and the speed in MB/s. Other decoders must accept our output too."""
    packed = bench.scratch / "packed.bz2"
    seconds = run(command, file, packed)
    if not decodes_to(packed, file):
        sys.exit(f"bench: wrong output from `{command}` on {file.name}")
    for peer in ENCODERS if command == DENSE else ():
        if subprocess.check_output([peer, "-dc", packed]) != file.read_bytes():
            sys.exit(f"bench: {peer} does not decode the dense form of {file.name}")
    return packed.stat().st_size, file.stat().st_size / 1e6 / seconds


def dense(bench: Bench) -> Result:
    figures = {}
    for file in [*bench.beginnings(SAMPLE), mixed_tar(bench)]:
        normal = bench.packed(file).stat().st_size
        size, speed = measure(bench, DENSE, file)
        peer_size, peer_speed = measure(bench, SEVEN_ZIP, file)
        savings = 1 - size / normal, 1 - peer_size / normal
        figures[file.name] = (*savings, speed, peer_speed, speed / peer_speed)
    forms = ("{:.2%}", "{:.2%}", "{:.1f}", "{:.1f}", "{:.1f}x")
    columns = [dict(zip(figures, it, strict=True)) for it in zip(*figures.values(), strict=True)]
    summary = [
        ["Mean", *map(str.format, forms, (mean(column.values()) for column in columns))],
        ["Worst file", *map(worst, columns, forms)],
    ]
    rows = [[name, *map(str.format, forms, row)] for name, row in figures.items()]
    header = ["", "Saved", "7-Zip saved", "MB/s", "7-Zip, MB/s", "Speed over 7-Zip"]
    return Result(table(header, summary), details=table(header, rows))
