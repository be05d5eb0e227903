"""Reading ahead changes no result: on pipes, on files that grow, and on objects that fail."""

import bz2
import gzip
import io
import os
import random
from concurrent.futures import ThreadPoolExecutor

import pytest
import quickbz2
from support import TEXT, Counting, Unseekable, flipped, outcome


class ClaimsToSeek(io.BufferedReader):
    """As a `GzipFile` on a pipe does."""

    def seekable(self):
        return True

    def tell(self):
        return 0


@pytest.mark.parametrize("wrap", [lambda raw: raw, io.BufferedReader, ClaimsToSeek])
def test_a_live_pipe_gives_its_output_without_more_input(wrap, packed):
    sent = packed[: 16 * io.DEFAULT_BUFFER_SIZE]
    wanted = bz2.BZ2Decompressor().decompress(sent)
    assert 0 < len(wanted) < len(TEXT)
    reading, writing = os.pipe()
    with (
        ThreadPoolExecutor(2) as pool,
        wrap(io.FileIO(reading)) as source,
        open(writing, "wb") as sink,
    ):
        file = quickbz2.open(source, threads=4)
        written = pool.submit(lambda: (sink.write(sent), sink.flush()))
        assert pool.submit(file.read, len(wanted)).result(timeout=60) == wanted
        written.result()
        rest = pool.submit(file.read)
        sink.write(packed[len(sent) :])
        sink.close()
        assert wanted + rest.result() == TEXT


def test_an_object_that_may_wait_is_read_no_further_than_by_the_standard_module(packed):
    def taken(module, **options):
        source = Unseekable(packed)
        assert module.open(source, **options).read(150_000) == TEXT[:150_000]
        return len(packed) - len(source.read())

    assert taken(quickbz2, threads=4) == taken(bz2) < taken(quickbz2, threads=4, read_ahead=True)


def test_a_failure_of_the_source_comes_in_its_turn(packed):
    cut = gzip.compress(packed)[: len(packed) // 2]

    def read(module):
        lines = []
        return outcome(lines.extend, module.open(gzip.open(io.BytesIO(cut)))), lines

    failure, lines = read(quickbz2)
    assert failure[0] is EOFError and lines
    assert (failure, lines) == read(bz2)


def test_a_file_that_grows(path, packed):
    path.write_bytes(packed[:100_000])
    with quickbz2.open(path, threads=4) as file, path.open("ab", buffering=0) as end:
        assert file.read(150_000) == TEXT[:150_000]
        file.seek(0)
        assert file.read(10) == TEXT[:10]
        end.write(packed[100_000:])
        assert file.read() == TEXT[10:]
        file.seek(800_000)
        assert file.read() == TEXT[800_000:]


def test_a_file_object_begins_where_it_stands(packed):
    source = Counting(b"header" + packed)
    source.seek(6)
    with quickbz2.open(source) as file:
        assert file.read() == TEXT
        file.seek(200_000)
        assert file.read(10) == TEXT[200_000:200_010]


def test_a_seek_back_needs_no_more_of_the_source_than_has_been_read(packed):
    cut = gzip.compress(packed)[: len(packed) // 2]
    with gzip.open(io.BytesIO(cut)) as source, quickbz2.open(source) as file:
        assert file.read(250_000) == TEXT[:250_000]
        assert (file.seek(9), file.read(260_000)) == (9, TEXT[9:260_009])


def test_short_reads(packed):
    class Trickling(io.BytesIO):
        def read(self, size):
            return super().read(random.randint(1, min(size, 3000)))

    with quickbz2.open(Trickling(packed * 2)) as file:
        assert file.read() == TEXT * 2
        file.seek(5)
        assert file.read() == TEXT[5:] + TEXT


@pytest.mark.parametrize("most", [1, 777, 5000])
def test_short_reads_report_damage_in_a_later_stream(most):
    class Short(io.BytesIO):
        def read(self, size=-1):
            return super().read(min(size, most))

    streams = bz2.compress(b"x") + bz2.compress(TEXT[:9000])
    for offset in range(60, len(streams), 97):
        file = quickbz2.open(Short(flipped(streams, offset)))
        wanted = outcome(quickbz2.decompress, flipped(streams, offset))
        assert outcome(file.read) == wanted or wanted[0] is ValueError, offset
        assert wanted != b"x"


def test_damage_at_any_byte_of_a_last_stream_of_one_block_is_an_error():
    stream = bz2.compress(b"banana")
    for offset in range(len(stream)):
        damaged = stream + flipped(stream, offset)
        assert outcome(quickbz2.decompress, damaged) != b"banana", offset
        assert outcome(quickbz2.open(io.BytesIO(damaged)).read) != b"banana", offset


def test_reads_of_a_remote_file_begin_small_and_grow():
    class Remote(io.BytesIO):
        def read(self, size=-1):
            sizes.append(size)
            return super().read(size)

    sizes, noise = [], quickbz2.compress(random.Random(0).randbytes(4_000_000), 1)
    with quickbz2.open(Remote(noise)) as file:
        file.read(1)
        assert sum(sizes) < 300_000
        file.read()
    assert len(sizes) < 20


def test_a_long_read_that_fails_once_loses_nothing(packed):
    class FailsOnce(io.BytesIO):
        has_failed = False

        def read(self, size=-1):
            data = super().read(size)
            if self.tell() > 100_000 and not self.has_failed:
                self.has_failed = True
                raise ConnectionError
            return data

    with quickbz2.open(FailsOnce(packed), threads=3) as file:
        pieces = []
        assert outcome(pieces.extend, iter(file.read1, b""))[0] is ConnectionError
        assert b"".join(pieces) + file.read() == TEXT


def test_a_source_may_give_more_than_was_asked_for(packed):
    class Generous(io.BytesIO):
        def read(self, size=-1):
            return bytearray(super().read(3 * size))

    assert quickbz2.open(Generous(packed)).read() == TEXT
