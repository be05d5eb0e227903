import bz2
import io
import os
import random
import tarfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
import quickbz2
from support import TEXT, Counting, flipped, make_text, outcome


def index_of(data):
    stored = io.BytesIO()
    quickbz2.open(io.BytesIO(data)).save_index(stored)
    return stored.getvalue()


@pytest.fixture(scope="module")
def noise():
    """Far more than a reader takes at once."""
    plain = random.Random(0).randbytes(4_000_000)
    return plain, quickbz2.compress(plain, 1)


@pytest.fixture
def offsets_read(monkeypatch):
    offsets, pread = [], os.pread
    monkeypatch.setattr(os, "pread", lambda *it: (offsets.append(it[2]), pread(*it))[1])
    return offsets


@pytest.mark.parametrize("seed", range(12))
def test_any_seeks_and_reads(seed, path, packed):
    generator, plain = random.Random(seed), TEXT + bytes(400_000) + b"end"
    data = packed + bz2.compress(b"") + bz2.compress(plain[len(TEXT) :]) + b"junk"
    path.write_bytes(data)
    if seed % 3 == 0:
        path.with_suffix(".bz2.bzi").write_bytes(index_of(data))
    model = io.BytesIO(plain)
    with quickbz2.open(path if seed % 2 else io.BytesIO(data), threads=seed % 4) as file:
        for turn in range(40):
            whence = generator.choice([0, 1, 1, 2] if turn > 20 else [1])
            offset = generator.randrange(-150_000, 200_000) * (1 if whence == 1 else 8)
            target = offset + (0, model.tell(), len(plain))[whence]
            assert file.seek(offset, whence) == model.seek(min(max(target, 0), len(plain)))
            size = generator.choice([0, 1, 9000, 120_000, -1 if turn > 30 else 5])
            assert file.read(size) == model.read(size)
            assert file.tell() == model.tell()


def test_tarfile_reaches_a_member_without_decoding_twice(noise):
    archive, plain = io.BytesIO(), noise[0]
    with (
        quickbz2.open(archive, "wb", 1) as file,
        tarfile.open(fileobj=file, mode="w") as tar,
    ):
        for number in range(40):
            member = tarfile.TarInfo(str(number))
            member.size = 100_000
            tar.addfile(member, io.BytesIO(plain[100_000 * number :]))
    source = Counting(archive.getvalue())
    with tarfile.open(fileobj=quickbz2.open(source)) as tar:
        assert tar.extractfile("38").read() == plain[3_800_000:3_900_000]
    assert source.count < 1.5 * len(archive.getvalue())


def test_a_loaded_index_saves_decoding(noise):
    plain, data = noise
    source = Counting(data)
    with quickbz2.open(source) as file:
        file.load_index(io.BytesIO(index_of(data)))
        file.seek(-500_000, 2)
        assert file.read(10) == plain[-500_000:][:10]
    assert source.count < 300_000


def test_an_index_is_the_same_however_much_was_read(packed):
    for size in 1, 500_000, -1:
        source, stored = Counting(packed * 2), io.BytesIO()
        with quickbz2.open(source) as file:
            head = file.read(size)
            file.save_index(stored)
            assert head + file.read() == TEXT * 2
        assert stored.getvalue() == index_of(packed * 2)


def test_an_index_beside_the_file_skips_the_checks_only_for_that_very_file(path, offsets_read):
    streams = [quickbz2.compress(random.Random(n).randbytes(300_000)) for n in range(5)]
    path.write_bytes(b"".join(streams))
    with quickbz2.open(path) as file:
        file.save_index()
    assert sorted(path.parent.iterdir()) == [path, path.with_suffix(".bz2.bzi")]

    def first_offset_read(prepare=lambda file: None):
        offsets_read.clear()
        with quickbz2.open(path) as file:
            prepare(file)
            file.seek(1_300_000)
            assert file.read(9) == random.Random(4).randbytes(300_000)[100_000:100_009]
        return min(offsets_read)

    assert first_offset_read() > 1_200_000
    path.write_bytes(b"".join(streams))
    assert 300_000 < first_offset_read() < 310_000
    assert 300_000 < first_offset_read(lambda file: file.load_index()) < 310_000
    assert first_offset_read(lambda file: file.load_index(trusted=True)) > 1_200_000


