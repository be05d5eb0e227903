"""Calls that run, or are still running, while the interpreter exits."""

import pytest
from support import run_python

CALLS = {
    "len(quickbz2.decompress(bytearray(quickbz2.compress(bytes(99_999)))))": "99999",
    "len(quickbz2.open(path).read())": "950000",
    "len(quickbz2.open(path, 'rt', encoding='utf-8').readline(1))": "1",
    "len(quickbz2.open(io.FileIO(pipe)).read())": "4",
    "sum(map(len, quickbz2.read_lines(path)))": "950000",
    "quickbz2.open(path).write(b'')": "UnsupportedOperation",
    "quickbz2.open(path).load_index()": "FileNotFoundError",
    "quickbz2.decompress(b'junk')": "OSError",
    "quickbz2.BZ2Decompressor().decompress(b'junk')": "OSError",
}


@pytest.mark.parametrize("call", CALLS)
def test_a_finalizer_can_use_the_package(path, call):
    script = f"""
        import io, os, sys, quickbz2
        path, (pipe, inlet) = sys.argv[1], os.pipe()
        os.write(inlet, quickbz2.compress(b"text"))
        os.close(inlet)

        class Last:
            def __del__(self):
                assert sys.is_finalizing()
                try:
                    print({call})
                except OSError as error:
                    print(type(error).__name__)

        last = Last()
    """
    assert run_python(script, path) == CALLS[call]


@pytest.mark.parametrize("call", ["open(Slow()).read()", "open(Slow(), 'wb').write(b'a')"])
def test_a_daemon_thread_in_a_call_does_not_abort_the_exit(call):
    script = f"""
        import sys, threading, time, types, quickbz2
        has_begun = threading.Event()

        class Slow:
            def read(self, _):
                has_begun.set()
                while True:
                    time.sleep(0.001)

            write = read

        class Last:
            def __del__(self, sleep=time.sleep):
                sleep(0.2)

        # The thread keeps this script's globals alive, so the finalizer hangs on another module.
        sys.modules["other"] = types.ModuleType("other")
        sys.modules["other"].last = Last()
        threading.Thread(target=lambda: quickbz2.{call}, daemon=True).start()
        print(has_begun.wait())
    """
    assert run_python(script) == "True"
