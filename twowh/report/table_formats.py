"""Writing tables as CSV, Markdown, LaTeX and xlsx.

`write_csv` writes a DataFrame at full precision, for programs. `markdown`, `latex` and `workbook`
format a `ReportTable` for readers. A user's text is escaped, so that it never becomes Markdown, a
LaTeX command or a formula in a workbook.
"""

from __future__ import annotations

import csv
import io
import math
import re
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from twowh.errors import InputError
from twowh.libraries import pd
from twowh.models.quantities import GREEK
from twowh.reading.table import RESULTS_SHEET
from twowh.report.tables import Column, ReportTable
from twowh.report.wording import Wording, one_line


def write_csv(table: pd.DataFrame, target: Path | TextIO) -> None:
    """Write a DataFrame as CSV at full precision, with its column names and without its index."""
    texts = [column for _, column in table.items() if column.dtype.kind == "O"]
    written = "".join(map(str, [*table.columns, *(v for text in texts for v in text.unique())]))
    if "\0" in written:  # which no text file may hold
        table = table.replace("\0", "\ufffd", regex=True)
    # Python before 3.13 leaves a carriage return unquoted, and every reader ends the line there.
    quoting = csv.QUOTE_NONNUMERIC if "\r" in written else csv.QUOTE_MINIMAL
    table.to_csv(target, index=False, lineterminator="\n", quoting=quoting)


MOST_ROWS = 1000
"""The most rows of a table in Markdown or LaTeX."""


def _as_markdown(text: str) -> str:
    text = re.sub(r"([\\`*_\[\]|$~#])", r"\\\1", one_line(text))
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def markdown(table: ReportTable) -> str:
    """Return a table as a Markdown pipe table, with its title above and its notes below."""
    headings = [f"{c.group}: {c.heading}" if c.group else c.heading for c in table.columns]
    rows = [list(map(_as_markdown, row)) for row in (headings, *table.rows(MOST_ROWS))]
    padded = []
    for column, cells in zip(table.columns, zip(*rows, strict=True), strict=True):
        width = max(3, *map(len, cells))
        heading, *body = (
            cell.rjust(width) if column.is_numeric else cell.ljust(width) for cell in cells
        )
        padded.append([heading, "-" * (width - 1) + (":" if column.is_numeric else "-"), *body])
    lines = "\n".join(f"| {' | '.join(row)} |" for row in zip(*padded, strict=True))
    parts = [
        f"**{_as_markdown(table.title)}**",
        lines,
        *map(_as_markdown, table.notes_below(MOST_ROWS)),
    ]
    return "\n\n".join(parts) + "\n"


ROWS_ON_A_PAGE = 40
_HEADING_CHARACTERS = 10
_PARAGRAPH_FROM = 36
"""A LaTeX column with a cell of more characters than this is wrapped as a paragraph."""
# The type size and column padding for tables up to so many characters wide.
_FITS = ((85, r"\small", 5), (105, r"\footnotesize", 3.5), (10**9, r"\scriptsize", 2.5))

