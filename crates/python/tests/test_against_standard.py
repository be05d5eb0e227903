"""The same calls on `bz2` and on this package give the same bytes and the same exceptions."""

import array
import bz2
import copy
import gc
import io
import pickle
import random

import pytest
import quickbz2
from support import TEXT, Unseekable, flipped, outcome, plain_decode, shows_data

SMALL = bz2.compress(TEXT[:3000])
LARGE = bz2.compress(TEXT[:250_000], 1)
ZEROS = bz2.compress(bytes(6_000_000), 1)
EMPTY = bz2.compress(b"")
DAMAGED = OSError, "Invalid data stream"


def odd_files():
    tails = [b"", b"\0", b"B", b"BZ", b"BZh", b"BZh9", b"BZh0", b"BZh9garbage", b"junk" * 5000]
    for head in b"", EMPTY, SMALL, LARGE:
        yield from (head + tail for tail in tails)
    generator = random.Random(1)
    for head in b"", SMALL, SMALL * 5 + EMPTY + SMALL * 2:
        for stream in SMALL, LARGE, ZEROS:
            anywhere = generator.sample(range(len(stream) - 12), 3)
            for offset in 2, 5, 11, -8, -2, *anywhere:
                yield head + flipped(stream, offset) + SMALL
                yield head + stream[:offset]


ODD_FILES = list(odd_files())
WAYS_TO_READ = {
    "all": lambda file: file.read(),
    "lines": lambda file: file.readline(50_000),
    "exact": lambda file: file.read(3000),
    "large": lambda file: file.read(100_000),
    "read1": lambda file: file.read1(70_000),
    "skipping": lambda file: file.seek(77_777, 1) and file.read(10),
}


def transcript(file, read):
    with file:
        results = [outcome(read, file)]
        while results[-1] and isinstance(results[-1], bytes):
            results.append(outcome(read, file))
        if not results[-1]:
            results.insert(0, file.tell())
    return results


@pytest.mark.parametrize("way", WAYS_TO_READ)
def test_cut_damaged_and_padded_files(way):
    read, endings = WAYS_TO_READ[way], set()
    for number, data in enumerate(ODD_FILES):
        wanted = transcript(bz2.BZ2File(io.BytesIO(data)), read)
        endings.add(wanted[-1] and wanted[-1][0])
        kind = Unseekable if number % 3 == 0 and way != "skipping" else io.BytesIO
        got = transcript(quickbz2.open(kind(data), threads=1 if number % 5 == 0 else 3), read)
        if not wanted[-1] and shows_data(plain_decode(data)[1]):
            # The standard module has dropped a damaged stream in silence.
            assert got[-1] == DAMAGED, number
            assert got[:-1] == wanted[1 : len(got)] or way == "skipping", number
        else:
            assert (len(got), got[-1], got == wanted) == (len(wanted), wanted[-1], True), number
    assert endings >= {b"", OSError, EOFError}


def test_a_file_that_is_cut_right_after_a_block_gives_all_of_it():
    """The standard module gives only what its last call has room for."""
    cut = bz2.compress(TEXT[:30_000])[:-10]
    wanted, got = (
        transcript(it.BZ2File(io.BytesIO(cut)), lambda it: it.read1()) for it in (bz2, quickbz2)
    )
    assert got[-1] == wanted[-1] and got[-1][0] is EOFError
    assert b"".join(got[:-1]) == TEXT[:30_000]
    assert TEXT.startswith(b"".join(wanted[:-1]))


def test_the_same_in_one_call():
    for number, data in enumerate(ODD_FILES):
        wanted = outcome(bz2.decompress, data)
        if isinstance(wanted, bytes) and shows_data(plain_decode(data)[1]):
            wanted = DAMAGED
        is_same = outcome(quickbz2.decompress, data, threads=3) == wanted
        assert is_same, number


