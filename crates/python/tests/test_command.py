"""`python -m quickbz2`."""

import bz2
import subprocess
import sys

import quickbz2
from support import TEXT, flipped


def run(*arguments, given=b""):
    command = [sys.executable, "-m", "quickbz2", *map(str, arguments)]
    return subprocess.run(command, input=given, capture_output=True, timeout=300, check=False)


def test_files_are_converted_and_kept(tmp_path, packed):
    plain, compressed = tmp_path / "a b.txt", tmp_path / "a b.txt.bz2"
    plain.write_bytes(TEXT)
    plain.chmod(0o640)
    assert run("-1", "-z", "--index", plain).returncode == 0
    assert (compressed.read_bytes(), compressed.stat().st_mode) == (packed, plain.stat().st_mode)
    quickbz2.open(compressed).load_index()

    plain.write_bytes(b"mine")
    refused = run("-d", compressed)
    assert (refused.returncode, plain.read_bytes()) == (1, b"mine") and b"-f" in refused.stderr
    assert (run("-df", compressed).returncode, plain.read_bytes()) == (0, TEXT)
    assert len(list(tmp_path.iterdir())) == 3


def test_options_may_stand_between_files_and_a_bad_count_is_refused(path):
    assert run(path, "-t", path).returncode == 0
    assert run("-t", "-n", "1auto", path).returncode == 2


def test_a_filter(packed):
    assert run(given=TEXT).stdout == bz2.compress(TEXT)
    assert run("-d", "--threads=AUTO", given=packed).stdout == TEXT


def test_damage_is_named_leaves_no_output_and_does_not_stop_the_next_file(path, packed):
    damaged = path.with_name("damaged.bz2")
    damaged.write_bytes(packed + flipped(packed, 0))
    for mode in "-t", "--index", "-d":
        result = run(mode, damaged, path)
        assert result.returncode == 2 and b"byte %d." % len(packed) in result.stderr
    names = sorted(it.name for it in path.parent.iterdir())
    assert names == ["damaged.bz2", "text", "text.bz2", "text.bz2.bzi"]


def test_the_version():
    assert run("--version").stdout.split() == [b"quickbz2", quickbz2.__version__.encode()]
