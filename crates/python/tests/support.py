import bz2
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


def holds_block_magic(data):
    """Whether the 48 bits that begin a block occur in `data`, at any bit."""
    number, magic = int.from_bytes(data), bytes.fromhex("314159265359")
    return any(magic in (number << shift).to_bytes(len(data) + 1) for shift in range(8))


def plain_decode(data):
    """The text of the valid streams at the start of `data`, and the bytes that follow them."""
    text = b""
    while data:
        decompressor = bz2.BZ2Decompressor()
        output = outcome(decompressor.decompress, data)
        if not decompressor.eof:
            break
        text, data = text + output, decompressor.unused_data
    return text, data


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
