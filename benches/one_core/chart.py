"""Draws the race as an SVG bar chart, with one panel for each direction."""

from collections.abc import Iterator

from benches.harness.running import OURS, STOCK

BEST_PEER = "best peer"
BARS = {
    OURS: ("#1f66c1", "quickbz2"),
    BEST_PEER: ("#e39a3b", "the best peer on that file"),
    STOCK: ("#8b939c", "libbz2 1.0.8"),
}
LABEL_WIDTH, PANEL_WIDTH, LONGEST_BAR = 144, 350, 300
TOP, ROW_HEIGHT, BAR_HEIGHT = 72, 48, 12

# Speeds by the label of a row, and then by contender.
Rows = dict[str, dict[str, float]]


def text(x: float, y: float, words: str, style: str = "") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" {style}>{words}</text>'


def box(x: float, y: float, width: float, colour: str) -> str:
    return f'<rect x="{x}" y="{y}" width="{width:.0f}" height="{BAR_HEIGHT - 1}" fill="{colour}"/>'


def legend() -> Iterator[str]:
    x = LABEL_WIDTH
    for colour, caption in BARS.values():
        yield box(x, 14, BAR_HEIGHT, colour)
        yield text(x + 18, 24, caption)
        x += 44 + 7 * len(caption)


def panel(left: int, direction: str, rows: Rows) -> Iterator[str]:
    yield text(left, TOP - 14, f"{direction.capitalize()}, MB/s on one core", 'font-weight="bold"')
    scale = LONGEST_BAR / max(speeds[name] for speeds in rows.values() for name in BARS)
    for row, speeds in enumerate(rows.values()):
        for bar, (name, (colour, _)) in enumerate(BARS.items()):
            y, width = TOP + row * ROW_HEIGHT + bar * BAR_HEIGHT, speeds[name] * scale
            yield box(left, y, width, colour)
            yield text(left + width + 4, y + 10, f"{speeds[name]:.0f}", 'font-size="11"')


def draw(panels: dict[str, Rows]) -> str:
    labels = list(next(iter(panels.values())))
    width, height = LABEL_WIDTH + len(panels) * PANEL_WIDTH, TOP + len(labels) * ROW_HEIGHT
    shapes = [f'<rect width="{width}" height="{height}" fill="white"/>', *legend()]
    for row, label in enumerate(labels):
        style = 'text-anchor="end"' + (' font-weight="bold"' if label == labels[-1] else "")
        shapes.append(text(LABEL_WIDTH - 8, TOP + row * ROW_HEIGHT + 22, label, style))
    for index, (direction, rows) in enumerate(panels.items()):
        shapes += panel(LABEL_WIDTH + index * PANEL_WIDTH, direction, rows)
    opening = (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
        f'viewBox="0 0 {width} {height}" font-family="sans-serif" font-size="13" fill="#222">'
    )
    return "\n".join([opening, *shapes, "</svg>\n"])
