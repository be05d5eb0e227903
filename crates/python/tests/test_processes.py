"""Threads, signals and `fork`."""

import bz2
import io
import os
import sys
import threading

import pytest
import quickbz2
from support import TEXT, outcome, run_python

LONG_CALLS = [
    "quickbz2.compress(text * 100)",
    "quickbz2.BZ2Compressor().compress(text * 100)",
    "quickbz2.open(io.BytesIO(), 'wb').write(text * 100)",
    "quickbz2.decompress(packed * 300)",
    "quickbz2.BZ2Decompressor().decompress(long_stream)",
    "quickbz2.open(io.BytesIO(packed * 300)).read()",
    "quickbz2.open(io.BytesIO(packed * 300)).seek(0, 2)",
    "quickbz2.open(io.BytesIO(packed * 300)).save_index(io.BytesIO())",
    "collections.deque(quickbz2.read_lines(io.BytesIO(packed * 300)), 0)",
]


def test_ctrl_c_interrupts_within_a_call(path):
    """A call that handled signals only at its end would let the handler run once or twice."""
    printed = run_python(
        """
        import collections, io, signal, sys, quickbz2
        packed = open(sys.argv[1], "rb").read()
        text = quickbz2.decompress(packed)
        long_stream = quickbz2.compress(bytes(1 << 28))

        def handle(number, frame):
            global count
            count += frame.f_code.co_name != "<module>"
            if count == 8:
                count += 1
                raise KeyboardInterrupt

        signal.signal(signal.SIGALRM, handle)
        for call in sys.argv[2:]:
            count = 0
            try:
                signal.setitimer(signal.ITIMER_REAL, 0.002, 0.002)
                eval("lambda: " + call)()
            except KeyboardInterrupt:
                print(call)
        signal.setitimer(signal.ITIMER_REAL, 0)
        """,
        path,
        *LONG_CALLS,
    )
    assert printed.splitlines() == LONG_CALLS


def test_an_interrupted_writer_leaves_a_valid_file_and_a_compressor_refuses_to_go_on(path):
    written = run_python(
        """
        import signal, sys, quickbz2
        text = quickbz2.open(sys.argv[1]).read() * 100
        signal.signal(signal.SIGVTALRM, signal.default_int_handler)

        def interrupt(call):
            try:
                signal.setitimer(signal.ITIMER_VIRTUAL, 0.02)
                call(text)
            except KeyboardInterrupt:
                pass

        with quickbz2.open(sys.argv[1], "wb", threads=2) as file:
            interrupt(file.write)
            print(file.tell())
        compressor = quickbz2.BZ2Compressor()
        interrupt(compressor.compress)
        try:
            sys.exit(f"a stream with a gap, of {len(compressor.flush())} bytes")
        except ValueError:
            pass
        """,
        path,
    )
    assert 0 < int(written) < 100 * len(TEXT)
    assert bz2.decompress(path.read_bytes()) == (TEXT * 100)[: int(written)]


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("handler", ["interrupt", "close"])
def test_a_signal_at_any_moment_leaves_a_written_path_valid(handler, threads, path):
    run_python(
        """
        import bz2, signal, sys, quickbz2
        path, line = sys.argv[1], b"GET /index.html 200 OK\\n" * 400

        def handle(number, frame):
            global told
            told = file.tell()
            if sys.argv[2] == "close":
                file.close()
            raise KeyboardInterrupt

        signal.signal(signal.SIGALRM, handle)
        for turn in range(30):
            try:
                with quickbz2.open(path, "wb", 1, threads=int(sys.argv[3])) as file:
                    signal.setitimer(signal.ITIMER_REAL, 0.02 + turn / 1000)
                    while True:
                        file.write(line)
            except KeyboardInterrupt:
                assert bz2.open(path).read() == line * (told // len(line))
        """,
        path,
        handler,
        threads,
    )


