"""A benchmark's result, and the Markdown tables that it is made of."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class Result:
    """`markdown` and the SVG `chart` go into the docs, if those have a place for the part.
    `details` is only printed."""

    markdown: str
    chart: str | None = None
    details: str = ""


def worst(by_file: Mapping[str, float], form: str = "{:.2f}x", is_cost: bool = False) -> str:
    """The worst figure and its file's name. That is the least figure, or the greatest cost."""
    name = (max if is_cost else min)(by_file, key=by_file.__getitem__)
    return f"{form.format(by_file[name])}, {name}"


def table(header: list[str], rows: list[list[str]], label_columns: int = 1) -> str:
    """A Markdown table that also lines up as plain text."""
    widths = [max(3, *map(len, column)) for column in zip(header, *rows, strict=True)]

    def line(cells: list[str]) -> str:
        padded = (
            cell.ljust(width) if index < label_columns else cell.rjust(width)
            for index, (cell, width) in enumerate(zip(cells, widths, strict=True))
        )
        return f"| {' | '.join(padded)} |\n"

    rule = ["-" * (w - 1) + ("-" if i < label_columns else ":") for i, w in enumerate(widths)]
    return "".join(map(line, [header, rule, *rows]))


def excerpt(markdown: str, *labels: str) -> str:
    """A table's header, and those of its rows whose label begins with one of `labels`."""
    lines = markdown.splitlines(keepends=True)
    return "".join(lines[:2] + [row for row in lines[2:] if row[2:].startswith(labels)])
