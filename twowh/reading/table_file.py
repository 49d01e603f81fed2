"""Finding the table in a CSV, TSV, xlsx or Parquet file."""

import zipfile
import zlib
from collections.abc import Callable, Collection
from functools import partial
from pathlib import Path
from typing import Any

from twowh.errors import InputError, did_you_mean
from twowh.reading.csv_file import csv_sheet
from twowh.reading.header_rows import Header, find_header, header_key, table_in
from twowh.reading.header_words import HeaderWords
from twowh.reading.shapes import refuse_other_shapes
from twowh.reading.table import MOST_BYTES, Sheet, Table
from twowh.reading.text_file import read_bytes
from twowh.reading.xlsx_file import Workbook, as_sheet

Memo = Callable[[Path, str, bytes, Callable[[], Any]], Any]
"""Given a file, a part of it, its bytes and a slow way to parse that part: the part, as JSON."""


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
    find = partial(find_header, words_known=words, wanted=set(map(header_key, named)))
    data = b"PAR1" if path.is_dir() else read_bytes(path, MOST_BYTES)
    if data.startswith(b"PAR1"):
        from twowh.reading.parquet_file import parquet_table

        table = parquet_table(path)
    elif data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: is an old or locked Excel file. Save it as plain .xlsx or CSV.")
    else:
        if data.startswith(b"PK\x03\x04"):
            cells = _xlsx_sheet(path, data, sheet, find, memo)
        else:
            cells = csv_sheet(path, data, encoding, find)
        header = find(cells.rows)
        refuse_other_shapes(cells, header, words)
        table = table_in(cells, header, words)
    if not table.row_numbers:
        raise InputError(
            f"{table.place()}: no rows follow the header. Add a row for each scenario."
        )
    return table


def _xlsx_sheet(
    path: Path, data: bytes, wanted: str | None, find: Callable[..., Header], memo: Memo
) -> Sheet:
    book = Workbook(path, data)
    try:
        heads = memo(path, "heads", data, book.heads)
        filled = {
            title: find(as_sheet(path, title, head).rows)
            for title, head in heads.items()
            if head["visible"] and head["rows"]
        }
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
