"""Generates a wiki's revision history, in which each revision is a near copy of the one before."""

import hashlib
import random

# Pages differ in length, and so do the distances between their copies within a block.
PAGE_LENGTHS = (3_000, 12_000, 40_000, 6_000, 25_000)
BYTES_PER_PAGE = 1_000_000
LONGEST_EDIT = 120


def revision_history(prose: bytes, size: int) -> bytes:
    """At least `size` bytes of XML, the same on each call. Pages and edits are cut from `prose`."""
    rng = random.Random(1)

    def passage(length: int) -> bytes:
        start = rng.randrange(len(prose) - length)
        return prose[start : start + length]

    dump, revision = bytearray(), 0
    for page in range(-(-size // BYTES_PER_PAGE)):
        text = bytearray(passage(PAGE_LENGTHS[page % len(PAGE_LENGTHS)]))
        dump += b"<page>\n  <id>%d</id>\n" % page
        while len(dump) < (page + 1) * BYTES_PER_PAGE:
            for _ in range(rng.randint(1, 3)):
                at = rng.randrange(len(text))
                text[at : at + rng.randrange(LONGEST_EDIT)] = passage(rng.randrange(LONGEST_EDIT))
            revision += rng.randrange(1, 50_000)
            dump += b"  <revision>\n    <id>%d</id>\n" % revision
            dump += b"    <text bytes='%d'>%s</text>\n" % (len(text), text)
            dump += (
                b"    <sha1>%s</sha1>\n  </revision>\n" % hashlib.sha1(text).hexdigest().encode()
            )
        dump += b"</page>\n"
    return bytes(dump)