@pytest.mark.parametrize("threads", [1, 3])
def test_decompressor_call_by_call(threads):
    generator = random.Random(threads)
    for data in [LARGE + b"rest", SMALL, flipped(LARGE, 40_000), flipped(SMALL, -2)] * 4:
        pair = bz2.BZ2Decompressor(), quickbz2.BZ2Decompressor(threads=threads)
        wanted, source = b"", io.BytesIO(data)
        while isinstance(wanted, bytes):
            piece = source.read(generator.choice([0, 1, 900, 20_000, 200_000]))
            limit = generator.choice([-1, 0, 1, 3000, 4096, 150_000])
            wanted, got = (outcome(it.decompress, piece, limit) for it in pair)
            assert got == wanted
            if isinstance(wanted, bytes):
                assert len({(it.eof, it.needs_input, it.unused_data) for it in pair}) == 1


def test_compressor_call_by_call():
    pair = bz2.BZ2Compressor(1), quickbz2.BZ2Compressor(1)
    pieces = [TEXT[start : start + 70_001] for start in range(0, 400_000, 70_001)]
    calls = [("compress", piece) for piece in pieces] + [("flush",), ("flush",), ("compress", b"")]
    for name, *arguments in calls:
        wanted, got = (outcome(getattr(it, name), *arguments) for it in pair)
        assert got == wanted


@pytest.mark.parametrize("threads", [0, 1, 3])
def test_compressed_bytes(threads):
    # The second fills a block with its last byte.
    for data in b"", (bytes(range(256)) * 400)[:99_982], TEXT + TEXT[:200_000]:
        wanted, output = bz2.compress(data, 1), io.BytesIO()
        assert quickbz2.compress(data, 1, threads=threads) == wanted
        with quickbz2.open(output, "wb", 1, threads=threads) as file:
            file.writelines(io.BytesIO(data))
            assert file.tell() == len(data)
        assert output.getvalue() == wanted


def test_flush_writes_what_the_standard_module_has_written():
    outputs = io.BytesIO(), io.BytesIO()
    with bz2.open(outputs[0], "wb", 1) as one, quickbz2.open(outputs[1], "wb", 1, threads=8) as two:
        for file in one, two:
            file.write(TEXT)
            file.flush()
        assert outputs[1].getvalue() == outputs[0].getvalue() != b""


def test_any_buffer_is_data():
    grid = memoryview(TEXT[:600]).cast("H", (20, 15))
    for data in bytearray(b"abc"), array.array("d", [1, 2]), grid, pickle.PickleBuffer(b"abc"):
        assert quickbz2.compress(data) == bz2.compress(data)
        assert quickbz2.decompress(bytearray(bz2.compress(data))) == bytes(data)


@pytest.mark.parametrize(
    "call",
    [
        lambda it: it.compress("text"),
        lambda it: it.compress(memoryview(b"abcd")[::2]),
        lambda it: it.compress(b"", 0),
        lambda it: it.compress(b"", 1.5),
        lambda it: it.compress(b"", 2**70),
        lambda it: it.decompress("text"),
        lambda it: copy.copy(it.BZ2Compressor()),
        lambda it: copy.copy(it.BZ2Decompressor()),
        lambda it: it.BZ2Compressor(compresslevel=1),
        lambda it: it.BZ2Decompressor().decompress(b"", None),
        lambda it: it.BZ2Decompressor().decompress(b"", 2**70),
        lambda it: setattr(it.BZ2Decompressor(), "eof", True),
        lambda it: it.open(io.BytesIO(SMALL)).read(-2),
        lambda it: it.open(io.BytesIO(SMALL)).seek(0, 3),
        lambda it: it.open(io.BytesIO(SMALL)).readinto(b"abc"),
        lambda it: it.open(io.BytesIO(SMALL)).truncate(),
        lambda it: it.open(io.StringIO("text")).read(),
        lambda it: it.open(io.BytesIO(), "w").seek(0),
        lambda it: list(it.open(io.BytesIO(), "w")),
        lambda it: it.open(Unseekable(SMALL)).seek(0),
        lambda it: it.open(io.BytesIO(SMALL)).seek(1.5),
        lambda it: it.open(io.BytesIO(SMALL)).detach(),
        lambda it: it.open(io.BytesIO(SMALL)).write(b"a"),
        lambda it: it.open(io.BytesIO(), "w").write("text"),
        lambda it: it.open(io.BytesIO(SMALL)).readline(None),
        lambda it: pickle.dumps(it.open(io.BytesIO(SMALL))),
    ],
)
def test_misuse_raises_the_same_type(call):
    assert outcome(call, quickbz2)[0] is outcome(call, bz2)[0]


