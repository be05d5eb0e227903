"""What libraries expect of the package beyond its bytes."""

import bz2
import gc
import importlib.metadata
import io
import mmap
import os
import pickle
import re
import weakref
from pathlib import Path
from unittest import mock

import pytest
import quickbz2
from support import TEXT, flipped, outcome, run_python


class Picklable(quickbz2.BZ2File):
    """Pickles an open file in the way that MDAnalysis does."""

    def __getstate__(self):
        return self._fp.name, self.tell()

    def __setstate__(self, state):
        self.__init__(state[0])
        self.seek(state[1])


def test_a_subclass_can_be_pickled_by_its_fp(path):
    with Picklable(path) as file:
        head = file.read(123_456)
        assert head + pickle.loads(pickle.dumps(file)).read() == TEXT
    assert file._fp is None


def test_it_has_every_public_name_of_the_standard_class(path):
    with quickbz2.open(path) as ours, bz2.open(path) as standard:
        assert isinstance(ours, io.BufferedIOBase) and iter(ours) is ours
        assert {it for it in dir(standard) if it[0] != "_"} <= set(dir(ours))
        for call in (
            lambda it: it.readlines(100),
            lambda it: it.readinto1(bytearray(99)),
            lambda it: it.peek(),
            lambda it: it.isatty(),
            lambda it: it.close(),
            lambda it: it.flush(),
            lambda it: outcome(it.isatty)[0],
            lambda it: outcome(it.writelines, [])[0],
        ):
            assert call(ours) == call(standard)


def test_it_inherits_from_the_class_of_io(path):
    class Both(quickbz2.BZ2File, io.BufferedIOBase):
        def read(self, size=-1):
            self._checkClosed()
            return super().read(size)

    with Both(path) as file:
        assert file.read(9) + io.IOBase.readline(file, 1) == TEXT[:10]


def test_only_a_closed_file_can_be_pickled(path):
    with quickbz2.open(path) as file:
        assert outcome(pickle.dumps, file)[0] is TypeError
    assert pickle.loads(pickle.dumps(file)).closed


def test_a_mock_of_the_builtin_open_does_not_reach_it(path):
    with mock.patch("builtins.open", mock.mock_open()):
        with quickbz2.open(path, "wb") as file:
            file.write(b"line")
        assert [quickbz2.open(path).read()] == list(quickbz2.read_lines(path)) == [b"line"]


def test_progress_follows_the_reading(path, packed):
    path.write_bytes(packed * 10)
    with quickbz2.open(path, threads=4) as file:
        while file.read(500_000):
            share = file.tell() / len(TEXT) * len(packed)
            offset = os.lseek(file.fileno(), 0, os.SEEK_CUR)
            assert abs(file.compressed_position - share) < len(packed) / 8
            assert file.compressed_position == offset == file._fp.tell()
        assert file.compressed_position == 10 * len(packed)
        file.seek(len(TEXT))
        file.read(1)
        assert len(packed) < file.compressed_position < 1.2 * len(packed)


def test_progress_follows_the_writing():
    with quickbz2.open(output := io.BytesIO(), "wb", 1, threads=1) as file:
        file.write(TEXT)
        assert file.compressed_position == output.tell() > 0
    assert file.compressed_position == output.tell()


@pytest.mark.parametrize(
    "call",
    [
        quickbz2.decompress,
        lambda data: quickbz2.open(io.BytesIO(data)).read(),
        lambda data: list(quickbz2.read_lines(io.BytesIO(data))),
    ],
)
def test_an_error_says_where_the_damage_is(call):
    stream = bz2.compress(TEXT[:5000])
    for rest, offset in (flipped(stream, 1), 0), (flipped(stream, 500), 4), (stream[:500], 4):
        with pytest.raises((OSError, EOFError, ValueError)) as caught:
            call(stream * 2 + rest)
        assert caught.value.compressed_offset == 2 * len(stream) + offset
        assert f"byte {caught.value.compressed_offset}." in caught.value.__notes__[0]


@pytest.mark.parametrize(
    "call",
    [
        quickbz2.decompress,
        lambda data: quickbz2.BZ2Decompressor().decompress(data),
        lambda data: quickbz2.compress(data, 0),
        lambda data: quickbz2.open(io.BytesIO(b"junk")).readinto(data),
        lambda data: quickbz2.open(io.BytesIO(b"junk")).readinto1(data),
        lambda data: quickbz2.open(io.BufferedReader(io.BytesIO()), "wb").write(data),
    ],
)
@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
def test_an_exception_does_not_keep_the_buffer_exported(call):
    with mmap.mmap(-1, 99) as data, pytest.raises((OSError, ValueError)) as caught:
        call(data)
    assert data.closed and caught.value.__traceback__


def test_a_decompressor_refuses_to_go_on_after_damage():
    decompressor = quickbz2.BZ2Decompressor()
    assert outcome(decompressor.decompress, b"BZh9 not a block")[0] is OSError
    assert not decompressor.needs_input
    with pytest.raises(ValueError, match="previous error"):
        decompressor.decompress(b"")


def test_a_file_in_a_cycle_is_collected(packed):
    class Owner(io.BytesIO):
        pass

    owner = Owner(packed)
    owner.file = quickbz2.open(owner, "rt", encoding="utf-8")
    owner.lines = iter(owner.file)
    next(owner.lines)
    reference = weakref.ref(owner)
    del owner
    gc.collect()
    assert reference() is None


def test_the_import_loads_no_slow_module():
    script = """
        import sys
        before = set(sys.modules)
        import quickbz2
        print(*(it for it in set(sys.modules) - before if not it.startswith("quickbz2")))
    """
    loaded = set(run_python(script).split())
    assert loaded <= {"__future__", "itertools", "select"}


def test_the_version_is_that_of_the_distribution():
    assert quickbz2.__version__ == importlib.metadata.version("quickbz2")


def test_the_examples_of_the_manual(tmp_path, monkeypatch):
    page = (Path(__file__).parents[3] / "docs/python.md").read_text()
    examples = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    monkeypatch.chdir(tmp_path)
    assert run_python("\n".join(examples)).splitlines() == re.findall(r"# prints: (.*)", page)


@pytest.mark.parametrize("size", [65_536, 65_537, 300_000, 1_000_000, 2_000_000, 1 << 24, 1 << 40])
def test_long_reads_are_whole_and_the_last_is_short(size):
    text = b"".join(b"%07d\n" % number for number in range(125_000))
    with quickbz2.open(io.BytesIO(bz2.compress(text, 1))) as file:
        first = file.read(5)
        pieces = list(iter(lambda: file.read(size), b""))
    assert [first, *pieces] == [text[:5], *(text[at : at + size] for at in range(5, len(text), size))]
