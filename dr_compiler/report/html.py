"""A report's Markdown as HTML, with its figures embedded and tables that fit any screen."""

import base64
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from markdown_it import MarkdownIt
from markdown_it.token import Token

_LETTER, _PADDING = 0.64, 0.8
"""In ems: a digit of a wide font, and the space around a cell."""
_TOO_WIDE = {"snug": 24, "wide": 27, "wider": 43, "widest": 62}
"""The ems that a phone, a phone in small type, a tablet and a sheet of paper have room for."""


def to_html(markdown: str, folder: Path) -> str:
    def embedded(match: re.Match[str]) -> str:
        if not (figure := folder / match[1]).is_file():
            return match[0]
        return f'<img src="data:image/png;base64,{base64.b64encode(figure.read_bytes()).decode()}"'

    parser = MarkdownIt("commonmark", {"html": False}).enable("table")
    tokens = parser.parse(markdown)
    for table, rows in _tables(tokens):
        _describe(table, rows)
    html = parser.renderer.render(tokens, parser.options, {})
    html = html.replace("<table", '<div class="table"><table').replace("</table>", "</table></div>")
    return re.sub(r'<img src="(figures/[\w-]+\.png)"', embedded, html)


Row = list[tuple[Token, str]]


def _tables(tokens: Sequence[Token]) -> Iterator[tuple[Token, list[Row]]]:
    """Each with its rows, in which a cell has its text."""
    rows: list[Row] = []
    for place, token in enumerate(tokens):
        if token.type == "table_open":
            table, rows = token, []
        elif token.type == "tr_open":
            rows.append([])
        elif token.type in ("th_open", "td_open"):
            rows[-1].append((token, "".join(x.content for x in tokens[place + 1].children or ())))
        elif token.type == "table_close":
            yield table, rows


def _describe(table: Token, rows: Sequence[Row]) -> None:
    """So that the style sheet can show a row as a card where the table would not fit."""
    width = 0.0
    for (_, title), *cells in zip(*rows, strict=True):
        unbroken = title.split()
        for cell, text in cells:
            cell.attrSet("data-title", title)
            if re.fullmatch(r"\d{4}-\d\d-\d\d", text):
                cell.attrSet("class", "date")
            is_figure = "right" in str(cell.attrGet("style"))
            unbroken += [text] if is_figure else text.replace("–", "– ").split()
        width += _PADDING + _LETTER * max(map(len, unbroken), default=0)
    if classes := [name for name, room in _TOO_WIDE.items() if width > room]:
        table.attrSet("class", " ".join(classes))
