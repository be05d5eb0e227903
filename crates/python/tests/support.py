import bz2
import io
import random
import re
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


def shows_data(data):
    """Whether `data` has, at any bit, a block magic or an end magic that no CRC of zero follows."""
    bits = f"{int.from_bytes(data):0{8 * len(data)}b}"
    return bool(re.search(f"{0x314159265359:048b}|{0x177245385090:048b}(?!0{{32}})", bits))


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
