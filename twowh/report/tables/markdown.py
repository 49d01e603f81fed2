"""A sheet as Markdown. Whatever a user wrote stays text."""

import re

from twowh.report.number_text import one_line
from twowh.report.tables.sheet import Sheet

MOST_ROWS = 1000


def _escaped(text: str) -> str:
    text = re.sub(r"([\\`*_\[\]|$~#])", r"\\\1", one_line(text))
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def markdown(sheet: Sheet) -> str:
    """A sheet as a pipe table, with its title and its notes."""
    headings = [f"{c.group}: {c.heading}" if c.group else c.heading for c in sheet.columns]
    rows = [list(map(_escaped, row)) for row in (headings, *sheet.rows(MOST_ROWS))]
    padded = []
    for column, cells in zip(sheet.columns, zip(*rows, strict=True), strict=True):
        width = max(3, *map(len, cells))
        heading, *body = (
            cell.rjust(width) if column.is_numeric else cell.ljust(width) for cell in cells
        )
        padded.append([heading, "-" * (width - 1) + (":" if column.is_numeric else "-"), *body])
    table = "\n".join(f"| {' | '.join(row)} |" for row in zip(*padded, strict=True))
    parts = [f"**{_escaped(sheet.title)}**", table, *map(_escaped, sheet.notes_below(MOST_ROWS))]
    return "\n\n".join(parts) + "\n"