def test_a_wrong_index_is_ignored_if_found_and_an_error_if_named(path):
    streams = [bz2.compress(make_text(size)) for size in (20_000, 30_000, 40_000)]
    data, index = b"".join(streams), path.with_suffix(".bz2.bzi")
    path.write_bytes(data)
    swapped = streams[1] + streams[0] + streams[2]
    for stored in index_of(swapped), index_of(streams[2]), flipped(index_of(data), -9), b"":
        index.write_bytes(stored)
        with quickbz2.open(path) as file:
            file.seek(25_000)
            assert file.read() == bz2.decompress(data)[25_000:]
        with quickbz2.open(path) as file, pytest.raises(OSError, match="index"):
            file.load_index()
            file.read()


def test_the_index_of_a_private_file_is_private(path):
    path.chmod(0o600)
    with quickbz2.open(path) as file:
        file.save_index()
    assert path.with_suffix(".bz2.bzi").stat().st_mode == path.stat().st_mode


def test_the_index_format_is_that_of_the_other_front_ends():
    fixture = Path(__file__).parents[2] / "quickbz2/tests/fixtures/version-1.bz2"
    assert index_of(fixture.read_bytes()) == fixture.with_suffix(".bz2.bzi").read_bytes()


def test_a_damaged_file_leaves_the_old_index(path, packed):
    index = path.with_suffix(".bz2.bzi")
    index.write_bytes(b"old")
    path.write_bytes(flipped(packed, -2))
    with quickbz2.open(path) as file:
        assert outcome(file.save_index) == (OSError, "Invalid data stream")
    assert (sorted(path.parent.iterdir()), index.read_bytes()) == ([path, index], b"old")


def test_the_index_of_a_file_that_has_grown_is_extended(path, noise, offsets_read):
    path.write_bytes(noise[1])
    quickbz2.open(path).save_index()
    path.write_bytes(grown := noise[1] + bz2.compress(b"more"))
    offsets_read.clear()
    with quickbz2.open(path) as file:
        file.save_index(stored := io.BytesIO())
    assert not any(100_000 < offset < 3_000_000 for offset in offsets_read)
    assert stored.getvalue() == index_of(grown)


def test_what_precedes_damage_can_be_read_again(packed):
    with quickbz2.open(io.BytesIO(flipped(packed, len(packed) // 2))) as file:
        for _ in range(2):
            assert (file.seek(0), file.read(300_000)) == (0, TEXT[:300_000])
            with pytest.raises(OSError, match="Invalid data stream"):
                file.read()


def test_the_index_goes_beside_the_file_after_a_chdir(path, monkeypatch):
    (path.parent / "elsewhere").mkdir()
    monkeypatch.chdir(path.parent)
    with quickbz2.open(path.name) as file:
        monkeypatch.chdir("elsewhere")
        file.save_index()
    assert list(path.parent.rglob("*.bzi")) == [path.with_suffix(".bz2.bzi")]


def test_an_index_replaces_no_compressed_file_and_no_link(path, packed):
    target, link, missing = (path.with_name(name) for name in ("target", "link", "no"))
    link.symlink_to(target)
    with quickbz2.open(path) as file:
        assert outcome(file.save_index, path)[0] is FileExistsError
        assert outcome(file.save_index, missing / "index")[1].endswith("index'")
        file.save_index(link)
        file.load_index(target)
    assert path.read_bytes() == packed and link.is_symlink()


def test_one_thread_can_save_the_index_while_another_reads(packed):
    with quickbz2.open(io.BytesIO(packed * 20)) as file, ThreadPoolExecutor(1) as pool:
        reading, stored = pool.submit(file.read), io.BytesIO()
        while not reading.done():
            file.save_index(stored)
        assert reading.result() == TEXT * 20


@pytest.mark.parametrize("rest", [b"junk", b"BZh9junk", b"BZh91AY&" + bytes(99)])
def test_an_index_ignores_the_trailing_bytes_that_reading_ignores(path, packed, rest):
    quickbz2.open(path).save_index(older := io.BytesIO())
    path.write_bytes(packed + rest)
    quickbz2.open(path).save_index(newer := io.BytesIO())
    for index in older, newer:
        with quickbz2.open(path) as file:
            file.load_index(io.BytesIO(index.getvalue()))
            assert (file.seek(-9, io.SEEK_END), file.read()) == (len(TEXT) - 9, TEXT[-9:])
