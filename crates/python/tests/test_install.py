"""After `install`, each library both writes and reads through this package."""

import pytest
from support import run_python

SCRIPT = """
import os, sys, quickbz2

os.chdir(sys.argv[1])
imports = "import bz2, codecs, fsspec, pandas, shutil, smart_open, tarfile, zipfile; from bz2 import BZ2File, open as bzopen"
for step in (imports, "quickbz2.install()")[:: int(sys.argv[2])]:
    exec(step)
quickbz2.install()

made = set()

def note_codec(frame, event, function):
    if event == "c_call":
        owner = type(function.__self__)
        made.add(function.__module__ or owner.__module__)

text = b"n\\n" + b"".join(b"%d\\n" % n for n in range(9999))
os.mkdir("in")
with open("in/a", "wb") as file:
    file.write(text)

def through(opener):
    with opener("a.bz2", "wb") as file:
        file.write(text)
    with opener("a.bz2", "rb") as file:
        return file.read()

def with_tarfile(separator):
    with tarfile.open("a.tbz", f"w{separator}bz2") as tar:
        tar.add("in/a")
    with tarfile.open("a.tbz", f"r{separator}bz2") as tar:
        return tar.extractfile(tar.next()).read()

def with_zipfile():
    with zipfile.ZipFile("a.zip", "w", zipfile.ZIP_BZIP2) as archive:
        archive.write("in/a")
    return zipfile.ZipFile("a.zip").read("in/a")

def with_shutil():
    shutil.unpack_archive(shutil.make_archive("a", "bztar", "in"), "out")
    return open("out/a", "rb").read()

def with_pandas():
    pandas.read_csv("in/a").to_csv("a.csv.bz2", index=False)
    return pandas.read_csv("a.csv.bz2").to_csv(index=False).encode()

for name, round_trip in {
    "bz2": lambda: through(bz2.open),
    "class": lambda: through(BZ2File),
    "alias": lambda: through(bzopen),
    "codecs": lambda: codecs.decode(codecs.encode(text, "bz2"), "bz2"),
    "tarfile": lambda: with_tarfile(":"),
    "shutil": with_shutil,
    "pandas": with_pandas,
    "fsspec": lambda: through(lambda *it: fsspec.open(*it, compression="infer")),
    "smart_open": lambda: through(smart_open.open),
    "tar-stream": lambda: with_tarfile("|"),
    "zipfile": with_zipfile,
}.items():
    made.clear()
    sys.setprofile(note_codec)
    assert round_trip() == text, name
    sys.setprofile(None)
    assert "_bz2" not in made and any(it.startswith("quickbz2") for it in made), (name, made)
    print(name)
"""


@pytest.mark.parametrize("order", [1, -1], ids=["imported before", "imported after"])
def test_libraries_gain(order, tmp_path):
    assert len(run_python(SCRIPT, tmp_path, order).split()) == 11


def test_a_file_that_is_open_goes_on(path):
    printed = run_python(
        """
        import bz2, sys, quickbz2
        file = bz2.open(sys.argv[1])
        head = file.read(9)
        quickbz2.install()
        print(isinstance(file, bz2.BZ2File), head + file.read() == bz2.open(sys.argv[1]).read())
        """,
        path,
    )
    assert printed == "True True"


def test_a_python_without_libbz2_gets_the_module():
    script = "import sys; sys.modules.pop('bz2', 0); sys.modules['_bz2'] = None; import quickbz2"
    assert (
        run_python(script + "; quickbz2.install(); import bz2; print(bz2.__name__)") == "quickbz2"
    )


def test_a_subclass_that_names_its_base_goes_on(path):
    printed = run_python(
        """
        import bz2, sys, quickbz2
        from bz2 import BZ2File

        class Mine(bz2.BZ2File):
            def __init__(self, path):
                bz2.BZ2File.__init__(self, path)

            def read(self):
                return BZ2File.read(self)

        quickbz2.install()
        print(Mine(sys.argv[1]).read() == bz2.open(sys.argv[1]).read(), bz2.open is quickbz2.open)
        """,
        path,
    )
    assert printed == "True True"
