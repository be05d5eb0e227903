import bz2
import io
import random
from itertools import pairwise

import pytest
import quickbz2
from quickbz2 import _native
from support import TEXT, Counting, flipped, outcome


def split_read(file, edges):
    return [line for pair in pairwise(edges) for line in quickbz2.read_lines(file, *pair)]


def test_any_ranges_give_every_line_once():
    generator = random.Random(1)
    for _ in range(200):
        # A stream for each piece puts block edges before, after and between newlines.
        pieces = [
            bytes(generator.choices(b"ab\n", k=generator.randrange(5)))
            for _ in range(generator.randrange(1, 8))
        ]
        data = b"".join(map(bz2.compress, pieces))
        edges = [0, *sorted(generator.choices(range(len(data) + 1), k=6)), len(data)]
        wanted = list(io.BytesIO(b"".join(pieces)))
        assert split_read(io.BytesIO(data), edges) == wanted, (pieces, edges)


def test_lines_longer_than_a_block(path):
    long = TEXT[:350_000].replace(b"\n", b" ")
    plain = long + b"\n" + TEXT[:150_000] + bytes(9_000_000) + b"\n" * 300_000 + long
    path.write_bytes(quickbz2.compress(plain, 1))
    for count in 1, 2, 7, 30:
        edges = [path.stat().st_size * n // count for n in range(count)] + [None]
        assert split_read(path, edges) == list(io.BytesIO(plain))


def test_damage_raises_in_some_range():
    data = b"".join(bz2.compress(b"line %d\nand" % n) for n in range(4))
    wanted, generator = bz2.decompress(data).splitlines(True), random.Random(2)
    # Only the level, padding and the CRC of a stream can change without harm to the lines.
    failures = 0
    for offset in range(len(data)):
        for changed in flipped(data, offset, 0x10), data[:offset] + data[offset + 1 :]:
            edges = [0, *sorted(generator.sample(range(1, len(changed)), 4)), len(changed)]
            got = outcome(split_read, io.BytesIO(changed), edges)
            assert got == wanted or got[0] in (OSError, EOFError), (offset, edges)
            failures += got != wanted
    assert failures > 1.5 * len(data)


def test_a_cut_file_raises(packed):
    for length in 1000, len(packed) // 2, len(packed) - 10, len(packed) - 1:
        with pytest.raises(EOFError):
            split_read(io.BytesIO(packed[:length]), [0, length // 3, length - 5, length])


def test_a_range_reads_little_of_a_large_file(packed):
    source = Counting(packed * 400)
    assert list(quickbz2.read_lines(source, 30_000_000, 30_100_000, threads=1))
    assert source.count < 8_000_000


def test_an_exception_of_the_source_is_passed_on(packed):
    class Failing(io.BytesIO):
        def read(self, size):
            raise InterruptedError("from the source")

    assert outcome(split_read, Failing(packed), [9, 99]) == (InterruptedError, "from the source")


def test_lines_for_arrow():
    offsets, joined = _native.split_lines(b"a\nbc\r\n\rd\n\nef")
    assert (list(memoryview(offsets).cast("i")), joined) == ([0, 1, 3, 3, 4, 4, 6], b"abcdef")
