"""A workbook's merged cells, which a person reads as standing in every cell of their range."""

from collections.abc import Sequence

from twowh.reading.numbers import looks_numeric
from twowh.reading.table import Row


def with_merged_filled(rows: list[Row], merged: Sequence[Sequence[int]], width: int) -> list[Row]:
    """These rows below a header, each at most `width` cells, with every merged range filled.

    `rows` has no empty ones, so a product that is merged over two rows still counts once.
    """
    if not merged:
        return rows
    cells_of = {number: list(cells) for number, cells in rows}
    last_row = max(cells_of, default=0)
    for top, first, bottom, last in merged:
        start = cells_of.get(top, [])
        if first >= len(start):
            continue
        value = start[first]
        is_heading = not looks_numeric(value) and not "".join(start[first + 1 :]).strip()
        end = first + 1 if is_heading and top == bottom else min(last + 1, width)
        for number in range(top, min(bottom, last_row) + 1):
            if (cells := cells_of.get(number)) is not None:
                cells += [""] * (end - len(cells))
                cells[first:end] = [value] * (end - first)
    return list(cells_of.items())
