"""A UTF-8 text file reads its lines natively, and must still behave as `io.TextIOWrapper` does."""

import bz2
import csv
import gc
import io
import random
from itertools import pairwise

import pytest
import quickbz2
from support import outcome

WORDS = [b"a", b"word ", b"\n", b"\n", b"\r", b"\r\n", "é€😀".encode(), b"x" * 3000]


def mark(file, marks):
    marks.append(file.tell())


CALLS = [
    lambda file, marks: file.read(7),
    lambda file, marks: file.readline(3),
    lambda file, marks: file.seek(0),
    lambda file, marks: file.seek(0),
    lambda file, marks: file.seek(marks[-1]) and None,
    mark,
    lambda file, marks: file.read(),
]


@pytest.mark.parametrize("newline", [None, "", "\n", "\r", "\r\n"])
@pytest.mark.parametrize("errors", [None, "replace", "surrogateescape", "ignore"])
def test_any_calls_give_the_standard_text(newline, errors):
    generator = random.Random(f"{newline}{errors}")
    words = WORDS + [b"\xff", b"\xe2\x82"] * bool(errors)
    for _ in range(20):
        # Many streams put the buffer's edges inside characters and between CR and LF.
        data = b"".join(generator.choices(words, k=generator.choice([0, 3, 200])))
        edges = [0, *sorted(generator.choices(range(len(data) + 1), k=20)), len(data)]
        packed = b"".join(bz2.compress(data[a:b]) for a, b in pairwise(edges))
        ours, standard = (
            (it.open(io.BytesIO(packed), "rt", 9, "UTF8", errors, newline), [0])
            for it in (quickbz2, bz2)
        )
        for call in generator.choices(CALLS, k=generator.choice([0, 8])):
            for _ in range(generator.randrange(5)):
                assert ours[0].readline() == standard[0].readline()
            assert call(*ours) == call(*standard)
        assert list(ours[0]) == list(standard[0])
        assert ours[0].newlines == standard[0].newlines


def opened(data, module=quickbz2, **options):
    return module.open(io.BytesIO(bz2.compress(data)), "rt", encoding="utf-8", **options)


def test_it_is_a_text_wrapper_that_a_loop_keeps_open():
    file = opened(b'a,b\r\n"1\r\n",2\r\n', newline="")
    assert isinstance(file, io.TextIOWrapper) and next(file) == "a,b\r\n"
    rows = csv.reader(file)
    del file
    gc.collect()
    assert list(rows) == [["1\r\n", "2"]]


def test_it_is_its_own_iterator_and_can_tell_after_a_loop():
    file = opened(b"head\na\nb\n")
    assert iter(file) is file and next(file) == "head\n"
    assert (list(file), file.tell()) == (["a\n", "b\n"], 9)


@pytest.mark.parametrize("good_lines", [0, 1, 900, 3000])
@pytest.mark.parametrize("rest", [b"\xff\n" + b"z\n" * 9000, b"\xe2\x82"])
def test_bad_utf8_raises_as_early_as_in_the_standard_module(good_lines, rest):
    def lines(module):
        file = opened("é line\n".encode() * good_lines + rest, module)
        results = [outcome(file.readline) for _ in range(good_lines + 1)]
        file.seek(0)
        results.append(outcome(file.readline))
        return [it if isinstance(it, str) else it[0] for it in results]

    assert UnicodeDecodeError in lines(quickbz2) == lines(bz2)


@pytest.mark.parametrize(
    "change",
    [
        lambda file: file.reconfigure(encoding="latin-1"),
        lambda file: file.reconfigure(newline="\r"),
        lambda file: file.close(),
        lambda file: file.detach(),
    ],
)
def test_a_change_reaches_a_loop_that_has_begun(change):
    def lines(module):
        file = opened("é\r\nb".encode(), module)
        loop = iter(file)
        change(file)
        return outcome(list, loop), outcome(file.readline)

    assert lines(quickbz2) == lines(bz2)