def test_an_interrupt_within_a_write_to_a_full_pipe_loses_nothing(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    run_python(
        """
        import bz2, os, signal, sys, threading, quickbz2
        plain, received = os.urandom(900_000), []
        pipe = open(os.open(sys.argv[1], os.O_RDONLY | os.O_NONBLOCK), "rb")
        os.set_blocking(pipe.fileno(), True)
        reader = threading.Thread(target=lambda: received.append(pipe.read()))
        signal.signal(signal.SIGALRM, signal.default_int_handler)
        with quickbz2.open(sys.argv[1], "wb", 1, threads=1) as file:
            try:
                signal.setitimer(signal.ITIMER_REAL, 0.5)
                file.write(plain)
            except KeyboardInterrupt:
                reader.start()
        reader.join()
        assert bz2.decompress(received[0]) == plain
        """,
        tmp_path / "pipe",
    )


def test_an_object_whose_write_has_failed_gets_no_output_after_the_gap():
    class FailsOnce(io.BytesIO):
        blocks = 0

        def write(self, data):
            self.blocks += bool(data)
            if self.blocks == 3:
                self.blocks += 1
                raise TimeoutError
            return super().write(data)

    with quickbz2.open(sink := FailsOnce(), "wb", 1, threads=1) as file:
        assert outcome(file.writelines, io.BytesIO(TEXT))[0] is TimeoutError
        assert outcome(file.write, TEXT)[0] is OSError
    assert sink.getvalue() and bz2.compress(TEXT, 1).startswith(sink.getvalue())


@pytest.mark.parametrize(
    "work",
    [
        lambda packed: quickbz2.compress(TEXT, threads=1),
        lambda packed: quickbz2.decompress(packed, threads=1),
        lambda packed: quickbz2.BZ2Decompressor().decompress(packed),
    ],
)
def test_the_gil_is_released(work, packed):
    """With so long a switch interval, the other thread runs only if the call lets go of the GIL."""
    go, has_run, interval = threading.Event(), [], sys.getswitchinterval()
    other = threading.Thread(target=lambda: has_run.append(go.wait()))
    sys.setswitchinterval(1000)
    try:
        other.start()
        go.set()
        assert any(work(packed) and has_run for _ in range(200))
    finally:
        sys.setswitchinterval(interval)
        other.join()


def test_a_child_reads_its_own_file_whatever_other_threads_were_doing(tmp_path):
    (tmp_path / "a.bz2").write_bytes(bz2.compress(b"hello"))
    printed = run_python(
        """
        import os, signal, sys, threading, quickbz2

        def keep_reading():
            while statuses is not None:
                quickbz2.open(sys.argv[1]).read()

        statuses = set()
        threading.Thread(target=keep_reading).start()
        for _ in range(60):
            if not (child := os.fork()):
                signal.alarm(10)
                os._exit(quickbz2.open(sys.argv[1]).read() != b"hello")
            statuses.add(os.waitpid(child, 0)[1])
        print(statuses)
        statuses = None
        """,
        tmp_path / "a.bz2",
    )
    assert printed == "{0}"


def test_threads_share_a_reader_and_a_writer_line_by_line(packed):
    def copy_lines():
        for line in reader:
            writer.write(line)

    reader, output = quickbz2.open(io.BytesIO(packed + bz2.compress(b"\n"))), io.BytesIO()
    with quickbz2.open(output, "wb", 1) as writer:
        threads = [threading.Thread(target=copy_lines) for _ in range(4)]
        for step in threading.Thread.start, threading.Thread.join:
            for thread in threads:
                step(thread)
    assert sorted(bz2.decompress(output.getvalue()).splitlines()) == sorted(
        (TEXT + b"\n").splitlines()
    )


def test_a_call_from_within_a_read_gets_the_progress_or_an_exception(packed):
    class Curious(io.BytesIO):
        def read(self, size=-1):
            seen.append((file.tell(), file.compressed_position))
            assert outcome(file.read)[0] is outcome(file.close)[0] is RuntimeError
            return super().read(size)

    seen = []
    with quickbz2.open(Curious(packed * 3), threads=1) as file:
        assert file.read() == TEXT * 3
    assert seen == sorted(seen) and len(set(seen)) > 3


def test_both_sides_of_a_fork_finish_a_reader_and_a_compressor(path, packed):
    path.write_bytes(packed * 10)
    printed = run_python(
        """
        import bz2, os, sys, quickbz2
        text = quickbz2.open(sys.argv[1]).read()
        file, compressor = quickbz2.open(sys.argv[1], threads=4), quickbz2.BZ2Compressor(1, threads=4)
        head, start = file.read(250_000), compressor.compress(text[:450_000])
        if child := os.fork():
            os.wait()
        print(head + file.read() == text, bz2.decompress(start + compressor.flush()) == text[:450_000])
        """,
        path,
    )
    assert printed.split() == ["True"] * 4


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_multiprocessing(method, path):
    printed = run_python(
        """
        import multiprocessing, sys, quickbz2
        file = quickbz2.open(sys.argv[1], threads=4)
        text = file.read(300_000)
        with multiprocessing.get_context(sys.argv[2]).Pool(2) as pool:
            print(pool.map(quickbz2.decompress, pool.map(quickbz2.compress, [text] * 4)) == [text] * 4)
        """,
        path,
        method,
    )
    assert printed == "True"


def test_the_interpreter_exits_with_work_in_progress(path):
    output = path.with_name("unclosed.bz2")
    run_python(
        """
        import sys, threading, quickbz2
        text = quickbz2.open(sys.argv[1]).read()
        threading.Thread(target=quickbz2.compress, args=[text * 100], daemon=True).start()
        reader = quickbz2.open(sys.argv[1], threads=4)
        reader.read(150_000)
        writer = quickbz2.open(sys.argv[2], "wb", 1, threads=4)
        writer.write(text)
        """,
        path,
        output,
    )
    assert bz2.decompress(output.read_bytes()) == TEXT
