"""Where the thread count comes from, and the workers that open files share."""

import sys

import pytest
import quickbz2
from support import outcome, run_python

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="it counts threads in /proc")

# `workers(calls)` is the most threads that ran beside the main one, after any of the calls.
PRELUDE = """
import io, os, sys, quickbz2
path = sys.argv[1]
def is_live(task):
    # A thread that has been joined stays listed for a moment, with the flag PF_EXITING.
    try:
        with open(f"/proc/self/task/{task}/stat") as status:
            return not int(status.read().rpartition(")")[2].split()[6]) & 4
    except (FileNotFoundError, ProcessLookupError):
        return False
def tasks():
    return set(filter(is_live, os.listdir("/proc/self/task")))
def workers(calls):
    return max(len(tasks()) for _ in calls) - 1
def read(*files):
    return workers(iter(lambda: all([file.read(99_999) for file in files]), False))
def write(*files):
    text = quickbz2.open(path, threads=1).read(99_999)
    return workers([file.write(text) for file in files] for _ in range(30))
def writer(**options):
    return quickbz2.open(io.BytesIO(), "wb", 1, **options)
"""


@pytest.fixture
def run(path, packed, monkeypatch):
    path.write_bytes(packed * 4)

    def run(script, variable=""):
        monkeypatch.setenv("QUICKBZ2_THREADS", variable)
        return [int(word) for word in run_python(PRELUDE + script, path).split()]

    return run


@pytest.mark.parametrize(
    ("variable", "setup", "options", "most"),
    [
        ("1", "", "", 0),
        (" 3\r\n", "", "", 3),
        ("3", "quickbz2.install(threads=1)", "", 0),
        ("1", "quickbz2.install(threads=3); quickbz2.install()", "", 3),
        ("1", "quickbz2.install(threads=1)", "threads=3", 3),
        ("3", "", "threads=1", 0),
    ],
)
def test_the_argument_comes_before_install_and_that_before_the_variable(
    variable, setup, options, most, run
):
    calls = f"read(quickbz2.open(path, {options})), write(writer({options}))"
    for count in run(f"{setup}\nprint({calls})", variable):
        assert min(most, 1) <= count <= most


def test_every_cpu_is_the_default(run):
    workers, cpus = run("print(read(quickbz2.open(path)), len(os.sched_getaffinity(0)))")
    assert (workers > 0) == (cpus > 1)


def test_a_file_that_is_barely_read_takes_no_workers(run):
    script = """
source = io.BytesIO(open(path, "rb").read())
file = quickbz2.open(source)
print(workers([file.read(200_000)]), source.tell())
"""
    workers, offset = run(script, "4")
    assert workers == 0 and offset < 200_000


def test_open_files_share_the_workers(run):
    for call in (
        "read(*[quickbz2.open(path) for _ in range(9)])",
        "write(*[writer() for _ in 'abcd'])",
    ):
        assert 0 < run(f"print({call})", "4")[0] <= 4


def test_a_file_that_is_left_open_does_not_keep_the_workers_from_another(run):
    script = """
import time
idle, busy = quickbz2.open(path), quickbz2.open(path)
head = idle.read(1_500_000)
time.sleep(1.1)
old = tasks()
busy.read(2_500_000)
new = tasks()
print(len(new & old), len(new - old), int(head + idle.read() == quickbz2.open(path).read()))
"""
    kept, started, is_right = run(script, "2")
    assert kept == 1 and 0 < started <= 2 and is_right


def test_writers_whose_workers_come_and_go_write_the_standard_bytes(run):
    script = """
import bz2, random
text, generator = quickbz2.open(path).read(), random.Random(0)
outputs = [io.BytesIO() for _ in range(4)]
files = [quickbz2.open(output, "wb", 1) for output in outputs]
for turn in range(40):
    file = generator.choice(files[: 1 + turn // 8])
    file.write(text[file.tell() :][: generator.randrange(400_000)])
for file, output in zip(files, outputs):
    length = file.tell()
    file.close()
    print(int(output.getvalue() == quickbz2.compress(text[:length], 1, threads=1)))
"""
    assert run(script, "6") == [1] * 4


def test_a_bad_count_is_named(monkeypatch, path):
    for call in quickbz2.open, quickbz2.read_lines:
        assert outcome(call, path, threads=-1) == (ValueError, "threads must not be negative")
    monkeypatch.setenv("QUICKBZ2_THREADS", "many")
    with pytest.warns(RuntimeWarning, match="QUICKBZ2_THREADS=.many"):
        quickbz2.open(path).close()
