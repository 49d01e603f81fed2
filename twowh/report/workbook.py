"""Sheets as one formatted xlsx file: numbers as numbers, and text never as a formula."""

import io
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xlsxwriter

from twowh.errors import InputError
from twowh.report.sheet import Column, Sheet, columns_of
from twowh.study.columns import QUANTITIES

MOST_ROWS = 1_000_000


def workbook(sheets: Sequence[Sheet]) -> bytes:
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        for sheet in sheets:
            _write_sheet(book, sheet)
    return buffer.getvalue()


def data_workbook(table: pd.DataFrame) -> bytes:
    """Every column under its own name, so that the file can be fed back in."""
    if len(table) > MOST_ROWS:
        raise InputError(f"{len(table):,} rows do not fit a worksheet. Write CSV or Parquet.")
    own = [name for name in table if name not in QUANTITIES]
    columns = [replace(c, label=c.about.name) for c in columns_of(table, list(table), own)]
    return workbook([Sheet("results", "", table, columns)])


def _write_sheet(book: Any, sheet: Sheet) -> None:
    page = book.add_worksheet(sheet.name)
    top = 0
    if sheet.title:
        page.write_string(0, 0, sheet.title, book.add_format({"bold": True, "font_size": 13}))
        top = 2 + bool(sheet.groups)
    first = 0
    for group, span in sheet.groups:
        across = book.add_format(
            {"bold": True, "align": "center_across", "bottom": int(bool(group))}
        )
        for at in range(first, first + span):
            page.write_blank(top - 1, at, None, across)
        page.write_string(top - 1, first, group, across)
        first += span

    for at, column in enumerate(sheet.columns):
        align = {"align": "right"} if column.is_numeric else {"align": "left", "indent": 1}
        heading = {"bold": True, "text_wrap": True, "bottom": 2, "bg_color": "#EEF2F6", **align}
        page.write_string(top, at, column.heading, book.add_format(heading))
        style = book.add_format({"num_format": _number_format(column), **align})
        values = column.values.iloc[:MOST_ROWS].tolist()
        for row, value in enumerate(values, start=top + 1):
            if isinstance(value, bool | np.bool_):
                page.write_boolean(row, at, value, style)
            elif isinstance(value, str):
                page.write_string(row, at, value, style)
            elif pd.notna(value):
                write = page.write_number if math.isfinite(value) else page.write_string
                write(row, at, value if math.isfinite(value) else "inf", style)
        longest = max(map(len, [*map(column.text, values[:200]), *column.heading.split()]))
        page.set_column(at, at, min(max(longest + 4, 13), 70))
    for row, note in enumerate(
        sheet.notes_below(MOST_ROWS), start=top + min(len(sheet), MOST_ROWS) + 2
    ):
        page.write_string(row, 0, note)
    page.set_row(top, 48 if sheet.title else None)
    page.freeze_panes(top + 1, 0)


def _number_format(column: Column) -> str:
    if column.decimals is None:
        return "0.0%" if column.is_percent else "General"
    decimals = "." + "0" * column.decimals if column.decimals else ""
    return f"0{decimals}%" if column.is_percent else f"#,##0{decimals}"
