"""Files that hold a table, but not as a row for each scenario and a column for each input."""

import re

from twowh.errors import InputError
from twowh.reading.header_rows import Header
from twowh.reading.header_words import HeaderWords
from twowh.reading.table import HEADER_WITHIN_ROWS, Sheet

_TWO_NAMES = 4
"""The points of two headers that surely name inputs."""


def refuse_other_shapes(sheet: Sheet, header: Header, words: HeaderWords) -> None:
    """Raise InputError for a table on its side, and for one whose lines are each one cell."""
    if header.known and header.is_all_text and header.width > 1:
        return
    rows = [row for row in sheet.rows[:HEADER_WITHIN_ROWS] if "".join(row[1]).strip()]
    line = "line" if sheet.delimiter else "row"
    if all(len([cell for cell in cells if cell.strip()]) == 1 for _, cells in rows):
        for number, cells in rows:
            for delimiter in ",;\t|":
                parts = "".join(cells).split(delimiter)
                if sum(map(words.points, parts)) >= _TWO_NAMES:
                    cure = "Split it with Text to Columns."
                    if sheet.delimiter:
                        cure = "Remove the quotation marks around each whole line."
                    raise InputError(
                        f"{sheet.source}, {line} {number}: each {line} is one cell, with "
                        f"{delimiter!r} inside it. {cure}"
                    )
    # With no header to go by, the delimiter may have been mistaken.
    lines = [re.split(r"[,;\t|]", cells[0]) if len(cells) == 1 else cells for _, cells in rows]
    for column in (0, 1):
        names = {cells[column].strip() for cells in lines if len(cells) > column + 1}
        # Products may be called A, B, C and D.
        if sum(words.points(name) for name in names if len(name) > 1) >= _TWO_NAMES:
            raise InputError(
                f"{sheet.source}: the table is sideways, with its inputs named down column "
                f"{column + 1}. Give it a row for each scenario and a column for each input: in a "
                "spreadsheet, copy it, and use Paste Special with Transpose."
            )
