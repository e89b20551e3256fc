"""Laying out a table's cells as HTML that fits a laptop's screen and an A4 page."""

import re
from html import escape, unescape
from math import ceil
from typing import Any

import pandas as pd

Cell = tuple[str, str]
"""HTML and its class: "word" and "words" are text, of which the second may wrap."""

# In characters, with two for each column's margins. A wide table gets smaller type, and a wider one is split.
WIDE, WIDEST = 90, 120
BREAKS = r"(?<=\w)(?=[<>|/])|(?<=\w\w)(?=\()|(?<=[a-z]_)"


def grid_html(labels: pd.DataFrame, headings: list[str], columns: list[list[Cell]]) -> str:
    """One table, or several in which the row labels are repeated."""
    stubs = [(str(name), [_label(value) for value in values]) for name, values in labels.items()]
    body = list(zip(headings, columns, strict=True))
    margin, widths = sum(_width(*stub) for stub in stubs), [_width(*column) for column in body]
    room = max(WIDEST - margin, *widths, 1)
    even = sum(widths) / max(ceil(sum(widths) / room), 1)
    blocks: list[list[tuple[str, list[Cell]]]] = [[]]
    used = 0
    for column, width in zip(body, widths, strict=True):
        if used + width > room or used >= even:
            blocks.append([])
            used = 0
        blocks[-1].append(column)
        used += width
    return "\n".join(_table(stubs, block, wide=margin + sum(widths) > WIDE) for block in blocks)


def _label(value: Any) -> Cell:
    text = f"{value:g}" if isinstance(value, float) else str(value)
    return escape(text), "words" if len(text) > 24 else "word"


def _width(heading: str, cells: list[Cell]) -> int:
    lengths = [len(word) for word in re.split(rf"\s|{BREAKS}", heading)]
    for html, style in cells:
        lines = [unescape(re.sub("<.*?>", "", line)) for line in html.split("<br>")]
        longest = max(len(line) - len(re.findall("[ .,;()]", line)) // 2 for line in lines)  # Half as wide
        lengths.append(min(longest, 20) if style == "words" else longest)
    return max(lengths) + 2


def _table(stubs: list[tuple[str, list[Cell]]], body: list[tuple[str, list[Cell]]], wide: bool) -> str:
    head = []
    for heading, cells in [*stubs, *body]:
        text = "<wbr>".join(map(escape, re.split(BREAKS, heading)))
        head.append(_cell("th", text, "label" if cells and cells[0][1] in ("word", "words") else ""))
    columns = [[_cell("th", *cell) for cell in cells] for _, cells in stubs]
    columns += [[_cell("td", *cell) for cell in cells] for _, cells in body]
    rows = "\n".join(f"<tr>{''.join(row)}</tr>" for row in zip(*columns, strict=True))
    opening = '<table class="wide">' if wide else "<table>"
    return f"{opening}<thead><tr>{''.join(head)}</tr></thead><tbody>\n{rows}\n</tbody></table>"


def _cell(tag: str, html: str, style: str) -> str:
    return f'<{tag} class="{style}">{html}</{tag}>' if style else f"<{tag}>{html}</{tag}>"
