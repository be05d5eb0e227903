"""The one-core race: `bzip2` on our library, against itself on stock and against the peers."""

from itertools import chain
from statistics import geometric_mean

import chart
from harness import DIRECTIONS, OURS, STOCK, Bench, Result, flag, table

PEERS = ("lbzip2", "pbz2", "mibz2")
CAPS = ("avx2", "baseline")
RIVALS = (STOCK, chart.BEST_PEER)
MEAN = "geometric mean"

# MB/s of uncompressed data, by contender.
Speeds = dict[str, float]


def field(bench: Bench, direction: str, level: int) -> dict[str, str]:
    option = flag(direction, level)
    commands = {
        STOCK: f"bzip2 {option}",
        "lbzip2": f"lbzip2 -n1 {option}",
        "pbz2": f"pbz2 -n1 {option}",
    }
    if direction == "decompress":
        commands["mibz2"] = "mibz2-cat"
    commands[OURS] = bench.on_ours(commands[STOCK])
    if level == 9:
        commands |= {f"{OURS} {cap}": bench.on_ours(commands[STOCK], CPU=cap) for cap in CAPS}
    return commands


def measure(bench: Bench, direction: str, level: int) -> dict[str, Speeds]:
    """Speeds by file, then their geometric means. The best peer is chosen file by file."""
    commands = field(bench, direction, level)
    rows = {}
    for file in bench.files:
        seconds = bench.time_in_turn(commands, bench.job(direction, file, level))
        speeds = {name: file.stat().st_size / 1e6 / seconds[name] for name in commands}
        speeds[chart.BEST_PEER] = max(speeds.get(peer, 0) for peer in PEERS)
        rows[file.name] = speeds
    means = {name: geometric_mean(row[name] for row in rows.values()) for name in speeds}
    return {**rows, MEAN: means}


def speed_table(direction: str, rows: dict[str, Speeds]) -> str:
    return table(
        [f"{direction.capitalize()}, MB/s", *rows[MEAN]],
        [[label, *(f"{speed:.1f}" for speed in row.values())] for label, row in rows.items()],
    )


def standing(speeds: Speeds, contender: str) -> list[str]:
    speed = speeds[contender]
    return [f"{speed:.1f}", *(f"{speed / speeds[rival]:.2f}x" for rival in RIVALS)]


def race(bench: Bench, level: int) -> Result:
    results = {direction: measure(bench, direction, level) for direction in DIRECTIONS}

    def line(label: str, file: str, contender: str = OURS) -> list[str]:
        cells = (standing(rows[file], contender) for rows in results.values())
        return [label, *chain.from_iterable(cells)]

    header = [f"Level {level}"]
    for direction in DIRECTIONS:
        header += [f"{direction.capitalize()}, MB/s", *(f"Over {rival}" for rival in RIVALS)]
    lines = [line(MEAN, MEAN)]
    if level == 9:
        lines = [line(file.name, file.name) for file in bench.files] + lines
        lines += [line(f"the same, capped to `{cap}`", MEAN, f"{OURS} {cap}") for cap in CAPS]
    details = "\n".join(speed_table(*result) for result in results.items())
    return Result(table(header, lines), chart.draw(results) if level == 9 else None, details)