def test_the_limit_of_decompress():
    assert quickbz2.decompress(SMALL * 2, limit=6000) == TEXT[:3000] * 2
    for data, limit in (SMALL * 2, 5999), (SMALL, 0), (ZEROS * 100_000, 1 << 20):
        with pytest.raises(quickbz2.OutputLimitError):
            quickbz2.decompress(data, limit=limit)


def test_an_iterator_keeps_its_file_open(path):
    lines = iter(quickbz2.open(path))
    gc.collect()
    assert b"".join(lines) == TEXT


def test_a_subclass_reads_its_own_lines():
    class Shouting(quickbz2.BZ2File):
        def readline(self, size=-1):
            return super().readline(size).upper()

    assert b"".join(Shouting(io.BytesIO(SMALL))) == TEXT[:3000].upper()


def test_anything_false_is_empty_data():
    for data in None, "", [], 0:
        assert quickbz2.decompress(data) == bz2.decompress(data) == b""


def test_a_file_that_cannot_be_written_fails_at_the_first_write(path):
    for module in bz2, quickbz2:
        with path.open("rb") as target:
            file = module.open(target, "wb")
            assert outcome(file.write, b"a")[0] is io.UnsupportedOperation
            outcome(file.close)


def test_an_iterator_goes_on_after_a_seek_back(path):
    with quickbz2.open(path) as file:
        lines = iter(file)
        for _ in range(2):
            assert b"".join(lines) == TEXT
            file.seek(0)


def test_a_subclass_has_its_own_attributes():
    class Named(quickbz2.BZ2File):
        def __init__(self, file):
            super().__init__(file)
            self._file = self._path = self._lock = self._encoder = self._reading = "mine"

    with Named(io.BytesIO(SMALL)) as file:
        assert (file.read(), file.tell()) == (TEXT[:3000], 3000)


@pytest.mark.parametrize("refused", ["fileno", "tell"])
def test_a_source_need_not_implement_what_the_standard_module_does_not_call(refused):
    def refuse(self):
        raise NotImplementedError

    source = type("Source", (io.BytesIO,), {refused: refuse})
    with quickbz2.open(source(SMALL)) as ours, bz2.open(source(SMALL)) as standard:
        assert ours.read() == standard.read()


@pytest.mark.parametrize("indexed", [False, True])
@pytest.mark.parametrize(
    "changed", [LARGE + SMALL, LARGE + b"junk", LARGE + SMALL[:99], SMALL, ZEROS, b""], ids=len
)
def test_a_seek_back_sees_the_file_as_it_is_now(changed, indexed, tmp_path):
    def reread(module):
        path = tmp_path / f"{module.__name__}.bz2"
        path.write_bytes(LARGE)
        if indexed:
            with quickbz2.open(path) as file:
                file.save_index()
        with module.open(path) as file:
            results = [file.read(), file.seek(5)]
            path.write_bytes(changed)
            if not changed.startswith(LARGE):
                # Past what either module has in memory.
                file.seek(0)
            return [*results, outcome(file.read)]

    assert reread(quickbz2) == reread(bz2)


def test_a_seek_back_in_a_damaged_file():
    def reread(module, data):
        with module.open(io.BytesIO(data)) as file:
            if not isinstance(head := outcome(file.read, 70_000), bytes):
                return head
            return head, file.seek(10), outcome(file.read, 50_000), outcome(file.read)

    for offset in range(1000, len(LARGE), len(LARGE) // 25):
        data = flipped(LARGE, offset)
        is_same = reread(quickbz2, data) == reread(bz2, data)
        assert is_same, offset
