"""The cells of a CSV or TSV file."""

import csv
import io
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path

from twowh.errors import InputError
from twowh.reading.header_rows import Header
from twowh.reading.numbers import looks_numeric
from twowh.reading.table import HEADER_WITHIN_ROWS, MOST_ROWS, Row, Sheet, too_long
from twowh.reading.text_file import decode


def csv_sheet(
    path: Path, data: bytes, encoding: str | None, find_header: Callable[[list[Row]], Header]
) -> Sheet:
    """The rows of a text file, split at whichever delimiter gives the best header."""
    text, notes = decode(data, path, encoding)
    headers = {
        delimiter: find_header(list(islice(_rows(text[: 2**20], delimiter), HEADER_WITHIN_ROWS)))
        for delimiter in ",;\t|"
    }
    delimiter = max(headers, key=lambda candidate: headers[candidate].rank)
    width = headers[delimiter].width
    if width == 1:
        delimiter = "\t"  # one column: a comma in it is part of a number
    rows = list(islice(_rows(text, delimiter, path, width), MOST_ROWS + HEADER_WITHIN_ROWS + 1))
    if len(rows) > MOST_ROWS + HEADER_WITHIN_ROWS:
        raise too_long(path)
    return Sheet(str(path), rows, delimiter, notes=notes)


def _rows(text: str, delimiter: str, path: Path | None = None, width: int = 0) -> Iterator[Row]:
    """The rows of a text. Faulty quotes are refused if there is a path, and else end the rows."""
    lines = io.StringIO(text).readlines()
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            if path and ("\n" in "".join(cells[-1:]) or reader.line_num > number):
                _check_quotes(lines[number - 1 : reader.line_num], cells, delimiter, width)
            yield number, cells
            number = reader.line_num + 1
    except csv.Error as error:
        if path:
            raise InputError(
                f"{path}, line {number}: {error}. Remove it, or write it twice inside quotes, "
                'as in "Pipe 3""". For a ditto mark, write the text again.'
            ) from None


def _check_quotes(lines: list[str], cells: list[str], delimiter: str, width: int) -> None:
    """Refuse a record of several lines that are rows themselves, or a cell that holds a row."""

    def is_row(text: str, least_numbers: int = 1) -> bool:
        parts = text.split(delimiter)
        numbers = sum(looks_numeric(part.strip('" \n')) for part in parts)
        return len(parts) >= width and numbers >= least_numbers

    holds_row = any("\n" in cell and is_row(cell, 2) for cell in cells)

    # A sound record is followed by the next line, and an open quote takes that line in too.
    is_open = len(list(csv.reader([*lines, "\n"], delimiter=delimiter, skipinitialspace=True))) < 2
    if is_open or holds_row or sum(map(is_row, lines)) > 1:
        raise csv.Error("a quotation mark is not closed on this line, and would swallow the next")