_TO_LATEX = {
    **{character: "\\" + character for character in "#$%&_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    # After \\ these would be read as its options.
    "[": "{[}",
    "*": "{*}",
    # pdfLaTeX has no glyphs for these currencies.
    **dict(zip("₹₩₽₺₪₫₱₦฿", "INR KRW RUB TRY ILS VND PHP NGN THB".split(), strict=True)),  # noqa: SIM905
    **{
        character: f"${command}$"
        for character, command in (
            *((letter, f"\\{name}") for letter, name in GREEK.items()),
            *zip(
                "−±×·∞≥≤",
                ("-", r"\pm", r"\times", r"\cdot", r"\infty", r"\geq", r"\leq"),
                strict=True,
            ),
        )
    },
}
_TRANSLATION = str.maketrans(_TO_LATEX)


def _as_latex(words: Wording, text: str) -> str:
    return words.with_math(one_line(text), lambda part: part.translate(_TRANSLATION))


def latex(words: Wording, table: ReportTable) -> str:
    """Return a table as a booktabs float, or as a longtable if its rows would not fit a page.

    Only columns with `is_printed` are included. Symbols that `words` has marked are set as
    mathematics. The first line is a comment that names the packages needed.
    """
    table = replace(table, columns=[column for column in table.columns if column.is_printed])
    rows = table.rows(MOST_ROWS)
    lengths = [max((len(row[at]) for row in rows), default=0) for at in range(len(table.columns))]
    specs = "".join(
        "p{16em}" if length > _PARAGRAPH_FROM else "r" if column.is_numeric else "l"
        for column, length in zip(table.columns, lengths, strict=True)
    )
    headings = [min(len(column.heading), _HEADING_CHARACTERS - 1) for column in table.columns]
    width = sum(min(max(both), _PARAGRAPH_FROM) + 2 for both in zip(lengths, headings, strict=True))
    size, padding = next((size, padding) for most, size, padding in _FITS if width <= most)
    setup = rf"\centering{size}\setlength{{\tabcolsep}}{{{padding}pt}}"
    label = ":".join(map(_as_label, ("tab", words.study.name, table.name)))
    caption = rf"\caption{{{_as_latex(words, table.title)}}}\label{{{label}}}"
    head = [
        r"\toprule",
        *_groups(words, table),
        _row(map(partial(_heading, words), table.columns)),
        r"\midrule",
    ]
    body = []
    for number, row in enumerate(rows):
        if number and table.nested and row[0] and not rows[number - 1][0]:
            body.append(r"\addlinespace")
        body.append(_row(map(partial(_as_latex, words), row)))
    notes = [rf"\par\smallskip {_as_latex(words, note)}" for note in table.notes_below(MOST_ROWS)]

    if len(rows) > ROWS_ON_A_PAGE:
        lines = [r"% Needs \usepackage{booktabs,longtable}", rf"\begingroup{setup}"]
        lines += [rf"\begin{{longtable}}{{{specs}}}", caption + r"\\", *head, r"\endfirsthead"]
        lines += [*head, r"\endhead", *body, r"\bottomrule", r"\end{longtable}"]
        lines += [*notes, r"\par\endgroup"]
    else:
        lines = [r"% Needs \usepackage{booktabs}", r"\begin{table}[htbp]", setup, caption]
        lines += [r"\smallskip", rf"\begin{{tabular}}{{{specs}}}", *head, *body]
        lines += [r"\bottomrule", r"\end{tabular}", *notes, r"\end{table}"]
    return "\n".join(lines) + "\n"


def _as_label(name: str) -> str:
    """Only what is safe in \\label, with distinct names kept distinct."""
    return re.sub(r"[^A-Za-z0-9_-]", lambda odd: f"-{ord(odd[0]):x}", name.replace(" ", "-"))


def _row(cells: Iterable[str]) -> str:
    return " & ".join(cells) + r" \\"


def _heading(words: Wording, column: Column) -> str:
    """Stack a column's heading on short lines, to keep the column narrow."""
    lines = textwrap.wrap(
        column.heading, _HEADING_CHARACTERS, break_long_words=False, break_on_hyphens=False
    )
    if len(lines) == 1:
        return _as_latex(words, lines[0])
    stacked = r"\\".join(map(partial(_as_latex, words), lines))
    side = "r" if column.is_numeric else "l"
    return rf"\begin{{tabular}}[b]{{@{{}}{side}@{{}}}}{stacked}\end{{tabular}}"


def _groups(words: Wording, table: ReportTable) -> list[str]:
    """Return the LaTeX row of group headings and the rules under it, or nothing without groups."""
    cells, rules, first = [], [], 1
    for group, span in table.groups:
        cells.append(rf"\multicolumn{{{span}}}{{c}}{{{_as_latex(words, group)}}}")
        if group:
            rules.append(rf"\cmidrule(lr){{{first}-{first + span - 1}}}")
        first += span
    return [_row(cells), "".join(rules)] if cells else []


MOST_WORKBOOK_ROWS = 20_000
"""The most rows of a table for reading. Writing a row takes far longer than solving it."""

EXCEL_ROWS = 1_048_575
"""The rows that a worksheet can hold below one row of headings."""


def workbook(
    report_tables: Sequence[ReportTable], most_rows: int = MOST_WORKBOOK_ROWS, opens_on: int = 0
) -> bytes:
    """Return the bytes of an xlsx file with a formatted worksheet for each table.

    Args:
        report_tables: The tables. Their names become those of the worksheets.
        most_rows: The most rows to write of each. A table that is cut short gets a note.
        opens_on: The position, from 0, of the worksheet that is shown when the file is opened.
    """
    import xlsxwriter

    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"constant_memory": True}) as book:
        for table in report_tables:
            _write_sheet(book, table, most_rows)
        for page in book.worksheets()[opens_on : opens_on + 1]:
            page.activate()
    return buffer.getvalue()


def data_workbook(words: Wording, table: pd.DataFrame, for_reading: Sequence[ReportTable]) -> bytes:
    """Return the bytes of an xlsx file with raw results first, and tables for readers after.

    Args:
        words: The study's wording, which decides the number formats.
        table: The results. The first worksheet has every column under its own name, for programs.
        for_reading: The tables for readers. The file opens on the first of these, if there is one.

    Raises:
        InputError: If the results have more rows than a worksheet holds.
    """
    if len(table) > EXCEL_ROWS:
        raise InputError(f"{len(table):,} rows do not fit a worksheet. Write CSV or Parquet.")
    columns = [
        Column(words.quantity(name), values, label=name, verbatim=name not in words.quantities)
        for name, values in table.items()
    ]
    return workbook(
        [ReportTable(RESULTS_SHEET, "", table, columns), *for_reading], EXCEL_ROWS, opens_on=1
    )


def _write_sheet(book: Any, table: ReportTable, most_rows: int) -> None:
    """Write a table row by row from the top, so that the library holds only one row in memory."""
    page = book.add_worksheet(table.name)
    top = _write_headings(book, page, table)
    styles = []
    for at, column in enumerate(table.columns):
        styles.append(book.add_format({"num_format": _number_format(column), **_alignment(column)}))
        texts = [*map(column.text, column.values.iloc[:200].tolist()), *column.heading.split()]
        page.set_column(at, at, min(max(max(map(len, texts)) + 4, 13), 70))
    rows = zip(*(column.values.iloc[:most_rows] for column in table.columns), strict=True)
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
    below = top + min(len(table), most_rows) + 2
    for row, note in enumerate(table.notes_below(most_rows), start=below):
        _write_text(page, row, 0, note)
    page.freeze_panes(top + 1, 0)


def _write_headings(book: Any, page: Any, table: ReportTable) -> int:
    """Write the title and the headings, and return the row that has the column headings."""
    top = 0
    if table.title:
        _write_text(page, 0, 0, table.title, book.add_format({"bold": True, "font_size": 13}))
        top = 3 if table.groups else 2
    first = 0
    for group, span in table.groups:
        across = book.add_format(
            {"bold": True, "align": "center_across", "bottom": 1 if group else 0}
        )
        _write_text(page, top - 1, first, group, across)
        for at in range(first + 1, first + span):
            page.write_blank(top - 1, at, None, across)
        first += span
    page.set_row(top, 48 if table.title else None)
    for at, column in enumerate(table.columns):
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
