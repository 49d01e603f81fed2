"""Finding the table in a CSV, TSV, xlsx or Parquet file.

Start at `read_table`, or at `table_parts` to take a long file a part at a time. A file's format is
told by its first bytes, and not by its name. This module chooses a text file's delimiter and a
workbook's worksheet, and reads Parquet; `header_row` then finds the header among the rows.
"""

from __future__ import annotations

import csv
import re
import zipfile
import zlib
from bisect import bisect_left
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import islice, tee
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np

from twowh.errors import InputError, did_you_mean
from twowh.libraries import pa, pq
from twowh.reading.header_row import (
    TWO_NAMES,
    Header,
    Vocabulary,
    find_header,
    header_key,
    refuse_other_shapes,
    table_in,
)
from twowh.reading.numbers import looks_numeric
from twowh.reading.table import (
    HEADER_WITHIN_ROWS,
    MOST_BYTES,
    MOST_ROWS,
    RESULTS_SHEET,
    Row,
    Sheet,
    Stored,
    Table,
    too_long,
)
from twowh.reading.text_file import codec_of, lines_of, read_bytes
from twowh.reading.xlsx_file import Parsed, Workbook, as_sheet

_LINES_LOOKED_AT = 5000
"""Enough for the rows in which the header may be, even if their cells have line breaks."""


def csv_rows(
    path: Path, data: bytes, encoding: str | None, find_header: Callable[[list[Row]], Header]
) -> tuple[Sheet, Iterator[Row]]:
    """Split a text file into rows, at the comma, semicolon, tab or | that gives the best header.

    If each whole line is in quotation marks, as a spreadsheet saves lines that it never split into
    columns, those marks are taken off first.

    Args:
        path: The file's path, for messages.
        data: Its content.
        encoding: The encoding that the user named, or None to detect it.
        find_header: Finds the likeliest header among some rows.

    Returns:
        A `Sheet` with the delimiter and any notes but no rows yet, and an iterator over the rows.

    Raises:
        InputError: If the text cannot be decoded. The iterator raises it at a faulty quotation
            mark.
    """
    codec, notes = codec_of(data, path, encoding)
    start = list(islice(lines_of(data[: 2**20], codec), _LINES_LOOKED_AT))
    lines = lines_of(data, codec)
    delimiter, header = _best_split(start, find_header)
    if header.width <= 1:
        inner_delimiter, inner_header = _best_split(list(map(_unwrapped, start)), find_header)
        # With less proof, the lines may be one column of numbers such as "1,500".
        if inner_header.known >= TWO_NAMES:
            delimiter, header, lines = inner_delimiter, inner_header, map(_unwrapped, lines)
            notes.append("The quotation marks around whole lines were taken off.")
    if header.width == 1:
        delimiter = "\t"  # one column: a comma in it is part of a number
    sheet = Sheet(str(path), [], delimiter, notes=notes)
    return sheet, _rows(lines, delimiter, path, header.width)


def _best_split(lines: list[str], find_header: Callable[[list[Row]], Header]) -> tuple[str, Header]:
    """The delimiter that gives a file's first lines the best header, and that header."""
    headers = {
        delimiter: find_header(list(islice(_rows(lines, delimiter), HEADER_WITHIN_ROWS)))
        for delimiter in ",;\t|"
    }
    return max(headers.items(), key=lambda candidate: candidate[1].rank)


def _unwrapped(line: str) -> str:
    """What is inside a line that is one quoted cell. Any other line is returned as it is."""
    wrapped = re.fullmatch(r'"((?:[^"]|"")*+)"\s*', line)
    return wrapped[1].replace('""', '"') + "\n" if wrapped else line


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
        if len(parts) < width:
            return False
        return sum(looks_numeric(part.strip('" \n')) for part in parts) >= least_numbers

    holds_row = any("\n" in cell and is_row(cell, 2) for cell in cells)

    # A sound record is followed by the next line, and an open quote takes that line in too.
    is_open = len(list(csv.reader([*lines, "\n"], delimiter=delimiter, skipinitialspace=True))) < 2
    if is_open or holds_row or sum(map(is_row, lines)) > 1:
        raise csv.Error("a quotation mark is not closed on this line, and would swallow the next")


MOST_STORED_ROWS = 20_000_000
"""Beyond this a file is refused unread, even by a reader that takes it a part at a time."""


