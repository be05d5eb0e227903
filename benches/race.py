"""The one-core race: `bzip2` on our library, against itself on stock and against the peers."""

from statistics import geometric_mean

import chart
from harness import DIRECTIONS, OURS, STOCK, Bench, Result, flag, table

PEERS = ("lbzip2", "pbz2", "mibz2")
# Each cap on the CPU tier, and the rival that it has to beat.
CAPS = {"avx2": chart.BEST_PEER, "baseline": STOCK}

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
    return {**rows, "geometric mean": means}


def speed_table(direction: str, rows: dict[str, Speeds]) -> str:
    names = [name for name in next(iter(rows.values())) if name in (STOCK, *PEERS, OURS)]
    rivals = [STOCK, chart.BEST_PEER]
    return table(
        [f"{direction.capitalize()}, MB/s", *names, *(f"Over {rival}" for rival in rivals)],
        [
            [
                label,
                *(f"{speeds[name]:.1f}" for name in names),
                *(f"{speeds[OURS] / speeds[rival]:.2f}x" for rival in rivals),
            ]
            for label, speeds in rows.items()
        ],
    )


def caps_table(direction: str, rows: dict[str, Speeds]) -> str:
    header = [f"{direction.capitalize()}, capped"]
    lines = {label: [label] for label in rows}
    for cap, rival in CAPS.items():
        header += [f"`{cap}`, MB/s", f"Over {rival}"]
        for label, speeds in rows.items():
            speed = speeds[f"{OURS} {cap}"]
            lines[label] += [f"{speed:.1f}", f"{speed / speeds[rival]:.2f}x"]
    return table(header, list(lines.values()))


def race(bench: Bench, level: int) -> Result:
    results = {direction: measure(bench, direction, level) for direction in DIRECTIONS}
    tables = [speed_table(*result) for result in results.items()]
    if level != 9:
        return Result("\n".join(tables))
    tables += [caps_table(*result) for result in results.items()]
    return Result("\n".join(tables), chart.draw(results))
