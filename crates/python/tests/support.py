import io
import random
import subprocess
import sys
import textwrap


def make_text(size, seed=0):
    generator = random.Random(seed)
    words = [generator.randbytes(generator.randint(1, 4)).hex().encode() for _ in range(500)]
    text = b" ".join(generator.choices(words + [b"\n"] * 50, k=size // 4))
    return text[:size]


TEXT = make_text(950_000)


def outcome(call, *arguments, **options):
    try:
        return call(*arguments, **options)
    except Exception as error:  # noqa: BLE001 - it is compared
        return type(error), str(error)


def flipped(data, offset, mask=1):
    changed = bytearray(data)
    changed[offset] ^= mask
    return bytes(changed)


def run_python(script, *arguments):
    """What `script` prints in a process of its own."""
    command = [sys.executable, "-c", textwrap.dedent(script), *map(str, arguments)]
    result = subprocess.run(command, capture_output=True, text=True, timeout=300, check=False)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout.strip()


class Unseekable:
    """The least that a file object can be."""

    def __init__(self, data):
        self.read = io.BytesIO(data).read


class Counting(io.BytesIO):
    count = 0

    def read(self, size=-1):
        data = super().read(size)
        self.count += len(data)
        return data
