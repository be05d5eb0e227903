"""Every way to read gives what a plain decode gives, on seeded files that are planted with false
blocks, damaged at the edges of streams, appended to and replaced.

`QUICKBZ2_TEST_SEEDS` sets how many files of each kind are tried.
"""

import bz2
import io
import os
import random
import re
from functools import cache
from itertools import accumulate, count, pairwise

import pytest
import quickbz2
from support import TEXT, flipped, outcome, plain_decode, shows_data

pytestmark = pytest.mark.parametrize("seed", range(int(os.getenv("QUICKBZ2_TEST_SEEDS", "40"))))


def bits_of(data):
    return "".join(f"{byte:08b}" for byte in data)


@cache
def planted_stream():
    """A valid stream whose one block holds a whole other stream, as selectors that are never used.

    A selector is up to five ones and a zero, so any bits without six ones in a row can be planted.
    """
    candidates = (bits_of(bz2.compress(b"planted %d\n" % n)) for n in count())
    planted = next(bits for bits in candidates if "111111" not in bits) * 3 + "0"
    host = bits_of(bz2.compress(TEXT[:20_000]))
    host = host[: host.rindex(f"{0x177245385090:048b}") + 80]
    # The map of used bytes begins at bit 137. The counts of tables and of selectors follow it.
    tables = 153 + 16 * host[137:153].count("1")
    assert host[tables : tables + 3] == "110"
    used, start = int(host[tables + 3 : tables + 18], 2), tables + 18
    end = start + re.match(f"(1*0){{{used}}}", host[start:]).end()
    total = f"{used + planted.count('0'):015b}"
    bits = host[: tables + 3] + total + host[start:end] + planted + host[end:]
    return (int(bits, 2) << -len(bits) % 8).to_bytes(-(-len(bits) // 8))


def make_streams(generator, number=None):
    def stream():
        if generator.random() < 0.2:
            return planted_stream()
        length = generator.choice([0, 1, 60, 60, 9000, 9000, 290_000])
        return quickbz2.compress(TEXT[generator.randrange(600_000) :][:length], 1)

    return [stream() for _ in range(number or generator.randrange(1, 7))]


def ways_to_read(path, generator):
    """Calls that each return the whole text of the file."""
    threads, size = generator.choice([1, 3, None]), path.stat().st_size
    edges = [0, *sorted(generator.choices(range(size + 1), k=5)), size]

    def with_file(call):
        with quickbz2.open(path, threads=threads) as file:
            return call(file)

    def backwards(file):
        end = file.seek(0, os.SEEK_END)
        places = [0, *sorted(generator.choices(range(end + 1), k=4)), end]
        spans = reversed(list(pairwise(places)))
        pieces = [(file.seek(start), file.read(stop - start))[1] for start, stop in spans]
        return b"".join(reversed(pieces))

    def by_new_index(file):
        quickbz2.open(io.BytesIO(path.read_bytes())).save_index(stored := io.BytesIO())
        file.load_index(io.BytesIO(stored.getvalue()))
        return backwards(file)

    def by_ranges():
        ranges = (quickbz2.read_lines(path, *span, threads=threads) for span in pairwise(edges))
        return b"".join(map(b"".join, ranges))

    return {
        "decompress": lambda: quickbz2.decompress(path.read_bytes(), threads=threads),
        "read": lambda: with_file(lambda file: file.read()),
        "lines": lambda: with_file(b"".join),
        "seeks": lambda: with_file(backwards),
        "index": lambda: with_file(by_new_index),
        "ranges": by_ranges,
    }


def test_valid_files_with_planted_blocks(seed, path):
    generator = random.Random(seed)
    data = b"".join([*make_streams(generator), planted_stream(), *make_streams(generator)])
    path.write_bytes(data + generator.choice([b"", b"trailing words", bytes(9999)]))
    text = bz2.decompress(data)
    for name, read in ways_to_read(path, generator).items():
        assert (name, read() == text) == (name, True)


def test_damage_at_the_edge_of_a_stream(seed, path):
    generator = random.Random(seed)
    streams = make_streams(generator)
    whole, edges = b"".join(streams), [0, *accumulate(map(len, streams))]
    path.write_bytes(whole)
    if has_old_index := seed % 2:
        quickbz2.open(path).save_index()
    offset = min(max(generator.choice(edges) + generator.randrange(-11, 15), 0), len(whole) - 1)
    changes = flipped(whole, offset, 1 << generator.randrange(8)), whole[: max(offset, 1)]
    zeroed = whole[:offset] + bytes(12) + whole[offset + 12 :]
    data = generator.choice([*changes, zeroed, whole[:offset] + whole[offset + 1 :]])
    path.write_bytes(data)
    text, rest = plain_decode(data)
    for name, read in ways_to_read(path, generator).items():
        got = outcome(read)
        if isinstance(got, tuple):
            assert rest and got[0] in (OSError, EOFError, ValueError), (name, got)
        elif not (got == text and not shows_data(rest)):
            # A range or an index can pass over damage that lies outside the blocks.
            may_pass = name == "ranges" or name == "seeks" and has_old_index
            assert (name, may_pass and got == bz2.decompress(whole)) == (name, True)


def test_an_index_changes_nothing_when_the_file_changes(seed, tmp_path):
    def transcript(module, has_index):
        generator, path = random.Random(seed), tmp_path / f"{module.__name__}{has_index}.bz2"
        streams, results = make_streams(generator, 4), []

        def save_index():
            if has_index:
                quickbz2.open(path).save_index()

        def append():
            with path.open("ab") as end:
                end.write(b"".join(make_streams(generator, 2)))

        def rewrite():
            # The length stays, and so do the places of some blocks.
            streams[:2] = streams[1::-1]
            path.write_bytes(b"".join(streams))

        def rename_over():
            generator.shuffle(streams)
            path.with_name("new").write_bytes(b"".join(streams))
            path.with_name("new").replace(path)
            save_index()

        path.write_bytes(b"".join(streams))
        save_index()
        for _ in range(2):
            generator.choice([append, rewrite, lambda: None])()
            with module.open(path) as file:
                for _ in range(8):
                    change = generator.choice([append, append, rename_over, rewrite, None, None])
                    if change is rewrite:
                        # No reader notices a rewrite before a seek back, out of its buffer.
                        results.append(file.read())
                    if change:
                        change()
                    if change is rewrite:
                        file.seek(0)
                    end = len(quickbz2.decompress(path.read_bytes()))
                    target = generator.choice([generator.randrange(end + 99), max(0, end - 9000)])
                    results.append((file.seek(target), file.read(generator.choice([9, 9, 20_000]))))
        return results

    without_index = transcript(quickbz2, False)
    assert (
        transcript(quickbz2, True) == without_index,
        without_index == transcript(bz2, False),
    ) == (True, True)
