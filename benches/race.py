"""The one-core race: `bzip2` on our library, against itself on stock and against the peers."""

from statistics import geometric_mean

import chart
from harness import DIRECTIONS, OURS, STOCK, Bench, Result, flag, table

BASELINE = f"{OURS}, baseline"
PEERS = ("lbzip2", "pbz2", "mibz2")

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
    if level == 9:
        commands[BASELINE] = bench.on_ours(commands[STOCK], CPU="baseline")
    commands[OURS] = bench.on_ours(commands[STOCK])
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
    names = [name for name in next(iter(rows.values())) if name != chart.BEST_PEER]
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


def race(bench: Bench, level: int) -> Result:
    results = {direction: measure(bench, direction, level) for direction in DIRECTIONS}
    tables = "\n".join(speed_table(direction, rows) for direction, rows in results.items())
    return Result(tables, chart.draw(results) if level == 9 else None)
