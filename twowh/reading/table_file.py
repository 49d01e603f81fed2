"""Finding the table in a CSV, TSV, xlsx or Parquet file."""

import zipfile
import zlib
from bisect import bisect_left
from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

from twowh.errors import InputError, did_you_mean
from twowh.reading.csv_file import csv_rows
from twowh.reading.header_rows import Header, find_header, header_key, table_in
from twowh.reading.header_words import HeaderWords
from twowh.reading.shapes import refuse_other_shapes
from twowh.reading.table import (
    HEADER_WITHIN_ROWS,
    MOST_BYTES,
    MOST_ROWS,
    RESULTS_SHEET,
    Row,
    Sheet,
    Table,
    too_long,
)
from twowh.reading.text_file import read_bytes
from twowh.reading.xlsx_file import Parsed, Workbook, as_sheet

Memo = Callable[[Path, str, bytes, Callable[[], Any]], Any]
"""Given a file, a part of it, its bytes and a slow way to parse that part: the part, as JSON."""


_PARQUET = b"PAR1"


def no_memo(_path: Path, _part: str, _data: bytes, parse: Callable[[], Any]) -> Any:
    """The memo that keeps nothing, and always parses."""
    return parse()


def read_table(
    path: Path,
    words: HeaderWords,
    sheet: str | None = None,
    encoding: str | None = None,
    named: Collection[str] = (),
    memo: Memo = no_memo,
) -> Table:
    """The table in a file, whose kind is told by its content. The user has `named` some headers."""
    data = contents_of(path)
    parts = table_parts(path, data, words, sheet, encoding, named, memo, MOST_ROWS)
    table = next(parts)
    if next(parts, None):
        raise too_long(path)
    return table


def contents_of(path: Path) -> bytes:
    """A table's file as bytes. A folder can only hold Parquet, and is given the start of that."""
    return _PARQUET if path.is_dir() else read_bytes(path, MOST_BYTES)


def table_parts(
    path: Path,
    data: bytes,
    words: HeaderWords,
    sheet: str | None,
    encoding: str | None,
    named: Collection[str],
    memo: Memo,
    size: int,
) -> Iterator[Table]:
    """The table in a file as parts of about `size` rows, so that a long one need not be held."""
    find = partial(find_header, words_known=words, wanted=set(map(header_key, named)))
    if data.startswith(_PARQUET):
        from twowh.reading.parquet_file import parquet_parts

        parts = parquet_parts(path, size)
    elif data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: is an old or locked Excel file. Save it as plain .xlsx or CSV.")
    elif data.startswith(b"PK\x03\x04"):
        cells = _xlsx_sheet(path, data, sheet, find, memo, words)
        parts = _parts_of(cells, iter(()), find, words, size)
    else:
        parts = _parts_of(*csv_rows(path, data, encoding, find), find, words, size)
    first = next(parts)
    if not first.row_numbers:
        raise InputError(f"{first.place()}: no rows follow the header. Add some.")
    yield first
    yield from parts


def _parts_of(
    sheet: Sheet, rows: Iterator[Row], find: Callable[..., Header], words: HeaderWords, size: int
) -> Iterator[Table]:
    """The table of a sheet that these further rows belong to."""
    sheet.rows += islice(rows, size + HEADER_WITHIN_ROWS)
    header = find(sheet.rows)
    refuse_other_shapes(sheet, header, words)
    yield table_in(sheet, header, words)
    # Each later part goes under the same first rows, and so gets the same headers.
    head = sheet.rows[: 2 * HEADER_WITHIN_ROWS]
    while more := list(islice(rows, size)):
        table = table_in(replace(sheet, rows=head + more), header, words)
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
    words: HeaderWords,
) -> Sheet:
    book = Workbook(path, data)
    try:
        heads = memo(path, "heads", data, book.heads)
        filled = {
            title: find(as_sheet(path, title, head).rows)
            for title, head in heads.items()
            if head["visible"] and head["rows"]
        }
        # A workbook of ours has sheets for reading beside the one that can be fed back in.
        ours = [title for title in filled if _is_export(path, title, heads[title], words)]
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


def _is_export(path: Path, title: str, head: Parsed, words: HeaderWords) -> bool:
    return title == RESULTS_SHEET and words.model.is_export(as_sheet(path, title, head).rows[0][1])


def _choose_sheet(path: Path, headers: dict[str, Header]) -> str:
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
