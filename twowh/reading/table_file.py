"""Finding the table in a CSV, TSV, xlsx or Parquet file: its header, its cells, its row numbers."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import islice, starmap
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from twowh.errors import InputError
from twowh.reading.columns import did_you_mean, input_header, output_named, resembled_inputs
from twowh.reading.text_file import decode, read_bytes

MOST_BYTES = 512 * 2**20
MOST_ROWS = 2_000_000
HEADER_WITHIN_ROWS = 50


class Stored(str):
    """A cell that the file holds as a number, so that its point is a decimal point anywhere."""


@dataclass
class Table:
    source: str
    headers: list[str]
    columns: list[Any]
    """Each a list of text, or from Parquet an array."""
    row_numbers: Sequence[int]
    header_row: int = 1
    delimiter: str = ""
    notes: list[str] = field(default_factory=list)

    def place(self, row: int | None = None) -> str:
        number = self.header_row if row is None else self.row_numbers[row]
        return f"{self.source}, {'line' if self.delimiter else 'row'} {number}"


Rows = Iterable[tuple[int, list[str]]]


def read_table(path: Path, sheet: str | None = None, encoding: str | None = None) -> Table:
    """The kind of file is told by its content, not by its name."""
    data = b"PAR1" if path.is_dir() else read_bytes(path, MOST_BYTES)
    if data.startswith(b"PAR1"):
        table = _parquet_table(path)
    elif data.startswith(b"PK\x03\x04"):
        table = _xlsx_table(path, data, sheet)
    elif data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: is an old or locked Excel file. Save it as plain .xlsx or CSV.")
    else:
        table = _text_table(path, data, encoding)
    if not table.row_numbers:
        raise InputError(
            f"{table.place()}: no rows follow the header. Add a row for each scenario."
        )
    return table


class Header(NamedTuple):
    """A row that may be the header. Its first three fields rank it."""

    known: int = 0
    """Two points for each input that it names, and one for a result or a near miss."""
    is_all_text: bool = False
    width: int = 0
    number: int = 0


def _find_header(rows: Rows) -> Header:
    def candidate(number: int, cells: list[str]) -> Header:
        filled = [cell.strip() for cell in cells[:200] if cell.strip() and len(cell) < 100]
        words = [cell for cell in filled if not re.fullmatch(r"[-+$]?[\d.,]+%?", cell)]
        known = sum(
            2 if input_header(word) else bool(output_named(word) or resembled_inputs(word, 0.85))
            for word in words
        )
        # Beside numbers, a "K" or a "Price" is more likely a product than a column.
        is_all_text = len(words) == len(filled)
        return Header(known if is_all_text else known // 2, is_all_text, len(filled), number)

    candidates = starmap(candidate, islice(rows, HEADER_WITHIN_ROWS))
    return max(candidates, key=lambda header: header[:3], default=Header())


def _no_header(path: Path) -> InputError:
    return InputError(
        f"{path}: no row among the first {HEADER_WITHIN_ROWS} names a parameter. "
        "Add a header such as: product,demand_rate,unit_cost"
    )


def _too_long(path: object) -> InputError:
    return InputError(f"{path}: is over the limit of {MOST_ROWS:,} rows. Split it, or use a grid.")


def _assemble(source: str, rows: Rows, header_row: int, delimiter: str = "") -> Table:
    headers: list[str] = []
    body, numbers, overlong = [], [], []
    for number, cells in rows:
        if number == header_row:
            headers = [" ".join(cell.split()) for cell in cells]
        elif number > header_row and "".join(cells).strip():
            if delimiter and len(cells) > len(headers) and "".join(cells[len(headers) :]).strip():
                overlong.append(
                    f"{source}, line {number}: {len(cells)} cells under {len(headers)} headers. "
                    f"Put quotes around values that contain {delimiter!r}."
                )
            body.append(cells)
            numbers.append(number)
            if len(body) > MOST_ROWS:
                raise _too_long(source)
    if overlong:
        raise InputError(overlong)
    table = Table(source, [], [], numbers, header_row, delimiter)
    for at in range(max(map(len, [headers, *body]))):
        header = headers[at] if at < len(headers) else ""
        column = [cells[at] if at < len(cells) else "" for cells in body]
        if header or "".join(column).strip():
            table.headers.append(header or f"column_{at + 1}")
            table.columns.append(column)
    return table


def _text_table(path: Path, data: bytes, encoding: str | None) -> Table:
    text, notes = decode(data, path, encoding)

    def rows(delimiter: str, strict: bool) -> Iterator[tuple[int, list[str]]]:
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        number = 1
        try:
            for cells in reader:
                if strict and reader.line_num > number and _swallows_rows(cells, delimiter):
                    raise csv.Error("a quotation mark is not closed")
                yield number, cells
                number = reader.line_num + 1
        except csv.Error as error:
            if strict:
                raise InputError(f"{path}, line {number}: {error}. Check its quotes.") from None

    found = {delimiter: _find_header(rows(delimiter, strict=False)) for delimiter in ",;\t|"}
    delimiter = max(found, key=lambda candidate: found[candidate][:3])
    header = found[delimiter]
    if not header.known:
        raise _no_header(path)
    if header.width == 1:
        delimiter = "\t"  # one column: a comma in it is part of a number
    table = _assemble(str(path), rows(delimiter, strict=True), header.number, delimiter)
    table.notes += notes
    return table


def _swallows_rows(cells: list[str], delimiter: str) -> bool:
    """An open quote runs to the end of the file, and so takes the last line end into its cell."""
    return (
        cells[-1].endswith("\n")
        or cells[-1].partition("\n")[2].count(delimiter) >= len(cells) - 1 > 0
    )


def _xlsx_table(path: Path, data: bytes, wanted: str | None) -> Table:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings():
            if sum(member.file_size for member in archive.infolist()) > MOST_BYTES:
                raise InputError(f"{path}: unpacks to over {MOST_BYTES // 2**20} MB. Use CSV.")
            warnings.simplefilter("ignore")  # about Excel features that hold no data
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheet, header_row = _choose_sheet(path, book.worksheets, wanted)
            return _assemble(f"{path}, sheet {sheet.title!r}", _sheet_rows(sheet), header_row)
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML readers raise
        raise InputError(f"{path}: is not a sound xlsx file ({error}). Save it again.") from None


def _choose_sheet(path: Path, sheets: list[Any], wanted: str | None) -> tuple[Any, int]:
    titles = [sheet.title for sheet in sheets]
    if wanted is not None and wanted not in titles:
        raise InputError(f"{path}: has no sheet {wanted!r}. {did_you_mean(wanted, titles)}")
    tables = []
    for sheet in sheets:
        if sheet.title == wanted or (wanted is None and sheet.sheet_state == "visible"):
            header = _find_header(_sheet_rows(sheet))
            tables.append((header.known, sheet, header.number))
    most = max((known for known, _, _ in tables), default=0)
    if not most:
        raise _no_header(path)
    # One known name may be a glossary's; two or more make a table.
    likely = [(sheet, row) for known, sheet, row in tables if known >= min(most, 4)]
    if len(likely) > 1:
        names = ", ".join(repr(sheet.title) for sheet, _ in likely)
        raise InputError(f"{path}: sheets {names} all hold scenarios. Name one with 'sheet'.")
    return likely[0]


def _sheet_rows(sheet: Any) -> Iterator[tuple[int, list[str]]]:
    sheet.reset_dimensions()  # some programs write the wrong ones
    for number, cells in enumerate(sheet.iter_rows(), start=1):
        yield number, [_cell_text(cell) for cell in cells]


def _cell_text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else str(value).removesuffix(" 00:00:00")
    shown_as = cell.number_format or ""
    if "%" in re.sub(r'"[^"]*"|\\.', "", shown_as):
        return Stored(f"{Decimal(repr(value)).scaleb(2):f}%")
    if value == int(value) and abs(value) < 1e16:
        return Stored(str(int(value)).zfill(len(shown_as) if set(shown_as) == {"0"} else 0))
    return Stored(repr(value))


def _parquet_table(path: Path) -> Table:
    import pyarrow as pa
    import pyarrow.dataset

    try:
        dataset = pyarrow.dataset.dataset(path, format="parquet")
        if dataset.count_rows() > MOST_ROWS:
            raise _too_long(path)
        stored = dataset.to_table()
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{path}: is not sound Parquet ({error}). Write it again.") from None
    table = Table(str(path), [], [], range(1, len(stored) + 1), header_row=0)
    for name, column in zip(stored.column_names, stored.columns, strict=True):
        if name.startswith("__index_level_"):
            continue
        table.headers.append(name)
        if pa.types.is_floating(column.type) or pa.types.is_integer(column.type):
            values = column.to_numpy()
            # By way of text, so that a 32-bit 0.1 is 0.1.
            table.columns.append(
                values.astype(str).astype(float) if values.dtype == np.float32 else values
            )
        else:
            exact = Stored if pa.types.is_decimal(column.type) else str
            table.columns.append(
                ["" if cell is None else exact(cell) for cell in column.to_pylist()]
            )
    return table
