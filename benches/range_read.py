"""Reading a byte range through an index, against decoding from the start as far as the range."""

import shlex

from harness import OURS, STOCK, Bench, Job, Result, run, table

PROGRAM = "build/examples/range_read"
LENGTH = 4096


def range_read(bench: Bench) -> Result:
    packed, plain = bench.packed(bench.joined), bench.joined.read_bytes()
    index, wanted = bench.scratch / "index", bench.scratch / "range"
    indexing = run(bench.on_ours(shlex.join([PROGRAM, "index", str(packed)])), packed, index)
    rows = []
    for percent in (10, 50, 90):
        offset = len(plain) * percent // 100
        wanted.write_bytes(plain[offset : offset + LENGTH])
        from_start = f"sh -c 'bzip2 -d | head -c {offset + LENGTH} | tail -c {LENGTH}'"
        indexed = shlex.join(map(str, [PROGRAM, "read", packed, index, offset, LENGTH]))
        seconds = bench.time_in_turn(
            {STOCK: from_start, OURS: bench.on_ours(from_start), "index": bench.on_ours(indexed)},
            Job(packed, wanted),
        )
        times = [f"{time * 1000:.1f}" for time in seconds.values()]
        rows.append([f"{offset / 1e6:.0f} MB", *times, f"{seconds[OURS] / seconds['index']:.0f}x"])
    header = [f"{LENGTH} bytes at", "From the start: stock, ms", f"{OURS}, ms", "By index, ms"]
    return Result(
        table([*header, f"Index over {OURS} from the start"], rows)
        + f"\nMaking the index takes {indexing * 1000:.0f} ms, once."
        + f" It holds {index.stat().st_size} bytes, for {len(plain) / 1e6:.0f} MB of data.\n"
    )