def parquet_parts(path: Path, size: int) -> Iterator[Table]:
    """Yield the table in a Parquet file, or in a folder of them, in parts of `size` rows.

    The whole table is loaded first. Folders named key=value give a column each, and an unnamed
    pandas index is left out. An empty table gives one empty part.

    Raises:
        InputError: If the files are not sound Parquet, or have more than MOST_STORED_ROWS rows.
    """
    try:
        dataset = pa.dataset.dataset(path, format="parquet")
        if dataset.count_rows() > MOST_STORED_ROWS:
            raise too_long(path, MOST_STORED_ROWS)
        parts = [_part(Path(file), path) for file in dataset.files]
        # A column that some files lack is empty in their rows, and so is not lost.
        stored = pa.concat_tables(parts, promote_options="permissive")
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{path}: is not sound Parquet ({error}). Write it again.") from None
    for start in range(0, max(len(stored), 1), size):
        part = stored.slice(start, size)
        table = Table(str(path), [], [], range(start + 1, start + len(part) + 1), header_row=0)
        for name, column in zip(part.column_names, part.columns, strict=True):
            if not name.startswith("__index_level_"):
                table.headers.append(name)
                table.columns.append(_cells(column))
        yield table


def _part(file: Path, root: Path) -> Any:
    """One file's table, with the columns that it keeps in folder names or as a pandas range."""
    with pq.ParquetFile(file) as opened:
        part = opened.read()
    outside: dict[str, Any] = {}
    for index in (part.schema.pandas_metadata or {}).get("index_columns", ()):
        if isinstance(index, dict) and index.get("name") is not None:
            values = np.arange(index["start"], index["stop"], index["step"])
            # Each file of a folder repeats the range of the whole frame, which then fits none.
            outside[str(index["name"])] = (
                values if len(values) == len(part) else pa.nulls(len(part))
            )
    for folder in file.parent.absolute().parts[len(root.absolute().parts) :]:
        name, equals, value = map(unquote, folder.partition("="))
        if equals:
            text = "" if value == "__HIVE_DEFAULT_PARTITION__" else value
            outside[name] = pa.repeat(text, len(part))
    for name, values in outside.items():
        if name not in part.column_names:
            part = part.append_column(name, pa.array(values))
    return part.replace_schema_metadata()


def _cells(column: Any) -> Any:
    """Convert an Arrow column to an array of numbers if that loses nothing, and else to texts."""
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    is_number = pa.types.is_floating(column.type) or pa.types.is_integer(column.type)
    if is_number:
        values = column.to_numpy()
        if values.dtype in (np.float16, np.float32):
            return values.astype(str).astype(float)  # by way of text, so that 0.1 is 0.1
        # Nulls turn whole numbers into floats, which hold 15 digits.
        if not (
            column.null_count and pa.types.is_integer(column.type) and (abs(values) > 1e15).any()
        ):
            return values
    exact = Stored if is_number or pa.types.is_decimal(column.type) else str
    return ["" if cell is None else exact(cell) for cell in column.to_pylist()]


Memo = Callable[[Path, str, bytes, Callable[[], Any]], Any]
"""A cache for parsed parts of workbooks, called as `memo(path, part, data, parse)`.

It returns what `parse()` gives, which must be fit for JSON. It may skip that call if it has seen
this part of the same bytes before.
"""


_PARQUET = b"PAR1"
"""The first bytes of every Parquet file."""


def no_memo(_path: Path, _part: str, _data: bytes, parse: Callable[[], Any]) -> Any:
    """Call `parse` and keep nothing. This is the `Memo` for reading without a cache."""
    return parse()


def read_table(
    path: Path,
    vocabulary: Vocabulary,
    sheet: str | None = None,
    encoding: str | None = None,
    named: Collection[str] = (),
    memo: Memo = no_memo,
) -> Table:
    """Read the whole table in a CSV, TSV, xlsx or Parquet file.

    Args:
        path: The file, whose format is told by its content, or a folder of Parquet files.
        vocabulary: What headers mean to the model. It is used to find the header row.
        sheet: The worksheet to read, or None for the one whose header names inputs.
        encoding: The encoding of a text file, or None to detect it.
        named: Headers that the user has named, which also help to find the header row.
        memo: A cache for the parsed parts of a workbook.

    Raises:
        InputError: If the file cannot be read, is too large, has no table with rows, or has several
            worksheets that could be meant.
    """
    data = contents_of(path)
    parts = table_parts(path, data, vocabulary, sheet, encoding, named, memo, MOST_ROWS)
    table = next(parts)
    if next(parts, None):
        raise too_long(path)
    return table


def contents_of(path: Path) -> bytes:
    """Read a table file's bytes. For a folder, return just the bytes that mark Parquet.

    Raises:
        InputError: If the file cannot be read, or is larger than MOST_BYTES.
    """
    return _PARQUET if path.is_dir() else read_bytes(path, MOST_BYTES)


