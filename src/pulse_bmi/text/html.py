"""Pieces of HTML, for reports and notebooks. All text in them is escaped."""

import math
from collections.abc import Iterable
from html import escape
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas


def table(title: str, headings: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    """Return a table under a heading. A wide one scrolls sideways."""

    def row(tag: str, cells: Iterable[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>\n"

    body = row("th", headings) + "".join(row("td", cells) for cells in rows)
    return f'<h3>{escape(title)}</h3><div class="scroll"><table>{body}</table></div>'


def frame(title: str, values: "pandas.DataFrame", style: str = ".4g") -> str:
    """Return a DataFrame as a table, with its index first and its floats in the format `style`."""

    def cell(value: object) -> str:
        if not isinstance(value, float):
            return str(value).removesuffix(" 00:00:00")
        return "" if math.isnan(value) else format(value, style)

    values = values.reset_index()
    rows = (map(cell, row) for row in values.itertuples(index=False))
    return table(title, map(str, values.columns), rows)


def remarks(title: str, lines: Iterable[str]) -> str:
    """Return a list under a heading, or nothing if there are no lines."""
    items = "".join(f"<li>{escape(line)}</li>" for line in lines)
    return f"<h3>{escape(title)}</h3><ul>{items}</ul>" if items else ""


def paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>"
