"""Text and HTML in which a user's names stay plain text."""

import html
from collections.abc import Sequence

Rows = Sequence[Sequence[str]]


def format_table(rows: Rows) -> list[str]:
    cells = [[printable(cell) for cell in row] for row in rows]
    sizes = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["  ".join(cell.ljust(size) for cell, size in zip(row, sizes, strict=True)).rstrip() for row in cells]


def as_text(title: str, rows: Rows, footer: str = "") -> str:
    return "\n".join([printable(title), *(["", *format_table(rows)] if rows else []), *filter(None, [footer])])


def as_html(title: str, rows: Rows, footer: str = "") -> str:
    """The first row is the header. The classes keep a notebook from typesetting a name with dollar signs."""

    def element(tag: str, text: str) -> str:
        return f'<{tag} style="text-align: left">{html.escape(printable(text))}</{tag}>' if text or tag != "p" else ""

    lines = ["".join(element("td" if index else "th", cell) for cell in row) for index, row in enumerate(rows)]
    table = f"<table>{''.join(f'<tr>{line}</tr>' for line in lines)}</table>" if rows else ""
    return f'<div class="tex2jax_ignore mathjax_ignore">{element("p", title)}{table}{element("p", footer)}</div>'


def printable(text: str) -> str:
    """A name cannot move the cursor or start a line."""
    return text if text.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def count(number: int, noun: str, plural: str | None = None) -> str:
    return f"{number} {noun if number == 1 else plural or noun + 's'}"


def listed(items: Sequence[str], most: int = 12) -> str:
    shown = [*items[:most], *([f"{len(items) - most} more"] if len(items) > most else [])]
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))
