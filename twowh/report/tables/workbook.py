"""Sheets as one formatted xlsx file: numbers as numbers, and text never as a formula."""

import io
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xlsxwriter

from twowh.errors import InputError
from twowh.reading.table import RESULTS_SHEET
from twowh.report.labels import quantity, wording
from twowh.report.tables.sheet import Column, Sheet

MOST_ROWS = 20_000
"""The most rows of a table for reading. Writing a row takes far longer than solving it."""

EXCEL_ROWS = 1_048_575


def workbook(sheets: Sequence[Sheet], most_rows: int = MOST_ROWS, opens_on: int = 0) -> bytes:
    """An xlsx file with a formatted worksheet for each sheet. It opens on the one at that place."""
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"constant_memory": True}) as book:
        for sheet in sheets:
            _write_sheet(book, sheet, most_rows)
        for page in book.worksheets()[opens_on : opens_on + 1]:
            page.activate()
    return buffer.getvalue()


def data_workbook(table: pd.DataFrame, for_reading: Sequence[Sheet]) -> bytes:
    """An xlsx file whose first sheet has every column under its own name, for programs.

    People want the sheets after it, so it opens on the first of those.
    """
    if len(table) > EXCEL_ROWS:
        raise InputError(f"{len(table):,} rows do not fit a worksheet. Write CSV or Parquet.")
    columns = [
        Column(quantity(name), values, label=name, verbatim=name not in wording().quantities)
        for name, values in table.items()
    ]
    return workbook(
        [Sheet(RESULTS_SHEET, "", table, columns), *for_reading], EXCEL_ROWS, opens_on=1
    )


def _write_sheet(book: Any, sheet: Sheet, most_rows: int) -> None:
    """Write a sheet row by row from the top, which lets the library hold only one in memory."""
    page = book.add_worksheet(sheet.name)
    top = _write_headings(book, page, sheet)
    styles = []
    for at, column in enumerate(sheet.columns):
        styles.append(book.add_format({"num_format": _number_format(column), **_alignment(column)}))
        texts = [*map(column.text, column.values.iloc[:200].tolist()), *column.heading.split()]
        page.set_column(at, at, min(max(max(map(len, texts)) + 4, 13), 70))
    rows = zip(*(column.values.iloc[:most_rows] for column in sheet.columns), strict=True)
    for row, values in enumerate(rows, start=top + 1):
        for at, (value, style) in enumerate(zip(values, styles, strict=True)):
            if isinstance(value, bool | np.bool_):
                page.write_boolean(row, at, value, style)
            elif isinstance(value, str):
                _write_text(page, row, at, value, style)
            elif isinstance(value, int) and abs(value) >= 10**15:
                _write_text(page, row, at, str(value), style)  # Excel keeps 15 digits
            elif pd.notna(value) and math.isfinite(value):
                page.write_number(row, at, value, style)
            elif pd.notna(value):
                _write_text(page, row, at, str(value), style)
    below = top + min(len(sheet), most_rows) + 2
    for row, note in enumerate(sheet.notes_below(most_rows), start=below):
        _write_text(page, row, 0, note)
    page.freeze_panes(top + 1, 0)


def _write_headings(book: Any, page: Any, sheet: Sheet) -> int:
    """Write the title and the headings, and return the row of the columns' own."""
    top = 0
    if sheet.title:
        _write_text(page, 0, 0, sheet.title, book.add_format({"bold": True, "font_size": 13}))
        top = 3 if sheet.groups else 2
    first = 0
    for group, span in sheet.groups:
        across = book.add_format(
            {"bold": True, "align": "center_across", "bottom": 1 if group else 0}
        )
        _write_text(page, top - 1, first, group, across)
        for at in range(first + 1, first + span):
            page.write_blank(top - 1, at, None, across)
        first += span
    page.set_row(top, 48 if sheet.title else None)
    for at, column in enumerate(sheet.columns):
        look = {"bold": True, "text_wrap": True, "bottom": 2, "bg_color": "#EEF2F6"}
        _write_text(page, top, at, column.heading, book.add_format(look | _alignment(column)))
    return top


def _write_text(page: Any, row: int, column: int, text: str, *style: Any) -> None:
    if text.startswith("<r>") and text.endswith("</r>"):
        # The library would take this for its own markup. In pieces, it is escaped.
        page.write_rich_string(row, column, text[0], text[1], text[2:], *style)
    else:
        page.write_string(row, column, text, *style)


def _alignment(column: Column) -> dict[str, Any]:
    return {"align": "right"} if column.is_numeric else {"align": "left", "indent": 1}


def _number_format(column: Column) -> str:
    if column.decimals is None:
        return "0.0%" if column.is_percent else "General"
    decimals = "." + "0" * column.decimals if column.decimals else ""
    return f"0{decimals}%" if column.is_percent else f"#,##0{decimals}"