def table_parts(
    path: Path,
    data: bytes,
    vocabulary: Vocabulary,
    sheet: str | None,
    encoding: str | None,
    named: Collection[str],
    memo: Memo,
    size: int,
) -> Iterator[Table]:
    """Yield the table in a file in parts of about `size` rows, each with the same headers.

    Only a text file is parsed a part at a time. A worksheet always comes as one part.

    Args:
        path: The file, or a folder of Parquet files.
        data: Its content, from `contents_of`.
        vocabulary: What headers mean to the model. It is used to find the header row.
        sheet: The worksheet to read, or None for the one whose header names inputs.
        encoding: The encoding of a text file, or None to detect it.
        named: Headers that the user has named, which also help to find the header row.
        memo: A cache for the parsed parts of a workbook.
        size: The number of rows to aim for in each part.

    Raises:
        InputError: If the file is damaged or an old or locked workbook, has no table with rows, or
            has several worksheets that could be meant.
    """
    find = partial(find_header, vocabulary=vocabulary, wanted=set(map(header_key, named)))
    if data.startswith(_PARQUET):
        parts = parquet_parts(path, size)
    elif data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: is an old or locked Excel file. Save it as plain .xlsx or CSV.")
    elif data.startswith(b"PK\x03\x04"):
        cells = _xlsx_sheet(path, data, sheet, find, memo, vocabulary)
        parts = _parts_of(cells, iter(()), find, vocabulary, size)
    else:
        parts = _parts_of(*csv_rows(path, data, encoding, find), find, vocabulary, size)
    first = next(parts)
    if not first.row_numbers:
        raise InputError(f"{first.place()}: no rows follow the header. Add some.")
    yield first
    yield from parts


def _parts_of(
    sheet: Sheet,
    rows: Iterator[Row],
    find: Callable[..., Header],
    vocabulary: Vocabulary,
    size: int,
) -> Iterator[Table]:
    """Yield a sheet's table in parts. `rows` continues the rows that the sheet already has."""
    sheet.rows += islice(rows, size + HEADER_WITHIN_ROWS)
    header = find(sheet.rows)
    refuse_other_shapes(sheet, header, vocabulary)
    yield table_in(sheet, header, vocabulary)
    # Each later part goes under the same first rows, and so gets the same headers.
    head = sheet.rows[: 2 * HEADER_WITHIN_ROWS]
    while more := list(islice(rows, size)):
        table = table_in(replace(sheet, rows=head + more), header, vocabulary)
        repeated = bisect_left(table.row_numbers, more[0][0])
        columns = [column[repeated:] for column in table.columns]
        if numbers := table.row_numbers[repeated:]:
            yield replace(table, columns=columns, row_numbers=numbers, notes=[])


def _xlsx_sheet(
    path: Path,
    data: bytes,
    wanted: str | None,
    find: Callable[..., Header],
    memo: Memo,
    vocabulary: Vocabulary,
) -> Sheet:
    """Read the `wanted` worksheet of a workbook, or else the one that holds scenarios."""
    book = Workbook(path, data)
    try:
        heads = memo(path, "heads", data, book.heads)
        filled = {
            title: find(as_sheet(path, title, head).rows)
            for title, head in heads.items()
            if head["visible"] and head["rows"]
        }
        # A workbook of ours has sheets for reading beside the one that can be fed back in.
        ours = [title for title in filled if _is_export(path, title, heads[title], vocabulary)]
        if len(ours) == 1:
            filled = {ours[0]: filled[ours[0]]}
        title = _choose_sheet(path, filled) if wanted is None else wanted
        if title not in heads:
            raise InputError(f"{path}: has no sheet {title!r}. {did_you_mean(title, heads)}")
        sheet = as_sheet(
            path, title, memo(path, f"sheet {title}", data, partial(book.sheet, title))
        )
    except InputError:
        raise
    except (
        zipfile.BadZipFile,
        zlib.error,
        SyntaxError,
        LookupError,
        ValueError,
        RuntimeError,
        EOFError,
    ) as error:
        raise InputError(f"{path}: is not a sound xlsx file ({error}). Save it again.") from None
    if wanted is None and (others := [repr(other) for other in filled if other != title]):
        sheet.notes.append(f"The sheet {title!r} was read, and not {', '.join(others)}.")
    return sheet


def _is_export(path: Path, title: str, head: Parsed, vocabulary: Vocabulary) -> bool:
    """Whether a worksheet is the sheet of results in a workbook that twowh wrote."""
    return title == RESULTS_SHEET and vocabulary.model.is_export(
        as_sheet(path, title, head).rows[0][1]
    )


def _choose_sheet(path: Path, headers: dict[str, Header]) -> str:
    """Return the title of the one worksheet whose header names inputs, or raise InputError."""
    if not headers:
        raise InputError(f"{path}: no visible sheet holds anything. Name one with 'sheet'.")
    # One known name may be a glossary's; two or more make a table. Our own names count first.
    by_spelling = any(header.spelled > 1 for header in headers.values())
    points = {t: 2 * h.spelled if by_spelling else h.known for t, h in headers.items()}
    likely = [title for title, known in points.items() if known >= min(max(points.values()), 4)]
    if len(likely) > 1:
        names = ", ".join(map(repr, likely))
        raise InputError(f"{path}: sheets {names} all hold scenarios. Name one with 'sheet'.")
    return likely[0]
