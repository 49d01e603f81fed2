"""The cells of a CSV or TSV file."""

import csv
from collections.abc import Callable, Iterable, Iterator
from itertools import islice, tee
from pathlib import Path

from twowh.errors import InputError
from twowh.reading.header_rows import Header
from twowh.reading.numbers import looks_numeric
from twowh.reading.table import HEADER_WITHIN_ROWS, Row, Sheet
from twowh.reading.text_file import codec_of, lines_of

_LINES_LOOKED_AT = 5000
"""Enough for the rows in which the header may be, even if their cells have line breaks."""


def csv_rows(
    path: Path, data: bytes, encoding: str | None, find_header: Callable[[list[Row]], Header]
) -> tuple[Sheet, Iterator[Row]]:
    """A text file's sheet, still empty, and its rows, split where that gives the best header."""
    codec, notes = codec_of(data, path, encoding)
    start = list(islice(lines_of(data[: 2**20], codec), _LINES_LOOKED_AT))
    headers = {
        delimiter: find_header(list(islice(_rows(start, delimiter), HEADER_WITHIN_ROWS)))
        for delimiter in ",;\t|"
    }
    delimiter = max(headers, key=lambda candidate: headers[candidate].rank)
    width = headers[delimiter].width
    if width == 1:
        delimiter = "\t"  # one column: a comma in it is part of a number
    sheet = Sheet(str(path), [], delimiter, notes=notes)
    return sheet, _rows(lines_of(data, codec), delimiter, path, width)


def _rows(
    lines: Iterable[str], delimiter: str, path: Path | None = None, width: int = 0
) -> Iterator[Row]:
    """The rows of a text. Faulty quotes are refused if there is a path, and else end the rows."""
    to_parse, as_written = tee(filter(None, lines))
    reader = csv.reader(to_parse, delimiter=delimiter, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            first = next(as_written)
            if reader.line_num > number or (cells and "\n" in cells[-1]):
                record = [first, *islice(as_written, reader.line_num - number)]
                if path:
                    _check_quotes(record, cells, delimiter, width)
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
