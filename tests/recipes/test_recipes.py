"""Runs each recipe of docs/python-recipes.md from the page, on files of the names that it uses."""

import bz2
import io
import random
import re
import tarfile
from pathlib import Path
from xml.sax.saxutils import escape

import duckdb
import pyarrow.parquet
import pytest
import quickbz2

PAGE = (Path(__file__).parents[2] / "docs/python-recipes.md").read_text()
RECIPES = dict(re.findall(r"^## ([^\n]*)\n.*?```python\n(.*?)```", PAGE, re.DOTALL | re.MULTILINE))
# Enough for several of pyarrow's batches.
TRIPS = [(["Oslo", "São Paulo", "a, b"][number % 3], number) for number in range(200_000)]
CSV = ("city,fare\n" + "".join(f'"{city}",{fare}\n' for city, fare in TRIPS)).encode()
# Taken before a recipe calls `install`.
standard_compress, StandardDecompressor = bz2.compress, bz2.BZ2Decompressor


def run(heading):
    names = {}
    exec(RECIPES[heading], names)  # noqa: S102
    return names


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def trips():
    Path("trips.csv.bz2").write_bytes(standard_compress(CSV, 1))


def test_every_recipe_has_a_test():
    source = Path(__file__).read_text()
    assert len(RECIPES) == PAGE.count("```python")
    assert [heading for heading in RECIPES if f'run("{heading}")' not in source] == []


def test_pandas(trips, monkeypatch):
    opened = []

    def recording_init(file, name, *arguments, **keywords):
        opened.append(name)
        real_init(file, name, *arguments, **keywords)

    real_init = quickbz2.BZ2File.__init__
    monkeypatch.setattr(quickbz2.BZ2File, "__init__", recording_init)
    assert list(run("pandas")["frame"].itertuples(index=False, name=None)) == TRIPS
    assert opened == ["trips.csv.bz2", "copy.csv.bz2"]
    copy = StandardDecompressor().decompress(Path("copy.csv.bz2").read_bytes())
    assert copy.replace(b'"', b"") == CSV.replace(b'"', b"")


def test_polars(trips):
    assert run("polars")["frame"].rows() == TRIPS


def test_pyarrow(trips):
    run("pyarrow")
    rows = pyarrow.parquet.read_table("trips.parquet").to_pylist()
    assert [(row["city"], row["fare"]) for row in rows] == TRIPS


def test_duckdb(trips):
    duckdb.execute(
        "SET autoinstall_known_extensions = false; SET autoload_known_extensions = false"
    )
    cities = sorted({city for city, _ in TRIPS})
    wanted = [(name, sum(fare for city, fare in TRIPS if city == name)) for name in cities]
    assert run("DuckDB")["totals"] == wanted


def write_wikipedia(dump, index, titles):
    """Wikimedia's layout: a stream for the header, one for each 100 pages, and one for the end."""
    packed, lines = standard_compress(b"<mediawiki>\n<siteinfo/>\n"), []
    for first in range(0, len(titles), 100):
        xml = ""
        for number, title in enumerate(map(escape, titles[first : first + 100]), first + 1):
            lines.append(f"{len(packed)}:{number}:{title}\n")
            revision = f"<revision><id>{number + 1}</id><text>About {title}</text></revision>"
            xml += f"<page><title>{title}</title><id>{number}</id>{revision}</page>\n"
        packed += standard_compress(xml.encode())
    dump.write_bytes(packed + standard_compress(b"</mediawiki>\n"))
    index.write_bytes(standard_compress("".join(lines).encode()))


def test_wikipedia():
    dump = Path("enwiki-latest-pages-articles-multistream.xml.bz2")
    index = Path("enwiki-latest-pages-articles-multistream-index.txt.bz2")
    titles = [f"Page {number}" for number in range(250)] + ["AT&T", "Help:Zürich: a guide"]
    write_wikipedia(dump, index, titles)
    recipe = run("One page of a Wikipedia dump")
    assert recipe["text"] == "About AT&T"
    for title in titles[0], titles[99], titles[100], titles[-1]:
        assert recipe["read_page"](dump, *recipe["find_page"](index, title)) == f"About {title}"
    dump.write_bytes(dump.read_bytes()[:-200])
    with pytest.raises(EOFError):
        recipe["read_page"](dump, *recipe["place"])


def bytes_read_by(function):
    """How much this process reads from files during a call, by Linux's count."""

    def so_far():
        return int(re.search(r"rchar: (\d+)", Path("/proc/self/io").read_text())[1])

    before = so_far()
    function()
    return so_far() - before


@pytest.mark.parametrize("tar_format", [tarfile.GNU_FORMAT, tarfile.PAX_FORMAT])
def test_tar(tar_format):
    generator = random.Random(1)
    names = [*(f"small/{number}" for number in range(2000)), "long/" * 40 + "é", "some/member"]
    members = {name: generator.randbytes(4000) for name in names}
    plain = io.BytesIO()
    with tarfile.open(fileobj=plain, mode="w", format=tar_format) as tar:
        for name, data in members.items():
            member = tarfile.TarInfo(name)
            member.size = len(data)
            tar.addfile(member, io.BytesIO(data))
        link = tarfile.TarInfo("link")
        link.type, link.linkname = tarfile.LNKTYPE, "small/7"
        tar.addfile(link)
    size = Path("big.tar.bz2").write_bytes(standard_compress(plain.getvalue(), 1))

    recipe = run("One member of a large tar archive")
    assert recipe["data"] == members["some/member"]
    for name in names[0], names[-2]:
        assert recipe["read_member"]("big.tar.bz2", name) == members[name]
    assert recipe["read_member"]("big.tar.bz2", "link") == members["small/7"]
    assert bytes_read_by(lambda: recipe["read_member"]("big.tar.bz2", "small/1500")) < size / 10
