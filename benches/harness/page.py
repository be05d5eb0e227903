"""Writes results into docs/performance.md, each between `<!-- NAME -->` and `<!-- /NAME -->`."""

import re
from pathlib import Path

from benches.harness.report import Result

PAGE = Path("docs/performance.md")
# This place holds the caption that applies to every table without one of its own.
MACHINE = "machine"


def places() -> dict[str, str]:
    """The text that stands in each of the page's places, by name."""
    return dict(re.findall(r"<!-- ([\w-]+) -->\n(.*?)<!-- /\1 -->", PAGE.read_text(), re.DOTALL))


def fill(name: str, text: str) -> None:
    opening = f"<!-- {name} -->\n"
    PAGE.write_text(PAGE.read_text().replace(opening + places()[name], opening + text))


def write_result(name: str, result: Result, caption: str) -> None:
    """Fills the part's place, if the page has one, and saves its chart beside the page."""
    if name not in places():
        return
    text = result.markdown
    if result.chart:
        chart = PAGE.with_name(f"performance-{name}.svg")
        chart.write_text(result.chart)
        text += f"\n![Each file's speed with quickbz2, the best peer and stock]({chart.name})\n"
    if caption != places()[MACHINE]:
        text += f"\n<sub>{caption.strip()}</sub>\n"
    fill(name, text)
